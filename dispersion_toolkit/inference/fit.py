"""A fit to the user's data. It holds the answers, and its methods call the modules that do the work."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd

from dispersion_toolkit.inference.constancy import ConstancyTest, constancy_test
from dispersion_toolkit.inference.contrasts import interval
from dispersion_toolkit.inference.intervals import coefficient_intervals, four_intervals
from dispersion_toolkit.inference.maximum import Maximum
from dispersion_toolkit.inference.nulls import null_hypothesis, precision_submodel
from dispersion_toolkit.inference.predictions import predictions
from dispersion_toolkit.inference.profiles import PhiProfile
from dispersion_toolkit.inference.residuals import envelope, envelope_if_any, residuals
from dispersion_toolkit.inference.tables import TestTable, coefficient_table, pair_table, term_table
from dispersion_toolkit.inference.testing import TestResult, run_tests
from replication.arguments.options import TestOptions
from replication.results import Estimates

if TYPE_CHECKING:  # Matplotlib loads only when a figure is drawn
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False, eq=False)
class Fit(Estimates):
    """Maximum likelihood estimates, with their tests, intervals, predictions and diagnostics."""

    _maximum: Maximum

    @property
    def precision_coef(self) -> pd.Series:
        """The coefficients of log(phi), by name. With one precision there is only the `Intercept`."""
        return self._maximum.precision_coefficients()[0]

    @property
    def precision_se(self) -> pd.Series:
        """Their standard errors."""
        return self._maximum.precision_coefficients()[1]

    @property
    def vcov(self) -> pd.DataFrame:
        """The variance matrix of the coefficients, by name."""
        root = self._maximum.vcov_root[: len(self.coef)]
        return pd.DataFrame(root @ root.T, self.coef.index, self.coef.index)

    @property
    def deviance(self) -> float:
        """The sum of the weighted unit deviances, not multiplied by phi, as in R."""
        return self._maximum.deviance

    @property
    def aic(self) -> float:
        """Akaike's criterion, from `loglik`. It counts the parameters of the precision too."""
        parameters = len(self.coef) + self._maximum.likelihood.precision.parameters
        return 2 * (parameters - self.loglik)

    def _parts(self) -> tuple[str, pd.DataFrame, list[str]]:
        spec = self._maximum.spec
        kernel = spec.regression.kernel
        heading = f"{spec.formula.text}: {kernel.family.name} family, {kernel.link.name} link, {self.n} rows used"
        table = pd.DataFrame({"estimate": self._maximum.beta, "se": self._maximum.se}, index=spec.names)
        return heading, table, [self._maximum.precision_in_words(), *spec.unit_notes]

    def test(
        self,
        null: Mapping[str, float] | pd.Series | str | None = None,
        *,
        phi0: float | None = None,
        precision: Mapping[str, float] | pd.Series | str | None = None,
        bootstrap: int = 0,
        seed: int | None = None,
        level: float = 0.05,
        jobs: int = 1,
        scheduler: str | None = None,
        progress: bool = True,
    ) -> TestResult:
        """Test a hypothesis on the coefficients, or the precision against `phi0`.

        :param null: Values by name, as in `{"x": 0}`, or linear equations, as in `"a - b = 0.1, c = 0"`.
        :param precision: A hypothesis on `precision_coef`, in either form. With `null`, the two are tested together.
        :param bootstrap: How many samples to draw from the fit under the null. Each is fitted as the data were.
        :param level: The nominal level at which the bootstrap measures the size of the chi-square tests.

        `seed`, `jobs`, `scheduler` and `progress` are as in `Model.simulate`.
        """
        hypothesis = null_hypothesis(self._maximum.spec, null, phi0, self._maximum.beta, precision)
        options = self._options(bootstrap, seed, level, jobs, scheduler, progress)
        return run_tests(self._maximum, hypothesis, options)

    def _options(self, *given: Any, **named: Any) -> TestOptions:
        options = TestOptions(*given, **named)
        if options.bootstrap:
            self._maximum.likelihood.precision.require_likelihood("no bootstrap samples can be drawn. Use the F test.")
        return options

    def summary(self, **options: Any) -> TestTable:
        """Test each coefficient against 0. `options` are those of `test`, such as `bootstrap` and `seed`."""
        return coefficient_table(self._maximum, self._options(**options))

    def anova(self, **options: Any) -> TestTable:
        """Test each term, in the model without the terms that contain it (type II). `options` are those of `test`."""
        return term_table(self._maximum, self._options(**options))

    def pairwise(
        self, factor: str, at: Mapping[str, Any] | None = None, *, precision: bool = False, **options: Any
    ) -> TestTable:
        """Compare a factor's levels in pairs, with Holm's adjustment. `options` are those of `test`.

        :param at: Values of the covariates with which the factor interacts. By default it is compared at each level
            of a factor, and at the mean of a number. Each row's name gives the values.
        :param precision: Whether to compare the levels' log(phi), in place of their position.
        """
        spec = self._maximum.spec
        submodel = precision_submodel(spec) if precision else spec.position
        return pair_table(self._maximum, submodel, factor, at or {}, self._options(**options))

    def test_constant_precision(self, against: str = "covariates") -> ConstancyTest:
        """A score test that the precision does not vary with the `"covariates"`, or with the `"fitted"` values."""
        return constancy_test(self._maximum, against)

    def interval(self, what: str | None = None, level: float = 0.95, *, precision: str | None = None) -> pd.Series:
        """The `estimate`, and the `lower` and `upper` ends of the values that the corrected LR test accepts.

        Where there is no correction, as for counts, it is the LR test. The Series' name says which, and
        `attrs["notes"]` why. A limit that is infinite, unknown or rough also draws a warning.

        :param what: A coefficient, a linear combination such as `"a - b"`, or `"phi"`.
        :param level: The coverage.
        :param precision: In place of `what`, one of `precision_coef`, or a combination of them.
        """
        return interval(self._maximum, what, precision, level)

    def confint(self, name: str, level: float = 0.95) -> pd.DataFrame:
        """The values of a coefficient that each chi-square test accepts: a row for each, with `lower` and `upper`.

        Each is the stretch around the estimate. A limit is infinite if the test never rejects on that side, and NaN if
        the null cannot be fitted there. These draw a warning and are listed in `attrs["notes"]`, as is a second
        stretch that the LR test accepts. `level` is the coverage.
        `"phi"` means the precision, unless a coefficient has that name.
        """
        if name == "phi" and name not in self.coef:
            return self.phi_confint(level)
        return coefficient_intervals(self._maximum, name, level)

    def phi_confint(self, level: float = 0.95) -> pd.DataFrame:
        """`confint` for the precision. A lower limit of zero means that no smaller value is rejected."""
        return four_intervals(PhiProfile(self._maximum), level)

    def predict(self, data: pd.DataFrame | None = None, interval: str | None = None, level: float = 0.95) -> Any:
        """theta at new covariates, or at the model's own, in the units of the response.

        That is the mean for most families and the mean direction for angles, within half a turn of the origin. For
        the binomial it is the probability. A row with a missing value gets NaN, with a warning.

        :param interval: `"confidence"` for theta, or `"prediction"` for a new response. The result is then a DataFrame
            with `theta`, `lower` and `upper`, in place of a Series. An arc runs upward from `lower` to `upper`, which
            is the smaller if the arc wraps round. A new response needs its weight and trials, if the model has them.
        :param level: The coverage.
        """
        return predictions(self._maximum, data, interval, level)

    def residuals(self, seed: int = 0) -> pd.Series:
        """Quantile residuals, which are close to standard normal if the model is right.

        Those of counts are randomised, with `seed`. A quasi family has no quantiles, and gives scaled deviance
        residuals.
        """
        return residuals(self._maximum, seed)

    def envelope(self, replications: int = 199, level: float = 0.95, seed: int | None = None) -> pd.DataFrame:
        """The sorted `residual`s beside normal quantiles (`expected`) and a pointwise band (`lower`, `upper`).

        The band comes from samples that are drawn from this fit, and refitted by climbing from it.
        `attrs["failures"]` counts the fits that failed.
        """
        return envelope(self._maximum, replications, level, seed)

    def plot(self, x: str | None = None, by: str | None = None, level: float = 0.95) -> "Figure":
        """A Matplotlib figure of the data, the fitted curve and its confidence band.

        :param x: The covariate along the axis; by default the first number.
        :param by: A factor whose levels get their own curves. Other covariates are held at their mean or first level.
        """
        from dispersion_toolkit.report.plots import plot_fit

        return plot_fit(self._maximum, x, by, level)

    def plot_diagnostics(self, replications: int = 199, seed: int | None = None) -> "Figure":
        """A Matplotlib figure of the residuals in their `envelope` and against the fit, and of Cook's distances."""
        from dispersion_toolkit.report.plots import plot_diagnostics

        return plot_diagnostics(self._maximum, envelope_if_any(self._maximum, replications, seed))


def fit_at(maximum: Maximum) -> Fit:
    spec = maximum.spec
    coef = pd.Series(maximum.beta[spec.position.span], spec.right.names, copy=True)
    se = pd.Series(maximum.se[spec.position.span], spec.right.names, copy=True)
    return Fit(coef, se, maximum.phi, maximum.phi_se, len(spec.data), maximum)
