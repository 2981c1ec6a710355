"""The result of a simulation."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from math import ceil

import pandas as pd
from scipy import special

from replication.errors import ConvergenceError, count, significance, warn
from replication.fitting.estimate import REASONS, Status
from replication.printing import Printable
from replication.simulation import bootstrap
from replication.simulation.outcomes import Columns, Outcomes
from replication.statistics import TESTS
from replication.statistics.correction import NOTES, Quality

PRINTED_LEVELS = (0.1, 0.05, 0.01)


@dataclass(frozen=True, repr=False, eq=False)
class Study(Printable):
    """The statistics over the replications of a simulation."""

    statistics: pd.DataFrame
    """A row for each converged replication, indexed by its number, and a column for each test.

    The options of `simulate` add the columns `corrected` and `bootstrap`, and one for each test of your own. These are
    NaN where the test has no answer. A test that gives p-values has the chi-square values with those p-values."""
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
    _bootstrap: int = 0  # the samples that each data set may draw
    _bootstrap_samples: pd.Series | None = field(default=None)  # those that it drew, and that converged

    @staticmethod
    def of(outcomes: Outcomes, df: int, seed: int | None, columns: Columns | None = None) -> "Study":
        """:meta private:"""
        statistics, status, quality, samples = outcomes
        columns = columns or Columns(corrected=quality is not None)
        numbers = pd.RangeIndex(len(status), name="replication")
        good = outcomes.converged
        failed = pd.Series([REASONS[Status(code)] for code in status[~good]], index=numbers[~good], dtype=object)
        table = pd.DataFrame(statistics.T, index=numbers, columns=columns.names, copy=False)
        study = Study(table if good.all() else table[good], failed, df, seed, _bootstrap=columns.bootstrap)
        if quality is not None:
            doubtful = good & (quality != Quality.SOUND)
            notes = pd.Series([NOTES[code] for code in quality[doubtful]], index=numbers[doubtful], dtype=object)
            study = replace(study, _correction_notes=notes)
        if samples is not None:
            study = replace(study, _bootstrap_samples=pd.Series(samples, numbers)[good])
        return study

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
        """The proportion of converged replications that each test rejects. A p-value equal to the level rejects.

        With a bootstrap the level may be at most 10%, and a warning says if its samples are too few to reach it.
        """
        rate = self._rate(level)
        if doubt := about_too_few_samples(self, level):
            warn(doubt)
        return rate

    def standard_error(self, level: float = 0.05) -> pd.Series:
        """The Monte Carlo standard error of `rejection_rate`."""
        rate = self._rate(level)
        return (rate * (1 - rate) / self.statistics.count()) ** 0.5

    def _rate(self, level: float) -> pd.Series:
        level = checked_level(self, level)
        if self.statistics.empty:
            raise ConvergenceError(f"All {self.failures} replications failed, most because {self.failed.mode()[0]}.")
        return rejects(self.statistics, self.df, level).sum() / self.statistics.count()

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
            for level in PRINTED_LEVELS:
                table[f"{level:.0%}"] = self._rate(level)
                table[f"se {level:.0%}"] = self.standard_error(level)
        notes = [f"{n:,} failed because {reason}." for reason, n in self.failed.value_counts().items()]
        if "corrected" in self.statistics:
            missing = self.statistics["corrected"].isna().sum()
            notes.append(
                f"Of the corrections, {len(self.correction_notes) - missing:,} were rough and {missing:,} missing."
            )
            notes += about_corrections(self)
        notes += about_missing_pvalues(self)
        notes += filter(None, (about_too_few_samples(self, level) for level in PRINTED_LEVELS))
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


def rejects(statistics: pd.DataFrame, df: int, level: float) -> pd.DataFrame:
    """Whether each chi-square value has a p-value of at most the level. A missing one does not."""
    return statistics >= special.chdtri(df, level)


def checked_level(study: Study, level: float) -> float:
    level = significance(level)
    if study._bootstrap and level > bootstrap.HIGHEST_LEVEL:
        raise ValueError(
            f"A study with a bootstrap has rates at levels of up to {bootstrap.HIGHEST_LEVEL:.0%}, not {level:g}: a "
            "data set stops drawing once its p-value is sure to exceed that. For the other tests, leave it out."
        )
    return level


def about_missing_pvalues(study: Study) -> list[str]:
    """How often the bootstrap, or a test of the user's own, gave no p-value."""
    missing = study.statistics.drop(columns=[*TESTS, "corrected"], errors="ignore").isna().sum()
    return [
        f"The test {name!r} has a missing p-value (NaN) in {n:,} of {len(study.statistics):,} fitted samples, "
        "which its rate leaves out."
        for name, n in missing[missing > 0].items()
    ]


def about_too_few_samples(study: Study, level: float) -> str:
    """Empty unless some data sets could not be rejected by the bootstrap, whatever their statistic."""
    if not study._bootstrap:
        return ""
    if bootstrap.pvalue(0, study._bootstrap) > level:
        return (
            f"With {study._bootstrap} samples the bootstrap cannot reach the {100 * level:g}% level, so its rate there "
            f"is 0. That level needs at least {ceil(1 / level) - 1} samples."
        )
    lacking = undecided(study, level).sum()
    if not lacking:
        return ""
    rate = study._rate(level)["bootstrap"]
    answered = study.statistics["bootstrap"].count()
    return (
        f"In {lacking:,} of {answered:,} data sets, failed bootstrap fits left too few samples to reach the "
        f"{100 * level:g}% level. As in a user's test they are not rejected, which gives the rate {rate:.3f}. It "
        f"could be as high as {rate + lacking / answered:.3f}. A larger bootstrap would tell."
    )


def undecided(study: Study, level: float) -> pd.Series:
    """Which data sets have too few bootstrap samples to reach the level, where a full set might have reached it."""
    samples = study._bootstrap_samples
    assert samples is not None
    reached = (special.chdtrc(study.df, study.statistics["bootstrap"]) * (samples + 1)).round() - 1
    return (bootstrap.pvalue(0, samples) > level) & (bootstrap.pvalue(reached, study._bootstrap) <= level)
