"""Find the row that holds the column names, and put each cell under its column's name."""

import re
from collections import Counter
from collections.abc import Collection
from itertools import pairwise

import numpy as np

from dispersion_toolkit.files.notes import looks_like_units, marked_rows
from dispersion_toolkit.files.numbers import is_missing, is_number
from dispersion_toolkit.files.rows import TEXT, Row, Rows, Uncomputed
from dispersion_toolkit.inputs.columns import match_names
from replication.arrays import Array
from replication.errors import listing, name_rows, warn

_NAME_OR_UNIT = re.compile(r"[a-z]|[a-z]{3,}(?<!s)", re.IGNORECASE)
ASK_FOR_HEADER = "Set the header_row option (--header-row) to the row that holds the column names."
_SPLIT_NUMBER = re.compile(r"[-+]?\d+,\d+|[-+]?\d{1,3},\d{3}\.\d+")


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


def arrange(header: Row, body: Rows, delimiter: str | None) -> tuple[dict[str, int], list[str]]:
    """The position of each named column, and the row names unless they merely count the rows."""
    if not body:
        raise ValueError(f"There are no data below the header in row {header.number}.")
    if any(isinstance(cell, Uncomputed) for cell in header.cells):
        raise ValueError(f"The header in row {header.number} has {Uncomputed.cause}.")
    firsts = body.column(0).astype(TEXT, copy=False)
    if delimiter is not None:
        if _omits_row_names(header, body):
            header = header._replace(cells=["", *header.cells])
        _refuse_shifted_rows(header, body, delimiter)
        _warn_of_uneven_rows(header, body)
    _warn_of_unnamed_cells(header, body)

    if header.cells[0] != "" or not _are_distinct(firsts):
        return _positions(header, body, first=0), []
    counting = any((firsts == count).all() for count in _counts(len(body)))
    return _positions(header, body, first=1), [] if counting else firsts.tolist()


def _are_distinct(cells: Array) -> bool:
    return "" not in cells and len(set(cells)) == len(cells)


def _counts(rows: int) -> list[Array]:
    """The row names that pandas and R give by default."""
    return [np.arange(start, start + rows).astype(TEXT) for start in (0, 1)]


def _named_width(header: Row) -> int:
    return max(position for position, name in enumerate(header.cells, 1) if name != "")


def _omits_row_names(header: Row, body: Rows) -> bool:
    """Whether the header has no cell above the row names, as from R's write.table, rather than lacks its last name."""
    firsts = body.column(0)
    if header.cells[0] == "" or (body.lengths != len(header.cells) + 1).any() or not _are_distinct(firsts):
        return False
    by_r = _quoted_as_by_r(header, body)
    if by_r and np.strings.isdecimal(firsts).all():
        return True
    if "" in body.column(len(header.cells)):
        return False  # R writes NA, so these are trailing delimiters or remarks
    counting = any(set(firsts) == set(count) for count in _counts(len(body)))
    if not counting and any(map(is_number, firsts)):
        return False
    if not by_r:
        warn(
            f"The rows have one more cell than the header in row {header.number}, so the first is taken for row names, "
            "as R writes them. If it is the last column that lacks a name, add the name."
        )
    return True


def _quoted_as_by_r(header: Row, body: Rows) -> bool:
    """Whether the header and the row names are quoted, but not the numbers."""
    quotes_names = header.source.startswith('"') and np.strings.startswith(body.sources, '"').all()
    return bool(quotes_names and (np.strings.count(body.sources, '"') < 2 * body.filled()).any())


def _refuse_shifted_rows(header: Row, body: Rows, delimiter: str) -> None:
    """Raise if rows have a cell too many, unless every row has it and it can only be the last."""
    width = _named_width(header)
    long = body[(body.lengths > len(header.cells)) & (body.filled(width) > 0)]
    if not long:
        return
    if np.ptp(body.lengths) or (delimiter == "," and _may_hold_split_numbers(long, width)):
        advice = "A cell that holds the delimiter needs quotes."
    elif len(long) == len(body) == len(set(filter(str.isdecimal, body.column(0)))):
        advice = "Name the last column, or if the first holds row names, start the header with a delimiter."
    else:
        return
    raise ValueError(
        f"The header in row {header.number} has {width} cells, but there are more in "
        f"{name_rows(long.numbers)}. {advice} Is row {header.number} not the header? {ASK_FOR_HEADER}"
    )


def _may_hold_split_numbers(rows: Rows, width: int) -> bool:
    """Whether two neighbouring columns could be the halves of numbers such as 2,5 or 1,200.5."""
    columns = map(rows.column, range(width + 1))
    return any(
        all(_SPLIT_NUMBER.fullmatch(f"{left},{right}") for left, right in zip(*pair, strict=True))
        for pair in pairwise(columns)
    )


def _warn_of_uneven_rows(header: Row, body: Rows) -> None:
    width = _named_width(header)
    if short := body.numbers[body.lengths < width].tolist():
        warn(f"There are fewer cells than names in {name_rows(short)}. The last ones are taken as missing.")

    # Where the last column is often empty, a cell too many looks like a trailing delimiter.
    ends_empty = body.column(width - 1) == ""
    long = body.numbers[(body.lengths > len(header.cells)) & ~ends_empty]
    if len(long) and ends_empty[body.lengths == len(header.cells)].any():
        warn(f"There are more cells than names in {name_rows(long)}. Check that no cell holds the delimiter.")


def _warn_of_unnamed_cells(header: Row, body: Rows) -> None:
    """Warn of cells to the right of the last name, unless they are a few remarks under an empty cell of the header."""
    width = _named_width(header)
    beyond = body.numbers[body.filled(width) > 0]
    if len(beyond) == len(body) or (len(beyond) and len(header.cells) == width):
        warn(
            f"There are more cells than names in {name_rows(beyond)}. The extra cells are taken to be the last ones, "
            "in a column without a name."
        )


def _positions(header: Row, body: Rows, first: int) -> dict[str, int]:
    """The columns from position `first` on that have a name or a value."""
    named = {j for j, name in enumerate(header.cells) if name != ""}
    positions = sorted(named | {j for j, column in body.columns.items() if j >= first and (column != "").any()})
    names = [str(header.cell(j)) or f"column {j + 1}" for j in positions]
    if twice := [name for name, times in Counter(names).items() if times > 1]:
        raise ValueError(f"The header in row {header.number} names more than one column {listing(map(repr, twice))}.")
    return dict(zip(names, positions, strict=True))
