"""An LR statistic that keeps closer to its chi-square distribution in small samples. It is not in the paper.

For coefficients it is LR times Bartlett's factor, and for the precision it is the square of r*.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from dispersion_toolkit.inference.bartlett import mean_excess
from replication.arrays import Array
from replication.dispersion.likelihood import Likelihood
from replication.dispersion.precision import Known, Pearson
from replication.fitting.estimate import Estimate, Status
from replication.statistics import TESTS
from replication.statistics.hypotheses import Comparison, Hypothesis

MOST_ROWS = 100_000
CEILING = 2.0
_TO_BOOTSTRAP = "Use the bootstrap."
_FOR_COUNTS = (
    "There is no corrected LR for counts: the steps in their distribution can be as large as the error that it "
    "removes. Use the bootstrap."
)


class Correction(NamedTuple):
    """The corrected statistic, or None. `note` says why there is none, or why it is rough."""

    statistic: float | None
    note: str = ""
    test: str = "corrected LR"

    def pvalue(self, df: int) -> float:
        return np.nan if self.statistic is None else float(special.chdtrc(df, self.statistic))


def correct(hypothesis: Hypothesis, y: Array, comparison: Comparison) -> list[Correction]:
    """The corrected LR statistic of each response in a batch."""
    likelihood = hypothesis.likelihood
    lr = np.maximum(comparison.statistics[0], 0)
    if hypothesis.phi0 is None:
        return correct_coefficients(likelihood, lr, comparison.restricted)
    phi = comparison.full.phi
    return [correct_precision(likelihood, y[:, [j]], phi[j], hypothesis.phi0, lr[j]) for j in range(len(lr))]


def correct_coefficients(likelihood: Likelihood, lr: Array, null: Estimate) -> list[Correction]:
    """Bartlett's factor at the fits under the null; with Pearson's dispersion, the F test."""
    precision = likelihood.precision
    df = likelihood.p - likelihood.free
    if isinstance(precision, Known):
        return [Correction(None, _FOR_COUNTS)] * len(lr)
    if isinstance(precision, Pearson):
        return [_as_f_test(each, df, precision.residual_df) for each in lr.tolist()]
    if likelihood.n > MOST_ROWS:
        note = f"The corrected LR is skipped above {MOST_ROWS:,} rows, where it is negligible as a rule."
        return [Correction(None, note)] * len(lr)
    try:
        b = mean_excess(likelihood, null.gamma, null.phi)
    except np.linalg.LinAlgError:
        b = np.full(len(lr), np.nan)

    # A strong effect ruins the fit under the null, and b explodes. Without a floor the test would lose its power.
    parameters = likelihood.predictor.p + precision.parameters
    b_if_normal = (2 * parameters - df) / (2 * likelihood.n)
    return [_with_factor(*each, floor=(1 - b_if_normal) / 2) for each in zip(lr.tolist(), b, strict=True)]


def _with_factor(lr: float, b: float, floor: float) -> Correction:
    """LR times 1 - b. The textbook's 1 / (1 + b) is the same to order 1/n, but too weak when b is large."""
    if not np.isfinite(b):
        note = f"There is no corrected LR: its numerical integration failed its check. {_TO_BOOTSTRAP}"
        return Correction(None, note)
    factor = float(min(max(1 - b, floor), CEILING))
    if factor == 1 - b:
        return Correction(factor * lr)
    bound = "floor" if factor == floor else "ceiling"
    return Correction(factor * lr, f"The corrected p-value is rough: its factor met its {bound}. {_TO_BOOTSTRAP}")


def _as_f_test(lr: float, df: int, residual_df: int) -> Correction:
    """LR over its df is referred to F. The statistic is the chi-square quantile that has the same p-value."""
    p = special.fdtrc(df, residual_df, lr / df)
    return Correction(float(special.chdtri(df, p)) if p > 0 else lr, test="F")


def correct_precision(likelihood: Likelihood, y: Array, phi: float, phi0: float, lr: float) -> Correction:
    """The corrected LR for phi, estimated as `phi`. A factor cannot mend its bias, so the signed root is shifted."""
    second, third = (likelihood.weighted.total_c(y, np.array([phi]), order).item() for order in (2, 3))
    information = -second
    r = np.sign(phi - phi0) * np.sqrt(lr)
    if abs(r) < 1e-3:  # the limit of the shift, which is 0/0 here
        shift = -(third / (6 * information) + likelihood.p / (2 * phi)) / np.sqrt(information)
    else:
        wald_root = (phi - phi0) * np.sqrt(information)
        shift = (np.log(wald_root / r) + likelihood.p / 2 * np.log(phi0 / phi)) / r
    return Correction(float((r + shift) ** 2))


def with_corrections(hypothesis: Hypothesis, y: Array, fits: Comparison) -> pd.DataFrame:
    """A row for each response of a batch whose fits converged: the four statistics, `corrected`, and if it is `rough`.

    Where there is no correction, LR stands in for it and counts as rough.
    """
    good = np.flatnonzero(fits.status == Status.CONVERGED)
    fits = Comparison(fits.restricted.take(good), fits.full.take(good), fits.statistics[:, good])
    corrections = correct(hypothesis, y[:, good], fits)
    table = pd.DataFrame(fits.statistics.T, good, TESTS)
    corrected = pd.Series([each.statistic for each in corrections], good, float).fillna(table["lr"])
    return table.assign(corrected=corrected, rough=[bool(each.note) for each in corrections])
