"""How much too large the LR statistic is on average, to order 1/n.

Take coordinates in which the information is the identity. Let K be the third cumulants of the score, C the covariances
of the second derivatives with the score, and D the summed variances of the second derivatives. Then twice the rise from
the true log-likelihood to its maximum has as its mean the number of parameters, plus Lawley's term

    |trace of (K + C)|^2 / 4 + |K|^2 / 6 - |C|^2 / 2 + D / 2 + sum over rows of (|V|^2 / 2 - var(N) / 4).

V is a row's information, and N is the squared length of its score plus the trace of its second derivatives.
"""

import numpy as np

from replication.arrays import Array
from replication.dispersion.likelihood import Likelihood
from replication.dispersion.quadrature import nodes

BLOCK = 500  # rows at a time, so that the quadrature's arrays stay in cache
ACCURACY = 1e-3  # of the quadrature's mass and information

# A row's log-likelihood has the derivatives A in eta and U in phi, and the second derivatives H in eta and G in phi.
# AA and UU are the squares of the first two.
A, U, H, G, AA, UU = range(6)


def mean_excess(likelihood: Likelihood, gamma: Array, phi: float) -> float:
    """b, where the mean of LR is its df times 1 + b. It is evaluated at a fit under the null.

    The result is NaN if the quadrature fails its check.
    """
    v = _covariances(likelihood, gamma, phi)
    if not np.isfinite(v).all():
        return np.nan
    x = likelihood.predictor.jacobian(gamma[:, 0])
    hessian = likelihood.predictor.hessian(gamma[:, 0])
    full, restricted = (
        _lawley(v, x[:, :j], None if hessian is None else hessian[:, :j, :j], phi)
        for j in (likelihood.p, likelihood.free)
    )
    return (full - restricted) / (likelihood.p - likelihood.free)


@np.errstate(all="ignore")
def _covariances(likelihood: Likelihood, gamma: Array, phi: float) -> Array:
    """Those of the six functions, with shape (6, 6, rows). They hold every cumulant that is needed."""
    family = likelihood.family
    kernel = likelihood.kernel
    all_eta = likelihood.predictor.eta(gamma)
    blocks = []
    for top in range(0, likelihood.n, BLOCK):
        rows = slice(top, top + BLOCK)
        eta = all_eta[rows]
        weight = likelihood.weighted.take(rows).times(np.ones(1))
        precision = weight * phi
        y, probability = nodes(family, kernel.link.theta(eta), precision)
        loss, slope, curvature = kernel.terms(kernel.prepare(y), np.broadcast_to(eta, y.shape))

        a = precision * slope
        u = weight * (family.c(y, precision, 1) - loss)
        functions = np.array(
            np.broadcast_arrays(a, u, -precision * curvature, weight**2 * family.c(y, precision, 2), a**2, u**2)
        )
        functions -= np.sum(functions * probability, axis=1, keepdims=True) / probability.sum(axis=0)
        by_row = (functions * np.sqrt(probability))[..., 0].transpose(2, 0, 1)
        v = (by_row @ by_row.transpose(0, 2, 1)).transpose(1, 2, 0)

        information = phi * likelihood.w(eta, np.array([phi]), rows)[:, 0]
        accurate = np.isclose(probability.sum(axis=0)[:, 0], 1, ACCURACY) & np.isclose(
            v[A, A], information, ACCURACY, 0
        )
        blocks.append(np.where(accurate, v, np.nan))
    return np.concatenate(blocks, axis=-1)


def _lawley(v: Array, x: Array, hessian: Array | None, phi: float) -> float:
    """Lawley's term for phi and the coefficients whose derivatives of eta are `x` and `hessian`.

    The sums are split by how many of their indices are phi, whose score is `unit` times U.
    """
    n, j = x.shape
    whiten = np.linalg.inv(np.linalg.qr(np.sqrt(v[A, A])[:, None] * x).R)
    x = x @ whiten
    bend = None if hessian is None else whiten.T @ hessian @ whiten
    z = np.sum(x**2, axis=1)
    unit = v[U, U].sum() ** -0.5
    bend_trace = np.zeros(n) if bend is None else np.trace(bend, axis1=1, axis2=2)

    k3, c3 = _squares_in_beta(v, x, bend)
    k2 = unit * (x.T * v[AA, U]) @ x
    c2 = unit * (x.T * v[H, U]) @ x
    k1 = unit**2 * v[UU, A] @ x
    c1 = unit**2 * v[G, A] @ x
    k0 = unit**3 * v[UU, U].sum()
    c0 = unit**3 * v[G, U].sum()
    mixed = j * (unit / phi) ** 2  # the derivative in beta and phi is the score for beta, over phi
    k_squared = k3 + 3 * np.sum(k2**2) + 3 * k1 @ k1 + k0**2
    c_squared = c3 + np.sum(c2**2) + 2 * mixed + c1 @ c1 + c0**2

    trace_in_beta = ((v[AA, A] + v[H, A]) * z + v[A, A] * bend_trace) @ x + k1 + c1
    trace_in_phi = np.trace(k2 + c2) + k0 + c0
    d = 2 * mixed + v[H, H] @ z**2 + unit**4 * v[G, G].sum()
    if bend is not None:
        d += v[A, A] @ np.sum(bend**2, axis=(1, 2)) + 2 * np.einsum("l,lr,lrs,ls->", v[A, H], x, bend, x)

    in_n = np.array(np.broadcast_arrays(bend_trace, 0, z, unit**2, z, unit**2))  # N's multiple of each function
    rows = np.sum((z * v[A, A]) ** 2 + (unit**2 * v[U, U]) ** 2) / 2 - np.einsum("il,ikl,kl->", in_n, v, in_n) / 4
    return float((trace_in_beta @ trace_in_beta + trace_in_phi**2) / 4 + k_squared / 6 - c_squared / 2 + d / 2 + rows)


def _squares_in_beta(v: Array, x: Array, bend: Array | None) -> tuple[float, float]:
    """The sums of squares of K and of C over three coefficients, without holding either array."""
    n, j = x.shape
    k_squared = c_squared = 0.0
    if bend is None and n < j**2:  # a sum over pairs of rows is then the shorter one
        for top in range(0, n, BLOCK):
            rows = slice(top, top + BLOCK)
            products = x[rows] @ x.T
            cubes = products * products * products
            k_squared += v[AA, A, rows] @ cubes @ v[AA, A]
            c_squared += v[H, A, rows] @ cubes @ v[H, A]
        return k_squared, c_squared
    for column in x.T:
        k = (x.T * (v[AA, A] * column)) @ x
        c = (x.T * (v[H, A] * column)) @ x
        if bend is not None:
            c += np.tensordot(v[A, A] * column, bend, 1)
        k_squared += np.sum(k**2)
        c_squared += np.sum(c**2)
    return k_squared, c_squared
