"""The result of a simulation."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import pandas as pd
from scipy import special

from replication.errors import ConvergenceError, count, significance, warn
from replication.fitting.estimate import REASONS, Status
from replication.printing import Printable
from replication.simulation.outcomes import Outcomes
from replication.statistics import TESTS
from replication.statistics.correction import NOTES, Quality


@dataclass(frozen=True, repr=False, eq=False)
class Study(Printable):
    """The statistics over the replications of a simulation."""

    statistics: pd.DataFrame
    """A row for each converged replication, indexed by its number, and a column for each test.

    A study with `corrected=True` has a fifth column, `corrected`, which is NaN where there is no correction."""
    failed: pd.Series
    """The reason for each failed replication, indexed by its number. These are left out, never redrawn."""
    df: int
    """Degrees of freedom of the chi-square reference distribution."""
    seed: int | None
    """The seed, also when the study chose its own."""
    _regenerate: Callable[[int], pd.DataFrame] | None = field(default=None)
    _is_as_tested: Callable[[int], bool] | None = field(default=None)
    _correction_notes: pd.Series | None = field(default=None)
    _notes: tuple[str, ...] = ()

    @staticmethod
    def of(outcomes: Outcomes, df: int, seed: int | None) -> "Study":
        """:meta private:"""
        statistics, status, quality = outcomes
        numbers = pd.RangeIndex(len(status), name="replication")
        good = status == Status.CONVERGED
        failed = pd.Series([REASONS[Status(code)] for code in status[~good]], index=numbers[~good], dtype=object)
        tests = TESTS if quality is None else [*TESTS, "corrected"]
        table = pd.DataFrame(statistics.T, index=numbers, columns=tests, copy=False)
        notes = None
        if quality is not None:
            doubtful = good & (quality != Quality.SOUND)
            notes = pd.Series([NOTES[code] for code in quality[doubtful]], index=numbers[doubtful], dtype=object)
        return Study(table if good.all() else table[good], failed, df, seed, _correction_notes=notes)

    @property
    def correction_notes(self) -> pd.Series:
        """For each replication whose corrected LR is rough or missing, the reason. A rough one counts in the rate."""
        if self._correction_notes is None:
            return pd.Series(dtype=object)
        return self._correction_notes

    @property
    def failures(self) -> int:
        """How many replications failed."""
        return len(self.failed)

    @property
    def replications(self) -> int:
        """How many replications were drawn."""
        return len(self.statistics) + self.failures

    def rejection_rate(self, level: float = 0.05) -> pd.Series:
        """The proportion of converged replications that each chi-square test rejects."""
        critical = special.chdtri(self.df, significance(level))
        if self.statistics.empty:
            raise ConvergenceError(f"All {self.failures} replications failed, most because {self.failed.mode()[0]}.")
        return (self.statistics > critical).sum() / self.statistics.count()

    def standard_error(self, level: float = 0.05) -> pd.Series:
        """The Monte Carlo standard error of `rejection_rate`."""
        rate = self.rejection_rate(level)
        return (rate * (1 - rate) / self.statistics.count()) ** 0.5

    def sample(self, replication: int) -> pd.DataFrame:
        """The covariates and the response of one replication (counted from 0), drawn again."""
        if count("replication", replication, 0) >= self.replications:
            raise ValueError(f"The replications are numbered 0 to {self.replications - 1}, not {replication}.")
        if self._regenerate is None:
            raise ValueError("This study has no covariates. For a saved one, repeat its simulate call.")
        if self._is_as_tested and not self._is_as_tested(int(replication)):
            raise ValueError(
                f"Replication {replication} cannot be drawn again: it no longer gives its saved statistics. "
                "The family's code, the random numbers or the machine has changed since it was saved."
            )
        return self._regenerate(int(replication))

    def _parts(self) -> tuple[str, pd.DataFrame, list[str]]:
        table = pd.DataFrame(index=self.statistics.columns)
        if len(self.statistics):
            for level in (0.1, 0.05, 0.01):
                table[f"{level:.0%}"] = self.rejection_rate(level)
                table[f"se {level:.0%}"] = self.standard_error(level)
        notes = [f"{n:,} failed because {reason}." for reason, n in self.failed.value_counts().items()]
        if "corrected" in self.statistics:
            missing = self.statistics["corrected"].isna().sum()
            notes.append(
                f"Of the corrections, {len(self.correction_notes) - missing:,} were rough and {missing:,} missing."
            )
            notes += about_corrections(self)
        notes += self._notes
        return f"Rejection rates in {self.replications:,} replications, {self.failures:,} failed", table.round(4), notes


@dataclass(frozen=True, repr=False, eq=False)
class BatchResult(Study):
    """A `Study` of given responses, which has no seed. Here a sample whose fit failed keeps its row, with NaN.

    A sample goes by the label of its column, or in an array by its number.
    """

    _labels: pd.Index = field(kw_only=True)  # of every sample; they may repeat
    _fitted: pd.Index = field(kw_only=True)  # the numbers of those in `statistics`
    _correct: Callable[[], Outcomes] | None = field(default=None)

    @property
    def statistic(self) -> pd.DataFrame:
        """The four statistics, with a row for each sample."""
        return self.statistics.set_axis(self._fitted).reindex(range(self.replications)).set_axis(self._labels)

    @property
    def pvalue(self) -> pd.DataFrame:
        """Their p-values from the chi-square distribution."""
        return special.chdtrc(self.df, self.statistic.clip(lower=0))

    @cached_property
    def _corrected(self) -> Study:
        assert self._correct is not None
        study = Study.of(self._correct(), self.df, None)
        if doubts := about_corrections(study):
            warn(" ".join(doubts))
        return study

    @property
    def corrected_lr(self) -> pd.Series:
        """Each sample's corrected LR, computed when first used. A warning counts those that are rough or missing."""
        return self._corrected.statistics["corrected"].reindex(range(self.replications)).set_axis(self._labels)

    @property
    def corrected_pvalue(self) -> pd.Series:
        """The chi-square p-values of `corrected_lr`."""
        return special.chdtrc(self.df, self.corrected_lr)

    @property
    def correction_notes(self) -> pd.Series:
        """For each sample whose corrected LR is rough or missing, the reason."""
        notes = self._corrected.correction_notes
        return notes.set_axis(self._labels[notes.index])


def about_corrections(study: Study) -> list[str]:
    """How many corrections were rough or missing, by their reason."""
    counts = study.correction_notes.value_counts()
    return [f"In {n:,} of {len(study.statistics):,} samples: {note}" for note, n in counts.items()]
