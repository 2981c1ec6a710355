"""The result of a simulation."""

from collections.abc import Callable
from dataclasses import dataclass, field

import pandas as pd
from scipy import special

from replication.arrays import Array
from replication.errors import ConvergenceError, count, significance
from replication.fitting.estimate import REASONS, Status
from replication.printing import Printable
from replication.statistics import TESTS


@dataclass(frozen=True, repr=False, eq=False)
class Study(Printable):
    """The four statistics over the replications of a simulation."""

    statistics: pd.DataFrame
    """A row for each converged replication, indexed by its number, and a column for each test."""
    failed: pd.Series
    """The reason for each failed replication, indexed by its number. These are left out, never redrawn."""
    df: int
    """Degrees of freedom of the chi-square reference distribution."""
    seed: int | None
    """The seed, also when the study chose its own."""
    _regenerate: Callable[[int], pd.DataFrame] | None = field(default=None)
    _is_as_tested: Callable[[int], bool] | None = field(default=None)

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
        return (self.statistics > critical).mean()

    def standard_error(self, level: float = 0.05) -> pd.Series:
        """The Monte Carlo standard error of `rejection_rate`."""
        rate = self.rejection_rate(level)
        return (rate * (1 - rate) / len(self.statistics)) ** 0.5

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
        table = pd.DataFrame(index=TESTS)
        if len(self.statistics):
            for level in (0.1, 0.05, 0.01):
                table[f"{level:.0%}"] = self.rejection_rate(level)
                table[f"se {level:.0%}"] = self.standard_error(level)
        notes = [f"{n:,} failed because {reason}." for reason, n in self.failed.value_counts().items()]
        return f"Rejection rates in {self.replications:,} replications, {self.failures:,} failed", table.round(4), notes


class BatchResult(Study):
    """A `Study` of given responses, which has no seed. Here a sample whose fit failed keeps its row, with NaN."""

    @property
    def statistic(self) -> pd.DataFrame:
        """The four statistics, with a row for each sample."""
        return self.statistics.reindex(range(self.replications))

    @property
    def pvalue(self) -> pd.DataFrame:
        """Their p-values from the chi-square distribution."""
        return special.chdtrc(self.df, self.statistic.clip(lower=0))


def split_by_status(statistics: Array, status: Array) -> tuple[pd.DataFrame, pd.Series]:
    """A study's `statistics` and `failed`, from the statistics and the status of every replication."""
    numbers = pd.RangeIndex(len(status), name="replication")
    good = status == Status.CONVERGED
    failed = pd.Series([REASONS[Status(code)] for code in status[~good]], index=numbers[~good], dtype=object)
    table = pd.DataFrame(statistics.T, index=numbers, columns=TESTS, copy=False)
    return table if good.all() else table[good], failed
