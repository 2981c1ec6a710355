"""The coefficients b_ik of Section 4 and k of Section 5.

Each is a combination of a few traces: sums over the observations, which cost O(n) to compute.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import linalg

from replication.arrays import Array
from replication.dispersion.model import DispersionModel

PAIRS = [(0, 3), (1, 3), (2, 3), (0, 1), (0, 2), (1, 2)]  # the order in which Section 5 numbers k_1 to k_12


class Traces(NamedTuple):
    """The traces of Section 4. The first four are triples, with E, F and G in place of X. Sympy symbols will do."""

    ttt: Any  # phi tr(X T^3)
    btt: Any  # phi tr(X B T^2)
    z: Any  # tr(X Z_d T)
    z1: Any  # tr(X Z_1d T)
    wtc: Any = 0  # phi tr(W T C)
    wtp: Any = 0  # phi tr(W T P)
    wtj: Any = 0  # tr(W T J)
    wtu: Any = 0  # tr(W T U)
    wh: Any = 0  # tr(W H)

    def repeated(self, times: float) -> "Traces":
        """The traces of the same design, repeated. Those with a factor phi grow, and the others stay as they are."""
        return self._replace(ttt=times * self.ttt, btt=times * self.btt, wtc=times * self.wtc, wtp=times * self.wtp)


def coefficient_traces(model: DispersionModel, beta: Array, phi: float, q: int, epsilon: Array) -> tuple[float, Traces]:
    """The noncentrality and the traces at `beta`, for a shift `epsilon` in the coefficients after the first q."""
    predictor = model.predictor
    w, efg = _family_matrices(model, model.eta(beta), phi)
    x = predictor.jacobian(beta)

    # X' W X = R' R. The first q columns of R^(-1) give the inverse of the nuisance block, and the others give M.
    root = np.linalg.qr(np.sqrt(w)[:, None] * x).R
    inverse = linalg.solve_triangular(root, np.eye(len(beta)))
    whitened = x @ inverse
    shift = root[q:, q:] @ epsilon
    star = -inverse[:, q:] @ shift

    t = x @ star
    b = x[:, q:] @ epsilon
    z = np.sum(whitened**2, axis=1)
    z1 = np.sum(whitened[:, :q] ** 2, axis=1)
    traces = Traces(phi * efg @ t**3, phi * efg @ (b * t**2), efg @ (z * t), efg @ (z1 * t))

    hessian = predictor.hessian(beta)
    if hessian is not None:
        weighted = np.tensordot(w * t, hessian, 1)
        curvature = np.diag(inverse.T @ weighted @ inverse)
        traces = traces._replace(
            wtc=phi * star @ weighted @ star,
            wtp=phi * (weighted @ star)[q:] @ epsilon,
            wtj=curvature[:q].sum(),
            wtu=curvature.sum(),
            wh=w @ np.sum(whitened[:, q:] * (hessian @ star @ inverse[:, q:]), axis=1),
        )
    return float(phi * shift @ shift), traces


def _family_matrices(model: DispersionModel, eta: Array, phi: float) -> tuple[Array, Array]:
    """The diagonal of W, and those of E, F and G as three rows."""
    kernel = model.kernel
    weights = 1 if model.weights is None else model.weights[:, 0]
    first, second = kernel.link.derivatives(eta)
    d2, d3, d2_slope = kernel.family.expectations(kernel.link.theta(eta), np.asarray(weights * phi))
    w = -d2 * first**2
    e = -d2_slope * first**3
    g = -d2 * first * second
    f = g - d3 * first**3
    return weights * w, weights * np.array([e, f, g])


def precision_traces(alphas: tuple[Any, Any, Any], phi0: Any, epsilon: Any, p: Any) -> tuple[Any, Traces]:
    """Section 6 as a case of Section 4: one parameter, with the alphas as D2, D3 and D2', and a bias from beta."""
    alpha2, alpha3, alpha2_slope = alphas
    efg = np.array([-alpha2_slope, -alpha3, 0])
    # Estimating p coefficients adds p / (2 phi) to the score's mean. That raises every b_i1 alike, as does a term
    # that enters through both J and U.
    bias = p * epsilon / phi0
    traces = Traces(-efg * epsilon**3, efg * epsilon**3, efg * epsilon / alpha2, 0 * efg, wtj=bias, wtu=bias)
    return -alpha2 * epsilon**2, traces


def coefficients(traces: Traces) -> list[list[Any]]:
    """Section 4's b_ik: a row for each test, with k = 0 to 3."""
    ttt, btt, z, z1, wtc, wtp, wtj, wtu, wh = traces

    def tr(triple: Any, e: int, f: int, g: int) -> Any:
        return e * triple[0] + f * triple[1] + g * triple[2]

    def tested(e: int, f: int, g: int) -> Any:
        return tr(z, e, f, g) - tr(z1, e, f, g)

    # LR has b11 and b12. The score statistic moves b32 and b12 up by two degrees of freedom.
    b11 = (tr(btt, 1, 0, 2) + tr(ttt, 2, -1, 2) + wtc + 2 * wtp + tr(z1, 2, -1, 2) + wtj) / 2
    b12 = -tr(ttt, 3, -2, 2) / 6
    b32 = -tested(3, -2, 2) / 2
    # The Wald and gradient statistics differ from LR by multiples of these two, in the ratio -2 to 1.
    bias = (tested(0, 1, 2) + wtu - wtj + 2 * wh) / 4
    b43 = (tr(ttt, 0, 1, 2) + 3 * wtc) / 12
    rows = [
        [b11, b12, 0 * b12],
        [b11 + 2 * bias, b12 + 2 * b43 - 2 * bias, -2 * b43],
        [b11 - b32, b32, b12],
        [b11 - bias, b12 - b43 + bias, b43],
    ]
    return [[-sum(row), *row] for row in rows]


def differences(b: Any) -> list[Any]:
    """Section 5's k_1 to k_12: Pi_i - Pi_j is k g(df + 4) + k' g(df + 6), since 2 g(m + 2) = G(m) - G(m + 2)."""
    k = []
    for i, j in PAIRS:
        second = b[i][2] - b[j][2]
        third = b[i][3] - b[j][3]
        k += [2 * (second + third), 2 * third]
    return k
