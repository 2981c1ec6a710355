"""The four tests of one hypothesis on a user's data, with their small-sample correction and their bootstrap."""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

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


@dataclass(frozen=True, repr=False, eq=False)
class TestResult(FourTests):
    """The four tests of one hypothesis. Each Series is indexed `lr`, `wald`, `score`, `gradient`."""

    __test__ = False  # not a test class, whatever pytest makes of the name


def corrected(result: TestResult | None) -> Correction:
    """The corrected LR test, for a caller that gives its note in place of a warning."""
    return result._correction if result else Correction(None)


def bootstrap_critical_value(result: TestResult) -> float:
    """The value above which LR has a bootstrap p-value of at most the level."""
    assert result.bootstrap is not None
    descending = np.sort(result.bootstrap.statistics["lr"])[::-1]
    value = descending[int(result.level * (len(descending) + 1) + 1e-9) - 1]
    return float(value + 100 * TIE * (1 + abs(value)))


class Quote(NamedTuple):
    """The one p-value to quote, and its name."""

    kind: str
    p: float
    at_floor: bool = False  # whether no bootstrap sample reached the statistic


def quoted(result: TestResult) -> Quote:
    p = corrected(result).pvalue(result.df)
    if not result.correction_note:
        return Quote(corrected(result).test, p)
    if result.bootstrap and (bootstrap := usable_bootstrap(result)) is not None:
        return Quote("bootstrap LR", bootstrap["lr"], bootstrap["lr"] == 1 / (len(result.bootstrap.statistics) + 1))
    if not np.isnan(p):
        return Quote("rough corrected LR", p)
    return Quote("chi-square LR", result.pvalue["lr"])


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
