"""An LR statistic that keeps closer to its chi-square distribution in small samples. It is not in the paper.

For coefficients it is LR times Bartlett's factor, and for the precision it is the square of r*. With Pearson's
dispersion it is the F test.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from replication.arrays import Array
from replication.dispersion.likelihood import Likelihood
from replication.dispersion.precision import Known, Pearson
from replication.statistics.bartlett import mean_excess
from replication.statistics.hypotheses import Comparison, Hypothesis

MOST_ROWS = 100_000
CEILING = 2.0
_TO_BOOTSTRAP = "Use the bootstrap."
_FOR_COUNTS = (
    "There is no corrected LR for counts: the steps in their distribution can be as large as the error that it "
    f"removes. {_TO_BOOTSTRAP}"
)


class Correction(NamedTuple):
    """The corrected statistic, or None. `note` says why there is none, or why it is rough."""

    statistic: float | None
    note: str = ""
    test: str = "corrected LR"

    def pvalue(self, df: int) -> float:
        return np.nan if self.statistic is None else float(special.chdtrc(df, self.statistic))


def correct(hypothesis: Hypothesis, y: Array, comparison: Comparison) -> Correction:
    """For one response."""
    if hypothesis.phi0 is None:
        return correct_coefficients(hypothesis.likelihood, comparison)[0]
    lr = float(comparison.statistics[0, 0])
    return correct_precision(hypothesis.likelihood, y, float(comparison.full.phi[0]), hypothesis.phi0, lr)


def correct_coefficients(likelihood: Likelihood, comparison: Comparison) -> list[Correction]:
    """For each response of a batch."""
    lr = np.maximum(comparison.statistics[0], 0).tolist()
    if isinstance(likelihood.precision, Known):
        return [Correction(None, _FOR_COUNTS)] * len(lr)
    df = likelihood.p - likelihood.free
    if isinstance(likelihood.precision, Pearson):
        return [_as_f_test(each, df, likelihood.precision.residual_df) for each in lr]
    if likelihood.n > MOST_ROWS:
        note = f"The corrected LR is skipped above {MOST_ROWS:,} rows, where it is negligible as a rule."
        return [Correction(None, note)] * len(lr)
    try:
        b = mean_excess(likelihood, comparison.restricted.gamma, comparison.restricted.phi)
    except np.linalg.LinAlgError:
        b = np.full(len(lr), np.nan)

    # A strong effect ruins the fit under the null, and b explodes. Without a floor the test would lose its power.
    parameters = likelihood.predictor.p + likelihood.precision.parameters
    b_if_normal = (2 * parameters - df) / (2 * likelihood.n)
    return [_with_factor(*each, floor=(1 - b_if_normal) / 2) for each in zip(lr, b, strict=True)]


def _with_factor(lr: float, b: float, floor: float) -> Correction:
    """The factor is 1 - b. The textbook's 1 / (1 + b) is the same to order 1/n, but too weak when b is large."""
    if not np.isfinite(b):
        return Correction(
            None, f"There is no corrected LR: its numerical integration failed its check. {_TO_BOOTSTRAP}"
        )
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
    """`phi` is the estimate. Its bias is to one side, which a factor cannot mend, so the signed root is shifted."""
    second, third = (likelihood.weighted.total_c(y, np.array([phi]), order).item() for order in (2, 3))
    information = -second
    r = np.sign(phi - phi0) * np.sqrt(max(lr, 0))
    if abs(r) < 1e-3:  # the limit of the shift, which is 0/0 here
        shift = -(third / (6 * information) + likelihood.p / (2 * phi)) / np.sqrt(information)
    else:
        wald_root = (phi - phi0) * np.sqrt(information)
        shift = (np.log(wald_root / r) + likelihood.p / 2 * np.log(phi0 / phi)) / r
    return Correction(float((r + shift) ** 2))
