"""Each statistic as v.v + s1 + s2: steps 1 to 4 of "Any model" in notebook 13, in its letters.

There are p + 1 parameters, in coordinates that make the information the identity I. M projects on the tested ones, and
A on the others. w is the score and e is the effect. A digit in a name is a power of n^(-1/2). The notebook's hat is
`full`, and its tilde is `restricted`.

Every random quantity is a polynomial in w, kept as `polynomials` describes. Its array has an axis of length p + 1 for
each index, and then one of length p + 2 for each degree. So a "quadratic vector" has the shape (p + 1, p + 2, p + 2).
`at(x, y)` is x.y for two vectors, `at(T, x)` is T x for a symmetric matrix, and `at(T, x, y)` is x.T y.
"""

from typing import NamedTuple

import numpy as np

from replication.arrays import Array
from replication.expansions.cumulants import Cumulants
from replication.expansions.polynomials import at, variables


class Geometry(NamedTuple):
    """The two projections, and where the two fits are to first order."""

    A: Array  # (p + 1, p + 1)
    M: Array  # (p + 1, p + 1)
    w: Array  # linear vector: the full fit
    a: Array  # linear vector: the restricted fit, A w - e
    v: Array  # linear vector: w - a


class Derivatives(NamedTuple):
    """Step 1: the means, given w, of the log-likelihood's centred derivatives."""

    H1: Array  # linear matrix: the second derivatives
    H2: Array  # quadratic matrix: the same, one order further
    J: Array  # linear, with three indices: the third derivatives


class Fit(NamedTuple):
    """Steps 2 and 3: what the two small orders add at one fit."""

    d1: Array  # quadratic vector: the slope
    d2: Array  # cubic vector
    L1: Array  # cubic: the height
    L2: Array  # quartic
    N1: Array  # linear matrix: the information
    N2: Array  # quadratic matrix


class Residual(NamedTuple):
    """Step 4: the variance of R, and the matrices for which x.D_P y is the mean of PRx.PRy. None is random."""

    D: Array  # (p + 1, p + 1, p + 1, p + 1)
    D_A: Array  # (p + 1, p + 1)
    D_M: Array  # (p + 1, p + 1)
    D_I: Array  # (p + 1, p + 1)


class SmallTerms(NamedTuple):
    """One test's rows of the notebook's two tables. R adds r1 to s1, and r2 to s2; the means are over R, given w."""

    s1: Array  # cubic
    s2: Array  # quartic
    mean_r1_squared: Array  # quartic
    mean_r2: Array  # quadratic


def small_terms(kappa: Cumulants, is_tested: Array, e: Array) -> list[SmallTerms]:
    """The terms of LR, Wald, score and gradient. `is_tested` and `e` have the shape (p + 1,)."""
    w, one = variables(len(e))
    M = np.diag(is_tested * 1.0)
    A = np.eye(len(e)) - M
    a = A @ w - np.outer(e, one)
    geometry = Geometry(A, M, w, a, v=w - a)

    derivatives = _derivatives(kappa)
    full = _fit(kappa, derivatives, h0=w, P=A + M)
    restricted = _fit(kappa, derivatives, h0=a, P=A)
    residual = _residual(kappa, A, M)
    return [
        _lr(geometry, full, restricted, residual),
        _wald(geometry, full, residual),
        _score(geometry, restricted, residual),
        _gradient(geometry, full, restricted, residual),
    ]


def _derivatives(kappa: Cumulants) -> Derivatives:
    """Step 1. A repeated index is summed.

    H1_rs = rho_rs,t w_t
    H2_rs = (k_rs,t,u - rho_rs,j sigma_jtu) (w_t w_u - I_tu) / 2
    J_rst = k_rst,u w_u
    """
    w, one = variables(len(kappa.tau))
    H1 = kappa.rho @ w
    on_square = kappa.k_rs_t_u - np.tensordot(kappa.rho, kappa.sigma, 1)
    square = np.multiply.outer(w, w).swapaxes(1, 2)  # w_t w_u, a quadratic matrix
    identity = np.multiply.outer(np.eye(len(w)), np.outer(one, one))  # I_tu, likewise
    H2 = np.tensordot(on_square, square - identity, 2) / 2
    J = kappa.k_rst_u @ w
    return Derivatives(H1, H2, J)


def _fit(kappa: Cumulants, derivatives: Derivatives, h0: Array, P: Array) -> Fit:
    """Steps 2 and 3, for a fit that is at h0 to first order, and is free in the directions P.

    g1(h) = H1(h, h) / 2 + tau(h, h, h) / 6
    g2(h) = H2(h, h) / 2 + J(h, h, h) / 6 + k_rstu(h, h, h, h) / 24
    """
    H1, H2, J = derivatives

    # Step 1's g1 and g2, and their derivatives, at h0.
    g1 = at(H1, h0, h0) / 2 + at(kappa.tau, h0, h0, h0) / 6
    g1_slope = at(H1, h0) + at(kappa.tau, h0, h0) / 2
    g1_hessian = H1 + at(kappa.tau, h0)
    g2 = at(H2, h0, h0) / 2 + at(J, h0, h0, h0) / 6 + at(kappa.k_rstu, h0, h0, h0, h0) / 24
    g2_slope = at(H2, h0) + at(J, h0, h0) / 2 + at(kappa.k_rstu, h0, h0, h0) / 6

    # Step 2: the slope moves the fit by h1, which changes the slope and the height.
    d1 = g1_slope
    h1 = at(P, d1)
    d2 = at(g1_hessian, h1) + g2_slope
    L1 = g1
    L2 = at(h1, h1) / 2 + g2

    # Step 3: the information there is I + N1 + N2. The last indices of K1 and K2 take the step.
    K1 = -(kappa.tau + kappa.rho)
    k_rsu_t = kappa.k_rst_u.swapaxes(2, 3)
    K2 = -(kappa.k_rstu + kappa.k_rst_u + k_rsu_t + kappa.k_rs_tu + kappa.k_rs_t_u)
    N1 = np.tensordot(K1, h0, 1)
    N2 = np.tensordot(K1, h1, 1) + at(K2.transpose(2, 3, 0, 1), h0, h0) / 2
    return Fit(d1, d2, L1, L2, N1, N2)


