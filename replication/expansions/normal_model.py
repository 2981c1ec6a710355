"""The normal linear model, with n rows and p coefficients, whose four rejection rates are known exactly.

For `df` tested coefficients, let r = df F / (n - p). The statistics are n log(1 + r) for LR, n r for Wald, and
n r / (1 + r) for score and gradient.
"""

import numpy as np
import scipy  # which imports scipy.stats, a slow import, only when it is used
from numpy.polynomial import Polynomial
from scipy import special

from replication.arrays import Array
from replication.dispersion.families import find_family
from replication.dispersion.kernels import make_kernel
from replication.dispersion.likelihood import Likelihood
from replication.dispersion.links import find_link
from replication.dispersion.precision import precision_of
from replication.dispersion.predictors import LinearPredictor
from replication.expansions.next_order import TrueValues
from replication.expansions.series import Expansion
from replication.statistics.hypotheses import Hypothesis

ALPHAS = (1 / 2, 0, 1, 1)  # each statistic is n r - alpha n r^2, to order 1/n


def exact_rates(n: float, p: int, df: int, noncentrality: float, level: float) -> Array:
    """How often each test exceeds the chi-square critical value: a tail of the noncentral F."""
    critical = special.chdtri(df, level)
    for_score = critical / (n - critical) if critical < n else np.inf  # score and gradient are always below n
    r = np.array([np.expm1(critical / n), critical / n, for_score, for_score])
    f = r * (n - p) / df
    if noncentrality == 0:
        return scipy.stats.f.sf(f, df, n - p)
    return scipy.stats.ncf.sf(f, df, n - p, noncentrality)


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


def exact_rates_for_phi(n: float, p: int, ratio: float, level: float) -> Array:
    """The same for the test of phi, where `ratio` is phi0 over the true phi.

    Let u be phi0 over the estimate, so that n u / ratio is a chi-square with n - p df. The statistics are
    n (u - 1 - log u) for LR, n (1 - u)^2 / 2 for Wald and score, and that over u for gradient. Each accepts between two
    values of u.
    """
    c = special.chdtri(1, level) / n
    either_side = np.array([-1, 1])
    lr = [-special.lambertw(-np.exp(-1 - c), branch).real for branch in (0, -1)]
    wald = 1 + either_side * np.sqrt(2 * c)
    gradient = 1 + c + either_side * np.sqrt(c * (2 + c))
    low, high = n / ratio * np.array([lr, wald, wald, gradient]).T
    return scipy.stats.chi2.cdf(low, n - p) + scipy.stats.chi2.sf(high, n - p)


def normal_series_for_phi(n: float, p: int, ratio: float) -> Expansion:
    """Its series. The covariates do not matter, so each coefficient gets one row, and those rows are repeated."""
    normal = find_family("normal")
    kernel = make_kernel(normal, find_link("identity"))
    likelihood = Likelihood(kernel, LinearPredictor(np.eye(p)), precision_of(normal), None, None)
    return TrueValues(Hypothesis(likelihood, ratio, None, ""), np.zeros(p), 1).expansion(repeats=n / p)


def is_normal_linear(likelihood: Likelihood) -> bool:
    return likelihood.linear and likelihood.family.name == "normal" and likelihood.kernel.link.name == "identity"
