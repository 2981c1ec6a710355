"""The score test of a constant precision."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import linalg, special

from dispersion_toolkit.inference.influence import leverages
from dispersion_toolkit.inference.maximum import Maximum
from replication.arrays import Array
from replication.errors import unknown
from replication.printing import Printable


@dataclass(frozen=True, repr=False, eq=False)
class ConstancyTest(Printable):
    """The score test of a constant precision, against one whose logarithm is linear in some columns."""

    against: str
    """`"covariates"` or `"fitted"`."""
    statistic: float
    """The score statistic."""
    df: int
    """Degrees of freedom."""

    @property
    def pvalue(self) -> float:
        """From the chi-square distribution."""
        return float(special.chdtrc(self.df, self.statistic))

    def _parts(self) -> tuple[str, pd.DataFrame, list[str]]:
        table = pd.DataFrame({"statistic": self.statistic, "df": self.df, "chi-square p": self.pvalue}, index=["score"])
        columns = "covariates" if self.against == "covariates" else "fitted values"
        return f"Test of a constant precision, against the {columns}", table, []


def constancy_test(maximum: Maximum, against: str, columns: Array | None = None) -> ConstancyTest:
    """The score test of a constant phi. By orthogonality it needs only each row's score for phi and its variance."""
    likelihood = maximum.likelihood
    likelihood.precision.require_one_phi("its constancy cannot be tested.")
    if against not in ("covariates", "fitted"):
        raise unknown("alternative", against, ["covariates", "fitted"])
    family, weighted = likelihood.family, likelihood.weighted
    phi = maximum.estimate.phi
    score = weighted.times(family.t(maximum.y, maximum.theta) + family.c(maximum.y, weighted.times(phi), 1))
    sd = np.sqrt(-weighted.row_alphas(maximum.theta, phi)[0])

    # A row that draws the fit towards itself looks too precise, by its leverage over 2 phi.
    score = score - leverages(maximum)[:, None] / (2 * phi)
    columns = _columns(maximum, against) if columns is None else columns
    columns = columns[:, np.ptp(columns, axis=0) > 1e-10 * np.abs(columns).max(axis=0)]
    if not columns.size:
        raise ValueError("The model has no covariate with which the precision could vary.")
    centred = columns - np.average(columns, axis=0, weights=sd[:, 0] ** 2)
    basis = linalg.orth(sd * centred / centred.std(axis=0), rcond=1e-9)
    return ConstancyTest(against, float(np.sum((basis.T @ (score / sd)) ** 2)), basis.shape[1])


def _columns(maximum: Maximum, against: str) -> Array:
    spec = maximum.spec
    if against == "fitted":
        return spec.regression.eta(maximum.beta)[:, None]
    if maximum.likelihood.linear:
        return spec.regression.predictor.jacobian(maximum.beta)
    numbers = [spec.columns[name].numbers(spec.data[name]) for name in spec.position.covariates]
    return np.reshape(numbers, (-1, len(spec.data))).T
