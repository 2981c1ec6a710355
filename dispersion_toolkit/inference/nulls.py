"""A user's null hypothesis, which may also be about the coefficients of log(phi)."""

from dataclasses import replace
from typing import Any

import numpy as np

from dispersion_toolkit.inputs.formulas import Submodel
from dispersion_toolkit.inputs.specification import Specification
from replication.arguments import nulls
from replication.arrays import Array
from replication.dispersion.constraints import Constraints
from replication.errors import warn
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
    """A null value of more than a full turn was probably meant in the response's unit."""
    if null is not None and spec.in_radians and spec.scale.angles != "radians":
        constraints, text = nulls.read_null("null", null, spec.names)
        if np.abs(constraints.values).max() > 1.01 * 2 * np.pi:
            warn(f"The null {text} is read as radians, though the response is in {spec.scale.angles}.")


def precision_submodel(spec: Specification) -> Submodel:
    if spec.log_phi is None:
        spec.regression.precision.require_one_phi("log(phi) has no coefficients to ask about.")
        raise ValueError(
            "This model has one precision, phi = exp(Intercept). Test it with phi0, or ask for the interval of 'phi'. "
            "To let it vary, give Model a formula such as precision='~ x'."
        )
    return spec.log_phi
