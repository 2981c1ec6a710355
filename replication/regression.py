"""`Regression`: the way in to the method, in the paper's terms of a matrix, a response and a hypothesis."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import partial
from os import PathLike
from typing import Any, Self, TypeAlias

import numpy as np
import pandas as pd

from replication.arguments.coefficients import Coefficients
from replication.arguments.frames import as_pandas, row_labels
from replication.arguments.matrices import Origin, covariate_matrix, response_columns, weight_column
from replication.arguments.nonlinear import NonlinearText
from replication.arguments.nulls import null_hypothesis
from replication.arguments.options import TestOptions, study_folder, study_options
from replication.arrays import Array
from replication.dispersion.families import Family, find_family
from replication.dispersion.kernels import make_kernel
from replication.dispersion.likelihood import Likelihood
from replication.dispersion.links import Link, find_link
from replication.dispersion.model import DispersionModel, dependent_columns
from replication.dispersion.precision import precision_of
from replication.dispersion.predictors import LinearPredictor
from replication.errors import ConvergenceError, name_rows, replication_count, warn
from replication.expansions.power import LocalPower, expand
from replication.fitting.estimate import Estimate
from replication.fitting.maximum import Maximum, all_climbs, best_maximum, reason_for_failure
from replication.fitting.search import climb_all
from replication.results import Estimates, FourTests
from replication.simulation.batch import run_batch
from replication.simulation.blocks import Run, open_store, run_bootstrap, run_studies, with_warnings
from replication.simulation.experiment import Experiment, choose_seed
from replication.simulation.failures import examined_cause
from replication.simulation.line import Line
from replication.simulation.own_tests import OwnTest
from replication.simulation.power_curve import PowerCurve, doubts_along, seed_at
from replication.simulation.study import Study
from replication.statistics import TESTS
from replication.statistics.checks import checked_comparison
from replication.statistics.correction import correct_one
from replication.statistics.hypotheses import Hypothesis

Values: TypeAlias = Mapping[str, float] | pd.Series


class Regression(DispersionModel):
    """A dispersion model (Section 3) on given covariates. Angles are in radians.

    :param X: The model matrix, with its column of ones if there is an intercept. The columns of a frame, from
        any library, name the coefficients; those of an array are called `x1`, `x2` and so on. Its rows are paired with
        those of y and `weights` by position, so pandas' row labels must agree.
    :param family: A name such as `"gamma"`, or a `Family`.
    :param link: A name, an exponent for a power link, or a `Link`. Each family has a default.
    :param predictor: A nonlinear predictor in parameters and the columns of `X`, such as `"a * exp(b * x)"`.
    :param start: The starting value of each of its parameters, by name. Fits climb from there, so it must be
        near the estimate.
    :param weights: What multiplies each row's precision. For the binomial these are the trials, and y is a proportion.
    """

    _covariates: pd.DataFrame | None = None
    _origin = Origin()
    search = staticmethod(climb_all)  # a hook: how a response is fitted when the true values are unknown

    def __init__(
        self,
        X: Any,
        family: str | Family = "normal",
        link: str | float | Link | None = None,
        *,
        predictor: str | None = None,
        start: Values | None = None,
        weights: Any = None,
    ) -> None:
        family = find_family(family)
        self.kernel = make_kernel(family, find_link(family.default_link if link is None else link))
        self.precision = precision_of(family)
        self.precision.require_likelihood("it is not a dispersion model. dispersion_toolkit.Model can fit it.")
        curve = None if predictor is None and start is None else NonlinearText(predictor, start)
        self._covariates = table = covariate_matrix(X, curve.columns if curve else None)
        self.rows = table.index
        self.weights, self._origin = weight_column(weights, self.rows, row_labels(X))
        if curve is None:
            self.names = list(table.columns)
            self.text = " + ".join(self.names)
            self.predictor = LinearPredictor(np.ascontiguousarray(table))  # the layout decides the last digit
        else:
            self.names, self.text, self.start = curve.names, curve.expression.text, curve.start
            self.predictor = curve.on_table(table)
        if not self.names:
            raise ValueError("X has no columns. For an intercept alone, give it a column of ones.")
        self.require_rows(to_fit=False)
        if self.start is None and (cause := dependent_columns(self.likelihood.triangle, self.names)):
            raise ValueError(f"X does not have full rank: {cause}. Drop a column.")

    @classmethod
    def from_parts(cls, *parts: Any) -> Self:
        """For a client that has built and checked the parts of a `DispersionModel` itself."""
        regression = cls.__new__(cls)
        DispersionModel.__init__(regression, *parts)
        return regression

    def __repr__(self) -> str:
        return f"Regression({self.text!r}, {len(self.rows)} rows, {self.family.name}, {self.kernel.link.name} link)"

    def theta(self, coef: Values) -> pd.Series:
        """Each row's theta at these coefficients."""
        return pd.Series(self.checked_theta(Coefficients(self.names).vector(coef), "At coef")[:, 0], self.rows)

    def fit(self, y: Any) -> Estimates:
        """Estimate the coefficients and phi from one response, or raise `ConvergenceError`."""
        found = self._maximum(response_columns(self, y, self._origin))
        coef, se = (pd.Series(values, self.names, copy=True) for values in (found.beta, found.se))
        return Estimates(coef, se, found.phi, found.phi_se, len(self.rows), found)

    def hypothesis(
        self, null: Values | str | None = None, *, phi0: float | None = None, near: Values | None = None
    ) -> Hypothesis:
        """The hypothesis as the fits and the expansions take it. A null angle is put within half a turn of `near`.

        :meta private:
        """
        beta = np.zeros(len(self.names))
        if near is not None:
            beta = Coefficients(self.names).vector(near)
        elif self.start is not None:
            beta[: len(self.start)] = self.start
        return null_hypothesis(self, null, phi0, beta)

    def test(
        self,
        y: Any,
        null: Values | str | None = None,
        *,
        phi0: float | None = None,
        bootstrap: int = 0,
        seed: int | None = None,
        level: float = 0.05,
        jobs: int = 1,
        scheduler: str | None = None,
        progress: bool = True,
    ) -> Any:
        """The four tests, and the corrected LR test, of a hypothesis on the coefficients or of phi against `phi0`.

        :param y: One response, which gives `FourTests`; or a matrix with a column for each sample, which gives a
            `BatchResult`. A frame's column labels become the labels of its rows.
        :param null: Values by name, as in `{"x": 0}`, or linear equations, as in `"a - b = 0.1, c = 0"`.
        :param bootstrap: For one response, how many samples to draw from the fit under the null.
        :param level: The nominal level at which the bootstrap measures the size of the chi-square tests.

        `seed`, `jobs`, `scheduler` and `progress` serve the bootstrap, and are as in `simulate`.
        """
        options = TestOptions(bootstrap, seed, level, jobs, scheduler, progress)
        columns = response_columns(self, y, self._origin)
        y = as_pandas(y)
        if np.ndim(y) == 2:
            if options.bootstrap:
                raise ValueError(
                    "The bootstrap takes one response, not a matrix of them. To study that test, give `simulate` the "
                    "option bootstrap."
                )
            self.require_rows(to_fit=True)
            labels = y.columns if isinstance(y, pd.DataFrame) else pd.RangeIndex(columns.shape[1], name="replication")
            return run_batch(self.hypothesis(null, phi0=phi0), columns, self.search, labels)
        maximum = self._maximum(columns)
        hypothesis = null_hypothesis(maximum.model, null, phi0, maximum.beta)
        fits = checked_comparison(maximum, hypothesis, self.search)
        statistic = pd.Series(fits.statistics[:, 0], TESTS)
        later = partial(correct_one, hypothesis, columns, fits)
        samples = None
        if options.bootstrap:
            samples = run_bootstrap(hypothesis, fits.restricted, statistic, **options.for_bootstrap)
        return FourTests(hypothesis.text, statistic, hypothesis.df, later, options.level, samples)

    def _maximum(self, y: Array) -> Maximum:
        if y.shape[1] > 1:
            raise ValueError(f"fit takes one response, but y has {y.shape[1]} columns. test takes a batch.")
        self.require_rows(to_fit=True)
        if self.start is not None:
            self.checked_theta(self.start, "At the starting values")
        return best_maximum(self, y, all_climbs(self, y, self.search), partial(self._failure, y), "The fit")

    def _failure(self, y: Array, which: str, likelihood: Likelihood, estimate: Estimate) -> ConvergenceError:
        reason = reason_for_failure(likelihood, y, estimate, self.names, lambda rows: name_rows(self.rows[rows]))
        return ConvergenceError(f"{which} failed: {reason}.")

    def local_power(
        self,
        coef: Values,
        phi: float,
        null: Values | str | None = None,
        *,
        phi0: float | None = None,
        level: float = 0.05,
    ) -> LocalPower:
        """The power of the four tests of `null` (or of `phi0`) when the true values are `coef` and `phi`.

        The expansion is that of Sections 4 and 6. A warning says when it leaves [0, 1] or is far from the null.
        """
        beta = Coefficients(self.names).vector(coef)
        result = expand(self, null_hypothesis(self, null, phi0, beta), beta, phi, level)
        if result.cautions:
            warn(" ".join(result.cautions))
        return result

    def experiment(
        self, coef: Values, phi: float, null: Values | str | None = None, *, phi0: float | None = None, seed: int = 0
    ) -> Experiment:
        """What `simulate` repeats: theta at the true values, the hypothesis, and where the fits start."""
        beta = Coefficients(self.names).vector(coef)
        experiment = Experiment.at_true_values(self, null_hypothesis(self, null, phi0, beta), beta, phi, seed)
        return replace(experiment, search=self.search)

    def line(self, coef: Values, phi: float, null: Values | str | None = None, *, phi0: float | None = None) -> Line:
        """The line of true values that `power_curve` follows.

        :meta private:
        """
        beta = Coefficients(self.names).vector(coef)
        return Line.through_truth(self, null_hypothesis(self, null, phi0, beta), beta, phi)

    def simulate(
        self,
        coef: Values,
        phi: float,
        null: Values | str | None = None,
        *,
        phi0: float | None = None,
        replications: int = 10_000,
        seed: int | None = None,
        jobs: int = 1,
        scheduler: str | None = None,
        directory: str | PathLike[str] | None = None,
        progress: bool = True,
        corrected: bool = False,
        fits: str = "climb",
        bootstrap: int = 0,
        tests: Mapping[str, OwnTest] | None = None,
    ) -> Study:
        """Draw responses at the true values `coef` and `phi`, and test `null` (or `phi0`) on each.

        A warning says if more than 1% of the fits fail.

        :param seed: The result depends on it alone, not on the workers.
        :param jobs: Local processes; -1 is one for each core.
        :param scheduler: The address of a running Dask scheduler, to use in place of local processes.
        :param directory: Where to save finished blocks. The same call resumes an interrupted run.
        :param progress: Whether a run of more than three seconds shows a progress bar.
        :param corrected: Whether to study the corrected LR test too, as a fifth column.
        :param fits: With `"climb"`, the restricted fit climbs from the true values, and the full fit from there.
            `"search"` fits the same samples as `test` would, which matters if the likelihood can have several peaks.
        :param bootstrap: Adds the column `bootstrap`: LR, with the p-value that `test` finds from so many samples.
        :param tests: Tests of your own, by name. Each takes the `Fits` of a batch and returns a p-value for each
            sample, or NaN. Each adds a column.
        """
        options = study_options(self, corrected, fits, bootstrap, tests)
        experiment = replace(self.experiment(coef, phi, null, phi0=phi0, seed=choose_seed(seed)), **options)
        replications = replication_count("replications", replications)
        store = None
        if folder := study_folder(directory, seed, jobs):
            store = open_store(folder, experiment, self._saved_design(experiment, coef, null), replications)
        run = Run(experiment, replications, store)
        (study,) = run_studies([run], jobs=jobs, scheduler=scheduler, progress=progress)
        study = with_warnings(study, partial(examined_cause, experiment=experiment))
        return replace(study, _regenerate=partial(self._sample, experiment))

    def power_curve(
        self,
        coef: Values,
        phi: float,
        null: Values | str | None = None,
        *,
        phi0: float | None = None,
        effects: Iterable[float] | None = None,
        replications: int | Callable[[float], int] = 2000,
        seed: int | None = None,
        jobs: int = 1,
        scheduler: str | None = None,
        directory: str | PathLike[str] | None = None,
        progress: bool = True,
        corrected: bool = False,
        fits: str | None = None,
        bootstrap: int = 0,
        tests: Mapping[str, OwnTest] | None = None,
    ) -> PowerCurve:
        """Run `simulate` at several points on the line from the null through the true values `coef` and `phi`.

        :param effects: Signed distances along that line, in standard errors at the null; 0 is added. By default they
            run to 16 each way, or nearly to the edge of the model's range. If the true values satisfy the null, the
            line breaks each of its equations by the same amount.
        :param replications: For each effect: one number, or a function of the effect.
        :param fits: By default the fits search, as a user's do, unless the likelihood has one peak.
        :param directory: Each effect's study is saved in a folder of its own there.

        The other options are those of `simulate`.
        """
        if fits is None:
            fits = "climb" if self.likelihood.unimodal else "search"
        options = study_options(self, corrected, fits, bootstrap, tests)
        line = self.line(coef, phi, null, phi0=phi0)
        points = line.points(effects)
        folder = study_folder(directory, seed, jobs)
        seed = choose_seed(seed)
        coefs = pd.DataFrame([point.beta for point in points.values()], pd.Index(points, name="effect"), self.names)
        phis = pd.Series([point.phi for point in points.values()], coefs.index)

        runs = {}
        for at in points:
            experiment = self.experiment(coefs.loc[at], phis[at], null, phi0=phi0, seed=seed_at(seed, at))
            size = replication_count("replications", replications(at) if callable(replications) else replications)
            runs[at] = Run(replace(experiment, **options), size)
        if folder:
            for at in sorted(runs, key=abs):  # the null comes first, since every curve has it and so can refuse it
                experiment, size, _ = runs[at]
                design = self._saved_design(experiment, coefs.loc[at], null)
                runs[at] = Run(experiment, size, open_store(folder / f"effect{at:+.6f}", experiment, design, size))

        found = run_studies(list(runs.values()), jobs=jobs, scheduler=scheduler, progress=progress)
        studies = {
            at: replace(study, _regenerate=partial(self._sample, runs[at].experiment))
            for at, study in zip(runs, found, strict=True)
        }
        doubts = doubts_along(studies, lambda at: examined_cause(studies[at], runs[at].experiment))
        for doubt in doubts:
            warn(doubt)
        return PowerCurve(studies, coefs, phis, seed, (*doubts, *studies[0]._notes))

    def _saved_design(self, experiment: Experiment, coef: Values, null: Any) -> dict[str, Any]:
        """What tells a saved study's model, true values and null from any other."""
        coefficients = Coefficients(self.names)
        constraints = experiment.hypothesis.likelihood.constraints
        tested: dict[str, Any] = {}
        if isinstance(null, str):
            tested = {"matrix": constraints.matrix.tolist(), "values": constraints.values.tolist()}
        elif null is not None:
            tested = {self.names[j]: value for j, value in coefficients.values("null", null).items()}
        return {
            "predictor": self.text,
            "covariates": self.fingerprint(),
            "rows": len(self.rows),
            "family": self.family.name,
            "link": self.kernel.link.name,
            "coef": dict(zip(self.names, coefficients.vector(coef).tolist(), strict=True)),
            "phi": experiment.phi,
            "null": tested,
            "phi0": experiment.hypothesis.phi0,
        }

    def _sample(self, experiment: Experiment, replication: int) -> pd.DataFrame:
        """The covariates, and one replication's response as a last column `y`."""
        table = pd.DataFrame(self._covariates, self.rows, copy=True)
        table.insert(table.shape[1], "y", experiment.response(replication), allow_duplicates=True)
        return table
