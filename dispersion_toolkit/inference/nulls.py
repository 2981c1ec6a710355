"""A user's null hypothesis, which may also be about the coefficients of log(phi)."""

from dataclasses import replace
from typing import Any

import numpy as np

from dispersion_toolkit.inputs.formulas import Submodel
from dispersion_toolkit.inputs.specification import Specification
from replication.arguments import nulls
from replication.arguments.coefficients import Coefficients
from replication.arrays import Array
from replication.dispersion.constraints import Constraints
from replication.errors import listing, warn
from replication.statistics.hypotheses import Hypothesis


def null_hypothesis(
    spec: Specification, null: Any, phi0: float | None, near: Array, precision: Any = None
) -> Hypothesis:
    """`near` holds the estimates. A null angle is written within half a turn of them."""
    if spec.log_phi and null is None and precision is None and phi0 is None:
        raise ValueError("Give either null, to test coefficients, or precision, for those of log(phi), or both.")
    warn_of_null_units(spec, null)
    if precision is None:
        return nulls.null_hypothesis(spec.regression, null, phi0, near)

    submodel = precision_submodel(spec)
    if phi0 is not None:
        spec.regression.precision.require_one_phi("phi0 cannot be tested.")
    parts = [] if null is None else [nulls.read_null("null", null, spec.names)]
    on_phi, text = nulls.read_null("precision", precision, submodel.right.names)
    parts.append((replace(on_phi, matrix=np.pad(on_phi.matrix, [(0, 0), (submodel.first, 0)])), submodel.label(text)))
    constraints = Constraints(
        np.vstack([each.matrix for each, _ in parts]), np.hstack([each.values for each, _ in parts])
    )
    return nulls.linear_hypothesis(spec.regression, constraints, ", ".join(text for _, text in parts), near)


def warn_of_null_units(spec: Specification, null: Any) -> None:
    """Warn of a null value that was probably meant in the response's unit."""
    if null is not None and spec.scale.angles != "radians":
        constraints, text = nulls.read_null("null", null, spec.names)
        if _look_like_the_response(spec, constraints.values, np.abs(constraints.values)).any():
            warn(f"The null {text} is read {_unit(spec)}, though the response is in {spec.scale.angles}.")


def warn_of_true_units(spec: Specification, coef: Any) -> None:
    """The same for true values. A slope is judged by how far it turns the direction across the design."""
    if spec.scale.angles == "radians":
        return
    beta = Coefficients(spec.names).vector(coef)
    with np.errstate(all="ignore"):
        jacobian = spec.regression.jacobian(beta)
        spans = np.ptp(jacobian, axis=0)
        angles = np.abs(beta * np.where(spans > 0, spans, jacobian[0]))
    if (odd := _look_like_the_response(spec, beta, angles)).any():
        values = listing(f"{spec.names[j]} = {beta[j]:g}" for j in np.flatnonzero(odd))
        warn(f"In coef, {values} is read {_unit(spec)}, though the response is in {spec.scale.angles}.")


def true_unit_notes(spec: Specification) -> tuple[str, ...]:
    """What a plan or a study says of its true values, if the response is in degrees or hours."""
    if spec.scale.angles == "radians":
        return ()
    return (f"True and null values are read {_unit(spec)}, not in {spec.scale.angles}.",)


def _look_like_the_response(spec: Specification, values: Array, angles: Array) -> Array:
    """Radians are seldom above a full turn, or whole and above half a turn. `angles` is what each value amounts to."""
    beyond_a_turn = angles > 1.01 * 2 * np.pi
    whole = (values == np.round(values)) & (angles > np.pi) & (np.abs(values) > np.pi)
    return beyond_a_turn | whole if spec.in_radians else beyond_a_turn & whole


def _unit(spec: Specification) -> str:
    if spec.in_radians:
        return "as radians"
    return f"on the scale of the {spec.regression.kernel.link.name} link of radians"


def precision_submodel(spec: Specification) -> Submodel:
    if spec.log_phi is None:
        spec.regression.precision.require_one_phi("log(phi) has no coefficients to ask about.")
        raise ValueError(
            "This model has one precision, phi = exp(Intercept). Test it with phi0, or ask for the interval of 'phi'. "
            "To let it vary, give Model a formula such as precision='~ x'."
        )
    return spec.log_phi
