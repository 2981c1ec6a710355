"""What `replication analyse` computes: the answers of the user's model, those of its check, and the verdicts."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

from dispersion_toolkit.inference.contrasts import Contrast, coefficients, terms
from dispersion_toolkit.inference.fit import fit_at
from dispersion_toolkit.inference.intervals import Interval
from dispersion_toolkit.inference.maximum import Maximum, maximum_or_limit, warn_of_doubts
from dispersion_toolkit.inference.nulls import null_hypothesis
from dispersion_toolkit.inference.tables import EACH_TERM, TestTable, coefficient_table, tabulate
from dispersion_toolkit.inference.testing import Quote, TestResult, quoted, run_tests
from dispersion_toolkit.model import Model
from dispersion_toolkit.report.check import PLAIN, check_of
from dispersion_toolkit.report.curvature import check_mean
from dispersion_toolkit.report.effects import of_hypothesis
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
        self._summary_stands_in = request.every_term and not (self.terms or request.null)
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
        return coefficient_table(self.maximum, self.bootstrapped if self._summary_stands_in else self.plain)

    @cached_property
    def _quoted_tests(self) -> list[tuple[Contrast, TestResult]]:
        """Each test of one contrast against 0 whose p-value is the bootstrap's, or is rough."""
        tested: list[tuple[Contrast, TestResult | None]] = []
        if self.hypothesis:
            tested += [(row.contrast, self.hypothesis) for row in of_hypothesis(self.maximum, self.request.null)]
        for label, result in self.anova._results.items():
            if result and result.df == 1:
                term = self.terms[label]
                tested.append((coefficients(term.maximum)[term.positions[0]], result))
        if self._summary_stands_in:
            tested += zip(self.summary._contrasts, self.summary._results.values(), strict=True)
        return [(each, result) for each, result in tested if result and quoted(result).stands_apart]

    def _tests_of(self, contrast: Contrast) -> list[tuple[float, TestResult]]:
        values = ((contrast.value_if_zero(tested), result) for tested, result in self._quoted_tests)
        return [(value, result) for value, result in values if value is not None]

    def quote(self, contrast: Contrast) -> Quote | None:
        """The p-value of a table's row, if it can be tested. It has a bootstrap only if a finding has run one."""
        if known := [result for value, result in self._tests_of(contrast) if abs(value) < 1e-12]:
            return quoted(known[0])
        try:
            return quoted(contrast.test(self.plain))
        except (ValueError, ConvergenceError):
            return None

    def interval(self, contrast: Contrast) -> Interval:
        """The one interval of a quantity, wherever it is shown. It agrees with each p-value that is quoted for it."""
        if (key := (contrast.maximum, *contrast.multipliers, contrast.shift)) not in self._intervals:
            self._intervals[key] = contrast.interval(1 - self.request.level, self._tests_of(contrast))
        return self._intervals[key]


Results = dict[Answers, TestResult]  # of one question, from each analysis that can test it; the user's is first


def verdict(results: Results) -> str:
    rejects = [quoted(result).rejects for result in results.values()]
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
