"""`Fit.interval`: from the user's name for a quantity to its interval."""

import re
from typing import Any

import numpy as np
import pandas as pd

from dispersion_toolkit.inference.contrasts import Contrast
from dispersion_toolkit.inference.intervals import Interval, corrected_interval, explained
from dispersion_toolkit.inference.maximum import Maximum
from dispersion_toolkit.inference.nulls import precision_submodel
from dispersion_toolkit.inference.profiles import PhiProfile
from dispersion_toolkit.inputs.options import coverage
from replication.arguments.equations import read_constraints, with_placeholders
from replication.arguments.expressions import normalise
from replication.arrays import Array


def interval(maximum: Maximum, what: Any, precision: Any, level: float) -> pd.Series:
    level = coverage(level)
    found = _find(maximum, what, precision, level)
    name = what or precision_submodel(maximum.spec).label(str(precision))
    limits = pd.Series(found.limits, name=f"{name}: {100 * level:g}% interval, by the {found.test} test")
    limits.attrs["notes"] = explained([found], level)
    return limits


def _find(maximum: Maximum, what: Any, precision: Any, level: float) -> Interval:
    names = maximum.spec.names
    if (what is None) == (precision is None):
        raise ValueError("Name one quantity: either as what, or as precision for the coefficients of log(phi).")
    if what == "phi" and what not in names:
        return corrected_interval(PhiProfile(maximum).unbiased(), level)
    if precision is not None:
        submodel = precision_submodel(maximum.spec)
        multipliers, constant = _read_combination(precision, submodel.right.names)
        multipliers = np.pad(multipliers, (submodel.first, 0))
        return Contrast(maximum, submodel.label(precision), multipliers, constant).interval(level)
    contrast = Contrast(maximum, what, *_read_combination(what, names))
    return (contrast.wrap_angle() if _is_angle_difference(maximum, contrast.multipliers) else contrast).interval(level)


def _is_angle_difference(maximum: Maximum, multipliers: Array) -> bool:
    """Whether a combination is the difference between two directions."""
    axes = np.eye(len(multipliers))[multipliers != 0]
    is_difference = sorted(multipliers[multipliers != 0]) == [-1, 1]
    return is_difference and all(maximum.spec.regression.periodic(maximum.beta, axis) for axis in axes)


def _read_combination(text: str, names: list[str]) -> tuple[Array, float]:
    """The multipliers and the constant of a linear combination, such as 'a - b'."""
    if not isinstance(text, str) or re.search("[=,;]", with_placeholders(normalise(text), names)):
        raise ValueError(f"Name one coefficient, or one linear combination such as 'a - b', not {text!r}.")
    constraints = read_constraints(f"{text} = 0", names)
    return constraints.matrix[0], -float(constraints.values[0])
