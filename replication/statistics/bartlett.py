"""How much too large the LR statistic is on average, to order 1/n.

Take coordinates in which the information is the identity. Let K be the third cumulants of the score, C the covariances
of the second derivatives with the score, and D the summed variances of the second derivatives. Then twice the rise from
the true log-likelihood to its maximum has as its mean the number of parameters, plus Lawley's term

    |trace of (K + C)|^2 / 4 + |K|^2 / 6 - |C|^2 / 2 + D / 2 + sum over rows of (|V|^2 / 2 - var(N) / 4).

V is a row's information, and N is the squared length of its score plus the trace of its second derivatives.
"""

from typing import Any

import numpy as np

from replication.arrays import Array
from replication.dispersion.likelihood import Likelihood
from replication.dispersion.quadrature import BLOCK
from replication.statistics.row_moments import RowMoments, row_moments

CHUNK = 10_000  # rows times samples at a time, so that temporaries stay in cache


@np.errstate(all="ignore")
def mean_excess(likelihood: Likelihood, gamma: Array, phi: Array) -> Array:
    """b, where the mean of LR is its df times 1 + b, at each of a batch of fits under the null.

    It is NaN where the quadrature fails its check. In this file the batch is the first axis, as NumPy's stacks have it.
    """
    moments = row_moments(likelihood, gamma, phi)
    size = max(1, CHUNK // likelihood.n)
    parts = [slice(start, start + size) for start in range(0, gamma.shape[1], size)]
    return np.concatenate([_mean_excess(likelihood, gamma[:, part], moments.take(part)) for part in parts])


def _mean_excess(likelihood: Likelihood, gamma: Array, m: RowMoments) -> Array:
    """The whitening is triangular, so the leading coordinates of the full model are those of the restricted one."""
    predictor = likelihood.predictor
    betas = gamma[likelihood.in_eta].T
    sd_a = np.exp(m.log_sd_a)[..., None]
    sd_u = np.exp(m.log_sd_u)[..., None]
    jacobian = predictor.jacobian(betas[0]) if likelihood.linear else np.array([*map(predictor.jacobian, betas)])
    x, whitening = _whitened(sd_a * jacobian)
    z, _ = _whitened(sd_u * likelihood.zeta_design(likelihood.p))
    bend = None
    if not likelihood.linear:
        hessian = np.array([predictor.hessian(beta) for beta in betas])
        bend = sd_a[..., None] * (whitening.mT[:, None] @ hessian @ whitening[:, None])

    j = np.sum(likelihood.in_eta < likelihood.free)
    k = likelihood.zeta_design(likelihood.free).shape[1]
    full = _lawley(m, x, z, bend)
    restricted = _lawley(m, x[..., :j], z[..., :k], None if bend is None else bend[..., :j, :j])
    return (full - restricted) / (likelihood.p - likelihood.free)


def _whitened(design: Array) -> tuple[Array, Array]:
    """The design with orthonormal columns, and the change of coordinates that gives it; NaN if it lacks full rank."""
    root = np.linalg.qr(design, mode="r")
    pivots = np.diagonal(root, axis1=1, axis2=2)
    regular = (np.isfinite(pivots) & (pivots != 0)).all(axis=1)
    whitening = np.full_like(root, np.nan)
    whitening[regular] = np.linalg.inv(root[regular])
    return design @ whitening, whitening


def _lawley(m: RowMoments, x: Array, z: Array, bend: Array | None) -> Array:
    """Lawley's term for each sample.

    A row's score is A x + U z, where x and z have the shape (batch, rows, coordinates). Its second derivatives are
    H x x' + G z z' + (A / sd_u)(x z' + z x') + A `bend`. The last comes from a nonlinear predictor.
    The sums of squares are split by how many of their three indices belong to zeta.
    """
    xx = np.einsum("blr,blr->bl", x, x)
    zz = np.einsum("blr,blr->bl", z, z)
    mixed = np.exp(-m.log_sd_u)  # the covariance of the mixed derivative with A

    def squares(weight: Array, first: Array, second: Array) -> Any:
        """The sum of squares of an array: the rows' weighted outer products of `first`, `second` and z, summed."""
        return sum(_squared(_summed(weight * column, first, second)) for column in z.transpose(2, 0, 1))

    k_squared, c_squared = _squares_in_beta(m, x, bend)
    k_squared += 3 * squares(m.aa_u, x, x) + 3 * squares(m.uu_a, x, z) + squares(m.uu_u, z, z)
    c_squared += squares(m.h_u, x, x) + 2 * squares(mixed, x, x) + squares(m.g_a, x, z) + squares(m.g_u, z, z)

    # N is P xx + Q zz, and with a nonlinear predictor also A times the trace of `bend`.
    n_with_a = (m.aa_a + m.h_a) * xx + (m.uu_a + m.g_a) * zz
    n_with_u = (m.aa_u + m.h_u) * xx + (m.uu_u + m.g_u) * zz
    variance_of_n = m.p_p * xx**2 + 2 * m.p_q * xx * zz + m.q_q * zz**2
    d = m.h_h * xx**2 + 2 * mixed**2 * xx * zz + m.g_g * zz**2
    if bend is not None:
        bend_trace = np.einsum("blrr->bl", bend)
        variance_of_n += bend_trace**2 + 2 * bend_trace * n_with_a
        n_with_a += bend_trace
        d += _squared(bend) + 2 * m.h_a * np.einsum("blr,blrs,bls->bl", x, bend, x)

    traces_squared = _squared(n_with_a[:, None] @ x) + _squared(n_with_u[:, None] @ z)
    by_row = d / 2 + (xx**2 + zz**2) / 2 - variance_of_n / 4
    return traces_squared / 4 + k_squared / 6 - c_squared / 2 + by_row.sum(axis=-1)


def _summed(weight: Array, first: Array, second: Array) -> Array:
    """The sum over the rows of weight times the outer product of `first` and `second`."""
    return (first.mT * weight[:, None]) @ second


def _squared(matrices: Array) -> Array:
    return np.einsum("...rs,...rs->...", matrices, matrices)


def _squares_in_beta(m: RowMoments, x: Array, bend: Array | None) -> tuple[Array, Array]:
    """The sums of squares of K and of C over three coefficients, without holding either array."""
    batch, n, j = x.shape
    k_squared, c_squared = np.zeros((2, batch))
    if bend is None and n < j**2:  # a sum over pairs of rows is then the shorter one
        for top in range(0, n, BLOCK):
            rows = slice(top, top + BLOCK)
            products = x[:, rows] @ x.mT
            cubes = products * products * products
            k_squared += np.einsum("bl,blm,bm->b", m.aa_a[:, rows], cubes, m.aa_a)
            c_squared += np.einsum("bl,blm,bm->b", m.h_a[:, rows], cubes, m.h_a)
        return k_squared, c_squared
    for column in x.transpose(2, 0, 1):
        c = _summed(m.h_a * column, x, x)
        if bend is not None:
            c += np.einsum("bl,blrs->brs", column, bend)
        k_squared += _squared(_summed(m.aa_a * column, x, x))
        c_squared += _squared(c)
    return k_squared, c_squared
