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
from replication.dispersion.kernels import Kernel
from replication.dispersion.likelihood import Likelihood
from replication.dispersion.quadrature import BLOCK, centred, row_derivatives

# The four `row_derivatives`, and the squares of the first two.
A, U, H, G, AA, UU = range(6)


@np.errstate(all="ignore")
def mean_excess(likelihood: Likelihood, gamma: Array, phi: Array) -> Array:
    """b, where the mean of LR is its df times 1 + b, at each of a batch of fits under the null.

    It is NaN where the quadrature fails its check. In this file the batch is the first axis, as NumPy's stacks have it.
    """
    v = _covariances(likelihood, gamma, phi)
    predictor = likelihood.predictor
    betas = gamma[likelihood.in_eta].T
    x = np.array([predictor.jacobian(beta) for beta in betas])
    hessian = None if likelihood.linear else np.array([predictor.hessian(beta) for beta in betas])

    def term(free: int) -> Array:
        j = np.sum(likelihood.in_eta < free)
        return _lawley(v, x[..., :j], None if hessian is None else hessian[..., :j, :j], likelihood.zeta_design(free))

    return (term(likelihood.p) - term(likelihood.free)) / (likelihood.p - likelihood.free)


def _covariances(likelihood: Likelihood, gamma: Array, phi: Array) -> Array:
    """The covariances of the six functions, of shape (6, 6, batch, rows). They hold every cumulant that is needed."""
    precision = likelihood.weighted.times(likelihood.row_phi(gamma, phi))
    pairs = np.array(np.broadcast_arrays(likelihood.eta(gamma), precision)).transpose(0, 2, 1).reshape(2, -1)

    # The rows of a group differ by rounding alone, and share one integration.
    mantissa, exponent = np.frexp(pairs)
    rounded = np.ldexp(mantissa.round(12), exponent)
    _, distinct, back = np.unique(rounded[0] + 1j * rounded[1], return_index=True, return_inverse=True)
    blocks = np.array_split(pairs[:, distinct], 1 + len(distinct) // BLOCK, axis=1)
    v = np.concatenate([_integrate(likelihood.kernel, *block) for block in blocks], axis=-1)
    return v[..., back.reshape(-1, likelihood.n)]


def _integrate(kernel: Kernel, eta: Array, precision: Array) -> Array:
    functions, probability = row_derivatives(kernel, eta, precision)
    functions = centred(np.concatenate([functions, functions[[A, U]] ** 2]), probability) * np.sqrt(probability)
    by_row = np.ascontiguousarray(functions.transpose(2, 0, 1))
    return (by_row @ by_row.mT).transpose(1, 2, 0)


def _lawley(v: Array, x: Array, hessian: Array | None, z: Array) -> Array:
    """Lawley's term. `x` and `hessian` are the derivatives of eta in its coefficients, and `z` those of zeta.

    The sums of squares are split by how many of their three indices belong to zeta.
    """
    whiten = _whitening(x, v[A, A])
    x = x @ whiten
    z = z @ _whitening(z, v[U, U])
    bend = None if hessian is None else whiten.mT[:, None] @ hessian @ whiten[:, None]
    xx = np.sum(x**2, axis=-1)
    zz = np.sum(z**2, axis=-1)
    bend_trace = np.zeros_like(xx) if bend is None else np.einsum("blrr->bl", bend)

    def squares(weight: Array, first: Array, second: Array) -> Any:
        """The sum of squares of an array: the rows' weighted outer products of `first`, `second` and z, summed."""
        return sum(_squared(_summed(weight * column, first, second)) for column in z.transpose(2, 0, 1))

    k_squared, c_squared = _squares_in_beta(v, x, bend)
    k_squared += 3 * squares(v[AA, U], x, x) + 3 * squares(v[UU, A], x, z) + squares(v[UU, U], z, z)
    c_squared += squares(v[H, U], x, x) + 2 * squares(v[A, A], x, x) + squares(v[G, A], x, z) + squares(v[G, U], z, z)

    trace_in_eta = ((v[AA, A] + v[H, A]) * xx + (v[UU, A] + v[G, A]) * zz + v[A, A] * bend_trace)[:, None] @ x
    trace_in_zeta = ((v[AA, U] + v[H, U]) * xx + (v[UU, U] + v[G, U]) * zz)[:, None] @ z
    traces_squared = _squared(trace_in_eta) + _squared(trace_in_zeta)
    d = v[H, H] * xx**2 + 2 * v[A, A] * xx * zz + v[G, G] * zz**2
    if bend is not None:
        d += v[A, A] * _squared(bend) + 2 * v[A, H] * np.einsum("blr,blrs,bls->bl", x, bend, x)

    in_n = np.array([bend_trace, 0 * xx, xx, zz, xx, zz])  # N's multiple of each function
    rows = ((xx * v[A, A]) ** 2 + (zz * v[U, U]) ** 2) / 2 - np.einsum("ibl,ikbl,kbl->bl", in_n, v, in_n) / 4
    return traces_squared / 4 + k_squared / 6 - c_squared / 2 + np.sum(d / 2 + rows, axis=-1)


def _whitening(design: Array, information: Array) -> Array:
    """The change of coordinates after which the information is the identity."""
    return np.linalg.inv(np.linalg.qr(np.sqrt(information)[..., None] * design, mode="r"))


def _summed(weight: Array, first: Array, second: Array) -> Array:
    """The sum over the rows of weight times the outer product of `first` and `second`."""
    return (first.mT * weight[:, None]) @ second


def _squared(matrices: Array) -> Array:
    return np.sum(matrices**2, axis=(-2, -1))


def _squares_in_beta(v: Array, x: Array, bend: Array | None) -> tuple[Array, Array]:
    """The sums of squares of K and of C over three coefficients, without holding either array."""
    batch, n, j = x.shape
    k_squared, c_squared = np.zeros((2, batch))
    if bend is None and n < j**2:  # a sum over pairs of rows is then the shorter one
        for top in range(0, n, BLOCK):
            rows = slice(top, top + BLOCK)
            products = x[:, rows] @ x.mT
            cubes = products * products * products
            k_squared += np.einsum("bl,blm,bm->b", v[AA, A, :, rows], cubes, v[AA, A])
            c_squared += np.einsum("bl,blm,bm->b", v[H, A, :, rows], cubes, v[H, A])
        return k_squared, c_squared
    for column in x.transpose(2, 0, 1):
        c = _summed(v[H, A] * column, x, x)
        if bend is not None:
            c += np.einsum("bl,blrs->brs", v[A, A] * column, bend)
        k_squared += _squared(_summed(v[AA, A] * column, x, x))
        c_squared += _squared(c)
    return k_squared, c_squared
