"""What a fit and a test return. The toolkit's `Fit` and `TestResult` add to these."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import pandas as pd
from scipy import special

from replication.errors import warn
from replication.fitting.maximum import Maximum
from replication.printing import Printable
from replication.simulation.bootstrap import pvalue, reaches
from replication.simulation.study import Study
from replication.statistics import TESTS
from replication.statistics.correction import Correction

QUASI_NOTE = "The statistics are divided by Pearson's dispersion. The corrected p-value is that of the F test."


@dataclass(frozen=True, repr=False, eq=False)
class Estimates(Printable):
    """Maximum likelihood estimates. Standard errors come from the expected information."""

    coef: pd.Series
    """The coefficients, by name."""
    se: pd.Series
    """Their standard errors."""
    phi: float | pd.Series
    """The precision; if it varies, that of each row. In a quasi family it is 1 over Pearson's dispersion."""
    phi_se: float | pd.Series
    """Its standard error; 0 for counts, where phi is 1, and NaN in a quasi family."""
    n: int
    """The number of rows used."""
    _maximum: Maximum

    @property
    def loglik(self) -> float:
        """The log-likelihood, with all its constants. For angles it is that of the response in radians."""
        return self._maximum.loglik

    def _parts(self) -> tuple[str, pd.DataFrame, list[str]]:
        table = pd.DataFrame({"estimate": self.coef, "se": self.se})
        return f"Fit to {self.n} rows", table, [f"Precision phi {self.phi:.5g} (se {self.phi_se:.5g})"]


@dataclass(frozen=True, repr=False, eq=False)
class FourTests(Printable):
    """The four tests of one hypothesis. Each Series is indexed `lr`, `wald`, `score`, `gradient`."""

    hypothesis: str
    """The null hypothesis, in words."""
    statistic: pd.Series
    """The four statistics. A negative gradient statistic is reported as it is."""
    df: int
    """Degrees of freedom."""
    _correct: Callable[[], Correction]
    level: float = 0.05
    """The nominal level that `size` refers to."""
    bootstrap: Study | None = None
    """The statistics of the bootstrap samples, with the count of `failures`; None without a bootstrap."""
    _notes: tuple[str, ...] = ()

    @property
    def pvalue(self) -> pd.Series:
        """P-values from the chi-square distribution."""
        return pd.Series(special.chdtrc(self.df, self.statistic.clip(lower=0).to_numpy()), index=TESTS)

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
        """(b + 1)/(B + 1), where b of the B bootstrap samples that have a statistic reach the observed one."""
        if self.bootstrap is None:
            return None
        reached = reaches(self.bootstrap.statistics, self.statistic)
        counted = self.bootstrap.statistics.count()
        return pvalue(reached.sum(), counted).where(self.statistic.notna() & (counted > 0))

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
            notes += study._notes
            if usable_bootstrap(self) is None:
                notes.append(f"So few samples cannot give a p-value as small as {self.level:g}.")
        return f"Test of {self.hypothesis} ({self.df} df)", table, notes


def usable_bootstrap(result: FourTests) -> pd.Series | None:
    """The bootstrap p-values, unless there are too few samples for any of them to reach the level."""
    if result.bootstrap is None or pvalue(0, len(result.bootstrap.statistics)) > result.level:
        return None
    return result.bootstrap_pvalue


def about_correction(result: FourTests) -> str:
    statistic, note, test = result._correction
    if statistic is None:
        return note
    p = result._correction.pvalue(result.df)
    if test == "F":
        return f"{QUASI_NOTE} It is {p:.5g}."
    return f"Corrected for a small sample, LR is {statistic:.5g}, with p-value {p:.5g}. {note}".strip()
