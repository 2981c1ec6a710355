"""Take the columns that a model uses from a table, and refuse what would be misread."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable
from decimal import Context, localcontext
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_hashable

from replication.arguments.expressions import normalise
from replication.arguments.frames import as_pandas, is_polars
from replication.arguments.rounding import rounding_of
from replication.arrays import Array
from replication.errors import listing, name_rows, unknown, warn

# `read_table` leaves notes by column in `DataFrame.attrs`, on what matters only once a model uses the column.
SPELLINGS = "replication.spellings"  # the numbers that the file writes in several ways
NA_LABELS = "replication.na_labels"  # the file's rows in which NA among labels was read as missing
QUOTED = "replication.quoted"  # the first few numbers of a column that the file quotes, as R does a factor

_NUMBER_LIKE = re.compile(r"[-+]?(?:[.,]?[0-9][0-9.,]*(?:e[-+]?[0-9]+)?|inf(?:inity)?)", re.IGNORECASE)


def looks_numeric(cell: object) -> bool:
    return _NUMBER_LIKE.fullmatch(normalise(cell).strip()) is not None


def refuse_stray_text(name: str, column: pd.Series, numeric: Array) -> None:
    """Raise if a column is at least half numbers, and has other cells too."""
    if len(numeric) <= 2 * numeric.sum() < 2 * len(numeric):
        bad = column[~numeric]
        raise ValueError(
            f"Column {name!r} holds numbers, but not in {name_rows(bad.index)}: "
            f"{listing(repr(str(cell)[:40]) for cell in bad)}. Correct the cell, or empty it if the value is missing. "
            f"If the column holds labels, write C({name}) in the formula."
        )


def match_names(wanted: Collection[str], present: Collection[str]) -> dict[str, str]:
    """The column that each name means: its own, or else the only one that differs from it in case alone.

    Names without a column are left out. `pi` must match exactly, since it is also a constant.
    """
    unclaimed = defaultdict(list)
    for column in present:
        if column not in wanted:
            unclaimed[column.casefold().removeprefix("# ")].append(column)  # numpy's savetxt marks its header so
    absent = Counter(name.casefold() for name in set(wanted) if name not in present)
    matches = {}
    for name in wanted:
        alike = unclaimed[name.casefold()]
        if name in present:
            matches[name] = name
        elif name != "pi" and len(alike) == absent[name.casefold()] == 1:
            matches[name] = alike[0]
    return matches


def as_frame(data: Any) -> pd.DataFrame:
    table = as_pandas(data) if is_polars(data) or hasattr(data, "to_pandas") else data
    if not isinstance(table, pd.DataFrame):
        kind = f"{type(data).__module__}.{type(data).__name__}".removeprefix("builtins.")
        raise ValueError(
            f"The data must be a DataFrame, or a table with to_pandas, not {kind}; read_table reads a file."
        )
    return table


def select(data: pd.DataFrame, names: Iterable[str]) -> pd.DataFrame:
    """The named columns, under those names. `pi` may be absent, since it is also a constant."""
    present = [normalise(name) for name in data.columns]
    wanted = [name for name in names if name != "pi" or name in present]
    matches = match_names(wanted, present)
    for name in wanted:
        if name not in matches:
            raise unknown("column", name, present)
        if present.count(name) > 1:
            raise ValueError(f"The data have more than one column named {name!r}.")
    columns = {name: _sortable(name, data.iloc[:, present.index(matches[name])]) for name in wanted}
    chosen = pd.DataFrame(columns, index=data.index, columns=wanted, copy=False)
    for key in {SPELLINGS, NA_LABELS, QUOTED} & set(data.attrs):
        chosen.attrs[key] = {name: data.attrs[key][own] for name, own in matches.items() if own in data.attrs[key]}
    return chosen


def rounding_by_name(data: pd.DataFrame, names: Collection[str]) -> pd.Series:
    """The relative error with which each of the columns that `select` takes was stored."""
    present = [normalise(name) for name in data.columns]
    matches = match_names(names, present)
    return pd.Series(rounding_of(data.iloc[:, [present.index(matches[name]) for name in names]]), list(names))


def _sortable(name: str, cells: pd.Series) -> pd.Series:
    """The cells in a type that pandas can sort and compare."""
    if isinstance(cells.dtype, pd.ArrowDtype):  # pandas can hold Arrow's views and dictionaries, but not work on them
        cells = cells.array.__arrow_array__().to_pandas(integer_object_nulls=True).set_axis(cells.index)
    dtype = cells.dtype
    if not isinstance(dtype, np.dtype):
        return cells
    if dtype.kind == "V":
        raise ValueError(f"Column {name!r} holds records or raw bytes. Each cell must be one number or one label.")
    return cells.astype(float if dtype in (np.float16, np.longdouble) else dtype.newbyteorder("="))


def complete_rows(data: pd.DataFrame, opening: str) -> Array:
    """Which rows have no missing value. A warning that starts with `opening` names the others."""
    with localcontext(Context(traps=[])):  # a signalling NaN would raise when pandas compares it with itself
        missing = data.isna()
    if (lost := missing.to_numpy(dtype=bool).any(axis=1)).any():
        names = data.columns[missing.any()]
        message = f"{opening} {lost.sum()} of {len(data)} rows for missing values in {listing(names)}: "
        message += f"{name_rows(data.index[lost])}."
        for name in names:
            if rows := data.attrs.get(NA_LABELS, {}).get(name):
                message += f" The text NA in {name} ({rows} of the file) counts as missing."
                message += " If it is a level, rename it."
        warn(message)
    return ~lost


def distinct(name: str, cells: pd.Series) -> tuple[Array, Array]:
    """Where each cell stands among the distinct values, and those values."""
    values = cells.to_numpy(dtype=None if cells.dtype.kind == "f" else object)
    if any(odd := [not is_hashable(value) or isinstance(value, complex) for value in values]):
        raise ValueError(
            f"Column {name!r} holds a {type(values[odd][0]).__name__} in {name_rows(cells.index[odd])}. "
            "Each cell must be one real number or one label."
        )
    return pd.factorize(values, use_na_sentinel=False)
