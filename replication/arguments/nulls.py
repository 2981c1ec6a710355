"""From a null hypothesis, as values by name or as equations, to a `Hypothesis`."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.optimize import nnls

from replication.arguments.coefficients import Coefficients
from replication.arguments.equations import read_constraints
from replication.arrays import Array, wrap_angle
from replication.dispersion.constraints import Constraints
from replication.dispersion.model import DispersionModel
from replication.errors import number
from replication.statistics.hypotheses import Hypothesis


def null_hypothesis(model: DispersionModel, null: Any, phi0: float | None, near: Array) -> Hypothesis:
    """The hypothesis on the coefficients, or else on phi. `near` is as in `linear_hypothesis`."""
    if phi0 is not None:
        model.precision.require_one_phi("phi0 cannot be tested.")
    if (null is None) == (phi0 is None):
        raise ValueError("Give either null, to test coefficients, or phi0, to test the precision.")
    if phi0 is None:
        return linear_hypothesis(model, *read_null("null", null, model.names), near)
    phi0 = number("phi0", phi0, 0)
    return Hypothesis(model.likelihood, phi0, model.start, f"phi = {phi0:g}")


def read_null(what: str, null: Any, names: list[str]) -> tuple[Constraints, str]:
    """A hypothesis in either of its forms, and its text."""
    if isinstance(null, str):
        constraints = read_constraints(null, names)
        return constraints, _in_words(constraints, names) or " ".join(null.split())
    values = Coefficients(names).values(what, null)
    return Constraints.fixing(values, len(names)), ", ".join(f"{names[j]} = {value:g}" for j, value in values.items())


def _in_words(constraints: Constraints, names: list[str]) -> str:
    """The usual spelling of a hypothesis that only gives values to coefficients; empty for any other."""
    positions = constraints.matrix.argmax(axis=1)
    if not np.array_equal(constraints.matrix, np.eye(len(names))[positions]):
        return ""
    return ", ".join(f"{names[j]} = {value:g}" for j, value in zip(positions, constraints.values, strict=True))


def linear_hypothesis(model: DispersionModel, constraints: Constraints, text: str, near: Array) -> Hypothesis:
    """`near` holds the estimates or the true values. A null angle is written within half a turn of them."""
    turns = _turns(model, constraints, near)
    gaps = constraints.values - constraints.matrix @ near
    values = constraints.values + turns.any(axis=1) * (wrap_angle(gaps) - gaps)
    return Hypothesis(model.under(replace(constraints, values=values)), None, model.start, text, turns)


def _turns(model: DispersionModel, constraints: Constraints, near: Array) -> Array:
    """For each equation that is about an angle, a periodic move of beta that adds 1 to it alone; for others, zeros."""
    turns = np.zeros_like(constraints.matrix)
    if model.start is None and not model.family.circular:
        return turns
    axes = np.eye(len(near))[constraints.matrix.any(axis=0)]
    angles = np.array([sign * axis for axis in axes if model.periodic(near, axis) for sign in (1, -1)])
    for i, one_more in enumerate(np.eye(len(turns))):
        if model.periodic(near, constraints.directions[i]):
            turns[i] = constraints.directions[i]
        elif len(angles):  # a move of a few angles may do
            steps, miss = nnls(constraints.matrix @ angles.T, one_more)
            if miss < 1e-9 and model.periodic(near, steps @ angles):
                turns[i] = steps @ angles
    return turns
