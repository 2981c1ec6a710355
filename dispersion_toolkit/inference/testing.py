"""The four tests of one hypothesis on a user's data, with their bootstrap."""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from dispersion_toolkit.inference.correction import Correction, correct
from dispersion_toolkit.inference.counts import can_be_drawn
from dispersion_toolkit.inference.maximum import Maximum
from dispersion_toolkit.inference.results import TIE, TestResult, usable_bootstrap
from dispersion_toolkit.scouting import explore
from replication.dispersion.constraints import Constraints
from replication.errors import ConvergenceError, replication_count, significance, warn
from replication.simulation.blocks import run_study
from replication.simulation.experiment import Experiment, choose_seed
from replication.simulation.workers import worker_count
from replication.statistics import TESTS
from replication.statistics.hypotheses import Comparison, Hypothesis
from replication.statistics.testable import checked_comparison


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


@dataclass(frozen=True)
class TestOptions:
    """The arguments of `Fit.test` that are not the hypothesis, checked."""

    __test__ = False

    bootstrap: int = 0
    seed: int | None = None
    level: float = 0.05
    jobs: int = 1
    scheduler: str | None = None
    progress: bool = True

    def __post_init__(self) -> None:
        object.__setattr__(self, "level", significance(self.level))
        object.__setattr__(self, "bootstrap", replication_count("bootstrap", self.bootstrap, 0))
        if self.bootstrap:
            object.__setattr__(self, "seed", choose_seed(self.seed))
            worker_count(self.jobs)


def run_tests(maximum: Maximum, hypothesis: Hypothesis, options: TestOptions) -> TestResult:
    bootstrap = options.bootstrap
    comparison = checked_comparison(maximum, hypothesis, explore)
    study = None
    if bootstrap and not can_be_drawn(maximum.likelihood):
        warn(
            "No bootstrap samples were drawn, since a binomial sample needs each row's weight times its trials to be a "
            "whole number. The chi-square p-values stand alone, and take a weight for that many trials."
        )
    elif bootstrap:
        restricted = comparison.restricted
        theta = hypothesis.likelihood.theta(restricted.gamma)
        phi = hypothesis.likelihood.row_phi(restricted.gamma, restricted.phi.item())
        experiment = Experiment(hypothesis, theta, phi, None, choose_seed(options.seed))
        study = run_study(
            experiment, bootstrap, jobs=options.jobs, scheduler=options.scheduler, progress=options.progress
        )
        if study.failures == bootstrap:
            raise ConvergenceError(
                f"Every bootstrap fit of {maximum.spec.formula.text} failed: {study.failed.mode()[0]}."
            )
        if study.failures > 0.01 * bootstrap:
            warn(f"{study.failures} of {bootstrap} bootstrap fits failed; the p-values rest on the others.")
    notes = maximum.spec.unit_notes if hypothesis.phi0 is None else []
    statistic = pd.Series(comparison.statistics[:, 0], TESTS)
    if any(sides := [len(maximum.unbounded(row)) for row in hypothesis.likelihood.constraints.matrix]):
        statistic[["wald", "gradient"]] = np.nan  # both are built on the estimate, which is infinite
        statistic["score"] = np.nan if min(sides) == 2 else statistic["score"]  # the null leaves no information either
    later = partial(_correct_later, maximum, hypothesis.likelihood.constraints, hypothesis.phi0, comparison)
    return TestResult(hypothesis.text, statistic, hypothesis.df, options.level, study, tuple(notes), later)


def _correct_later(maximum: Maximum, constraints: Constraints, phi0: float | None, fits: Comparison) -> Correction:
    """The likelihood is built again, so that a table of results need not keep one for each row."""
    model = maximum.model
    return correct(Hypothesis(model.under(constraints), phi0, model.start, ""), maximum.y, fits)[0]
