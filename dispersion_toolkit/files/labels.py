"""Labels that pass for something else: 1.10, 007 and a quoted 2 for numbers, and NA for a missing value."""

import re
from collections.abc import Iterable
from itertools import chain
from math import isnan

import numpy as np
import pandas as pd

from dispersion_toolkit.files.numbers import is_number
from dispersion_toolkit.files.rows import Row, Rows
from dispersion_toolkit.files.text import QUOTATION
from replication.arrays import Array

MOST_LEVELS = 1001  # a column with more values cannot be a factor, so their spellings do not matter
_MOST_NOTED = 12  # pandas copies a table's notes at every operation


def _spellings(cells: pd.Series, numbers: pd.Series) -> dict[float, dict[str, int]]:
    """For each number, its spellings with the first row of each. Both are in order."""
    first: dict[str, tuple[float, int]] = {}
    for row, cell, number in zip(cells.index, cells.tolist(), numbers.tolist(), strict=True):
        first.setdefault(str(cell), (number, row))
    found: dict[float, dict[str, int]] = {}
    for number, spelling, row in sorted((n, text, row) for text, (n, row) in first.items() if not isnan(n)):
        found.setdefault(number, {})[spelling] = row
    return found


def as_labels(cells: pd.Series, numbers: pd.Series) -> pd.Series:
    """The numbers if they tell the labels apart. Otherwise the labels as written, in the order of the numbers."""
    spellings = _spellings(cells, numbers).values()
    if all(len(ways) == 1 for ways in spellings):
        return numbers
    return cells.map(str).mask(numbers.isna()).astype(pd.CategoricalDtype(list(chain(*spellings))))


def merged_spellings(cells: pd.Series, numbers: pd.Series) -> list[tuple[float, str]]:
    """Each number that is written in several ways, and those ways in words."""
    if numbers.nunique() > MOST_LEVELS:
        return []
    shared = [(number, ways) for number, ways in _spellings(cells, numbers).items() if len(ways) > 1]
    return [
        (float(number), " and ".join(f"{spelling!r} (row {row})" for spelling, row in ways.items()))
        for number, ways in shared[:_MOST_NOTED]
    ]


def quoted_positions(body: Rows, delimiter: str) -> set[int]:
    """The columns whose numbers are all quoted where others' are not, as R writes a factor. The first rows tell."""
    quoted, unquoted = set(), set()
    for row in body[:1000]:
        outline = QUOTATION.sub('"', row.source).split(delimiter)
        in_quotes = {position for position, piece in enumerate(outline) if piece.strip() == '"'}
        numbers = {position for position, cell in enumerate(row.cells) if is_number(cell)}
        quoted |= {position for position in numbers & in_quotes if "," not in row.cells[position]}  # 1,5 is no code
        unquoted |= numbers - in_quotes
    return quoted - unquoted if unquoted else set()


def writes_na_for_missing(columns: Iterable[Array], header: Row, body: Rows) -> bool:
    """Whether the file has NA among numbers, or quotes its text but not NA, as R does."""
    if header.source.startswith('"') and not np.strings.count(body.sources, '"NA"').any():
        return True
    return any("NA" in column and any(map(is_number, column)) for column in columns)


def is_among_codes(cells: pd.Series, declared: bool) -> bool:
    """Whether the other labels are codes as NA may be: of two capitals, or in a declared column of up to five."""
    code = re.compile("[A-Z]{2,5}" if declared else "[A-Z]{2}")
    others = set(cells) - {"", "NA"}
    return bool(others) and all(code.fullmatch(str(label)) for label in others)
