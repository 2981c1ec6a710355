"""Joint cumulants of the log-likelihood's derivatives, in coordinates that make the information the identity.

The parameters are the likelihood's working coefficients, and then phi. In a name such as k_rs_t, each group of letters
is one factor: that is the covariance of a second derivative with the score.
"""

from typing import NamedTuple

import numpy as np

from replication.arrays import Array
from replication.dispersion.likelihood import Likelihood
from replication.dispersion.quadrature import BLOCK, centred, row_derivatives

STEP = 1e-5  # of a finite difference, in standard errors


class Cumulants(NamedTuple):
    """The first three are of order n^(-1/2), as in notebook 02. The others are of order 1/n.

    Each has an axis of length p + 1 for each of its indices.
    """

    tau: Array  # k_rst
    rho: Array  # k_rs_t
    sigma: Array  # k_r_s_t
    k_rstu: Array
    k_rst_u: Array
    k_rs_tu: Array
    k_rs_t_u: Array
    k_r_s_t_u: Array

    def repeated(self, times: float) -> "Cumulants":
        """The cumulants of the same design, repeated. Each shrinks as its order in n says."""
        third = [cumulant / np.sqrt(times) for cumulant in self[:3]]
        fourth = [cumulant / times for cumulant in self[3:]]
        return Cumulants(*third, *fourth)


def whitened_cumulants(likelihood: Likelihood, point: Array) -> tuple[Cumulants, Array]:
    """The cumulants at a point, and the triangular root of the information, which whitens a step from there.

    A family gives only two derivatives. Bartlett's identities, and the slopes of tau and rho, supply the rest.
    """
    (information,) = _summed(likelihood, point, np.eye(len(point)), [(1, 1)])
    if not np.isfinite(information).all():
        raise ValueError("There is no expansion to order 1/n here: its numerical integration failed its check.")
    root = np.linalg.cholesky(information).T
    axes = np.linalg.inv(root)

    def third_cumulants(at: Array) -> Array:
        rho, sigma = _summed(likelihood, at, axes, [(2, 1), (1, 1, 1)])
        return np.array([-sigma - rho - rho.swapaxes(0, 2) - rho.swapaxes(1, 2), rho, sigma])

    tau, rho, sigma = here = third_cumulants(point)
    changes = [third_cumulants(point + STEP * axis) - here for axis in axes.T]
    tau_slope, rho_slope, _ = np.stack(changes, axis=-1) / STEP
    k_rs_tu, k_rs_t_u, k_r_s_t_u = _summed(likelihood, point, axes, [(2, 2), (2, 1, 1), (1, 1, 1, 1)])
    k_rst_u = (rho_slope - k_rs_tu - k_rs_t_u).swapaxes(2, 3)
    return Cumulants(tau, rho, sigma, tau_slope - k_rst_u, k_rst_u, k_rs_tu, k_rs_t_u, k_r_s_t_u), root


def _summed(likelihood: Likelihood, point: Array, axes: Array, wanted: list[tuple[int, ...]]) -> list[Array]:
    """Cumulants along `axes`, summed over the rows. Each is named by its factors' orders, as (2, 1) for k_rs_t."""
    totals = [np.zeros((len(point),) * sum(orders)) for orders in wanted]
    for rows in np.array_split(np.arange(likelihood.n), 1 + likelihood.n // BLOCK):
        part = likelihood.take(rows)
        eta = part.eta(point[:-1, None])[:, 0]
        precision = part.weighted.times(np.full((len(rows), 1), point[-1]))[:, 0]
        functions, probability = row_derivatives(part.kernel, eta, precision)
        second = centred(functions, probability).transpose(2, 0, 1)
        factors = {1: second[:, :2], 2: second}
        multipliers = dict(enumerate(_chain_rule(part, point, axes), start=1))
        for total, orders in zip(totals, wanted, strict=True):
            by_row = _row_cumulants([factors[order] for order in orders], probability.T)
            total += _carried(by_row, [multipliers[order] for order in orders]).reshape(total.shape)
    return totals


def _chain_rule(likelihood: Likelihood, point: Array, axes: Array) -> tuple[Array, Array]:
    """For each row, what multiplies the functions of `row_derivatives`, which are derivatives in eta and log(phi).

    The score takes the first two, with the shape (rows, 2, p + 1). The second derivatives take all four, with the shape
    (rows, 4, (p + 1)^2).
    """
    x = likelihood.predictor.jacobian(point[:-1]) @ axes[:-1]
    z = np.broadcast_to(axes[-1] / point[-1], x.shape)
    xx, xz, zz = (left[:, :, None] * right[:, None] for left, right in [(x, x), (x, z), (z, z)])
    hessian = likelihood.predictor.hessian(point[:-1])
    bend = 0 if hessian is None else axes[:-1].T @ hessian @ axes[:-1]
    return np.stack([x, z], axis=1), np.stack([bend + xz + xz.mT, -zz, xx, zz], axis=1).reshape(len(x), 4, -1)


def _row_cumulants(factors: list[Array], probability: Array) -> Array:
    """Each row's joint cumulants of centred functions, whose shape is (rows, functions, nodes)."""
    product = probability[:, None]
    for factor in factors[:-1]:
        product = (product[:, :, None] * factor[:, None]).reshape(len(factor), -1, factor.shape[-1])
    moments = (product @ factors[-1].mT).reshape(len(product), *(factor.shape[1] for factor in factors))
    if len(factors) < 4:
        return moments
    variance = _row_cumulants(factors[:2], probability)  # all four factors are the score
    pairings = ("lij,lkm->lijkm", "lik,ljm->lijkm", "lim,ljk->lijkm")
    return moments - sum(np.einsum(pairing, variance, variance) for pairing in pairings)


def _carried(by_row: Array, multipliers: list[Array]) -> Array:
    """The chain rule, applied to each factor from the last to the first, and summed over the rows."""
    carried = by_row[..., None]
    for multiplier in multipliers[:0:-1]:
        stacked = carried.reshape(len(carried), -1, multiplier.shape[1], carried.shape[-1])
        carried = (multiplier.mT[:, None] @ stacked).reshape(len(carried), stacked.shape[1], -1)
    return np.tensordot(multipliers[0], carried, ((0, 1), (0, 1)))
