"""Covariates, weights and responses as finite numbers, in the range that the family allows."""

from typing import Any

import numpy as np
import pandas as pd

from replication.arrays import Array, is_whole
from replication.dispersion.families import Family
from replication.dispersion.model import DispersionModel
from replication.errors import listing, name_rows


def require_finite(what: str, values: Array, rows: pd.Index) -> Array:
    """`values`, one for each row, if they are all finite."""
    values = np.broadcast_to(values, len(rows))
    if not (finite := np.isfinite(values)).all():
        raise ValueError(f"{what} is infinite or undefined in {name_rows(rows[~finite])}.")
    return values


def as_floats(what: str, values: Any) -> Array:
    """Missing values become NaN. Text, dates and complex numbers are refused."""
    try:
        array = np.asarray(values)
        if array.dtype.kind not in "biufO":
            raise TypeError(f"it holds {array.dtype.name}")
        return np.where(pd.isna(array) | np.ma.getmask(values), np.nan, array).astype(float)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{what} must be an array of real numbers: {error}.") from None


def covariate_matrix(x: Any) -> pd.DataFrame:
    """X with finite numbers and named columns. Those of an array are called x1, x2 and so on."""
    values = as_floats("X", x)
    if values.ndim != 2 or not len(values):
        raise ValueError(f"X must be a matrix with a row for each observation, but its shape is {values.shape}.")
    if isinstance(x, pd.DataFrame):
        table = pd.DataFrame(values, x.index, x.columns.map(str))
    else:
        table = pd.DataFrame(values).rename(columns=lambda j: f"x{j + 1}")
    if table.columns.has_duplicates:
        raise ValueError(f"X has more than one column named {listing(table.columns[table.columns.duplicated()])}.")
    for name, column in table.items():
        require_finite(f"Column {name!r} of X", column.to_numpy(), table.index)
    return table


def by_row(what: str, given: Any, rows: pd.Index) -> Array:
    """Finite numbers as a matrix with X's rows. A vector becomes one column."""
    values = as_floats(what, given)
    if values.ndim not in (1, 2) or len(values) != len(rows) or not values.size:
        raise ValueError(f"{what} needs a row for each of the {len(rows)} rows of X, but its shape is {values.shape}.")
    if isinstance(given, pd.Series | pd.DataFrame) and set(given.index) == set(rows) and not given.index.equals(rows):
        raise ValueError(f"{what} has the rows of X in another order. Sort them alike.")
    columns = values.reshape(len(rows), -1)
    require_finite(what, np.abs(columns).max(axis=1), rows)
    return columns


def weight_column(weights: Any, rows: pd.Index) -> Array:
    column = by_row("weights", weights, rows)
    if column.shape[1] > 1 or (column <= 0).any():
        raise ValueError("weights must hold one positive number for each row. Leave out a row that has no weight.")
    return column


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
    wrapped = family.wrap(y)
    within_a_turn = (wrapped == y) | (np.abs(y) <= 2.02 * np.pi)
    require_response(family, "in radians, within a full turn of 0", within_a_turn, "y", model.rows)
    return wrapped


def require_in_support(family: Family, y: Array, name: str, rows: pd.Index) -> None:
    low, high = family.support
    wanted = "positive" if (low, high) == (0, np.inf) else f"strictly between {low:g} and {high:g}"
    require_response(family, wanted, (low < y) & (y < high), name, rows)


def require_response(family: Family, wanted: str, valid: Array, name: str, rows: pd.Index) -> None:
    if not valid.all():
        where = name_rows(rows[~valid.reshape(len(rows), -1).all(axis=1)])
        raise ValueError(f"The {family.name} family needs a response that is {wanted}, but {name} is not in {where}.")
