"""The power of the four tests at one alternative."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import scipy  # which imports scipy.stats, a slow import, only when it is used
from scipy import special

from replication.arrays import Array
from replication.dispersion.constraints import Constraints
from replication.dispersion.model import DispersionModel
from replication.errors import number, significance, warn
from replication.expansions.coefficients import Traces, coefficient_traces, coefficients, differences, precision_traces
from replication.expansions.next_order import MOST_COEFFICIENTS, TrueValues
from replication.expansions.normal_model import is_normal_linear, normal_series
from replication.expansions.refined import Refined, refine
from replication.expansions.series import Expansion, cautions
from replication.printing import Printable
from replication.statistics import TESTS
from replication.statistics.checks import require_identified
from replication.statistics.hypotheses import Hypothesis
from replication.statistics.null_point import null_point

LARGE_CORRECTION = 0.1
LARGE_CHANGE = 2.0  # of the noncentrality, between the null and the alternative
MOST_WORK_TO_PRINT = 500_000  # n (p + 2)^2, at which `refined` takes a few seconds


@dataclass(frozen=True, repr=False, eq=False)
class LocalPower(Printable):
    """The power of the four tests at one alternative, from the expansion to order n^(-1/2).

    Printed, it also shows the size and the power of `refined`, which is the formula to use.
    """

    noncentrality: float
    """lambda, in SciPy's convention: the limiting mean is df + lambda."""
    df: int
    """Degrees of freedom."""
    level: float
    """The nominal level of the tests."""
    _traces: Traces
    _far_noncentrality: float  # with the information at the alternative in place of that at the null
    _at_truth: TrueValues
    _at_null: TrueValues
    _repeats: float = 1  # of the design that `_at_truth` and `_at_null` hold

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
        """Reasons not to trust the expansion here. `local_power` also gives them as a warning."""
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
        return self._at_truth.expansion(self._repeats)

    @cached_property
    def _size_series(self) -> Expansion:
        return self._at_null.expansion(self._repeats)

    @cached_property
    def _refined_power(self) -> Refined:
        return refine(self._at_truth, self._repeats, self._power_series, self.level)

    @cached_property
    def _refined_size(self) -> Refined:
        return refine(self._at_null, self._repeats, self._size_series, self.level)

    @property
    def refined(self) -> pd.DataFrame:
        """Each test's `size` and `power` to order 1/n, centred on the exact normal model. As a rule they are our best.

        They are computed when first used, and not clipped. A warning says when they should not be trusted.
        """
        for caution in self.refined_cautions:
            warn(caution)
        return pd.DataFrame({"size": self._refined_size.rates, "power": self._refined_power.rates}, index=TESTS)

    @property
    def refined_cautions(self) -> list[str]:
        """Reasons not to trust `refined` here."""
        return self._refined_size.cautions("size") + self._refined_power.cautions("power")

    @property
    def third_order(self) -> pd.Series:
        """The four powers to order 1/n, which goes beyond the paper. They are computed when first used, not clipped.

        A warning says when they should not be trusted. A model may have up to 30 coefficients.
        """
        return self._summed(self._power_series, "power")

    @property
    def size(self) -> pd.Series:
        """The four sizes to order 1/n, at the point on the null that goes with the true values.

        Parameters that the null does not name keep their true values. Those in a contrast move onto the null so that
        the predictor changes least. See also `third_order`.
        """
        return self._summed(self._size_series, "size")

    @property
    def size_adjusted(self) -> pd.Series:
        """`third_order` if each test had the critical value at which its size equals the level.

        The adjustment is linear, and adds an error of its own. It can be several points out without a warning.
        """
        critical = special.chdtri(self.df, self.level)
        # A critical value that lowers the size by 1 lowers the power by the ratio of their densities there.
        density = scipy.stats.ncx2.pdf(critical, self.df, self._power_series.noncentrality)
        adjusted = self.third_order - density / scipy.stats.chi2.pdf(critical, self.df) * (self.size - self.level)
        for caution in cautions("size-adjusted power", adjusted.to_numpy(), doubtful=False):
            warn(caution)
        return adjusted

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
        try:
            self._require_quick()
            table = table.assign(
                **{"refined size": self._refined_size.rates, "refined power": self._refined_power.rates}
            )
            notes = self.refined_cautions
        except ValueError as error:
            notes = [f"The refined size and power are not shown. {error}"]
        return heading, table.round(4), self.cautions + notes

    def _require_quick(self) -> None:
        likelihood = self._at_truth.hypothesis.likelihood
        if likelihood.p <= MOST_COEFFICIENTS and likelihood.n * (likelihood.p + 2) ** 2 > MOST_WORK_TO_PRINT:
            raise ValueError("They are slow to compute for so large a design: ask for `refined`.")


