"""The nonnull distributions of the four statistics to order n^(-1/2) (Sections 4 to 6).

Every coefficient b_ik is a linear combination of a few traces, which cost O(n) to compute.
"""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import linalg, special

from replication.arrays import Array
from replication.dispersion.kernels import Kernel
from replication.dispersion.predictors import Predictor
from replication.errors import warn
from replication.printing import Printable
from replication.statistics import TESTS

PAIRS = [(0, 3), (1, 3), (2, 3), (0, 1), (0, 2), (1, 2)]  # the order in which Section 5 numbers k_1 to k_12
LARGE_CORRECTION = 0.1
LARGE_CHANGE = 2.0  # of the noncentrality, between the null and the alternative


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
        """The traces of the same design repeated. Those with a factor phi grow; the others stay as they are."""
        return self._replace(**{name: times * getattr(self, name) for name in ("ttt", "btt", "wtc", "wtp")})


def coefficients(traces: Traces) -> list[list[Any]]:
    """Section 4's b_ik: a row for each test, with k = 0 to 3."""
    ttt, btt, z, z1, wtc, wtp, wtj, wtu, wh = traces

    def tr(triple: Any, e: int, f: int, g: int) -> Any:
        return e * triple[0] + f * triple[1] + g * triple[2]

    def tested(e: int, f: int, g: int) -> Any:
        return tr(z, e, f, g) - tr(z1, e, f, g)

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
    return [k for i, j in PAIRS for k in (2 * (b[i][2] + b[i][3] - b[j][2] - b[j][3]), 2 * (b[i][3] - b[j][3]))]


def coefficient_traces(
    kernel: Kernel, predictor: Predictor, beta: Array, phi: float, q: int, epsilon: Array
) -> tuple[float, Traces]:
    """The noncentrality and the traces at `beta`, for a shift `epsilon` in the coefficients after the first q."""
    eta, x, hessian = predictor.eta(beta[:, None])[:, 0], predictor.jacobian(beta), predictor.hessian(beta)
    first, second = kernel.link.derivatives(eta)
    d2, d3, d2_slope = kernel.family.expectations(kernel.link.theta(eta), np.asarray(phi))
    w, g = -d2 * first**2, -first * second * d2
    efg = np.array([-(first**3) * d2_slope, g - first**3 * d3, g])

    # X' W X = R' R. The first q columns of R^(-1) give the inverse of the nuisance block, and the others give M.
    root = np.linalg.qr(np.sqrt(w)[:, None] * x).R
    inverse = linalg.solve_triangular(root, np.eye(len(beta)))
    whitened, shift = x @ inverse, root[q:, q:] @ epsilon
    star = -inverse[:, q:] @ shift
    t, b = x @ star, x[:, q:] @ epsilon
    z, z1 = np.sum(whitened**2, axis=1), np.sum(whitened[:, :q] ** 2, axis=1)
    traces = Traces(phi * efg @ t**3, phi * efg @ (b * t**2), efg @ (z * t), efg @ (z1 * t))
    if hessian is not None:
        bent, weighted = hessian @ star, np.tensordot(w * t, hessian, 1)
        spread = np.diag(inverse.T @ weighted @ inverse)
        traces = traces._replace(
            wtc=phi * star @ weighted @ star,
            wtp=phi * (weighted @ star)[q:] @ epsilon,
            wtj=spread[:q].sum(),
            wtu=spread.sum(),
            wh=w @ np.sum(whitened[:, q:] * (bent @ inverse[:, q:]), axis=1),
        )
    return float(phi * shift @ shift), traces


