"""Covariates, weights and responses as finite numbers, in the range that the family allows."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from replication.arguments.expressions import normalise
from replication.arguments.frames import as_pandas, require_paired, row_labels
from replication.arguments.rounding import rounding_of, with_exact_sums, with_whole_counts
from replication.arrays import Array, is_whole
from replication.dispersion.families import Family
from replication.dispersion.model import DispersionModel
from replication.errors import listing, name_rows, warn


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


@dataclass(frozen=True)
class Origin:
    """What X and the weights knew of themselves before they became arrays, and a response is checked against."""

    labels: pd.Index | None = None  # of the rows, if either had any
    weight_rounding: float = 0


def refuse_categories(what: str, table: pd.DataFrame) -> None:
    """The codes of a factor are not amounts. Those of two levels may stand, as they only tell one from the other."""
    for j, dtype in enumerate(table.dtypes):
        categorical = isinstance(dtype, pd.CategoricalDtype) or str(dtype).startswith("dictionary")
        if categorical and len(set(table.iloc[:, j].dropna().tolist())) > 2:
            where = f"Column {table.columns[j]!r} of {what}" if table.shape[1] > 1 else what
            for_x = " For a factor, give X a column for each level but the first, as pd.get_dummies can."
            raise ValueError(
                f"{where} is categorical, so its values are labels. If they are amounts, use .astype(float)."
                + (for_x if what == "X" else "")
            )


def covariate_matrix(x: Any, used: Collection[str] | None = None) -> pd.DataFrame:
    """X with finite numbers and named columns. Those of an array are called x1, x2 and so on.

    `used` names the columns of a nonlinear predictor.
    """
    x = as_pandas(x)
    values = as_floats("X", x)
    if values.ndim != 2 or not len(values):
        raise ValueError(f"X must be a matrix with a row for each observation, but its shape is {values.shape}.")
    if isinstance(x, pd.DataFrame):
        amounts = x.loc[:, [used is None or normalise(name) in used for name in x.columns]]
        refuse_categories("X", amounts)
        if text := [name for name, column in amounts.items() if pd.api.types.infer_dtype(column) == "string"]:
            warn(f"The text in {listing(text)} of X is read as amounts. If it is codes, give each level a column.")
        table = pd.DataFrame(values, x.index, [str(name) for name in x.columns])
    else:
        table = pd.DataFrame(values).rename(columns=lambda j: f"x{j + 1}")
    if table.columns.has_duplicates:
        raise ValueError(f"X has more than one column named {listing(table.columns[table.columns.duplicated()])}.")
    for name, column in table.items():
        require_finite(f"Column {name!r} of X", column.to_numpy(), table.index)
    return with_exact_sums(table, rounding_of(_as_stored(x)))


def _as_stored(given: Any) -> pd.DataFrame:
    """A vector or a matrix as a table, with the types that it came in."""
    if isinstance(given, pd.DataFrame | pd.Series):
        return pd.DataFrame(given)
    return pd.DataFrame(np.asarray(given), copy=False)


def by_row(what: str, given: Any, rows: pd.Index, labels: pd.Index | None) -> tuple[Array, Array]:
    """Finite numbers as a matrix with X's rows, and the rounding of each column. A vector becomes one column."""
    own_labels = row_labels(given)
    given = as_pandas(given)
    values = as_floats(what, given)
    if values.ndim not in (1, 2) or len(values) != len(rows) or not values.size:
        raise ValueError(f"{what} needs a row for each of the {len(rows)} rows of X, but its shape is {values.shape}.")
    if own_labels is not None:
        require_paired(what, own_labels, labels)
    columns = values.reshape(len(rows), -1)
    require_finite(what, np.abs(columns).max(axis=1), rows)
    stored = _as_stored(given)
    refuse_categories(what, stored)
    return columns, rounding_of(stored)


def weight_column(weights: Any, rows: pd.Index, labels: pd.Index | None) -> tuple[Array | None, Origin]:
    """`labels` are those of X, if it has any."""
    if weights is None:
        return None, Origin(labels)
    column, rounding = by_row("weights", weights, rows, labels)
    if column.shape[1] > 1 or (column <= 0).any():
        raise ValueError("weights must hold one positive number for each row. Leave out a row that has no weight.")
    return column, Origin(row_labels(weights) if labels is None else labels, rounding[0])


def response_columns(model: DispersionModel, given: Any, origin: Origin) -> Array:
    """The responses with a column for each sample. For counts, a row's weight times y is the count."""
    family = model.family
    y, rounding = by_row("y", given, model.rows, origin.labels)
    if family._discrete:
        y = with_whole_counts(y, model.weighted.times(1.0), rounding + origin.weight_rounding)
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
