"""`Model`: the way in to fits, local power, simulation and planning."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cache, partial
from os import PathLike
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from dispersion_toolkit.inference.design import describe, draw_again, local_power, make_experiment
from dispersion_toolkit.inference.fit import Fit, fit_at
from dispersion_toolkit.inference.maximum import find_maximum, warn_of_doubts
from dispersion_toolkit.inference.nulls import null_hypothesis
from dispersion_toolkit.inputs.specification import specify
from dispersion_toolkit.planning import Plan, make_plan
from replication.arrays import Array
from replication.dispersion.families import Family
from replication.dispersion.links import Link
from replication.errors import number, replication_count, warn
from replication.expansions import LocalPower
from replication.simulation.blocks import open_store, run_study
from replication.simulation.experiment import choose_seed
from replication.simulation.study import Study
from replication.simulation.workers import worker_count

Values: TypeAlias = Mapping[str, float] | pd.Series


class Model:
    """A dispersion regression model (Section 3), or without a left side in its formula, a design.

    :param formula: Such as `"y ~ group * log(x) + offset(z)"`. With `start`, the right side is an arithmetic
        expression in columns and parameters.
    :param data: A DataFrame, or any frame with `to_pandas`. Rows with a missing value in a column that the formula
        uses are dropped, with a warning.
    :param family: A name such as `"gamma"`, or a `Family`.
    :param link: A name, an exponent for a power link, or a `Link`. Each family has a default.
    :param start: Starting values by parameter name, which make the predictor nonlinear.
    :param angles: `"radians"`, `"degrees"` or `"hours"`, for a circular family.
    :param origin: The direction that becomes theta = 0, in those units. The tan-half model depends on it.
    :param weights: The column that multiplies each row's precision. Rows where it is 0 are dropped, with a warning.
    :param trials: For the binomial family, the column of trials. The response then counts the successes.
    :param precision: A formula such as `"~ group"`, in which log(phi) is linear. By default all rows share one phi.
    """

    def __init__(
        self,
        formula: str,
        data: pd.DataFrame,
        family: str | Family = "normal",
        link: str | float | Link | None = None,
        *,
        start: Mapping[str, float] | None = None,
        angles: str = "radians",
        origin: float = 0,
        weights: str | None = None,
        trials: str | None = None,
        precision: str | None = None,
    ) -> None:
        self._spec = specify(formula, data, family, link, start, angles, origin, weights, trials, precision)

    def __repr__(self) -> str:
        spec = self._spec
        kernel = spec.regression.kernel
        parts = [f"{len(spec.data)} rows", f"{kernel.family.name} family", f"{kernel.link.name} link"]
        if terms := spec.formula.precision:
            parts.append(f"precision ~ {terms.expression.text.strip()}")
        return f"Model({spec.formula.text!r}, {', '.join(parts)})"

    @property
    def names(self) -> list[str]:
        """The names of the coefficients."""
        return list(self._spec.formula.right.names)

    def fit(self) -> Fit:
        """Estimate the coefficients and phi by maximum likelihood, or raise `ConvergenceError`."""
        maximum = find_maximum(self._spec)
        warn_of_doubts(maximum)
        return fit_at(maximum)

    def _true_values(self, coef: Values) -> Array:
        if self._spec.log_phi:
            self._spec.regression.precision.require_one_phi(
                "it has no power expansion, plan or simulated study: those assume one precision."
            )
        return self._spec.coefficients.vector(coef)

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
        beta = self._true_values(coef)
        result = local_power(self._spec, null_hypothesis(self._spec, null, phi0, beta), beta, phi, level)
        if result.cautions:
            warn(" ".join(result.cautions))
        return result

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
    ) -> Study:
        """Draw responses at the true values `coef` and `phi`, and test `null` (or `phi0`) on each.

        The restricted fit climbs from the true values, and the full fit from the restricted estimate.

        :param seed: The result depends on it alone, not on the workers.
        :param jobs: Local processes; -1 is one for each core.
        :param scheduler: The address of a running Dask scheduler, to use in place of local processes.
        :param directory: Where to save finished blocks. The same call resumes an interrupted run.
        :param progress: Whether a run of more than three seconds shows a progress bar.
        """
        spec = self._spec
        replications = replication_count("replications", replications)
        beta = self._true_values(coef)
        experiment = make_experiment(spec, null_hypothesis(spec, null, phi0, beta), beta, phi, choose_seed(seed))
        store = None
        if directory is not None:
            if seed is None:
                raise ValueError("A saved study needs a seed, or it could not be resumed.")
            worker_count(jobs)  # before anything is written
            store = open_store(Path(directory), experiment, describe(spec, experiment, beta, null), replications)
        study = run_study(experiment, replications, store, jobs=jobs, scheduler=scheduler, progress=progress)
        return replace(study, _regenerate=partial(draw_again, spec, experiment))

    def sample_size(
        self,
        coef: Values,
        phi: float,
        null: Values | str | None = None,
        *,
        phi0: float | None = None,
        power: float = 0.8,
        level: float = 0.05,
        replications: int = 10_000,
        seed: int | None = None,
        jobs: int = 1,
        scheduler: str | None = None,
        progress: bool = True,
    ) -> Plan:
        """How many repeats of this design each test needs to reach `power`, by the second-order expansion.

        The plan is for a test that holds its level, and takes no credit for rejecting true nulls too often.
        Each answer is checked by simulating the test's power and size there; `replications=0` skips that.
        """
        spec = self._spec
        beta = self._true_values(coef)
        hypothesis = null_hypothesis(spec, null, phi0, beta)
        local = local_power(spec, hypothesis, beta, phi, level)
        if local.noncentrality == 0:
            raise ValueError(f"The true values satisfy the null {hypothesis.text}, so there is no effect to detect.")
        power = number("power", power, level, 1)
        replications = replication_count("replications", replications, 0)
        seed = choose_seed(seed)

        @cache
        def simulate(times: int) -> tuple[Study, Study]:
            design = spec.repeated(times)
            tested = null_hypothesis(design, null, phi0, beta)
            with_effect = make_experiment(design, tested, beta, phi, seed)
            without = make_experiment(design, tested, tested.likelihood.constraints.impose(beta), phi0 or phi, seed)
            run = partial(run_study, replications=replications, jobs=jobs, scheduler=scheduler, progress=progress)
            return run(with_effect), run(without)

        plan = make_plan(local, power, len(spec.data), len(beta), phi0 is not None, simulate if replications else None)
        if plan.cautions:
            warn(" ".join(plan.cautions))
        return plan
