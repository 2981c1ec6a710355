"""An LR statistic that keeps closer to its chi-square distribution in small samples. It is not in the paper.

For coefficients it is LR times Bartlett's factor, and for the precision it is the square of r*.
"""

from enum import IntEnum
from typing import NamedTuple

import numpy as np
from scipy import special

from replication.arrays import Array
from replication.dispersion.likelihood import Likelihood
from replication.dispersion.precision import Known, Pearson
from replication.fitting.estimate import Estimate
from replication.statistics.bartlett import mean_excess
from replication.statistics.hypotheses import Comparison, Hypothesis

MOST_ROWS = 100_000
CEILING = 2.0
# These two decide when a correction is called rough. Notebook 08 says how they were chosen, and how they do.
NEAR_THE_NORMAL = 0.8  # a sound factor is within this ratio of the normal linear model's, either way
SAFE_LEAD = 10.0  # a lower peak is a rival if it is within this much of the highest, in twice the log-likelihood
NEAR_THE_ESTIMATE = 1e-3  # for a smaller signed root of LR, the formula of r* is too close to 0/0


class Quality(IntEnum):
    """How a correction went. Saved studies hold these numbers, so they never change."""

    SOUND = 0
    AT_FLOOR = 1
    AT_CEILING = 2
    NOT_INTEGRATED = 3
    TOO_MANY_ROWS = 4
    FOR_COUNTS = 5
    NO_FIT = 6
    FAR_FROM_NORMAL = 7
    RIVAL_PEAK = 8


NOTES = {
    Quality.SOUND: "",
    Quality.AT_FLOOR: "The corrected p-value is rough: its factor met its floor. Use the bootstrap.",
    Quality.AT_CEILING: "The corrected p-value is rough: its factor met its ceiling. Use the bootstrap.",
    Quality.FAR_FROM_NORMAL: (
        "The corrected p-value is rough: its factor is far from the normal model's. Use the bootstrap."
    ),
    Quality.RIVAL_PEAK: (
        "The corrected p-value is rough: the likelihood has a rival peak, with or without the null. Use the bootstrap."
    ),
    Quality.NOT_INTEGRATED: "There is no corrected LR: its numerical integration failed its check. Use the bootstrap.",
    Quality.TOO_MANY_ROWS: f"The corrected LR is skipped above {MOST_ROWS:,} rows, where it is negligible as a rule.",
    Quality.FOR_COUNTS: (
        "There is no corrected LR for counts: the steps in their distribution can be as large as the error that it "
        "removes. Use the bootstrap."
    ),
    Quality.NO_FIT: "There is no corrected LR, since a fit failed.",
}


class Corrections(NamedTuple):
    """For each response of a batch: the corrected statistic, or NaN; and its `Quality`."""

    statistic: Array
    quality: Array

    @classmethod
    def missing(cls, batch: int, quality: Quality) -> "Corrections":
        return cls(np.full(batch, np.nan), np.full(batch, quality, np.int8))

    @classmethod
    def sound(cls, statistic: Array) -> "Corrections":
        return cls(statistic, np.full(len(statistic), Quality.SOUND, np.int8))


class Correction(NamedTuple):
    """The corrected statistic of one response, or None. `note` says why there is none, or why it is rough."""

    statistic: float | None
    note: str = ""
    test: str = "corrected LR"

    def pvalue(self, df: int) -> float:
        return np.nan if self.statistic is None else float(special.chdtrc(df, self.statistic))


def correct_one(hypothesis: Hypothesis, y: Array, fits: Comparison) -> Correction:
    """`correct`, for a batch of one."""
    (statistic,), (quality,) = correct(hypothesis, y, fits)
    if np.isnan(statistic):
        return Correction(None, NOTES[quality])
    test = "F" if isinstance(hypothesis.likelihood.precision, Pearson) else "corrected LR"
    return Correction(float(statistic), NOTES[quality], test)


