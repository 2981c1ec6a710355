"""The normal linear model, whose four tests of coefficients have rejection rates that are known exactly.

It has n rows and p coefficients, of which `df` are tested. With r = df F / (n - p), the statistics are n log(1 + r) for
LR, n r for Wald, and n r / (1 + r) for score and gradient.
"""

import numpy as np
from numpy.polynomial import Polynomial
from scipy import special, stats

from replication.arrays import Array
from replication.expansions.series import Expansion

ALPHAS = (1 / 2, 0, 1, 1)  # each statistic is n r - alpha n r^2, to order 1/n


def exact_rates(n: float, p: int, df: int, noncentrality: float, level: float) -> Array:
    """How often each test exceeds the chi-square critical value: a tail of the noncentral F."""
    critical = special.chdtri(df, level)
    for_score = critical / (n - critical) if critical < n else np.inf  # score and gradient are always below n
    r = np.array([np.expm1(critical / n), critical / n, for_score, for_score])
    f = r * (n - p) / df
    if noncentrality == 0:
        return stats.f.sf(f, df, n - p)
    return stats.ncf.sf(f, df, n - p, noncentrality)


def normal_series(n: float, p: int, df: int, noncentrality: float) -> Expansion:
    """What `next_order` gives for this model, in closed form. There is no term of order n^(-1/2).

    Let Q be the limiting chi-square, and z = (omega - 1) / (2 omega). The mean of exp(z Q) is multiplied by the
    weighted mean of 1 + z Q (p + 2) / n + (z^2 - alpha z) Q^2 / n, which is a polynomial in omega.
    """
    omega = Polynomial([0, 1])
    z_omega = (omega - 1) / 2
    mean = df + noncentrality * omega  # of Q / omega
    variance = 2 * df + 4 * noncentrality * omega
    mean_square = mean**2 + variance

    c = np.zeros((4, 7))
    for row, alpha in zip(c, ALPHAS, strict=True):
        term = (p + 2) * z_omega * mean + (z_omega**2 - alpha * z_omega * omega) * mean_square
        row[: len(term.coef)] = term.coef
    return Expansion(df, noncentrality, np.zeros((4, 7)), c / n)
