"""`Model`: the way in to fits, local power, simulation and planning."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from replication.arrays import Array
from replication.dispersion.families import Family
from replication.dispersion.links import Link
from replication.errors import count, number, warn
from replication.expansions import LocalPower
from replication.expansions.traces import coefficient_traces, precision_traces
from replication.inference.fit import Fit, fit_model
from replication.inputs.specification import Specification
from replication.planning import Plan, make_plan
from replication.simulation.blocks import run_study
from replication.simulation.experiment import Experiment, choose_seed
from replication.simulation.storage import Store
from replication.simulation.study import Study
from replication.statistics.hypotheses import Hypothesis

Values: TypeAlias = Mapping[str, float] | pd.Series


class Model:
    """A dispersion regression model (Section 3), or without a left side in its formula, a design.

    :param formula: Such as `"y ~ group * log(x) + offset(z)"`. With `start`, the right side is an arithmetic
        expression in columns and parameters.
    :param data: Rows with a missing value in a column that the formula uses are dropped, with a warning.
    :param family: A name such as `"gamma"`, or a `Family`.
    :param link: A name, an exponent for a power link, or a `Link`. Each family has a default.
    :param start: Starting values by parameter name, which make the predictor nonlinear.
    :param angles: `"radians"` or `"degrees"`, for a circular family.
    :param origin: The direction that becomes theta = 0, in those units. The tan-half model depends on it.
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
    ) -> None:
        self._spec = Specification(formula, data, family, link, start, angles, origin)

    def __repr__(self) -> str:
        spec = self._spec
        return f"Model({spec.text!r}, {len(spec.data)} rows, {spec.family.name} family, {spec.kernel.link.name} link)"

    @property
    def names(self) -> list[str]:
        """The names of the coefficients."""
        return list(self._spec.names)

    def fit(self) -> Fit:
        """Estimate the coefficients and phi by maximum likelihood, or raise `ConvergenceError`."""
        return fit_model(self._spec)

    def local_power(
        self, coef: Values, phi: float, null: Values | None = None, *, phi0: float | None = None, level: float = 0.05
    ) -> LocalPower:
        """The power of the four tests of `null` (or of `phi0`) when the true values are `coef` and `phi`.

        The expansion is that of Sections 4 and 6. A warning says when it leaves [0, 1] or is far from the null.
        """
        result = self._expand(self._spec.beta(coef), phi, self._spec.hypothesis(null, phi0), level)
        if result.cautions:
            warn(" ".join(result.cautions))
        return result

    def _expand(self, beta: Array, phi: float, hypothesis: Hypothesis, level: float) -> LocalPower:
        spec, likelihood, phi = self._spec, hypothesis.likelihood, number("phi", phi, 0)
        theta, at_null = spec.theta(beta, "At the true values"), _on_null(hypothesis, beta)
        spec.theta(at_null, f"With {hypothesis.text} and the other coefficients at their true values,")
        spec.require_identified(hypothesis, likelihood.to_working(at_null[:, None]))
        if hypothesis.phi0 is None:
            order, q = likelihood.order, likelihood.free
            predictor, epsilon = spec.predictor.reordered(order), (beta - at_null)[order][q:]
            near, far = (coefficient_traces(spec.kernel, predictor, b[order], phi, q, epsilon) for b in (at_null, beta))
        else:
            near, far = (
                precision_traces(spec.family.alphas(theta[:, 0], np.asarray(at)), at, phi - hypothesis.phi0, len(beta))
                for at in (hypothesis.phi0, phi)
            )
        return LocalPower(float(near[0]), hypothesis.df, number("level", level, 0, 1), near[1], float(far[0]))

    def simulate(
        self,
        coef: Values,
        phi: float,
        null: Values | None = None,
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
        spec, replications = self._spec, count("replications", replications)
        experiment = spec.experiment(spec.beta(coef), phi, spec.hypothesis(null, phi0), choose_seed(seed))
        store = None
        if directory is not None:
            if seed is None:
                raise ValueError("A saved study needs a seed, or it could not be resumed.")
            tested = {} if null is None else {spec.names[j]: value for j, value in spec.values("null", null).items()}
            design = spec.description() | {"coef": dict(zip(spec.names, spec.beta(coef).tolist(), strict=True))}
            design |= {"phi": experiment.phi, "null": tested, "phi0": experiment.hypothesis.phi0}
            sizes = {"df": experiment.hypothesis.df, "block_size": experiment.block_size, "replications": replications}
            manifest = {"design": design | {"seed": experiment.seed}, "probe": experiment.probe()} | sizes
            store = Store.resume(Path(directory), manifest)
        study = run_study(experiment, replications, store, jobs=jobs, scheduler=scheduler, progress=progress)
        return replace(study, _regenerate=_Regenerator(spec, experiment))

    def sample_size(
        self,
        coef: Values,
        phi: float,
        null: Values | None = None,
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

        Each answer is checked by simulating the test's power and size there; `replications=0` skips that.
        """
        spec, beta, hypothesis = self._spec, self._spec.beta(coef), self._spec.hypothesis(null, phi0)
        local = self._expand(beta, phi, hypothesis, level)
        if local.noncentrality == 0:
            raise ValueError(f"The true values satisfy the null {hypothesis.text}, so there is no effect to detect.")
        power, replications = number("power", power, level, 1), count("replications", replications, 0)
        first_seed, workers = choose_seed(seed), {"jobs": jobs, "scheduler": scheduler, "progress": progress}

        @cache
        def simulate(times: int) -> Any:
            design, truths = spec.repeated(times), [(beta, phi), (_on_null(hypothesis, beta), phi0 or phi)]
            experiments = [design.experiment(*truth, design.hypothesis(null, phi0), first_seed) for truth in truths]
            return [run_study(experiment, replications, None, **workers) for experiment in experiments]

        plan = make_plan(local, power, len(spec.data), len(beta), simulate if replications else None)
        if plan.cautions:
            warn(" ".join(plan.cautions))
        return plan


def _on_null(hypothesis: Hypothesis, beta: Array) -> Array:
    """`beta` with the tested coefficients at their null values."""
    likelihood, moved = hypothesis.likelihood, beta.copy()
    moved[likelihood.order[likelihood.free :]] = likelihood.null_values
    return moved


class _Regenerator:
    """Draws one replication again. The response takes the formula's name for it, or `y`."""

    def __init__(self, spec: Specification, experiment: Experiment) -> None:
        self.spec, self.experiment = spec, experiment

    def __call__(self, replication: int) -> pd.DataFrame:
        spec, (block, column) = self.spec, divmod(replication, self.experiment.block_size)
        table = spec.data[[name for name in spec.formula.right.columns if name in spec.data]].copy()
        name = spec.formula.left.label(spec.formula.left.tree) if spec.formula.left else "y"
        while name in table:
            name += "_"
        table[name] = spec.scale.outward(self.experiment.draw(block)[:, column])
        return table
