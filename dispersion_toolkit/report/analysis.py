"""What `replication analyse` computes: the answers of the user's model, those of its check, and the verdicts."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

from dispersion_toolkit.inference.contrasts import Contrast, terms
from dispersion_toolkit.inference.fit import fit_at
from dispersion_toolkit.inference.intervals import Interval
from dispersion_toolkit.inference.maximum import Maximum, maximum_or_limit, warn_of_doubts
from dispersion_toolkit.inference.nulls import null_hypothesis
from dispersion_toolkit.inference.tables import EACH_TERM, TestTable, coefficient_table, tabulate
from dispersion_toolkit.inference.testing import TestResult, quoted, run_tests
from dispersion_toolkit.model import Model
from dispersion_toolkit.report.check import PLAIN, check_of
from dispersion_toolkit.report.curvature import check_mean
from dispersion_toolkit.report.units import Units
from replication.arguments.options import TestOptions
from replication.dispersion.precision import Pearson
from replication.errors import ConvergenceError, is_false_alarm, warn

BOOTSTRAP = 1999  # samples, unless the user says otherwise
SMALL_SAMPLE = 1000  # with more rows than this, the bootstrap is run only on request
SMALL_SEARCH = 3000  # rows times coefficients; the same limit for a term, where each sample needs a search


@dataclass(frozen=True)
class Request:
    """What the user asked for. Without `null`, or `in_full`, each coefficient and term is tested too."""

    null: Mapping[str, float] | str | None = None
    phi0: float | None = None
    confint: Sequence[str] = ()
    pairwise: Sequence[str] = ()
    in_full: bool = False
    bootstrap: int | None = None
    every_term: bool = False  # whether to bootstrap a term whose p-value is not quoted
    level: float = 0.05
    seed: int = 1
    workers: Mapping[str, Any] = field(default_factory=dict)


class Answers:
    """What one fit says to a request. Each answer is computed once, when a form of the report first needs it."""

    def __init__(self, maximum: Maximum, request: Request, title: str) -> None:
        self.maximum = maximum
        self.spec = maximum.spec
        self.fit = fit_at(maximum)
        self.request = request
        self.units = Units(maximum.spec)
        self.title = title
        self.in_full = request.in_full or not request.null
        self.is_quasi = isinstance(maximum.likelihood.precision, Pearson)
        self.plain = TestOptions(0, request.seed, request.level, **request.workers)
        usual = BOOTSTRAP if self.fit.n <= SMALL_SAMPLE else 0
        samples = usual if request.bootstrap is None else request.bootstrap
        self.bootstrapped = replace(self.plain, bootstrap=0 if self.is_quasi else samples)
        has_terms = self.in_full and (maximum.likelihood.linear or self.spec.log_phi)
        self.terms = {term.label: term for term in terms(maximum)} if has_terms else {}
        self._intervals: dict[Any, Interval] = {}
        with warnings.catch_warnings(record=True, action="always") as caught:
            warn_of_doubts(maximum)
        self.doubts = [str(each.message) for each in caught if not is_false_alarm(each.message)]
        self.hypothesis = self._test(request.null, None) if request.null else None
        self.test_of_phi = None if request.phi0 is None else self._test(None, request.phi0)
        self.asked = [test for test in (self.hypothesis, self.test_of_phi) if test]

    def _test(self, null: Any, phi0: float | None) -> TestResult:
        return run_tests(self.maximum, null_hypothesis(self.spec, null, phi0, self.maximum.beta), self.bootstrapped)

    @cached_property
    def anova(self) -> TestTable:
        tests = {name: partial(self.to_quote, term.test, self.request.every_term) for name, term in self.terms.items()}
        return tabulate(EACH_TERM, tests, self.plain)

    def to_quote(self, test: Callable[[TestOptions], TestResult], always: bool = False) -> TestResult:
        """With a bootstrap only if its p-value will be quoted, or it is `always` wanted."""
        likelihood = self.maximum.likelihood
        slow = self.request.bootstrap is None and not likelihood.unimodal and likelihood.n * likelihood.p > SMALL_SEARCH
        result = test(self.bootstrapped if always else self.plain)
        if result.correction_note and self.bootstrapped.bootstrap and not (result.bootstrap or slow):
            return test(self.bootstrapped)
        return result

    @cached_property
    def summary(self) -> TestTable:
        """Each coefficient against 0. It stands in for the terms if there are none, and then takes their bootstrap."""
        stands_in = self.request.every_term and not (self.terms or self.request.null)
        return coefficient_table(self.maximum, self.bootstrapped if stands_in else self.plain)

    def interval(self, contrast: Contrast) -> Interval:
        if (key := (contrast.maximum, *contrast.multipliers, contrast.shift)) not in self._intervals:
            self._intervals[key] = contrast.interval(1 - self.request.level)
        return self._intervals[key]


Results = dict[Answers, TestResult]  # of one question, from each analysis that can test it; the user's is first


def verdict(results: Results) -> str:
    rejects = [quoted(result).p <= result.level for result in results.values()]
    return "clear" if all(rejects) else "depends" if any(rejects) else "none"


class Analysis:
    """`stated` is the user's model. `second` is its check, if it has one, and `each` lists them.

    `mean` is the check of the mean, which both share.
    """

    def __init__(self, model: Model, request: Request) -> None:
        self.request = request
        self.stated = Answers(maximum_or_limit(model._spec), request, "your model")
        if self.stated.is_quasi and request.bootstrap and request.every_term:
            warn("A quasi family has no likelihood, so no bootstrap samples were drawn.")
        self.mean = mean = check_mean(self.stated.maximum)
        check = check_of(self.stated.maximum, request.level)
        self.check = check = check._replace(mean_refuted=mean.refuted, mean_checked=mean.complete)
        self.basis = check.basis + (f" {check.advice()}" if check.p < PLAIN else "")
        try:
            self.second = Answers(check.maximum, replace(request, phi0=None), check.title) if check.maximum else None
        except ConvergenceError as error:
            self.second, self.basis = None, f"Your model stands alone, since the {check.title} check failed. {error}"
        self.each = [self.stated, self.second] if self.second else [self.stated]
        self.doubts = list(dict.fromkeys(doubt for answers in self.each for doubt in answers.doubts))
        # A quasi analysis has the same doubts, but for the overdispersion that it has answered.
        self.cautions = self.second.doubts if self.second and self.second.is_quasi else self.doubts

    @cached_property
    def terms(self) -> dict[str, Results]:
        """The terms of the user's model that have a test."""
        return {
            label: {answers: result for answers in self.each if (result := answers.anova._results[label])}
            for label, tested in self.stated.anova._results.items()
            if tested
        }
