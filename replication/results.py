"""What a fit and a test return. The toolkit's `Fit` and `TestResult` add to these."""

from dataclasses import dataclass

import pandas as pd
from scipy import special

from replication.fitting.maximum import Maximum
from replication.printing import Printable
from replication.statistics import TESTS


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

    @property
    def pvalue(self) -> pd.Series:
        """P-values from the chi-square distribution."""
        return pd.Series(special.chdtrc(self.df, self.statistic.clip(lower=0).to_numpy()), index=TESTS)

    def _parts(self) -> tuple[str, pd.DataFrame, list[str]]:
        table = pd.DataFrame({"statistic": self.statistic, "chi-square p": self.pvalue})
        return f"Test of {self.hypothesis} ({self.df} df)", table, []
