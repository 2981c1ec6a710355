"""`Regression`: the way in to the method, in the paper's terms of a matrix, a response and a hypothesis."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from os import PathLike
from os.path import expanduser
from pathlib import Path
from typing import Any, Self, TypeAlias

import numpy as np
import pandas as pd

from replication.arguments.coefficients import Coefficients
from replication.arguments.frames import as_pandas, row_labels
from replication.arguments.matrices import Origin, covariate_matrix, response_columns, weight_column
from replication.arguments.nonlinear import NonlinearText
from replication.arguments.nulls import null_hypothesis
from replication.arrays import Array
from replication.dispersion.families import Family, find_family
from replication.dispersion.kernels import make_kernel
from replication.dispersion.likelihood import Likelihood
from replication.dispersion.links import Link, find_link
from replication.dispersion.model import DispersionModel, dependent_columns
from replication.dispersion.precision import Known, precision_of
from replication.dispersion.predictors import LinearPredictor
from replication.errors import ConvergenceError, replication_count, unknown, warn
from replication.expansions.power import LocalPower, expand
from replication.fitting.estimate import Estimate
from replication.fitting.maximum import Maximum, all_climbs, best_maximum, reason_for_failure
from replication.fitting.search import climb_all
from replication.results import Estimates, FourTests
from replication.simulation.batch import run_batch
from replication.simulation.blocks import open_store, run_study, with_warnings
from replication.simulation.experiment import Experiment, choose_seed
from replication.simulation.failures import examined_cause
from replication.simulation.study import Study
from replication.simulation.workers import worker_count
from replication.statistics import TESTS
from replication.statistics.checks import checked_comparison
from replication.statistics.correction import NOTES, Quality, correct_one
from replication.statistics.hypotheses import Hypothesis

Values: TypeAlias = Mapping[str, float] | pd.Series
FITS = ("climb", "search")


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

    def test(self, y: Any, null: Values | str | None = None, *, phi0: float | None = None) -> Any:
        """The four tests, and the corrected LR test, of a hypothesis on the coefficients or of phi against `phi0`.

        :param y: One response, which gives `FourTests`; or a matrix with a column for each sample, which gives a
            `BatchResult`. A frame's column labels become the labels of its rows.
        :param null: Values by name, as in `{"x": 0}`, or linear equations, as in `"a - b = 0.1, c = 0"`.
        """
        columns = response_columns(self, y, self._origin)
        y = as_pandas(y)
        if np.ndim(y) == 2:
            self.require_rows(to_fit=True)
            labels = y.columns if isinstance(y, pd.DataFrame) else pd.RangeIndex(columns.shape[1], name="replication")
            return run_batch(self.hypothesis(null, phi0=phi0), columns, self.search, labels)
        maximum = self._maximum(columns)
        hypothesis = null_hypothesis(maximum.model, null, phi0, maximum.beta)
        fits = checked_comparison(maximum, hypothesis, self.search)
        statistic = pd.Series(fits.statistics[:, 0], TESTS)
        return FourTests(hypothesis.text, statistic, hypothesis.df, partial(correct_one, hypothesis, columns, fits))

    def _maximum(self, y: Array) -> Maximum:
        if y.shape[1] > 1:
            raise ValueError(f"fit takes one response, but y has {y.shape[1]} columns. test takes a batch.")
        self.require_rows(to_fit=True)
        if self.start is not None:
            self.checked_theta(self.start, "At the starting values")
        return best_maximum(self, y, all_climbs(self, y, self.search), self._failure, "The fit")

    def _failure(self, which: str, likelihood: Likelihood, estimate: Estimate) -> ConvergenceError:
        return ConvergenceError(f"{which} failed: {reason_for_failure(likelihood, estimate, self.names)}.")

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
        return Experiment.at_true_values(self, null_hypothesis(self, null, phi0, beta), beta, phi, seed)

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
        """
        replications = replication_count("replications", replications)
        experiment = self.experiment(coef, phi, null, phi0=phi0, seed=choose_seed(seed))
        experiment = self._with_options(experiment, corrected, fits)
        store = None
        if directory is not None:
            if seed is None:
                raise ValueError("A saved study needs a seed, or it could not be resumed.")
            worker_count(jobs)  # before anything is written
            folder = Path(expanduser(directory))
            store = open_store(folder, experiment, self._saved_design(experiment, coef, null), replications)
        study = run_study(experiment, replications, store, jobs=jobs, scheduler=scheduler, progress=progress)
        study = with_warnings(study, partial(examined_cause, experiment=experiment, search=self.search))
        return replace(study, _regenerate=partial(self._sample, experiment))

    def _with_options(self, experiment: Experiment, corrected: bool, fits: str) -> Experiment:
        if not isinstance(fits, str) or fits not in FITS:
            raise unknown("kind of fits", fits, FITS)
        if corrected not in (True, False):
            raise ValueError(f"corrected must be True or False, not {corrected!r}.")
        if corrected and isinstance(self.precision, Known):
            raise ValueError(NOTES[Quality.FOR_COUNTS])
        return replace(experiment, corrected=bool(corrected), search=self.search if fits == "search" else None)

    def _saved_design(self, experiment: Experiment, coef: Values, null: Any) -> dict[str, Any]:
        """What tells a saved study from any other."""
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
            "seed": experiment.seed,
            "fits": "climb" if experiment.climbs else "search",
            "corrected": experiment.corrected,
        }

    def _sample(self, experiment: Experiment, replication: int) -> pd.DataFrame:
        """The covariates, and one replication's response as a last column `y`."""
        table = pd.DataFrame(self._covariates, self.rows, copy=True)
        table.insert(table.shape[1], "y", experiment.response(replication), allow_duplicates=True)
        return table
