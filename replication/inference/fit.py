"""A fit to the user's data, and what follows from it: tests, intervals, predictions and residuals."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import linalg, special

from replication.arrays import Array, cholesky
from replication.errors import ConvergenceError, count, name_rows, number, warn
from replication.fitting.estimate import Estimate, Status
from replication.fitting.search import best, climb_all
from replication.inference import diagnosis
from replication.inference.intervals import invert
from replication.inputs.columns import select
from replication.inputs.responses import wrap
from replication.inputs.specification import Specification
from replication.printing import Printable
from replication.simulation.blocks import run_study
from replication.simulation.experiment import Experiment, choose_seed
from replication.simulation.study import Study
from replication.statistics import TESTS
from replication.statistics.hypotheses import Comparison, Hypothesis


@dataclass(frozen=True, repr=False, eq=False)
class TestResult(Printable):
    """The four tests of one hypothesis. Each Series is indexed `lr`, `wald`, `score`, `gradient`."""

    __test__ = False  # not a test class, whatever pytest makes of the name

    hypothesis: str
    """The null hypothesis, in words."""
    statistic: pd.Series
    """The four statistics. A negative gradient statistic is reported as it is."""
    df: int
    """Degrees of freedom."""
    level: float
    """The nominal level that `size` refers to."""
    bootstrap: Study | None = None
    """The statistics of the bootstrap samples, with the count of `failures`; None without a bootstrap."""

    @property
    def pvalue(self) -> pd.Series:
        """P-values from the chi-square distribution."""
        return pd.Series(special.chdtrc(self.df, self.statistic.clip(lower=0).to_numpy()), index=TESTS)

    @property
    def bootstrap_pvalue(self) -> pd.Series | None:
        """(b + 1)/(B + 1), where b of the B converged bootstrap samples reach the observed statistic."""
        if self.bootstrap is None:
            return None
        return ((self.bootstrap.statistics >= self.statistic).sum() + 1) / (len(self.bootstrap.statistics) + 1)

    @property
    def size(self) -> pd.Series | None:
        """How often each chi-square test at `level` really rejects, for this design and the fit under the null."""
        return None if self.bootstrap is None else self.bootstrap.rejection_rate(self.level)

    def _parts(self) -> tuple[str, pd.DataFrame, list[str]]:
        table, notes = pd.DataFrame({"statistic": self.statistic, "chi-square p": self.pvalue}), []
        if study := self.bootstrap:
            table["bootstrap p"] = self.bootstrap_pvalue
            table[f"real size at {100 * self.level:g}%"] = study.rejection_rate(self.level).round(4)
            table["se of size"] = study.standard_error(self.level).round(4)
            notes = [f"Bootstrap: {study.replications:,} samples, {study.failures:,} failed, seed {study.seed}."]
        return f"Test of {self.hypothesis} ({self.df} df)", table, notes


@dataclass(frozen=True, repr=False, eq=False)
class Fit(Printable):
    """Maximum likelihood estimates. Standard errors come from the expected information."""

    coef: pd.Series
    """The coefficients, by name."""
    se: pd.Series
    """Their standard errors."""
    phi: float
    """The precision."""
    phi_se: float
    """Its standard error."""
    loglik: float
    """The log-likelihood, with all its constants. For angles it is that of the response in radians."""
    n: int
    """The number of rows used."""
    _spec: Specification
    _y: Array
    _estimate: Estimate

    def _parts(self) -> tuple[str, pd.DataFrame, list[str]]:
        spec = self._spec
        heading = f"{spec.text}: {spec.family.name} family, {spec.kernel.link.name} link, {self.n} rows used"
        note = f"Precision phi {self.phi:.5g} (se {self.phi_se:.5g}); log-likelihood {self.loglik:.3f}"
        return heading, pd.DataFrame({"estimate": self.coef, "se": self.se}), [note]

    def _compare(self, hypothesis: Hypothesis) -> Comparison:
        gamma = hypothesis.likelihood.to_working(self.coef.to_numpy()[:, None])
        return hypothesis.search(self._y, replace(self._estimate, gamma=gamma))

    def test(
        self,
        null: Mapping[str, float] | pd.Series | None = None,
        *,
        phi0: float | None = None,
        bootstrap: int = 0,
        seed: int | None = None,
        level: float = 0.05,
        jobs: int = 1,
        scheduler: str | None = None,
        progress: bool = True,
    ) -> TestResult:
        """Test coefficients against values, as in `{"x": 0}`, or the precision against `phi0`.

        :param bootstrap: How many samples to draw from the fit under the null. Each is fitted as the data were.
        :param level: The nominal level at which the bootstrap measures the size of the chi-square tests.

        `seed`, `jobs`, `scheduler` and `progress` are as in `Model.simulate`.
        """
        spec, hypothesis = self._spec, self._spec.hypothesis(null, phi0)
        level, bootstrap = number("level", level, 0, 1), count("bootstrap", bootstrap, 0)
        comparison = self._checked_comparison(hypothesis)
        study = None
        if bootstrap:
            restricted = comparison.restricted
            theta = hypothesis.likelihood.theta(restricted.gamma)
            experiment = Experiment(hypothesis, theta, float(restricted.phi[0]), None, choose_seed(seed))
            study = run_study(experiment, bootstrap, jobs=jobs, scheduler=scheduler, progress=progress)
            if study.failures == bootstrap:
                raise ConvergenceError(f"Every bootstrap fit of {spec.text} failed: {study.failed.mode()[0]}.")
            if study.failures > 0.01 * bootstrap:
                warn(f"{study.failures} of {bootstrap} bootstrap fits failed; the p-values rest on the others.")
        return TestResult(hypothesis.text, pd.Series(comparison.statistics[:, 0], TESTS), hypothesis.df, level, study)

    def _checked_comparison(self, hypothesis: Hypothesis) -> Comparison:
        spec, likelihood, comparison = self._spec, hypothesis.likelihood, self._compare(hypothesis)
        if comparison.restricted.status[0] == Status.UNDEFINED:
            spec.null_point(hypothesis, self.coef.to_numpy())
        spec.require_identified(hypothesis, comparison.restricted.gamma)
        which = f"The fit under the null {hypothesis.text}"
        for name, estimate in ((which, comparison.restricted), ("The climb from the null", comparison.full)):
            if not estimate.converged[0]:
                raise diagnosis.failure(name, likelihood, self._y, estimate, spec.names, spec.scale)
        if comparison.status[0] != Status.CONVERGED:
            raise ConvergenceError(f"{which} has a singular information matrix, so a statistic is undefined.")
        if (self._estimate.loss - comparison.full.loss)[0] * self.phi > 1e-6:
            warn("The climb from the null found a higher maximum than the fit's own. The tests use the higher one.")
        return comparison

    def confint(self, name: str, level: float = 0.95) -> pd.DataFrame:
        """The values of a coefficient that each test accepts: a row for each test, columns `lower` and `upper`.

        A limit is infinite if the test never rejects on that side, and NaN if the null cannot be fitted there.
        These, and accepted values outside the interval, draw a warning and are listed in `attrs["notes"]`.
        `"phi"` means the precision, unless a coefficient has that name.
        """
        if name == "phi" and name not in self.coef:
            return self.phi_confint(level)
        j = self._spec.position(name)
        hypothesis = self._spec.hypothesis({name: 0}, None)

        def statistics(value: float) -> Array:
            likelihood = hypothesis.likelihood.with_null_values(np.array([value]))
            comparison = self._compare(replace(hypothesis, likelihood=likelihood))
            found = comparison.statistics[:, 0] if comparison.status[0] == Status.CONVERGED else np.full(4, np.nan)
            found[TESTS.index("wald")] = ((value - self.coef.iloc[j]) / self.se.iloc[j]) ** 2  # needs no null fit
            return found

        return invert(self._spec.names[j], statistics, lambda u: self.coef.iloc[j] + u * self.se.iloc[j], level)

    def phi_confint(self, level: float = 0.95) -> pd.DataFrame:
        """`confint` for the precision. A lower limit of zero means that no smaller value is rejected."""

        def value(u: float) -> float:
            return self.phi * np.exp(u if np.isinf(u) else np.clip(u * self.phi_se / self.phi, -12, 20))

        return invert("phi", lambda at: self._compare(self._spec.hypothesis(None, at)).statistics[:, 0], value, level)

    def predict(self, data: pd.DataFrame | None = None) -> pd.Series:
        """theta at new covariates, or at the model's own, in the units of the response.

        That is the mean for most families and the mean direction for angles, within half a turn of the origin.
        """
        spec = self._spec
        rows = spec.data if data is None else select(data, spec.formula.right.columns)
        if (missing := rows.isna().any(axis=1).to_numpy()).any():
            raise ValueError(f"Cannot predict {name_rows(rows.index[missing])}: a covariate is missing.")
        predictor = spec.predictor if data is None else spec.formula.right.predictor(rows)
        with np.errstate(all="ignore"):
            eta = predictor.eta(self.coef.to_numpy()[:, None])[:, 0]
        if (outside := ~spec.kernel.inside(eta)).any():
            raise ValueError(f"The prediction for {name_rows(rows.index[outside])} leaves {spec.range_text}.")
        return pd.Series(spec.scale.outward(spec.kernel.link.theta(eta)), index=rows.index, name="theta")

    def residuals(self) -> pd.Series:
        """Quantile residuals, which are close to standard normal if the model is right."""
        return pd.Series(self._residuals(self._y, self._estimate)[:, 0], self._spec.data.index, name="residual")

    def _residuals(self, y: Array, estimate: Estimate) -> Array:
        from replication.inference.residuals import quantile_residuals

        return quantile_residuals(self._spec.family, y, self._spec.likelihood.theta(estimate.gamma), estimate.phi)

    def envelope(self, replications: int = 199, level: float = 0.95, seed: int | None = None) -> pd.DataFrame:
        """The sorted `residual`s beside normal quantiles (`expected`) and a pointwise band (`lower`, `upper`).

        The band comes from refitting samples drawn from this fit. `attrs["failures"]` counts the fits that failed.
        """
        spec, likelihood, tail = self._spec, self._spec.likelihood, (1 - number("level", level, 0, 1)) / 2
        rng, theta = np.random.default_rng(choose_seed(seed)), likelihood.theta(self._estimate.gamma)
        y = spec.family.sample(rng, np.tile(theta, count("replications", replications, 19)), self.phi)
        refits = best(climb_all(likelihood, y, likelihood.p, spec.start))
        good = np.flatnonzero(refits.converged)
        if not good.size:
            raise ConvergenceError("Every fit for the envelope failed.")
        if failures := y.shape[1] - good.size:
            warn(f"{failures} of {y.shape[1]} fits for the envelope failed; the band rests on the others.")
        simulated = np.sort(self._residuals(y[:, good], refits.take(good)), axis=0)
        table = self.residuals().sort_values().to_frame()
        table["expected"] = special.ndtri((np.arange(self.n) + 0.625) / (self.n + 0.25))
        table["lower"], table["upper"] = np.quantile(simulated, [tail, 1 - tail], axis=1, method="weibull")
        table.attrs["failures"] = failures
        return table


def fit_model(spec: Specification) -> Fit:
    """Search for the maximum, and explain a failure or a doubtful success."""
    y, likelihood, family = spec.y, spec.likelihood, spec.family
    if y is None:
        raise ValueError(f"{spec.text!r} has no left side, so it is a design and has nothing to fit.")
    if np.abs(wrap(y - y[0]) if family.circular else y - y[0]).max() <= 1e-15 * np.abs(y).max():
        raise ValueError("All responses are equal, so there is no variation to model and the precision is infinite.")
    estimates = climb_all(likelihood, y, likelihood.p, spec.start)
    estimate = best(estimates)
    diagnosis.refuse_perfect_fit(likelihood, y, min(estimates, key=lambda each: each.loss[0]))
    if estimate.status[0] == Status.UNDEFINED:
        raise ValueError(f"No coefficients were found that keep theta within {spec.range_text}.")
    if estimate.converged[0]:
        factor, regular = cholesky(estimate.phi * likelihood.information(estimate.gamma, estimate.phi, likelihood.p))
        estimate.status[~regular] = Status.SINGULAR
    if not estimate.converged[0]:
        raise diagnosis.failure("The fit", likelihood, y, estimate, spec.names, spec.scale)

    theta = likelihood.theta(estimate.gamma)
    loglik = float(family.logpdf(y, theta, estimate.phi).sum())
    if len(estimates) > 1:
        diagnosis.warn_of_rivals(likelihood, y, estimate, estimates)
    if family.circular:
        diagnosis.warn_about_angles(likelihood, y, loglik, spec.scale)
    spread = likelihood.to_beta(linalg.solve_triangular(factor[..., 0], np.eye(likelihood.p), lower=True).T)
    return Fit(
        coef=pd.Series(likelihood.to_beta(estimate.gamma)[:, 0], index=spec.names),
        se=pd.Series(np.hypot.reduce(np.abs(spread), axis=1), index=spec.names),
        phi=float(estimate.phi[0]),
        phi_se=float((-family.alphas(theta, estimate.phi)[0][0]) ** -0.5),
        loglik=loglik,
        n=likelihood.n,
        _spec=spec,
        _y=y,
        _estimate=estimate,
    )
