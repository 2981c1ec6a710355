"""Decide whether a column holds numbers or labels, and convert it."""

from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd

from replication.errors import name_rows, warn
from replication.inputs.columns import refuse_stray_text
from replication.inputs.reading.decimal_mark import bare, choose_mark, is_number, parse, reads
from replication.inputs.reading.rows import ERROR_VALUE, Unreadable

DITTO_MARKS = {'"', "''", "“", "”", "„", "″", "〃"}
MISSING_LABELS = {"", "NA", "#N/A"}
MISSING_NUMBERS = {"", "na", "n/a", "#n/a", "nan", "null", "."}


def is_missing(cell: Any) -> bool:
    """Whether the cell would be a missing value among numbers."""
    return isinstance(cell, str) and cell.lower() in MISSING_NUMBERS


def convert(name: str, cells: pd.Series, decimal: str | None, usual: set[str], declared: bool) -> pd.Series:
    """A column as numbers, or as text if most of it is.

    `usual` holds the decimal marks that the file suggests, and `declared` says that the user calls the column labels.
    """
    _refuse_unreadable(name, cells)
    cells = _repeat_dittos(name, cells)
    present = cells[[not is_missing(cell) for cell in cells]]
    numeric = np.array([is_number(cell) for cell in present], dtype=bool)
    if not declared:
        refuse_stray_text(name, present, numeric)
    if not numeric.all() or _are_dates(present):
        return _as_text(cells)
    return _as_numbers(name, present, decimal, usual).reindex(cells.index)


def _refuse_unreadable(name: str, cells: pd.Series) -> None:
    causes = defaultdict(list)
    for row, cell in cells.items():
        if isinstance(cell, Unreadable):
            causes[cell.cause].append(row)
        elif isinstance(cell, str) and ERROR_VALUE.fullmatch(cell):
            causes[f"the spreadsheet error {cell}. Correct the cell, or empty it if the value is missing"].append(row)
    for cause, rows in causes.items():
        raise ValueError(f"In {name_rows(rows)}, column {name!r} has {cause}.")


def _repeat_dittos(name: str, cells: pd.Series) -> pd.Series:
    is_ditto = cells.isin(DITTO_MARKS)
    if not is_ditto.any() or is_ditto.iloc[0]:  # with nothing above it, the mark means something else, such as inches
        return cells
    warn(f"Column {name!r} has a ditto mark in {name_rows(cells.index[is_ditto])}, read as the value above it.")
    last_written = np.maximum.accumulate(np.where(is_ditto, 0, np.arange(len(cells))))
    return cells.iloc[last_written].set_axis(cells.index)


def _are_dates(cells: pd.Series) -> bool:
    """Whether most cells are like 31.12.2024."""
    dotted = [cell for cell in cells if isinstance(cell, str) and cell.count(".") > 1]
    return 2 * sum(not reads(bare(cell), ",") for cell in dotted) > len(cells)


def _as_text(cells: pd.Series) -> pd.Series:
    return cells.map(str).mask(cells.isin(MISSING_LABELS))


def _as_numbers(name: str, cells: pd.Series, decimal: str | None, usual: set[str]) -> pd.Series:
    """Integers if all are written as such, and otherwise floats."""
    is_text = np.array([isinstance(cell, str) for cell in cells], dtype=bool)
    texts = cells[is_text].map(bare)
    mark = decimal or choose_mark(name, texts, usual)
    numbers = cells.mask(is_text).astype(float).fillna(parse(name, texts, mark))
    whole = (numbers.abs() < 2**53).all() and (numbers == numbers.round()).all()
    if whole and mark not in "".join(texts):
        return numbers.astype("int64")
    return numbers