def precision_traces(alphas: tuple[Any, Any, Any], phi0: Any, epsilon: Any, p: Any) -> tuple[Any, Traces]:
    """Section 6 as a case of Section 4: one parameter, with the alphas as D2, D3 and D2', and a bias from beta."""
    alpha2, alpha3, alpha2_slope = alphas
    efg = np.array([-alpha2_slope, -alpha3, 0])
    # Estimating p coefficients adds p / (2 phi) to the score's mean. That raises every b_i1 alike, as does a term
    # that enters through both J and U.
    bias = p * epsilon / phi0
    traces = Traces(-efg * epsilon**3, efg * epsilon**3, efg * epsilon / alpha2, 0 * efg, wtj=bias, wtu=bias)
    return -alpha2 * epsilon**2, traces


@dataclass(frozen=True, repr=False, eq=False)
class LocalPower(Printable):
    """The power of the four tests at one alternative, from the expansion to order n^(-1/2)."""

    noncentrality: float
    """lambda, in SciPy's convention: the limiting mean is df + lambda."""
    df: int
    """Degrees of freedom."""
    level: float
    """The nominal level of the tests."""
    _traces: Traces
    _far_noncentrality: float  # with the information at the alternative in place of that at the null

    @property
    def b(self) -> pd.DataFrame:
        """The coefficients b_ik: a row for each test, and a column for each k from 0 to 3."""
        return pd.DataFrame(coefficients(self._traces), index=TESTS, dtype=float) + 0.0

    @property
    def k(self) -> pd.Series:
        """Section 5's k_1 to k_12, indexed 1 to 12, which give the differences between the powers."""
        return pd.Series(differences(coefficients(self._traces)), index=range(1, 13), dtype=float)

    def cdf(self, x: Any) -> Any:
        """Pr(S_i <= x): a Series over the tests, or for several x a DataFrame with a row for each."""
        points = np.atleast_1d(np.asarray(x, dtype=float))
        terms = special.chndtr(np.maximum(points, 0)[:, None], self.df + 2 * np.arange(4), self.noncentrality)
        table = pd.DataFrame(terms[:, :1] + terms @ self.b.to_numpy().T, index=points, columns=TESTS)
        if (np.abs(table.to_numpy() - 0.5) > 0.5 + 1e-9).any():
            warn("The expansion leaves [0, 1] at some x. It is reported as it is, not clipped.")
        return table if np.ndim(x) else table.iloc[0].rename(None)

    def _tails(self) -> Array:
        return 1 - special.chndtr(special.chdtri(self.df, self.level), self.df + 2 * np.arange(4), self.noncentrality)

    @property
    def first_order(self) -> float:
        """The noncentral chi-square power, which the four tests share."""
        return float(self._tails()[0])

    @property
    def power(self) -> pd.Series:
        """The four powers to order n^(-1/2). They are never clipped; see `cautions`."""
        return self.first_order + self.b @ self._tails()

    @property
    def cautions(self) -> list[str]:
        """Reasons not to trust the expansion here. `Model.local_power` also gives them as a warning."""
        power, ends = self.power, sorted([self.noncentrality, self._far_noncentrality])
        reasons = {
            "it leaves [0, 1], and is reported unclipped": (np.abs(power - 0.5) > 0.5 + 1e-9).any(),
            f"its second-order term exceeds {LARGE_CORRECTION}": (
                abs(power - self.first_order) > LARGE_CORRECTION
            ).any(),
            f"the information changes more than {LARGE_CHANGE:g}-fold between the null and the alternative": (
                ends[1] > LARGE_CHANGE * ends[0]
            ),
        }
        return [f"The expansion may mislead here: {reason}." for reason, holds in reasons.items() if holds]

    def _repeated(self, times: int) -> "LocalPower":
        return replace(
            self,
            noncentrality=times * self.noncentrality,
            _traces=self._traces.repeated(times),
            _far_noncentrality=times * self._far_noncentrality,
        )

    def _parts(self) -> tuple[str, pd.DataFrame, list[str]]:
        heading = f"Local power at level {self.level:g}: {self.df} df, noncentrality {self.noncentrality:.4g}"
        table = pd.DataFrame({"first order": self.first_order, "second order": self.power})
        return heading, table.round(4), self.cautions
