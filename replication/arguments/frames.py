"""Any library's table as a pandas one, and the labels by which the rows of two tables are paired."""

import sys
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from replication.errors import name_rows, warn


def as_pandas(given: Any) -> Any:
    """What has column names or categories, as a DataFrame or a Series. A sparse matrix becomes dense."""
    if isinstance(given, pd.DataFrame | pd.Series):
        return given
    if sparse.issparse(given):
        return pd.DataFrame(given.toarray(), columns=names) if (names := _design_names(given)) else given.toarray()
    if isinstance(given, pd.Index | pd.api.extensions.ExtensionArray):
        return pd.Series(given)
    if is_polars(given):
        return _from_polars(given)
    if hasattr(given, "to_pandas"):
        table = given.to_pandas()
        unnamed = isinstance(table, pd.DataFrame) and isinstance(table.columns, pd.RangeIndex)
        return table.to_numpy() if unnamed else table
    if isinstance(given, np.ndarray) and given.dtype.names and given.ndim == 1:
        return pd.DataFrame(given)
    if names := _design_names(given):
        return pd.DataFrame(np.asarray(given), columns=names)
    if hasattr(given, "columns") and np.ndim(given) == 2:
        return pd.DataFrame(np.asarray(given), columns=list(given.columns))
    return given


def is_polars(given: Any) -> bool:
    polars = sys.modules.get("polars")
    return polars is not None and isinstance(given, polars.DataFrame | polars.LazyFrame | polars.Series)


def _from_polars(given: Any) -> pd.DataFrame | pd.Series:
    """polars' own `to_pandas` needs pyarrow, and orders a Categorical's levels by the rows. So does narwhals'."""
    polars = sys.modules["polars"]
    if not isinstance(given, polars.Series):
        return pd.DataFrame({column.name: _from_polars(column) for column in given.lazy().collect()})
    dtype = given.dtype
    if dtype in (polars.Enum, polars.Categorical):  # only an Enum has an order of its own
        levels = dtype.categories.to_list() if dtype == polars.Enum else None
        return pd.Series(pd.Categorical(given.to_list(), levels))
    if dtype == polars.Datetime and dtype.time_zone:
        return pd.Series(given.to_numpy()).dt.tz_localize("UTC").dt.tz_convert(dtype.time_zone)
    if dtype.is_float() or dtype.is_temporal():
        return pd.Series(given.to_numpy())
    return pd.Series(given.to_list(), dtype=object if given.null_count() else None)  # whole numbers stay whole


def _design_names(matrix: Any) -> list[str]:
    """The column names of a matrix from patsy or formulaic."""
    design = getattr(matrix, "design_info", None) or getattr(matrix, "model_spec", None)
    return list(getattr(design, "column_names", []))


def row_labels(given: Any) -> pd.Index | None:
    """None if the rows have only positions, as in an array or a polars frame."""
    table = as_pandas(given)
    if not isinstance(table, pd.DataFrame | pd.Series):
        return None
    return table.index if table is given or not is_numbering(table.index) else None


def is_numbering(labels: pd.Index) -> bool:
    """Whether the labels are 0, 1, 2 and so on, which pandas gives to what has none."""
    return labels.equals(pd.RangeIndex(len(labels)))


def require_paired(what: str, theirs: pd.Index, ours: pd.Index | None) -> None:
    """Rows are paired by position, so labels must agree in full or have nothing in common.

    `ours` are the model's labels, or None if it has none.
    """
    expected = pd.RangeIndex(len(theirs)) if ours is None else ours
    if theirs.equals(expected):
        return
    left, right = (labels.to_flat_index().astype(object) for labels in (theirs, expected))
    shared = left.isin(right)
    if left.equals(right) or not shared.any():
        return
    unmatched = left[~shared].append(right[~right.isin(left)])
    if unmatched.empty:
        raise ValueError(
            f"{what} has the rows of X in another order, or repeats other labels. Sort them alike, "
            "or pair them by position with .to_numpy()."
        )
    if ours is None:
        return
    fault = f"The row labels of {what} only partly agree with the model's: one of them lacks {name_rows(unmatched)}."
    advice = "Drop missing values from all the columns together, or pair the rows by position with .to_numpy()."
    if not (is_numbering(theirs) or is_numbering(ours)):
        raise ValueError(f"{fault} {advice}")
    warn(f"{fault} As one is just numbered from 0, they are paired by position, which may be wrong. {advice}")
