"""Put each cell under its column's name."""

from collections import Counter

import pandas as pd

from replication.errors import listing, name_rows, warn
from replication.inputs.reading.header import ASK_FOR_HEADER
from replication.inputs.reading.rows import Row


def arrange(header: Row, body: list[Row], delimiter: str | None) -> tuple[pd.DataFrame, list[str]]:
    """The cells, indexed by row number, and the row names unless they merely count the rows."""
    if not body:
        raise ValueError(f"There are no data below the header in row {header.number}.")
    firsts = [str(row.cells[0]) for row in body]
    distinct = len(set(firsts)) == len(firsts) and "" not in firsts
    if distinct and _omits_row_names(header, body):
        header = header._replace(cells=["", *header.cells])
    _check_long_rows(header, body)
    if delimiter is not None:
        _warn_of_short_rows(header, body)

    has_row_names = distinct and header.cells[0] == ""
    table = _table(header, body, first=1 if has_row_names else 0)
    if has_row_names and firsts not in _counts(len(body)):
        return table, firsts
    return table, []


def _counts(rows: int) -> list[list[str]]:
    """The row names that pandas and R give by default."""
    return [[str(start + i) for i in range(rows)] for start in (0, 1)]


def _named_width(header: Row) -> int:
    return max(position for position, name in enumerate(header.cells, 1) if name != "")


def _omits_row_names(header: Row, body: list[Row]) -> bool:
    """R's write.table leaves out the cell above the row names."""
    return all(len(row.cells) == len(header.cells) + 1 for row in body) and any(row.cells[-1] != "" for row in body)


def _check_long_rows(header: Row, body: list[Row]) -> None:
    width = len(header.cells)
    if long := [row.number for row in body if any(cell != "" for cell in row.cells[width:])]:
        raise ValueError(
            f"The header in row {header.number} has {width} cells, but there are more in {name_rows(long)}. "
            f"A cell that holds the delimiter needs quotes. Is row {header.number} not the header? {ASK_FOR_HEADER}"
        )


def _warn_of_short_rows(header: Row, body: list[Row]) -> None:
    width = _named_width(header)
    if short := [row.number for row in body if len(row.cells) < width]:
        warn(f"There are fewer cells than names in {name_rows(short)}. The last ones are taken as missing.")


def _table(header: Row, body: list[Row], first: int) -> pd.DataFrame:
    """The columns from position `first` on that have a name or a value."""
    filled = {j for row in [header, *body] for j, cell in enumerate(row.cells) if j >= first and cell != ""}
    positions = sorted(filled)
    names = [str(header.cell(j)) or f"column {j + 1}" for j in positions]
    if twice := [name for name, times in Counter(names).items() if times > 1]:
        raise ValueError(f"The header in row {header.number} names more than one column {listing(map(repr, twice))}.")
    cells = [[row.cell(j) for j in positions] for row in body]
    return pd.DataFrame(cells, index=[row.number for row in body], columns=names, dtype=object)
