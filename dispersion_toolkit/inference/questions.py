"""`Fit.interval`: from the user's name for a quantity to its interval."""

from typing import Any

import numpy as np
import pandas as pd

from dispersion_toolkit.inference.contrasts import Contrast
from dispersion_toolkit.inference.intervals import Interval, corrected_interval, explained
from dispersion_toolkit.inference.maximum import Maximum
from dispersion_toolkit.inference.nulls import precision_side
from dispersion_toolkit.inference.profiles import PhiProfile
from dispersion_toolkit.inputs.equations import read_combination
from replication.arrays import Array
from replication.errors import coverage


def interval(maximum: Maximum, what: Any, precision: Any, level: float) -> pd.Series:
    level = coverage(level)
    found = _find(maximum, what, precision, level)
    name = what or precision_side(maximum.spec).label(str(precision))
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
        side = precision_side(maximum.spec)
        multipliers, constant = read_combination(precision, side.right.names)
        return Contrast(maximum, side.label(precision), np.pad(multipliers, (side.first, 0)), constant).interval(level)
    contrast = Contrast(maximum, what, *read_combination(what, names))
    return (contrast.wrap_angle() if _is_a_turn(maximum, contrast.multipliers) else contrast).interval(level)


def _is_a_turn(maximum: Maximum, multipliers: Array) -> bool:
    """Whether a combination is the difference between two directions."""
    axes = np.eye(len(multipliers))[multipliers != 0]
    is_difference = sorted(multipliers[multipliers != 0]) == [-1, 1]
    return is_difference and all(maximum.spec.regression.periodic(maximum.beta, axis) for axis in axes)
