"""What `replication analyse` computes: the answers of the user's model, and of a more cautious one if it needs that."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from dispersion_toolkit.counts import Pearson
from dispersion_toolkit.inference.contrasts import Contrast, Term, terms
from dispersion_toolkit.inference.fit import Fit, fit_at
from dispersion_toolkit.inference.intervals import Interval
from dispersion_toolkit.inference.maximum import Maximum, warn_of_doubts
from dispersion_toolkit.inference.nulls import null_hypothesis
from dispersion_toolkit.inference.results import TestResult
from dispersion_toolkit.inference.tables import EACH_TERM, TestTable, coefficient_table, pair_table, tabulate
from dispersion_toolkit.inference.testing import Quote, TestOptions, bootstrap_critical_value, quoted, run_tests
from dispersion_toolkit.report.basis import Basis, choose_basis
from dispersion_toolkit.report.units import Units
from replication.errors import ConvergenceError, warn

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


class Effect(NamedTuple):
    """A contrast's interval, and its p-value against 0. The two agree."""

    name: str
    interval: Interval
    quote: Quote
    failure: str = ""  # why it has no test


class Answers:
    """What one fit says to a request. Each answer is computed once, when a form of the report first needs it."""

    def __init__(self, maximum: Maximum, request: Request) -> None:
        self.maximum = maximum
        self.spec = maximum.spec
        self.fit = fit_at(maximum)
        self.units = Units(maximum.spec)
        self.request = request
        self.level = request.level
        self.in_full = request.in_full or not request.null
        self.is_quasi = isinstance(maximum.likelihood.precision, Pearson)
        self.plain = TestOptions(0, request.seed, request.level, **request.workers)
        usual = BOOTSTRAP if self.fit.n <= SMALL_SAMPLE else 0
        samples = usual if request.bootstrap is None else request.bootstrap
        self.bootstrapped = replace(self.plain, bootstrap=0 if self.is_quasi else samples)
        self._term_results: dict[Term, TestResult] = {}
        self._intervals: dict[Any, Interval] = {}
        self._effects: dict[Any, Effect] = {}

    @cached_property
    def doubts(self) -> list[str]:
        """Why this fit should not be taken at face value."""
        with warnings.catch_warnings(record=True, action="always") as caught:
            warn_of_doubts(self.maximum)
        return [str(each.message) for each in caught]

    @cached_property
    def hypothesis(self) -> TestResult | None:
        return self._test(self.request.null, None) if self.request.null else None

    @cached_property
    def test_of_phi(self) -> TestResult | None:
        return None if self.request.phi0 is None else self._test(None, self.request.phi0)

    def _test(self, null: Any, phi0: float | None) -> TestResult:
        return run_tests(self.maximum, null_hypothesis(self.spec, null, phi0, self.maximum.beta), self.bootstrapped)

    @cached_property
    def hypothesis_contrast(self) -> Contrast | None:
        """The left side less the right, if the hypothesis is one equation."""
        if not (self.hypothesis and self.hypothesis.df == 1):
            return None
        constraints = null_hypothesis(self.spec, self.request.null, None, self.maximum.beta).likelihood.constraints
        return Contrast(self.maximum, self.hypothesis.hypothesis, constraints.matrix[0], -constraints.values[0])

    @cached_property
    def terms(self) -> list[Term]:
        has_terms = self.maximum.likelihood.linear or self.spec.log_phi
        return terms(self.maximum) if self.in_full and has_terms else []

    @cached_property
    def term_table(self) -> TestTable | None:
        if not self.terms:
            return None
        return tabulate(EACH_TERM, {term.label: partial(self._test_term, term) for term in self.terms}, self.plain)

    @property
    def term_results(self) -> dict[Term, TestResult]:
        """Those of `term_table`, for the terms that have a test."""
        return self._term_results if self.term_table else {}

    def _test_term(self, term: Term) -> TestResult:
        self._term_results[term] = self.to_quote(term.test, self.request.every_term)
        return self._term_results[term]

    def to_quote(self, test: Callable[[TestOptions], TestResult], always: bool = False) -> TestResult:
        """With a bootstrap only if its p-value will be quoted, or it is `always` wanted."""
        likelihood = self.maximum.likelihood
        slow = self.request.bootstrap is None and not likelihood.unimodal and likelihood.n * likelihood.p > SMALL_SEARCH
        result = test(self.bootstrapped if always else self.plain)
        if result.correction_note and self.bootstrapped.bootstrap and not (result.bootstrap or slow):
            return test(self.bootstrapped)
        return result

    @cached_property
    def summary(self) -> TestTable | None:
        """Each coefficient against 0. It stands in for the terms if there are none, and then takes their bootstrap."""
        if not self.in_full:
            return None
        stands_in = self.request.every_term and not (self.terms or self.request.null)
        return coefficient_table(self.maximum, self.bootstrapped if stands_in else self.plain)

    @cached_property
    def pairs(self) -> dict[str, TestTable]:
        """Without a bootstrap, since Holm's adjustment needs finer p-values than one of the usual size can give."""
        position = self.spec.position
        return {name: pair_table(self.maximum, position, name, {}, self.plain) for name in self.request.pairwise}

    def confint(self, name: str) -> pd.DataFrame:
        return self.fit.confint(name, 1 - self.level)

    def interval(self, contrast: Contrast) -> Interval:
        if (key := _key(contrast)) not in self._intervals:
            self._intervals[key] = contrast.interval(1 - self.level)
        return self._intervals[key]

    def effect(self, contrast: Contrast) -> Effect:
        if (key := _key(contrast)) not in self._effects:
            self._effects[key] = self._effect(contrast)
        return self._effects[key]._replace(name=contrast.name)

    def _effect(self, contrast: Contrast) -> Effect:
        interval = self.interval(contrast)
        try:
            result = self._known_test(contrast) or contrast.test(self.plain)
        except (ValueError, ConvergenceError) as error:
            return Effect(contrast.name, interval, Quote("", np.nan), f"{contrast.name} has no test. {error}")
        quote = quoted(result)
        excludes_zero = interval.lower > 0 or interval.upper < 0
        if quote.kind == "bootstrap LR" and excludes_zero != (quote.p <= self.level):
            interval = contrast.interval(1 - self.level, bootstrap_critical_value(result))
        return Effect(contrast.name, interval, quote)

    def _known_test(self, contrast: Contrast) -> TestResult | None:
        """The hypothesis's test or a term's, if it asks the same question. A question then has one p-value."""
        asked = self.hypothesis_contrast
        if asked and _key(asked, rescaled=True) == _key(contrast, rescaled=True):
            return self.hypothesis
        used = np.flatnonzero(contrast.multipliers).tolist()
        results = self.term_results if len(used) == 1 and not contrast.shift else {}
        same = (term for term in results if term.maximum is contrast.maximum and term.positions == used)
        return next((results[term] for term in same), None)


def _key(contrast: Contrast, rescaled: bool = False) -> tuple[Any, ...]:
    unit = np.abs(contrast.multipliers).max() if rescaled else 1
    return contrast.maximum, *(contrast.multipliers / unit), contrast.shift / unit


@dataclass(frozen=True)
class Analysis:
    """`stated` is the user's model. The conclusions rest on `trusted`, which is that one or a more cautious one."""

    stated: Answers
    trusted: Answers
    basis: Basis


def analyse(fit: Fit, request: Request) -> Analysis:
    stated = Answers(fit._maximum, request)
    if stated.is_quasi and request.bootstrap and request.every_term:
        warn("A quasi family has no likelihood, so no bootstrap samples were drawn.")
    basis = choose_basis(stated.maximum, request.level)
    return Analysis(stated, Answers(basis.cautious, request) if basis.cautious else stated, basis)
