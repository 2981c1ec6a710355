"""From a user's null hypothesis to the core's, and the checks that it can be tested."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.optimize import nnls

from dispersion_toolkit.inference.doubts import unidentified
from dispersion_toolkit.inputs.coefficients import Coefficients
from dispersion_toolkit.inputs.equations import read_constraints
from dispersion_toolkit.inputs.responses import wrap
from dispersion_toolkit.inputs.specification import Specification
from dispersion_toolkit.inputs.submodels import Submodel
from replication.arrays import Array
from replication.dispersion.constraints import Constraints
from replication.dispersion.regression import Regression
from replication.errors import number, warn
from replication.fitting.starts import feasible_point
from replication.statistics.hypotheses import Hypothesis


def null_hypothesis(
    spec: Specification, null: Any, phi0: float | None, near: Array, precision: Any = None
) -> Hypothesis:
    """`near` holds the estimates or the true values. A null angle is spelt within half a turn of them."""
    regression = spec.regression
    if phi0 is not None:
        regression.precision.require_one_phi("phi0 cannot be tested.")
    if (null is None and precision is None) == (phi0 is None):
        for_phi = "precision, for those of log(phi), or both" if spec.log_phi else "phi0, to test the precision"
        raise ValueError(f"Give either null, to test coefficients, or {for_phi}.")
    if phi0 is not None:
        phi0 = number("phi0", phi0, 0)
        return Hypothesis(regression.likelihood, phi0, regression.start, f"phi = {phi0:g}")

    parts = [] if null is None else [_read("null", null, spec.names)]
    if precision is not None:
        side = precision_side(spec)
        on_phi, text = _read("precision", precision, side.right.names)
        parts.append((replace(on_phi, matrix=np.pad(on_phi.matrix, [(0, 0), (side.first, 0)])), side.label(text)))
    constraints = Constraints(
        np.vstack([each.matrix for each, _ in parts]), np.hstack([each.values for each, _ in parts])
    )
    text = ", ".join(text for _, text in parts)
    if spec.in_radians and spec.scale.angles != "radians" and np.abs(constraints.values).max() > 1.01 * 2 * np.pi:
        warn(f"The null {text} is read as radians, though the response is in {spec.scale.angles}.")
    return linear_hypothesis(regression, constraints, text, near)


def _read(what: str, null: Any, names: list[str]) -> tuple[Constraints, str]:
    """A hypothesis in either of its forms, and its text."""
    if isinstance(null, str):
        constraints = read_constraints(null, names)
        return constraints, _in_words(constraints, names) or " ".join(null.split())
    values = Coefficients(names).values(what, null)
    return Constraints.fixing(values, len(names)), ", ".join(f"{names[j]} = {value:g}" for j, value in values.items())


def precision_side(spec: Specification) -> Submodel:
    if spec.log_phi is None:
        spec.regression.precision.require_one_phi("log(phi) has no coefficients to ask about.")
        raise ValueError(
            "This model has one precision, phi = exp(Intercept). Test it with phi0, or ask for the interval of 'phi'. "
            "To let it vary, give Model a formula such as precision='~ x'."
        )
    return spec.log_phi


def linear_hypothesis(regression: Regression, constraints: Constraints, text: str, near: Array) -> Hypothesis:
    values = constraints.values.copy()
    gaps = values - constraints.matrix @ near
    for i in np.flatnonzero(np.abs(gaps) > np.pi).tolist():
        if any(regression.periodic(near, way) for way in _ways(regression, constraints, i, near)):
            values[i] += wrap(gaps[i]) - gaps[i]
    return Hypothesis(regression.under(replace(constraints, values=values)), None, regression.start, text)


def _ways(regression: Regression, constraints: Constraints, i: int, near: Array) -> Iterator[Array]:
    """Changes of the coefficients that add 1 to equation i alone: the shortest, and one that moves a few angles."""
    yield constraints.directions[i]
    axes = np.eye(len(near))[constraints.matrix.any(axis=0)]
    if angles := [sign * axis for axis in axes if regression.periodic(near, axis) for sign in (1, -1)]:
        steps, miss = nnls(constraints.matrix @ np.transpose(angles), np.eye(len(constraints.values))[i])
        if miss < 1e-9:
            yield steps @ angles


def _in_words(constraints: Constraints, names: list[str]) -> str:
    """The usual spelling of a hypothesis that only gives values to coefficients; empty for any other."""
    positions = constraints.matrix.argmax(axis=1)
    if not np.array_equal(constraints.matrix, np.eye(len(names))[positions]):
        return ""
    return ", ".join(f"{names[j]} = {value:g}" for j, value in zip(positions, constraints.values, strict=True))


def null_point(hypothesis: Hypothesis, beta: Array) -> Array:
    """A working point near `beta` that satisfies the hypothesis and keeps theta in range."""
    likelihood = hypothesis.likelihood
    nearest = likelihood.restrict(likelihood.to_working(beta[:, None]))
    point = feasible_point(likelihood, nearest, likelihood.free)
    if point is None:
        raise ValueError(
            f"Under the null {hypothesis.text}, theta is undefined or leaves {likelihood.kernel.range_text}."
        )
    return point


def require_identified(hypothesis: Hypothesis, gamma: Array, names: list[str]) -> None:
    if hypothesis.start is not None and (cause := unidentified(hypothesis.likelihood, gamma, names)):
        raise ValueError(
            f"A parameter cannot be identified under the null {hypothesis.text}: {cause}. "
            "The chi-square theory of the four tests does not apply there."
        )
