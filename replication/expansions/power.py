"""The power of the four tests at one alternative."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from replication.arrays import Array
from replication.dispersion.model import DispersionModel
from replication.errors import number, significance, warn
from replication.expansions.coefficients import Traces, coefficient_traces, coefficients, differences, precision_traces
from replication.expansions.next_order import Expansion, next_order
from replication.printing import Printable
from replication.statistics import TESTS
from replication.statistics.checks import require_identified
from replication.statistics.hypotheses import Hypothesis

LARGE_CORRECTION = 0.1
LARGE_CHANGE = 2.0  # of the noncentrality, between the null and the alternative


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
    _at_truth: Callable[[], Expansion]
    _at_null: Callable[[], Expansion]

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
        reasons = []
        if (np.abs(self.power - 0.5) > 0.5 + 1e-9).any():
            reasons.append("it leaves [0, 1], and is reported unclipped")
        if (abs(self.power - self.first_order) > LARGE_CORRECTION).any():
            reasons.append(f"its second-order term exceeds {LARGE_CORRECTION}")
        smaller, larger = sorted([self.noncentrality, self._far_noncentrality])
        if larger > LARGE_CHANGE * smaller:
            reasons.append(
                f"the information changes more than {LARGE_CHANGE:g}-fold between the null and the alternative"
            )
        return [f"The expansion may mislead here: {reason}." for reason in reasons]

    @cached_property
    def _power_series(self) -> Expansion:
        return self._at_truth()

    @cached_property
    def _size_series(self) -> Expansion:
        return self._at_null()

    @property
    def third_order(self) -> pd.Series:
        """The four powers to order 1/n, which goes beyond the paper. They are computed when first used, not clipped.

        A warning says when they should not be trusted. A model may have up to 30 coefficients.
        """
        return self._summed(self._power_series, "power")

    @property
    def size(self) -> pd.Series:
        """The four sizes to order 1/n, with the untested parameters at their true values. See `third_order`."""
        return self._summed(self._size_series, "size")

    @property
    def size_adjusted(self) -> pd.Series:
        """`third_order` if each test had the critical value at which its size equals the level."""
        critical = special.chdtri(self.df, self.level)
        # A critical value that lowers the size by 1 lowers the power by the ratio of their densities there.
        noncentrality = self._power_series.noncentrality
        ratio = np.exp(-noncentrality / 2) * special.hyp0f1(self.df / 2, noncentrality * critical / 4)
        return self.third_order - ratio * (self.size - self.level)

    @property
    def third_order_cautions(self) -> list[str]:
        """Reasons not to trust `third_order` or `size` here."""
        return self._power_series.cautions("power", self.level) + self._size_series.cautions("size", self.level)

    def _summed(self, series: Expansion, what: str) -> pd.Series:
        for caution in series.cautions(what, self.level):
            warn(caution)
        return pd.Series(series.terms(self.level).sum(axis=0), TESTS)

    def _parts(self) -> tuple[str, pd.DataFrame, list[str]]:
        heading = f"Local power at level {self.level:g}: {self.df} df, noncentrality {self.noncentrality:.4g}"
        table = pd.DataFrame({"first order": self.first_order, "second order": self.power})
        return heading, table.round(4), self.cautions


def without(local: LocalPower, *traces: str) -> LocalPower:
    """The expansion as it would be if the formulas lacked some of the traces."""
    return replace(local, _traces=local._traces._replace(**dict.fromkeys(traces, 0)))


def expand(model: DispersionModel, hypothesis: Hypothesis, beta: Array, phi: float, level: float) -> LocalPower:
    """The expansion for the true values `beta` and `phi`. It is evaluated at the null, as in the paper."""
    likelihood = hypothesis.likelihood
    model.precision.require_one_phi(
        "the paper's expansions do not apply: they are for continuous responses only, with one precision. For counts, "
        "find the power with Model.simulate."
    )
    phi = number("phi", phi, 0)
    at_null = likelihood.constraints.impose(beta)
    theta = model.checked_theta(beta, "At the true values")
    model.checked_theta(at_null, f"With {hypothesis.text} and the other coefficients at their true values,")
    require_identified(hypothesis, likelihood.to_working(at_null[:, None]), model.names)
    phi0 = hypothesis.phi0
    if phi0 is None:
        constraints = likelihood.constraints
        epsilon = constraints.matrix @ beta - constraints.values
        arranged = model.replace(predictor=model.predictor.transformed(constraints.inverse))
        near, far = (
            coefficient_traces(arranged, constraints.basis @ at, phi, likelihood.free, epsilon)
            for at in (at_null, beta)
        )
    else:

        def traces_at(at: float) -> tuple[float, Traces]:
            second, third, slope = (alpha.item() for alpha in model.weighted.alphas(theta, np.array([at])))
            return precision_traces((second, third, slope), at, phi - phi0, len(beta))

        near = traces_at(phi0)
        far = traces_at(phi)
    noncentrality, traces = near
    later = partial(next_order, hypothesis, beta, phi), partial(next_order, hypothesis, at_null, phi0 or phi)
    return LocalPower(float(noncentrality), hypothesis.df, significance(level), traces, float(far[0]), *later)