def correct(hypothesis: Hypothesis, y: Array, fits: Comparison) -> Corrections:
    """The corrected LR statistic of each response in a batch."""
    likelihood = hypothesis.likelihood
    found = Corrections.missing(y.shape[1], Quality.NO_FIT)
    fitted = np.flatnonzero(fits.restricted.converged & fits.full.converged)
    if not fitted.size:
        return found
    lr = np.maximum(fits.statistics[0, fitted], 0)
    if hypothesis.phi0 is None:
        corrections = _for_coefficients(likelihood, lr, fits.restricted.take(fitted))
    else:
        corrections = _for_the_precision(likelihood, lr, y[:, fitted], fits.full.phi[fitted], hypothesis.phi0)
    found.statistic[fitted], found.quality[fitted] = corrections
    if fits.lead is not None and not isinstance(likelihood.precision, Pearson):  # a quasi family has no bootstrap
        # The correction is an expansion about one peak.
        found.quality[(found.quality == Quality.SOUND) & (fits.lead < SAFE_LEAD)] = Quality.RIVAL_PEAK
    return found


def _for_coefficients(likelihood: Likelihood, lr: Array, null: Estimate) -> Corrections:
    """LR times 1 - b. The textbook's 1 / (1 + b) is the same to order 1/n, but too weak when b is large."""
    precision = likelihood.precision
    df = likelihood.p - likelihood.free
    if isinstance(precision, Known):
        return Corrections.missing(len(lr), Quality.FOR_COUNTS)
    if isinstance(precision, Pearson):
        return _as_f_test(lr, df, precision.residual_df)
    if likelihood.n > MOST_ROWS:
        return Corrections.missing(len(lr), Quality.TOO_MANY_ROWS)
    b = mean_excess(likelihood, null.gamma, null.phi)
    factor = np.where(np.isfinite(b), 1 - b, np.nan)

    parameters = likelihood.predictor.p + precision.parameters
    factor_if_normal = 1 - (2 * parameters - df) / (2 * likelihood.n)
    floor = factor_if_normal / 2  # a strong effect can ruin the fit under the null, and b then explodes
    ratio = factor / factor_if_normal

    quality = np.full(len(lr), Quality.SOUND, np.int8)
    quality[(ratio < NEAR_THE_NORMAL) | (ratio > 1 / NEAR_THE_NORMAL)] = Quality.FAR_FROM_NORMAL
    quality[factor < floor] = Quality.AT_FLOOR
    quality[factor > CEILING] = Quality.AT_CEILING
    quality[np.isnan(factor)] = Quality.NOT_INTEGRATED
    return Corrections(lr * np.clip(factor, floor, CEILING), quality)


def _as_f_test(lr: Array, df: int, residual_df: int) -> Corrections:
    """LR over its df is referred to F. The statistic is the chi-square quantile that has the same p-value."""
    p = special.fdtrc(df, residual_df, lr / df)
    return Corrections.sound(np.where(p > 0, special.chdtri(df, p), lr))


@np.errstate(all="ignore")
def _for_the_precision(likelihood: Likelihood, lr: Array, y: Array, phi: Array, phi0: float) -> Corrections:
    """The square of r*, where `phi` is the estimate. A factor cannot mend its bias, so the signed root is shifted."""
    information = -likelihood.weighted.total_c(y, phi, 2)
    third_derivative = likelihood.weighted.total_c(y, phi, 3)
    r = np.sign(phi - phi0) * np.sqrt(lr)
    wald_root = (phi - phi0) * np.sqrt(information)
    shift = (np.log(wald_root / r) + likelihood.p / 2 * np.log(phi0 / phi)) / r
    its_limit = -(third_derivative / (6 * information) + likelihood.p / (2 * phi)) / np.sqrt(information)
    return Corrections.sound((r + np.where(np.abs(r) < NEAR_THE_ESTIMATE, its_limit, shift)) ** 2)
