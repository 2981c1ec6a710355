"""A shortcut for a CSV that holds a row of names and nothing but plain numbers.

It converts with Python's `float`, as the careful reader does. In some versions pandas' parser loses the last digit.
"""

import re
from collections.abc import Collection

import numpy as np
import pandas as pd

from replication.arrays import Array
from replication.inputs.columns import match_names
from replication.inputs.reading.cells import is_missing
from replication.inputs.reading.decimal_mark import is_number

_HEADER = re.compile(rb'(?:\xef\xbb\xbf)?((?:\w[\w.]*+|"\w[\w.]*+")(?:,(?:\w[\w.]*+|"\w[\w.]*+"))++)\r?\n')
_IN_NUMBERS = b"0123456789.,-+eE\n"
MOST_LEVELS = 1001  # a column with more values cannot be a factor, so their spellings do not matter


def read_clean(content: bytes, wanted: Collection[str] | None, labels: Collection[str]) -> pd.DataFrame | None:
    """What the careful reader would give, indexed by the file's rows; or None if the file might need its care.

    Columns other than those `wanted` stay as text.
    """
    header = _HEADER.match(content)
    if not header:
        return None
    names = header[1].decode().replace('"', "").split(",")
    if len(set(names)) < len(names) or any(is_number(name) or is_missing(name) for name in names):
        return None
    body = content[header.end() :].replace(b"\r\n", b"\n").rstrip(b"\n")
    width = len(names)
    if body.translate(None, _IN_NUMBERS) or {line.count(b",") for line in body.split(b"\n")} != {width - 1}:
        return None

    cells = body.decode().replace("\n", ",").split(",")
    used = names if wanted is None else match_names(wanted, names).values()
    declared = match_names(labels, names).values()
    columns = {}
    for place, name in enumerate(names):
        texts = cells[place::width]
        numbers = _numbers(texts, name in declared)
        if numbers is None:
            return None
        columns[name] = numbers if name in used else pd.Series(texts, dtype=object)
    table = pd.DataFrame(columns)
    return table.set_axis(table.index + 2)


def _numbers(texts: list[str], declared: bool) -> Array | None:
    """None unless all are finite numbers and, if they could be a factor's levels, each has one spelling."""
    try:
        numbers = np.fromiter(map(float, texts), float, len(texts))
    except ValueError:
        return None
    distinct = len(pd.unique(numbers))
    if not np.isfinite(numbers).all() or ((declared or distinct <= MOST_LEVELS) and len(set(texts)) != distinct):
        return None
    whole = (numbers == numbers.round()).all() and np.abs(numbers).max() < 2**53
    return numbers.astype("int64") if whole and "." not in "".join(texts) else numbers
