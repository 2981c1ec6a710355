"""Take the columns that a model uses from a table, and refuse what would be misread."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable
from decimal import Context, Decimal, localcontext
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_hashable

from replication.arrays import Array
from replication.errors import listing, name_rows, unknown, warn
from replication.inputs.expressions import normalise

# `read_table` leaves notes by column in `DataFrame.attrs`, on what matters only once a model uses the column.
SPELLINGS = "replication.spellings"  # the numbers that the file writes in several ways
NA_LABELS = "replication.na_labels"  # the file's rows in which NA among labels was read as missing

_NUMBER_LIKE = re.compile(r"[-+]?(?:[.,]?[0-9][0-9.,]*(?:e[-+]?[0-9]+)?|inf(?:inity)?)", re.IGNORECASE)


def looks_numeric(cell: object) -> bool:
    return _NUMBER_LIKE.fullmatch(normalise(cell).strip()) is not None


def refuse_stray_text(name: str, column: pd.Series, numeric: Array) -> None:
    """A column that is at least half numbers is a number column, and its other cells are mistakes."""
    if len(numeric) <= 2 * numeric.sum() < 2 * len(numeric):
        bad = column[~numeric]
        raise ValueError(
            f"Column {name!r} holds numbers, but not in {name_rows(bad.index)}: "
            f"{listing(repr(str(cell)[:40]) for cell in bad)}. Correct the cell, or empty it if the value is missing. "
            f"If the column holds labels, write C({name}) in the formula."
        )


def require_finite(what: str, values: Array, rows: pd.Index) -> Array:
    """`values`, one for each row, if they are all finite."""
    values = np.broadcast_to(values, len(rows))
    if not (finite := np.isfinite(values)).all():
        raise ValueError(f"{what} is infinite or undefined in {name_rows(rows[~finite])}.")
    return values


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


def select(data: pd.DataFrame, names: Iterable[str]) -> pd.DataFrame:
    """The named columns, under those names. `pi` may be absent, since it is also a constant."""
    if not isinstance(data, pd.DataFrame):
        raise ValueError(f"The data must be a pandas DataFrame, not {type(data).__name__}; read_table reads a file.")
    present = [normalise(name) for name in data.columns]
    wanted = [name for name in names if name != "pi" or name in present]
    matches = match_names(wanted, present)
    for name in wanted:
        if name not in matches:
            raise unknown("column", name, present)
        if present.count(name) > 1:
            raise ValueError(f"The data have more than one column named {name!r}.")
    columns = {name: data.iloc[:, present.index(matches[name])] for name in wanted}
    workable = {name: column.astype(_workable_type(name, column.dtype)) for name, column in columns.items()}
    chosen = pd.DataFrame(workable, index=data.index, columns=wanted, copy=False)
    chosen.attrs = {key: _renamed(data.attrs[key], matches) for key in (SPELLINGS, NA_LABELS) if key in data.attrs}
    return chosen


def _workable_type(name: str, dtype: Any) -> Any:
    """pandas stores some of numpy's types that it cannot sort or compare."""
    if not isinstance(dtype, np.dtype):
        return dtype
    if dtype.kind == "V":
        raise ValueError(f"Column {name!r} holds records or raw bytes. Each cell must be one number or one label.")
    if dtype in (np.float16, np.longdouble):
        return float
    return dtype if dtype.isnative else dtype.newbyteorder("=")


def _renamed(notes: dict[str, Any], matches: dict[str, str]) -> dict[str, Any]:
    return {name: notes[column] for name, column in matches.items() if column in notes}


def drop_incomplete(data: pd.DataFrame) -> pd.DataFrame:
    """Leave out the rows with a missing value, and say so."""
    with localcontext(Context(traps=[])):  # a signalling NaN would raise when pandas compares it with itself
        missing = data.isna()
    if not (lost := missing.any(axis=1).to_numpy()).any():
        return data
    names = data.columns[missing.any()]
    dropped = name_rows(data.index[lost])
    message = f"Dropped {lost.sum()} of {len(data)} rows for missing values in {listing(names)}: {dropped}."
    for name, rows in data.attrs.get(NA_LABELS, {}).items():
        if name in names:
            message += f" The text NA in {name} ({rows} of the file) counts as missing. If it is a level, rename it."
    warn(message)
    return data[~lost]


def typed(data: pd.DataFrame, labels: Collection[str]) -> dict[str, Any]:
    """Each column as finite floats or as a Categorical. The columns in `labels` are taken as they are."""
    columns: dict[str, Any] = {}
    for name in data.columns:
        column = data[name]
        if column.dtype.kind == "O":
            _require_single_values(name, column)
        if _holds_numbers(column):
            columns[name] = require_finite(f"Column {name!r}", _floats(name, column), data.index)
            if name in labels:
                _warn_of_merged_labels(name, columns[name], data.attrs.get(SPELLINGS, {}).get(name, []))
        else:
            columns[name] = _factor(name, column.infer_objects(), name in labels)
    return columns


def _require_single_values(name: str, column: pd.Series) -> None:
    cells = column.to_numpy(dtype=object)
    odd = [not is_hashable(cell) for cell in cells]
    if any(odd):
        raise ValueError(
            f"Column {name!r} holds a {type(cells[odd][0]).__name__} in {name_rows(column.index[odd])}. "
            "Each cell must be one number or one label."
        )


def _holds_numbers(column: pd.Series) -> bool:
    if column.dtype == object:
        return all(isinstance(cell, Real | Decimal | np.bool_) for cell in column)
    return column.dtype.kind in "biuf"


def _floats(name: str, column: pd.Series) -> Array:
    try:
        return column.to_numpy(dtype=float)
    except OverflowError:
        raise ValueError(f"Column {name!r} holds a number that is too large to compute with.") from None


def _factor(name: str, column: pd.Series, declared: bool) -> pd.Categorical:
    if column.dtype.kind in "mMc":
        raise ValueError(f"Column {name!r} holds {column.dtype} values. Convert them to real numbers or labels.")
    factor = pd.Categorical(column)
    if not declared and not isinstance(column.dtype, pd.CategoricalDtype):
        numeric = np.array([looks_numeric(level) for level in factor.categories], dtype=bool)[factor.codes]
        refuse_stray_text(name, column, numeric)
        if numeric.all():
            raise ValueError(
                f"Column {name!r} holds numbers stored as text. Convert it, or write C({name}) if they are labels."
            )
    _warn_of_similar_levels(name, factor.remove_unused_categories().categories)
    return factor


def _warn_of_merged_labels(name: str, values: Array, spellings: Iterable[tuple[float, str]]) -> None:
    if merged := [ways for number, ways in spellings if number in values]:
        warn(
            f"In column {name!r} different spellings were read as the same number, and are merged into one level: "
            f"{listing(merged)}. To keep them apart, read the file with labels=[{name!r}]."
        )


def _warn_of_similar_levels(name: str, levels: Iterable[object]) -> None:
    spellings = defaultdict(list)
    for level in levels:
        letters = "".join(unicodedata.normalize("NFKC", str(level)).casefold().split())
        stem = re.sub(r"^([-+]?\d+)[.,]0+$", r"\1", letters.rstrip(".。"))  # 1.0 is like 1, but 1.10 is not like 1.1
        spellings[stem].append(repr(level))
    if similar := [" and ".join(group) for group in spellings.values() if len(group) > 1]:
        warn(
            f"Column {name!r} has levels that differ only in case or spaces, in the width of their letters or in how "
            f"they end, and are kept apart: {listing(similar)}."
        )
