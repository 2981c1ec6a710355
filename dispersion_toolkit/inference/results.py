"""The four tests of one hypothesis, with their small-sample correction and their bootstrap."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, partial

import pandas as pd

from dispersion_toolkit.inference.correction import Correction
from replication.errors import warn
from replication.results import FourTests
from replication.simulation.study import Study

TIE = 1e-8  # counts often repeat a statistic exactly, but for rounding
QUASI_NOTE = "The statistics are divided by Pearson's dispersion. The corrected p-value is that of the F test."


@dataclass(frozen=True, repr=False, eq=False)
class TestResult(FourTests):
    """The four tests of one hypothesis. Each Series is indexed `lr`, `wald`, `score`, `gradient`."""

    __test__ = False  # not a test class, whatever pytest makes of the name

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
        heading, table, _ = super()._parts()
        notes = [about_correction(self), *self._notes]
        if study := self.bootstrap:
            table["bootstrap p"] = self.bootstrap_pvalue
            table[f"real size at {100 * self.level:g}%"] = study.rejection_rate(self.level).round(4)
            table["se of size"] = study.standard_error(self.level).round(4)
            notes += [f"Bootstrap: {study.replications:,} samples, {study.failures:,} failed, seed {study.seed}."]
            if usable_bootstrap(self) is None:
                notes.append(f"So few samples cannot give a p-value as small as {self.level:g}.")
        return heading, table, notes


def about_correction(result: TestResult) -> str:
    statistic, note, test = result._correction
    if statistic is None:
        return note
    p = result._correction.pvalue(result.df)
    if test == "F":
        return f"{QUASI_NOTE} It is {p:.5g}."
    return f"Corrected for a small sample, LR is {statistic:.5g}, with p-value {p:.5g}. {note}".strip()


def usable_bootstrap(result: TestResult) -> pd.Series | None:
    """The bootstrap p-values, unless there are too few samples for any of them to reach the level."""
    if result.bootstrap is None or 1 / (len(result.bootstrap.statistics) + 1) > result.level:
        return None
    return result.bootstrap_pvalue
