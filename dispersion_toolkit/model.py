"""`Model`: the way in to fits, local power, simulation and planning."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cache, partial
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from dispersion_toolkit.inference.fit import Fit, fit_at
from dispersion_toolkit.inference.maximum import find_maximum, warn_of_doubts
from dispersion_toolkit.inference.nulls import true_unit_notes, warn_of_null_units, warn_of_true_units
from dispersion_toolkit.inputs.formulas import Formula
from dispersion_toolkit.inputs.scales import scale_of
from dispersion_toolkit.inputs.specification import Specification, specify
from dispersion_toolkit.inputs.weighting import Weighting
from dispersion_toolkit.planning import Plan, RepeatedDesign
from dispersion_toolkit.scouting import explore
from replication.arguments.coefficients import Coefficients
from replication.arguments.nulls import null_hypothesis
from replication.dispersion.families import Family, find_family
from replication.dispersion.kernels import make_kernel
from replication.dispersion.links import Link, find_link
from replication.errors import flag, number, replication_count, warn
from replication.expansions.power import LocalPower, expand
from replication.regression import Regression, Values
from replication.simulation.experiment import choose_seed
from replication.simulation.own_tests import OwnTest
from replication.simulation.power_curve import PowerCurve
from replication.simulation.study import Study
from replication.statistics.null_point import null_point


class Model:
    """A dispersion regression model (Section 3), or without a left side in its formula, a design.

    :param formula: Such as `"y ~ group * log(x) + offset(z)"`. With `start`, the right side is an arithmetic
        expression in columns and parameters.
    :param data: A frame of pandas or polars, or any with `to_pandas`. Rows with a missing value in a column that the
        formula uses are dropped, with a warning.
    :param family: A name such as `"gamma"`, or a `Family`.
    :param link: A name, an exponent for a power link, or a `Link`. Each family has a default.
    :param start: Starting values by parameter name, which make the predictor nonlinear.
    :param angles: `"radians"`, `"degrees"` or `"hours"`, for a circular family. It is the unit of the response alone:
        coefficients, and true and null values, are in radians on the link's scale.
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
        family = find_family(family)
        kernel = make_kernel(family, find_link(family.default_link if link is None else link))
        scale = scale_of(family, angles, origin)
        parsed = Formula(formula, start, precision)
        self._spec = specify(parsed, data, kernel, scale, Weighting.checked(weights, trials, family))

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
        return list(self._spec.right.names)

    def fit(self) -> Fit:
        """Estimate the coefficients and phi by maximum likelihood, or raise `ConvergenceError`."""
        maximum = find_maximum(self._spec)
        warn_of_doubts(maximum)
        return fit_at(maximum)

    def _design(self, coef: Values, null: Values | str | None) -> Regression:
        """The regression that answers questions about true values."""
        if self._spec.log_phi:
            self._spec.regression.precision.require_one_phi(
                "it has no power expansion, plan or simulated study: those assume one precision."
            )
        warn_of_true_units(self._spec, coef)
        warn_of_null_units(self._spec, null)
        return self._spec.regression.replace(search=explore)

    def local_power(
        self,
        coef: Values,
        phi: float,
        null: Values | str | None = None,
        *,
        phi0: float | None = None,
        level: float = 0.05,
    ) -> LocalPower:
        """`Regression.local_power` for this design, with the coefficients named as in `names`.

        Angles in `coef` and `null` are in radians, whatever the unit of the response.
        """
        return self._design(coef, null).local_power(coef, phi, null, phi0=phi0, level=level)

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
        """`Regression.simulate` for this design. The study's `sample` gives data as the formula reads them."""
        study = self._design(coef, null).simulate(
            coef,
            phi,
            null,
            phi0=phi0,
            replications=replications,
            seed=seed,
            jobs=jobs,
            scheduler=scheduler,
            directory=directory,
            progress=progress,
            corrected=corrected,
            fits=fits,
            bootstrap=bootstrap,
            tests=tests,
        )
        return self._with_data(study)

    def power_curve(
        self, coef: Values, phi: float, null: Values | str | None = None, *, phi0: float | None = None, **options: Any
    ) -> PowerCurve:
        """`Regression.power_curve` for this design, with the same `options`."""
        curve = self._design(coef, null).power_curve(coef, phi, null, phi0=phi0, **options)
        studies = {effect: self._with_data(study) for effect, study in curve.studies.items()}
        return replace(curve, studies=studies, _notes=curve._notes + true_unit_notes(self._spec))

    def _with_data(self, study: Study) -> Study:
        assert study._regenerate is not None
        notes = study._notes + true_unit_notes(self._spec)
        return replace(study, _notes=notes, _regenerate=partial(_as_data, self._spec, study._regenerate))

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
        corrected: bool = False,
    ) -> Plan:
        """How many repeats of this design each test needs to reach `power`, by the second-order expansion.

        The plan is for a test that holds its level, and takes no credit for rejecting true nulls too often.
        Each answer is checked by simulating the test's power and size there; `replications=0` skips that.
        Angles in `coef` and `null` are in radians, whatever the unit of the response.

        :param corrected: Whether to add a row for the corrected LR test. If simulation finds its power short of the
            formula's, its sample is enlarged until it is not.
        """
        corrected = flag("corrected", corrected)
        design = self._design(coef, null)
        beta = Coefficients(self._spec.names).vector(coef)
        hypothesis = null_hypothesis(design, null, phi0, beta)
        local = expand(design, hypothesis, beta, phi, level)
        if local.noncentrality == 0:
            raise ValueError(f"The true values satisfy the null {hypothesis.text}, so there is no effect to detect.")
        power = number("power", power, level, 1)
        replications = replication_count("replications", replications, 0)
        seed = choose_seed(seed)
        at_null = pd.Series(null_point(design, hypothesis, beta), self.names)
        rows = np.arange(len(design.rows))

        @cache
        def simulate(times: int) -> tuple[Study, Study]:
            repeated = design.take(np.tile(rows, times))
            run = partial(repeated.simulate, null=null, phi0=phi0, replications=replications, seed=seed)
            run = partial(run, jobs=jobs, scheduler=scheduler, progress=progress, corrected=corrected)
            return run(coef, phi), run(at_null, phi0 or phi)

        repeated_design = RepeatedDesign(local, len(rows), len(beta), phi0 is not None)
        plan = repeated_design.plan(power, simulate if replications else None, corrected)
        if plan.cautions:
            warn(" ".join(plan.cautions))
        return replace(plan, _heading=". ".join([plan._heading, *true_unit_notes(self._spec)]))


def regression_of(model: Model) -> Regression:
    """The model's regression. A coefficient of a varying precision is named as in `"log(phi): x"`."""
    return model._spec.regression


def _as_data(spec: Specification, sample: Callable[[int], pd.DataFrame], replication: int) -> pd.DataFrame:
    """One replication with the user's columns and units. The response takes the formula's name for it, or `y`."""
    table = spec.data[list(dict.fromkeys(spec.position.covariates + spec.weighting.columns))].copy()
    left = spec.formula.left
    name = left.label(left.tree) if left else "y"
    while name in table:
        name += "_"
    table[name] = spec.scale.outward(sample(replication)["y"].to_numpy())
    if spec.weighting.trials:
        table[name] = np.round(table[name] * spec.weighting.trial_counts(spec.data), 9)
    return table