def _residual(kappa: Cumulants, A: Array, M: Array) -> Residual:
    """Step 4: D_rs,tu = k_rs,tu - rho_rs,j rho_tu,j, and (D_P)_su = P_rt D_rs,tu."""
    D = kappa.k_rs_tu - np.tensordot(kappa.rho, kappa.rho, (2, 2))
    D_A = np.einsum("rt,rstu->su", A, D)
    D_M = np.einsum("rt,rstu->su", M, D)
    return Residual(D, D_A, D_M, D_I=D_A + D_M)


def _lr(geometry: Geometry, full: Fit, restricted: Fit, residual: Residual) -> SmallTerms:
    """Twice the difference of the two heights.

    s1 = 2 (full L1 - restricted L1)
    s2 = 2 (full L2 - restricted L2)
    r1 = (w + a).Rv
    r2 = |Rw|^2 - |ARa|^2
    """
    _, _, w, a, v = geometry
    s1 = 2 * (full.L1 - restricted.L1)
    s2 = 2 * (full.L2 - restricted.L2)
    mean_r1_squared = at(residual.D, w + a, v, w + a, v)
    mean_r2 = at(residual.D_I, w, w) - at(residual.D_A, a, a)
    return SmallTerms(s1, s2, mean_r1_squared, mean_r2)


def _wald(geometry: Geometry, full: Fit, residual: Residual) -> SmallTerms:
    """The distance v + M d1 + M d2, squared by the Schur complement M (I + N1 + N2 - N1 A N1) M, at the full fit.

    s1 = 2 v.d1 + v.N1 v
    s2 = |M d1|^2 + 2 v.d2 + 2 M d1.N1 v + v.N2 v - |A N1 v|^2
    r1 = 2 w.Rv
    r2 = |MRw|^2 + 2 Rv.Rw
    """
    A, M, w, _, v = geometry
    M_d1 = at(M, full.d1)
    N1_v = at(full.N1, v)
    s1 = 2 * at(v, full.d1) + at(v, N1_v)
    from_distance = at(M_d1, M_d1) + 2 * at(v, full.d2)
    from_both = 2 * at(M_d1, N1_v)
    from_information = at(full.N2, v, v) - at(A, N1_v, N1_v)
    s2 = from_distance + from_both + from_information
    mean_r1_squared = 4 * at(residual.D, w, v, w, v)
    mean_r2 = at(residual.D_M, w, w) + 2 * at(residual.D_I, v, w)
    return SmallTerms(s1, s2, mean_r1_squared, mean_r2)


def _score(geometry: Geometry, restricted: Fit, residual: Residual) -> SmallTerms:
    """The score v + M d1 + M d2, squared by the inverse information I - N1 - N2 + N1 N1, at the restricted fit.

    s1 = 2 v.d1 - v.N1 v
    s2 = |M d1|^2 + 2 v.d2 - 2 M d1.N1 v - v.N2 v + |N1 v|^2
    r1 = 2 a.Rv
    r2 = |MRa|^2 + 2 ARv.ARa
    """
    _, M, _, a, v = geometry
    M_d1 = at(M, restricted.d1)
    N1_v = at(restricted.N1, v)
    s1 = 2 * at(v, restricted.d1) - at(v, N1_v)
    from_score = at(M_d1, M_d1) + 2 * at(v, restricted.d2)
    from_both = -2 * at(M_d1, N1_v)
    from_information = -at(restricted.N2, v, v) + at(N1_v, N1_v)
    s2 = from_score + from_both + from_information
    mean_r1_squared = 4 * at(residual.D, a, v, a, v)
    mean_r2 = at(residual.D_M, a, a) + 2 * at(residual.D_A, v, a)
    return SmallTerms(s1, s2, mean_r1_squared, mean_r2)


def _gradient(geometry: Geometry, full: Fit, restricted: Fit, residual: Residual) -> SmallTerms:
    """Wald's distance, times the score test's score.

    s1 = v.(full d1 + restricted d1)
    s2 = M (full d1).M (restricted d1) + v.(full d2 + restricted d2)
    r1 = (w + a).Rv
    r2 = MRw.MRa + Rv.Rw + ARv.ARa
    """
    _, M, w, a, v = geometry
    s1 = at(v, full.d1 + restricted.d1)
    s2 = at(M, full.d1, restricted.d1) + at(v, full.d2 + restricted.d2)
    mean_r1_squared = at(residual.D, w + a, v, w + a, v)
    mean_r2 = at(residual.D_M, w, a) + at(residual.D_I, v, w) + at(residual.D_A, v, a)
    return SmallTerms(s1, s2, mean_r1_squared, mean_r2)
