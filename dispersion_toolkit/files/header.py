"""Find the row that holds the column names."""

import re
from collections.abc import Collection
from itertools import pairwise

from dispersion_toolkit.files.notes import looks_like_units, marked_rows
from dispersion_toolkit.files.numbers import is_missing, is_number
from dispersion_toolkit.files.rows import Row, Rows
from dispersion_toolkit.inputs.columns import match_names
from replication.errors import name_rows

_NAME_OR_UNIT = re.compile(r"[a-z]|[a-z]{3,}(?<!s)", re.IGNORECASE)
ASK_FOR_HEADER = "Set the header_row option (--header-row) to the row that holds the column names."


def find_header(rows: Rows, wanted: Collection[str]) -> Row:
    """The fullest row of names above the numbers. Titles fill fewer cells, or hold fewer of the wanted names."""
    rows = _without_comments(rows)
    width = rows[-20:].filled().max()
    top = [row for row in rows[:100] if 2 * _span(row) > width] or list(rows[:1])
    numeric = [_has_numbers(row) and not _matches(row, wanted) for row in top]
    candidates = [row for row, is_data in zip(top[: _start_of_data(numeric)], numeric, strict=False) if not is_data]
    if not candidates:
        return _header_with_numbers(rows, width)

    merits = [(_matches(row, wanted), min(_span(row), width)) for row in candidates]
    tied = [row for row, merit in zip(candidates, merits, strict=True) if merit == max(merits)]
    if _ends_in_units(tied, rows):
        tied.pop()
    data_between = any(numeric[top.index(tied[0]) : top.index(tied[-1])])
    if data_between or not _follows_titles(tied, rows):
        raise ValueError(
            f"The header could be any of {name_rows(row.number for row in tied)}. {ASK_FOR_HEADER} "
            "A row of units under it is then skipped."
        )
    return tied[-1]


def _without_comments(rows: Rows) -> Rows:
    """The rows less the comments. One stays if it alone stands above the data, since a header may start with #."""
    marked = marked_rows(rows)
    plain = rows.without(marked)
    width = plain[-20:].filled().max(initial=0)
    first = next((row for row in plain if 2 * _span(row) > width), None)
    if first is None:
        return rows
    place = rows.numbers.searchsorted(first.number)
    for above in rows[place - 1 : place]:
        if _has_numbers(first) and _span(above) >= first.filled and not _has_numbers(above):
            return rows.without(marked & (rows.numbers != above.number))
    return plain


def _ends_in_units(tied: list[Row], rows: Rows) -> bool:
    """Whether the last row holds the units of the one above. Under a title, words such as t and day are names."""
    if len(tied) < 2 or not looks_like_units(tied[-1].cells):
        return False
    could_be_names = all(_NAME_OR_UNIT.fullmatch(str(cell)) for cell in tied[-1].cells)
    return not (could_be_names and _follows_titles(tied, rows))


def _span(row: Row) -> int:
    """How many columns the row could name. The cell above row names is empty."""
    return row.filled + 1 if row.cells[0] == "" else row.filled


def _matches(row: Row, wanted: Collection[str]) -> int:
    return len(match_names(wanted, [cell for cell in row.cells if isinstance(cell, str)]))


def _has_numbers(row: Row) -> bool:
    return any(is_number(cell) or is_missing(cell) for cell in row.cells if cell != "")


def _start_of_data(numeric: list[bool]) -> int:
    """The position of the first of two rows in succession with numbers. A title alone may hold a number."""
    pairs = pairwise([*numeric, True])
    return next((position for position, pair in enumerate(pairs) if all(pair)), 1)


def _header_with_numbers(rows: Rows, width: int) -> Row:
    """The first full row, for a table in which some names are numbers, as years are."""
    header = next(row for row in rows if 2 * _span(row) >= width)
    if all(is_number(cell) for cell in header.cells if cell != ""):
        raise ValueError(f"Row {header.number} holds only numbers, where column names should be. Add a row of names.")
    return header


def _follows_titles(tied: list[Row], rows: Rows) -> bool:
    """Whether all but the last are titles. One that a comma has split is told by its words, or by a blank row."""
    *titles, last = tied
    if not titles or last.number - 1 not in rows.numbers:
        return True
    return min(map(_words, titles)) > _words(last) + 1


def _words(row: Row) -> int:
    return sum(len(str(cell).split()) for cell in row.cells)
