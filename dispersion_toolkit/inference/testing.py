"""The four tests of one hypothesis on a user's data, with their bootstrap."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from dispersion_toolkit.inference import doubts
from dispersion_toolkit.inference.maximum import Maximum
from dispersion_toolkit.inference.nulls import null_point, require_identified
from replication.dispersion.constraints import Constraints
from replication.errors import ConvergenceError, replication_count, significance, warn
from replication.fitting.estimate import Status
from replication.printing import Printable
from replication.simulation import Study
from replication.simulation.blocks import run_study
from replication.simulation.experiment import Experiment, choose_seed
from replication.simulation.workers import worker_count
from replication.statistics import TESTS
from replication.statistics.correction import Correction, correct
from replication.statistics.hypotheses import Comparison, Hypothesis

TIE = 1e-8  # counts often repeat a statistic exactly, but for rounding
QUASI_NOTE = "The statistics are divided by Pearson's dispersion. The corrected p-value is that of the F test."


@dataclass(frozen=True, repr=False, eq=False)
class TestResult(Printable):
    """The four tests of one hypothesis. Each Series is indexed `lr`, `wald`, `score`, `gradient`."""

    __test__ = False  # not a test class, whatever pytest makes of the name

    hypothesis: str
    """The null hypothesis, in words."""
    statistic: pd.Series
    """The four statistics. A negative gradient statistic is reported as it is."""
    df: int
    """Degrees of freedom."""
    level: float
    """The nominal level that `size` refers to."""
    bootstrap: Study | None = None
    """The statistics of the bootstrap samples, with the count of `failures`; None without a bootstrap."""
    _notes: tuple[str, ...] = ()
    _correct: Callable[[], Correction] = field(default_factory=lambda: partial(Correction, None))

    @cached_property
    def _correction(self) -> Correction:
        return self._correct()

    @property
    def corrected_lr(self) -> float | None:
        """LR with a small-sample correction, which is computed when it is first used. A rough one draws a warning."""
        statistic, note, _ = self._correction
        if statistic is not None and note:
            warn(note)
        return statistic

    @property
    def corrected_pvalue(self) -> float | None:
        """The chi-square p-value of `corrected_lr`."""
        return None if self.corrected_lr is None else self._correction.pvalue(self.df)

    @property
    def correction_note(self) -> str:
        """Why the corrected LR is None, or why it is rough; empty if it is neither."""
        return self._correction.note

    @property
    def pvalue(self) -> pd.Series:
        """P-values from the chi-square distribution."""
        return pd.Series(special.chdtrc(self.df, self.statistic.clip(lower=0).to_numpy()), index=TESTS)

    @property
    def bootstrap_pvalue(self) -> pd.Series | None:
        """(b + 1)/(B + 1), where b of the B converged bootstrap samples reach the observed statistic."""
        if self.bootstrap is None:
            return None
        reach = self.statistic - TIE * (1 + self.statistic.abs())
        return ((self.bootstrap.statistics >= reach).sum() + 1) / (len(self.bootstrap.statistics) + 1)

    @property
    def size(self) -> pd.Series | None:
        """How often each chi-square test at `level` really rejects, for this design and the fit under the null."""
        return None if self.bootstrap is None else self.bootstrap.rejection_rate(self.level)

    def _parts(self) -> tuple[str, pd.DataFrame, list[str]]:
        table = pd.DataFrame({"statistic": self.statistic, "chi-square p": self.pvalue})
        notes = [about_correction(self), *self._notes]
        if study := self.bootstrap:
            table["bootstrap p"] = self.bootstrap_pvalue
            table[f"real size at {100 * self.level:g}%"] = study.rejection_rate(self.level).round(4)
            table["se of size"] = study.standard_error(self.level).round(4)
            notes += [f"Bootstrap: {study.replications:,} samples, {study.failures:,} failed, seed {study.seed}."]
            if telling_bootstrap(self) is None:
                notes.append(f"So few samples cannot give a p-value as small as {self.level:g}.")
        return f"Test of {self.hypothesis} ({self.df} df)", table, notes


def corrected(result: TestResult | None) -> Correction:
    """The corrected LR test, for a caller that gives its note in place of a warning."""
    return result._correction if result else Correction(None)


def about_correction(result: TestResult) -> str:
    statistic, note, test = corrected(result)
    if statistic is None:
        return note
    p = corrected(result).pvalue(result.df)
    if test == "F":
        return f"{QUASI_NOTE} It is {p:.5g}."
    return f"Corrected for a small sample, LR is {statistic:.5g}, with p-value {p:.5g}. {note}".strip()


def telling_bootstrap(result: TestResult) -> pd.Series | None:
    """The bootstrap p-values, unless there are too few samples for any of them to reach the level."""
    if result.bootstrap is None or 1 / (len(result.bootstrap.statistics) + 1) > result.level:
        return None
    return result.bootstrap_pvalue


def at_floor(result: TestResult) -> pd.Series:
    """For each test, whether no bootstrap sample reached its statistic."""
    if result.bootstrap is None:
        return pd.Series(False, TESTS)
    return result.bootstrap_pvalue == 1 / (len(result.bootstrap.statistics) + 1)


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
    at_floor: bool = False


def quoted(result: TestResult) -> Quote:
    p = corrected(result).pvalue(result.df)
    if not result.correction_note:
        return Quote(corrected(result).test, p)
    if (bootstrap := telling_bootstrap(result)) is not None:
        return Quote("bootstrap LR", bootstrap["lr"], at_floor(result)["lr"])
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
    comparison = _checked_comparison(maximum, hypothesis)
    study = None
    if bootstrap:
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
    statistics = pd.Series(comparison.statistics[:, 0], TESTS)
    notes = maximum.spec.unit_notes if hypothesis.phi0 is None else []
    return TestResult(
        hypothesis.text,
        statistics,
        hypothesis.df,
        options.level,
        study,
        tuple(notes),
        partial(_correct_later, maximum, hypothesis.likelihood.constraints, hypothesis.phi0, comparison),
    )


def _correct_later(
    maximum: Maximum, constraints: Constraints, phi0: float | None, comparison: Comparison
) -> Correction:
    """The likelihood is built again, so that a table of results need not keep one for each row."""
    regression = maximum.spec.regression
    return correct(Hypothesis(regression.under(constraints), phi0, regression.start, ""), maximum.y, comparison)


def _checked_comparison(maximum: Maximum, hypothesis: Hypothesis) -> Comparison:
    spec = maximum.spec
    comparison = maximum.compare(hypothesis, thorough=True)
    if comparison.restricted.status[0] == Status.UNDEFINED:
        null_point(hypothesis, maximum.beta)  # which says so if the null is out of range
    require_identified(hypothesis, comparison.restricted.gamma, spec.names)

    under_null = f"The fit under the null {hypothesis.text}"
    for which, estimate in ((under_null, comparison.restricted), ("The climb from the null", comparison.full)):
        if not estimate.converged[0]:
            raise doubts.failure(which, spec, hypothesis.likelihood, estimate)
    if comparison.status[0] != Status.CONVERGED:
        raise ConvergenceError(f"{under_null} has a singular information matrix, so a statistic is undefined.")
    if (maximum.estimate.loss - comparison.full.loss)[0] * maximum.phi > 1e-6:
        warn("The climb from the null found a higher maximum than the fit's own. The tests use the higher one.")
    return comparison
