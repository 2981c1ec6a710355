"""The four tests of one hypothesis on a user's data, with their small-sample correction and their bootstrap."""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from dispersion_toolkit.inference.counts import can_be_drawn
from dispersion_toolkit.inference.maximum import Maximum
from dispersion_toolkit.scouting import explore
from replication.dispersion.constraints import Constraints
from replication.errors import ConvergenceError, replication_count, significance, warn
from replication.results import FourTests
from replication.simulation.blocks import run_study
from replication.simulation.experiment import Experiment, choose_seed
from replication.simulation.study import Study
from replication.simulation.workers import worker_count
from replication.statistics import TESTS
from replication.statistics.checks import checked_comparison
from replication.statistics.correction import Correction, correct_one
from replication.statistics.hypotheses import Comparison, Hypothesis

TIE = 1e-8  # counts often repeat a statistic exactly, but for rounding


@dataclass(frozen=True, repr=False, eq=False)
class TestResult(FourTests):
    """The four tests of one hypothesis. Each Series is indexed `lr`, `wald`, `score`, `gradient`."""

    __test__ = False  # not a test class, whatever pytest makes of the name

    level: float
    """The nominal level that `size` refers to."""
    bootstrap: Study | None = None
    """The statistics of the bootstrap samples, with the count of `failures`; None without a bootstrap."""
    _notes: tuple[str, ...] = ()

    @property
    def bootstrap_pvalue(self) -> pd.Series | None:
        """(b + 1)/(B + 1), where b of the B converged bootstrap samples reach the observed statistic."""
        if self.bootstrap is None:
            return None
        reached = self.bootstrap.statistics >= self.statistic - TIE * (1 + self.statistic.abs())
        return ((reached.sum() + 1) / (len(reached) + 1)).where(self.statistic.notna())

    @property
    def size(self) -> pd.Series | None:
        """How often each chi-square test at `level` really rejects, for this design and the fit under the null."""
        return None if self.bootstrap is None else self.bootstrap.rejection_rate(self.level)

    def _parts(self) -> tuple[str, pd.DataFrame, list[str]]:
        heading, table, notes = super()._parts()
        notes += self._notes
        if study := self.bootstrap:
            table["bootstrap p"] = self.bootstrap_pvalue
            table[f"real size at {100 * self.level:g}%"] = study.rejection_rate(self.level).round(4)
            table["se of size"] = study.standard_error(self.level).round(4)
            notes += [f"Bootstrap: {study.replications:,} samples, {study.failures:,} failed, seed {study.seed}."]
            if usable_bootstrap(self) is None:
                notes.append(f"So few samples cannot give a p-value as small as {self.level:g}.")
        return heading, table, notes


def usable_bootstrap(result: TestResult) -> pd.Series | None:
    """The bootstrap p-values, unless there are too few samples for any of them to reach the level."""
    if result.bootstrap is None or 1 / (len(result.bootstrap.statistics) + 1) > result.level:
        return None
    return result.bootstrap_pvalue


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
            cause = study.failed.mode()[0]
            raise ConvergenceError(f"Every bootstrap fit of {maximum.spec.formula.text} failed: {cause}.")
        if study.failures > 0.01 * bootstrap:
            warn(f"{study.failures} of {bootstrap} bootstrap fits failed; the p-values rest on the others.")
    notes = maximum.spec.unit_notes if hypothesis.phi0 is None else []
    statistic = pd.Series(comparison.statistics[:, 0], TESTS)
    if any(sides := [len(maximum.unbounded(row)) for row in hypothesis.likelihood.constraints.matrix]):
        statistic[["wald", "gradient"]] = np.nan  # both are built on the estimate, which is infinite
        statistic["score"] = np.nan if min(sides) == 2 else statistic["score"]  # the null leaves no information either
    later = partial(_correct_later, maximum, hypothesis.likelihood.constraints, hypothesis.phi0, comparison)
    return TestResult(hypothesis.text, statistic, hypothesis.df, later, options.level, study, tuple(notes))


def _correct_later(maximum: Maximum, constraints: Constraints, phi0: float | None, fits: Comparison) -> Correction:
    """The likelihood is built again, so that a table of results need not keep one for each row."""
    model = maximum.model
    return correct_one(Hypothesis(model.under(constraints), phi0, model.start, ""), maximum.y, fits)
