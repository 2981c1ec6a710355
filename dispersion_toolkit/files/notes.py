"""The rows that are not data: comments, units under the header, and totals at the foot."""

import re
from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd

from dispersion_toolkit.files.numbers import bare, is_missing, is_number
from dispersion_toolkit.files.rows import ERROR_VALUE, Row, Rows
from replication.arrays import Array
from replication.errors import listing, name_rows, warn

_SAMPLE = 200  # rows that show which columns hold numbers
_TOTAL = re.compile(r"(?:grand )?(?:totals?|sum|summe|gesamt|somme|suma|totale|totaal):?", re.IGNORECASE)
_UNIT = re.compile(
    r"[pnuµμmcdhkM]?(?:m|g|s|[lL]|mol|M|N|Pa|J|W|V|A|Hz|S|bar|cal|Wh|Gy|Bq|I?U|B|rad)|[CFKhdt]|(?i:"
    r"(?:sec|second|min|minute|hr|hour|day|wk|week|month|yr|year|deg|degree|radian|unit|count|lb|(?:metric)?ton|tonne"
    r"|(?:kilo|centi|milli|micro)?(?:gram|metre|meter|litre|liter)|mile|acre|dollar|euro)s?"
    r"|deg[cf]|celsius|kelvin|percent|pct|per|ppm|ppb|rpm|bpm|mph|psi|atm|mmhg|ha|in|inch|inches|ft|feet|oz|usd|eur|gbp)"
)


def marked_rows(rows: Rows) -> Array:
    """Which rows start as a comment does. So may a label, such as #1."""
    return np.fromiter(map(_is_mark, map(str, rows.column(0))), bool)


def _is_mark(first: str) -> bool:
    return first.startswith(("#", "//", "```")) and not is_missing(first) and not ERROR_VALUE.fullmatch(first)


def looks_like_units(cells: list[Any]) -> bool:
    filled = [str(cell) for cell in cells if cell != ""]
    return 2 * sum(map(_is_unit, filled)) > len(filled)


def _is_unit(text: str) -> bool:
    """Whether the text is in brackets, is a sign such as % or a dash, or joins units as mg/L does."""
    if text[0] + text[-1] in ("()", "[]"):
        return not is_number(text[1:-1])
    words = re.findall(r"[^\W\d_²³¹º]+", text)
    if not words:
        return not any(map(str.isdigit, text))
    if re.match(r"[<>~]|[\d.,]+ ?[^\W\d]", text):
        return False  # a measurement, such as 5 mg
    known = [_UNIT.fullmatch(word) for word in words]
    return any(known) if "/" in text else all(known)


def _number_columns(rows: Rows) -> set[int]:
    """The positions at which most cells are numbers."""
    present = {j: [cell for cell in column if not is_missing(cell)] for j, column in rows[:_SAMPLE].columns.items()}
    return {position for position, cells in present.items() if 2 * sum(map(is_number, cells)) > len(cells)}


def skip_comments(header: Row, body: Rows) -> Rows:
    marked = marked_rows(body)
    if not marked.any():
        return body
    numbers = _number_columns(body[~marked] or body)
    labels = set(body.column(0)[~marked])
    comments = [row.number for row in body[marked] if not _starts_with_a_label(row, header, numbers, labels)]
    if comments:
        warn(f"Skipped the comments in {name_rows(comments)}.")
    return body.without(np.isin(body.numbers, comments))


def _starts_with_a_label(row: Row, header: Row, numbers: set[int], labels: set[Any]) -> bool:
    """Whether a marked row fits the columns, and is not one of the other rows' kind with a mark put before it."""
    if 0 in numbers or row.cells[0].lstrip("#/ ") in labels:
        return False
    if row.filled == 1:
        return header.filled == 1 and " " not in row.cells[0]
    return all(is_number(row.cell(position)) or is_missing(row.cell(position)) for position in numbers)


def skip_units(body: Rows) -> Rows:
    first = next(iter(body), None)
    if first is None or not _holds_units(first, body[1:][:_SAMPLE]):
        return body
    units = listing(repr(cell) for cell in first.cells if cell != "")
    warn(f"Skipped row {first.number}, which seems to hold units: {units}.")
    return body[1:]


def _holds_units(row: Row, below: Rows) -> bool:
    """Whether a row gives the units of the numbers below it. It then has no number, and none of their labels."""
    if any(map(is_number, row.cells)):
        return False
    numbers = _number_columns(below)
    for position, cell in enumerate(row.cells):
        if position not in numbers and cell != "" and cell in below.column(position):
            return False
    texts = [row.cell(position) for position in numbers if not is_missing(row.cell(position))]
    if any(map(ERROR_VALUE.fullmatch, texts)):
        return False
    distinct_words = {text for text in texts if not any(map(str.isdigit, text))}
    return looks_like_units(texts) or len(distinct_words) == len(numbers) > 1


def skip_totals(body: Rows, positions: Collection[int]) -> Rows:
    """The rows without a last one that both says that it holds totals and does."""
    labelled = any(_TOTAL.fullmatch(str(body.column(j)[-1])) for j in positions)
    if not labelled or not any(_ends_in_its_sum(_coerced_numbers(body.column(j))) for j in positions):
        return body
    warn(f"Skipped row {body.numbers[-1]}, which holds the totals of the rows above it.")
    return body[:-1]


def warn_of_totals(table: pd.DataFrame) -> None:
    """Warn if the last row is the sum of the others. With no label that could be chance, so the row is kept."""
    if sums := [name for name, column in table.items() if column.dtype.kind in "if" and _ends_in_its_sum(column)]:
        warn(
            f"Row {table.index[-1]} is the sum of the rows above it in {listing(sums)}. "
            "It is read as data: delete it if it holds totals."
        )


def _coerced_numbers(cells: Array) -> pd.Series:
    """The cells as numbers, with either decimal mark, or NaN. That is enough to look for a row of totals."""
    return pd.to_numeric(pd.Series([bare(str(cell)).replace(",", ".") for cell in cells]), errors="coerce")


def _ends_in_its_sum(column: pd.Series) -> bool:
    numbers = column.to_numpy(dtype=float)
    terms = numbers[:-1][np.isfinite(numbers[:-1])]
    enough = np.count_nonzero(terms) > 3  # a few terms, as in a column of flags, add up by chance too often
    with np.errstate(all="ignore"):
        return bool(enough and 0 < abs(numbers[-1]) < np.inf and np.isclose(numbers[-1], terms.sum(), 1e-9, atol=0))
