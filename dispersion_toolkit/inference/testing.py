"""The four tests of one hypothesis on a user's data, with their small-sample correction and their bootstrap."""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from dispersion_toolkit.inference.maximum import Maximum
from dispersion_toolkit.scouting import explore
from replication.arguments.options import TestOptions
from replication.dispersion.constraints import Constraints
from replication.results import FourTests, usable_bootstrap
from replication.simulation.blocks import run_bootstrap
from replication.simulation.bootstrap import TIE
from replication.statistics import TESTS
from replication.statistics.checks import checked_comparison
from replication.statistics.correction import Correction, correct_one
from replication.statistics.hypotheses import Comparison, Hypothesis

BOOTSTRAP_LR, ROUGH_LR, PLAIN_LR = "bootstrap LR", "rough corrected LR", "chi-square LR"  # kinds of quoted p-value


@dataclass(frozen=True, repr=False, eq=False)
class TestResult(FourTests):
    """The four tests of one hypothesis. Each Series is indexed `lr`, `wald`, `score`, `gradient`."""

    __test__ = False  # not a test class, whatever pytest makes of the name


def corrected(result: TestResult | None) -> Correction:
    """The corrected LR test, for a caller that gives its note in place of a warning."""
    return result._correction if result else Correction(None)


class Quote(NamedTuple):
    """The one p-value to quote, and its name."""

    kind: str
    p: float
    rejects: bool
    at_floor: bool = False  # whether no bootstrap sample reached the statistic

    @property
    def stands_apart(self) -> bool:
        """Whether the usual interval could contradict it. That inverts the corrected test, or LR if there is none."""
        return self.kind in (BOOTSTRAP_LR, ROUGH_LR)


def quoted(result: TestResult) -> Quote:
    """The corrected p-value, unless it is rough or missing; then the bootstrap's, if there is one."""
    kind, p, at_floor = corrected(result).test, corrected(result).pvalue(result.df), False
    if result.correction_note:
        if result.bootstrap and (bootstrap := usable_bootstrap(result)) is not None:
            kind, p = BOOTSTRAP_LR, bootstrap["lr"]
            at_floor = p == 1 / (len(result.bootstrap.statistics) + 1)
        elif np.isnan(p):
            kind, p = PLAIN_LR, result.pvalue["lr"]
        else:
            kind = ROUGH_LR
    return Quote(kind, p, bool(p <= result.level), at_floor)


def critical_value(result: TestResult) -> float:
    """The value of LR above which the quoted test rejects."""
    if result.bootstrap and quoted(result).kind == BOOTSTRAP_LR:
        descending = np.sort(result.bootstrap.statistics["lr"])[::-1]
        value = descending[int(result.level * (len(descending) + 1) + 1e-9) - 1]
        return float(value + 100 * TIE * (1 + abs(value)))
    lr = result.statistic["lr"]
    return float(special.chdtri(result.df, result.level) * lr / (corrected(result).statistic or lr))


def run_tests(maximum: Maximum, hypothesis: Hypothesis, options: TestOptions) -> TestResult:
    comparison = checked_comparison(maximum, hypothesis, explore)
    notes = maximum.spec.unit_notes if hypothesis.phi0 is None else []
    statistic = pd.Series(comparison.statistics[:, 0], TESTS)
    if any(sides := [len(maximum.unbounded(row)) for row in hypothesis.likelihood.constraints.matrix]):
        statistic[["wald", "gradient"]] = np.nan  # both are built on the estimate, which is infinite
        statistic["score"] = np.nan if min(sides) == 2 else statistic["score"]  # the null leaves no information either
    study = None
    if options.bootstrap:
        study = run_bootstrap(hypothesis, comparison.restricted, statistic, **options.for_bootstrap)
    later = partial(_correct_later, maximum, hypothesis.likelihood.constraints, hypothesis.phi0, comparison)
    return TestResult(hypothesis.text, statistic, hypothesis.df, later, options.level, study, tuple(notes))


def _correct_later(maximum: Maximum, constraints: Constraints, phi0: float | None, fits: Comparison) -> Correction:
    """The likelihood is built again, so that a table of results need not keep one for each row."""
    model = maximum.model
    return correct_one(Hypothesis(model.under(constraints), phi0, model.start, ""), maximum.y, fits)
