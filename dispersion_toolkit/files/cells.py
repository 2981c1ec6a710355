"""Decide whether a column holds numbers or labels, and convert it."""

import re
from collections import defaultdict
from functools import lru_cache

import numpy as np
import pandas as pd

from dispersion_toolkit.files.labels import as_labels
from dispersion_toolkit.files.numbers import CURRENCIES, as_numbers, bare, is_missing, is_number, reads, sign_of
from dispersion_toolkit.files.rows import ERROR_VALUE, TEXT, MaybeUncomputed, Unreadable
from dispersion_toolkit.inputs.columns import refuse_stray_text
from replication.arrays import Array
from replication.errors import name_rows, warn

DITTO_MARKS = {'"', "''", "“", "”", "„", "″", "〃"}
MISSING_LABELS = {"", "NA", "#N/A"}
_ACCOUNTANTS_NEGATIVE = re.compile(rf"\([{CURRENCIES}]?\d[\d.,]*%?\)|\d[\d.,]*-")


def as_written(cells: Array, rows: pd.Index) -> pd.Series:
    """The cells as Python objects. Equal texts share one, to save memory."""
    values = np.fromiter(map(lru_cache(10_000)(str), cells), object) if cells.dtype == TEXT else cells
    return pd.Series(values, index=rows, dtype=object)


def convert(name: str, cells: pd.Series, decimal: str | None, usual: set[str], declared: bool) -> pd.Series:
    """A column as numbers, or as text if most of it is.

    `usual` holds the decimal marks that the file suggests, and `declared` says that the user calls the column labels.
    """
    present = cells[~np.fromiter(map(is_missing, cells), bool)]
    numeric = np.fromiter(map(is_number, present), bool)
    if not declared:
        _refuse_accountants_negatives(name, present, numeric)
        refuse_stray_text(name, present, numeric)
    if not numeric.all() or _are_dates(present) or (declared and any(map(sign_of, present))):
        return _as_text(cells)
    try:
        numbers = as_numbers(name, present, decimal, usual).reindex(cells.index)
    except ValueError:
        if declared:
            return _as_text(cells)  # such as 1.2.3 beside 1.2
        raise
    return as_labels(cells, numbers) if declared else numbers


def review_cells(name: str, cells: pd.Series) -> None:
    """Refuse a spreadsheet's cells whose value is unknown, and warn of those whose value is in doubt."""
    causes = defaultdict(list)
    for row, cell in cells.items():
        if isinstance(cell, Unreadable):
            causes[cell.cause].append(row)
        elif isinstance(cell, str) and ERROR_VALUE.fullmatch(cell):
            causes[f"the spreadsheet error {cell}. Correct the cell, or empty it if the value is missing"].append(row)
    for cause, rows in causes.items():
        raise ValueError(f"In {name_rows(rows)}, column {name!r} has {cause}.")
    if rows := [row for row, cell in cells.items() if isinstance(cell, MaybeUncomputed)]:
        warn(
            f"In {name_rows(rows)}, column {name!r} has a formula whose stored value is 0. It is read as 0, but may "
            "never have been computed. Open the workbook in a spreadsheet program, recalculate it and save it."
        )


def repeat_dittos(name: str, cells: pd.Series) -> pd.Series:
    is_ditto = cells.isin(DITTO_MARKS)
    if not is_ditto.any() or is_ditto.iloc[0]:  # with nothing above it, the mark means something else, such as inches
        return cells
    warn(f"Column {name!r} has a ditto mark in {name_rows(cells.index[is_ditto])}, read as the value above it.")
    last_written = np.maximum.accumulate(np.where(is_ditto, 0, np.arange(len(cells))))
    return cells.iloc[last_written].set_axis(cells.index)


def _refuse_accountants_negatives(name: str, cells: pd.Series, numeric: Array) -> None:
    """Raise on (1.5) or 1.5-, which are negative in accounts, but elsewhere mark a doubtful value or an open range."""
    others = cells[~numeric]
    if numeric.any() and len(others) and all(map(_ACCOUNTANTS_NEGATIVE.fullmatch, others)):
        raise ValueError(
            f"Column {name!r} has {others.iloc[0]!r} or the like in {name_rows(others.index)}. If these are negative "
            f"numbers, put a minus sign in front. If the column holds labels, write C({name}) in the formula."
        )


def _are_dates(cells: pd.Series) -> bool:
    """Whether most cells are like 31.12.2024."""
    dotted = [cell for cell in cells if isinstance(cell, str) and cell.count(".") > 1]
    return 2 * sum(not reads(bare(cell), ",") for cell in dotted) > len(cells)


def _as_text(cells: pd.Series) -> pd.Series:
    return cells.map(str).mask(cells.isin(MISSING_LABELS))
