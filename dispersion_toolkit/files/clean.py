"""A shortcut through pandas' parser, for a CSV that holds a row of names and nothing but plain numbers."""

import io
import re
from collections.abc import Collection
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from dispersion_toolkit.files.labels import MOST_LEVELS
from dispersion_toolkit.files.numbers import are_whole, is_missing, is_number
from dispersion_toolkit.inputs.columns import match_names

_HEADER = re.compile(rb'(?:\xef\xbb\xbf)?((?:\w[\w.]*+|"\w[\w.]*+")(?:,(?:\w[\w.]*+|"\w[\w.]*+"))++)\r?\n')
_IN_NUMBERS = b"0123456789.,-+eE\n"
# Before version 3.1, pandas must be asked not to lose the last digit.
_EXACT: dict[str, Any] = {} if np.lib.NumpyVersion(pd.__version__) >= "3.1.0" else {"float_precision": "round_trip"}


def read_clean(content: bytes, wanted: Collection[str] | None, labels: Collection[str]) -> pd.DataFrame | None:
    """A plain CSV file's table, indexed by the file's rows; None if the file might need the general reader.

    Columns other than those `wanted` stay as text.
    """
    header = _HEADER.match(content)
    if not header:
        return None
    names = header[1].decode().replace('"', "").split(",")
    if len(set(names)) < len(names) or any(is_number(name) or is_missing(name) for name in names):
        return None
    body = content[header.end() :].replace(b"\r\n", b"\n").rstrip(b"\n")
    if body.translate(None, _IN_NUMBERS) or {line.count(b",") for line in io.BytesIO(body)} != {len(names) - 1}:
        return None

    try:
        numbers = pd.read_csv(io.BytesIO(body), names=names, dtype=float, na_filter=False, **_EXACT)
    except ValueError:
        return None
    if not np.isfinite(numbers).all(axis=None):
        return None
    used = names if wanted is None else match_names(wanted, names).values()
    return _typed_from_text(numbers, body, used, match_names(labels, names).values())


def _typed_from_text(
    table: pd.DataFrame, body: bytes, used: Collection[str], declared: Collection[str]
) -> pd.DataFrame | None:
    """The table with its integer columns and unused text restored; None if one number has two spellings."""
    text = cache(lambda: pd.read_csv(io.BytesIO(body), names=table.columns, dtype=object, na_filter=False))
    for name in table.columns:
        column = table[name]
        if name not in used:
            table[name] = text()[name]
            continue
        distinct = column.nunique()
        if (name in declared or distinct <= MOST_LEVELS) and text()[name].nunique() != distinct:
            return None
        if are_whole(column) and "." not in "".join(text()[name]):
            table[name] = column.astype("int64")
    return table.set_axis(table.index + 2)
