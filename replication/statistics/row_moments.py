"""What Bartlett's factor needs of each row: covariances of the derivatives of its log-likelihood.

A and U are the first derivatives in eta and in zeta = log(phi), and H and G are the second ones. The mixed derivative
is A again. Each is standardised: A and U have variance 1, and H and G are divided by the same variances.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from replication.arrays import Array
from replication.dispersion.kernels import Kernel
from replication.dispersion.likelihood import Likelihood
from replication.dispersion.quadrature import BLOCK, centred, row_derivatives
from replication.statistics.interpolation import interpolated


class RowMoments(NamedTuple):
    """Each has the shape (batch, rows). `aa_u` is the covariance of A^2 with U. P is H + A^2, and Q is G + U^2."""

    log_sd_a: Array  # before it was standardised
    log_sd_u: Array
    aa_a: Array
    aa_u: Array
    uu_a: Array
    uu_u: Array
    h_a: Array
    h_u: Array
    g_a: Array
    g_u: Array
    h_h: Array
    g_g: Array
    p_p: Array
    p_q: Array
    q_q: Array

    def take(self, samples: slice) -> "RowMoments":
        return RowMoments(*(moment[samples] for moment in self))


def row_moments(likelihood: Likelihood, gamma: Array, phi: Array) -> RowMoments:
    """The moments at each of a batch of fits; NaN where the quadrature fails its check.

    They are smooth functions of a row's eta and precision alone, so a batch interpolates them. One fit never does.
    """
    precision = likelihood.weighted.times(likelihood.row_phi(gamma, phi))
    eta, precision = (each.T.ravel() for each in np.broadcast_arrays(likelihood.eta(gamma), precision))
    if gamma.shape[1] == 1:
        moments = _integrated(likelihood.kernel, eta, precision)
    else:  # on these scales, a few rows that lie far out do not stretch the range
        points = np.array([np.arcsinh(eta), np.log(precision)])
        moments = interpolated(partial(_at_points, likelihood.kernel), points)
    return RowMoments(*moments.reshape(len(moments), -1, likelihood.n))


def _at_points(kernel: Kernel, points: Array) -> Array:
    return _integrated(kernel, np.sinh(points[0]), np.exp(points[1]))


def _integrated(kernel: Kernel, eta: Array, precision: Array) -> Array:
    """The moments by quadrature. The rows of a group differ by rounding alone, and share one integration."""
    pairs = np.array([eta, precision])
    mantissa, exponent = np.frexp(pairs)
    rounded = np.ldexp(mantissa.round(12), exponent)
    _, distinct, back = np.unique(rounded[0] + 1j * rounded[1], return_index=True, return_inverse=True)
    blocks = np.array_split(pairs[:, distinct], 1 + len(distinct) // BLOCK, axis=1)
    return np.hstack([_moments(kernel, *block) for block in blocks])[:, back]


def _moments(kernel: Kernel, eta: Array, precision: Array) -> Array:
    functions, probability = row_derivatives(kernel, eta, precision)
    functions = centred(np.concatenate([functions, functions[:2] ** 2]), probability) * np.sqrt(probability)

    def cov(first: Array, second: Array) -> Array:
        return np.einsum("kl,kl->l", first, second)

    sd_a, sd_u = (np.sqrt(cov(each, each)) for each in functions[:2])
    functions /= np.array([sd_a, sd_u, sd_a**2, sd_u**2, sd_a**2, sd_u**2])[:, None]
    a, u, h, g, aa, uu = functions
    p = h + aa
    q = g + uu
    with_the_score = [cov(each, score) for each in (aa, uu, h, g) for score in (a, u)]
    return np.array(
        [np.log(sd_a), np.log(sd_u), *with_the_score, cov(h, h), cov(g, g), cov(p, p), cov(p, q), cov(q, q)]
    )
