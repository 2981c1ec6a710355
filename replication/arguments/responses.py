"""Responses that a family can have."""

from typing import Any

import numpy as np
import pandas as pd

from replication.arguments.matrices import by_row
from replication.arrays import Array, is_whole, wrap_angle
from replication.dispersion.families import Family
from replication.dispersion.model import DispersionModel
from replication.errors import name_rows


def response_columns(model: DispersionModel, given: Any) -> Array:
    """The responses with a column for each sample. For counts, a row's weight times y is the count."""
    family = model.family
    y = by_row("y", given, model.rows)
    if family._discrete:
        valid = (y >= 0) & (y <= family.support[1]) & is_whole(model.weighted.times(y))
        wanted = f"from 0 to {family.support[1]:g}, and whole when multiplied by its weight"
        require_response(family, wanted, valid, "y", model.rows)
        return y
    require_in_support(family, y, "y", model.rows)
    if not family.circular:
        return y
    require_response(family, "in radians, within a full turn of 0", np.abs(y) <= 2.02 * np.pi, "y", model.rows)
    return wrap_angle(y)


def require_in_support(family: Family, y: Array, name: str, rows: pd.Index) -> None:
    low, high = family.support
    wanted = "positive" if (low, high) == (0, np.inf) else f"strictly between {low:g} and {high:g}"
    require_response(family, wanted, (low < y) & (y < high), name, rows)


def require_response(family: Family, wanted: str, valid: Array, name: str, rows: pd.Index) -> None:
    if not valid.all():
        where = name_rows(rows[~valid.reshape(len(rows), -1).all(axis=1)])
        raise ValueError(f"The {family.name} family needs a response that is {wanted}, but {name} is not in {where}.")
