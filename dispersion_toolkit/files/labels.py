"""Labels that pass for something else: 1.10, 007 and a quoted 2 for numbers, and NA for a missing value."""

import re
from collections.abc import Iterable
from itertools import islice

import numpy as np
import pandas as pd

from dispersion_toolkit.files.numbers import is_number
from dispersion_toolkit.files.rows import Row, Rows
from dispersion_toolkit.files.text import QUOTATION
from replication.arrays import Array

MOST_LEVELS = 1001  # a column with more values cannot be a factor, so their spellings do not matter
_MOST_NOTED = 12  # pandas copies a table's notes at every operation


def _distinct_spellings(cells: pd.Series, numbers: pd.Series) -> pd.DataFrame:
    """Each spelling with its number, indexed by its first row, in the order of the numbers."""
    spellings = cells.map(str).drop_duplicates()
    pairs = pd.DataFrame({"number": numbers[spellings.index], "spelling": spellings})
    return pairs.dropna().sort_values(["number", "spelling"])


def as_labels(cells: pd.Series, numbers: pd.Series) -> pd.Series:
    """The numbers if they tell the labels apart. Otherwise the labels as written, in the order of the numbers."""
    distinct = _distinct_spellings(cells, numbers)
    if distinct["number"].is_unique:
        return numbers
    return cells.map(str).mask(numbers.isna()).astype(pd.CategoricalDtype(distinct["spelling"].tolist()))


def merged_spellings(cells: pd.Series, numbers: pd.Series) -> list[tuple[float, str]]:
    """Each number that is written in several ways, and those ways in words."""
    if numbers.nunique() > MOST_LEVELS:
        return []
    distinct = _distinct_spellings(cells, numbers)
    shared = distinct[distinct.duplicated("number", keep=False)]
    return [
        (float(number), " and ".join(f"{spelling!r} (row {row})" for row, spelling in spellings.items()))
        for number, spellings in islice(shared.groupby("number")["spelling"], _MOST_NOTED)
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