def without(local: LocalPower, *traces: str) -> LocalPower:
    """The expansion as it would be if the paper's formulas lacked some of the traces. Order 1/n does not use them."""
    return replace(local, _traces=local._traces._replace(**dict.fromkeys(traces, 0)))


def repeated(local: LocalPower, times: float) -> LocalPower:
    """The expansion, to every order, for the same design and true values with each row taken so many times."""
    return replace(
        local,
        noncentrality=times * local.noncentrality,
        _traces=local._traces.repeated(times),
        _far_noncentrality=times * local._far_noncentrality,
        _repeats=times * local._repeats,
    )


def refined_power(local: LocalPower) -> Refined:
    """The power of `refined`, without its warning. In the normal linear model it has no limit on the coefficients."""
    likelihood = local._at_truth.hypothesis.likelihood
    if is_normal_linear(likelihood) and local._at_truth.hypothesis.phi0 is None:
        series = normal_series(local._repeats * likelihood.n, likelihood.p, local.df, local.noncentrality)
        return refine(local._at_truth, local._repeats, series, local.level)
    return local._refined_power


def corrected_power(local: LocalPower) -> float:
    """The power of corrected LR, for coefficients: LR's refined power, at the critical value that mends its size."""
    critical = special.chdtri(local.df, local.level)
    stretch = critical / special.chdtri(local.df, local._refined_size.rates[0])  # of LR's null distribution
    return float(replace(local, level=special.chdtrc(local.df, stretch * critical))._refined_power.rates[0])


def expand(model: DispersionModel, hypothesis: Hypothesis, beta: Array, phi: float, level: float) -> LocalPower:
    """The expansion for the true values `beta` and `phi`. As in the paper it is evaluated at the null: `null_point`."""
    likelihood = hypothesis.likelihood
    model.precision.require_one_phi(
        "the paper's expansions do not apply: they are for continuous responses only, with one precision. For counts, "
        "find the power with `simulate`."
    )
    phi = number("phi", phi, 0)
    theta = model.checked_theta(beta, "At the true values")
    at_null = null_point(model, hypothesis, beta)
    model.checked_theta(at_null, f"With {hypothesis.text} and the other coefficients at their true values,")
    require_identified(hypothesis, likelihood.to_working(at_null[:, None]), model.names)
    phi0 = hypothesis.phi0
    if phi0 is None:
        constraints = likelihood.constraints
        epsilon = constraints.matrix @ beta - constraints.values
        axes, basis = _along_effect(constraints, beta, at_null, epsilon)
        arranged = model.replace(predictor=model.predictor.transformed(axes))
        near = coefficient_traces(arranged, basis @ at_null, phi, likelihood.free, epsilon)
        far = coefficient_traces(arranged, basis @ beta, phi, likelihood.free, epsilon)
    else:

        def traces_at(at: float) -> tuple[float, Traces]:
            second, third, slope = (alpha.item() for alpha in model.weighted.alphas(theta, np.array([at])))
            return precision_traces((second, third, slope), at, phi - phi0, len(beta))

        near = traces_at(phi0)
        far = traces_at(phi)
    noncentrality, traces = near
    true_values = TrueValues(hypothesis, beta, phi), TrueValues(hypothesis, at_null, phi0 or phi)
    return LocalPower(float(noncentrality), hypothesis.df, significance(level), traces, float(far[0]), *true_values)


def _along_effect(constraints: Constraints, beta: Array, at_null: Array, epsilon: Array) -> tuple[Array, Array]:
    """Axes [N, D] for the coefficients, and their inverse, in which `beta` is `at_null` + D `epsilon`.

    The paper's formulas need the truth and the null to differ in the tested coordinates alone. The constraints' own
    axes N lie in the null, and stay. Their tested axes are tilted along N, just enough to point at the truth.
    """
    if not constraints.slides.size or not epsilon.any():
        return constraints.inverse, constraints.basis
    free = len(beta) - len(epsilon)
    free_change = constraints.basis[:free] @ (beta - at_null)
    identity = np.eye(len(beta))
    tilt = np.zeros_like(identity)
    tilt[:free, free:] = np.outer(free_change, epsilon) / (epsilon @ epsilon)
    return constraints.inverse @ (identity + tilt), (identity - tilt) @ constraints.basis
