"""Read a table as people save it."""

from collections import Counter
from collections.abc import Collection
from itertools import pairwise
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from replication.errors import count, listing, name_rows, warn
from replication.inputs.reading.cells import MISSING_NUMBERS, convert, decimal_marks, is_number, tidy
from replication.inputs.reading.files import Row, read_rows

_ASK = "Set the header_row option (--header-row) to the row that holds the column names."


def read_table(
    path: str | PathLike[str],
    *,
    columns: Collection[str] | None = None,
    labels: Collection[str] = (),
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    header_row: int | None = None,
    file_rows: bool = False,
) -> pd.DataFrame:
    """Read a CSV, TSV or xlsx file. What the file leaves ambiguous is an error that names the option to set.

    :param columns: Check and convert only these; the other columns stay as text.
    :param labels: Columns that may mix numbers and text. In any other column that is an error.
    :param delimiter: One character, or `"tab"`.
    :param decimal: The decimal mark, `"."` or `","`. The other one then separates thousands.
    :param encoding: Such as `"cp1250"`.
    :param sheet: The name of a workbook's sheet. The default is the first that is not empty.
    :param header_row: The row with the column names, counted from 1 as a spreadsheet does.
    :param file_rows: Index the rows by their numbers in the file, so that later messages name those.
    """
    path = Path(path)
    if decimal not in (None, ".", ","):
        raise ValueError(f"decimal must be '.' or ',', not {decimal!r}.")
    raw, delimiter = read_rows(path, columns or (), encoding, delimiter, sheet)
    rows = [(number, cells) for number, row in raw if (cells := [tidy(cell) for cell in row]).count("") < len(cells)]
    if not rows:
        raise ValueError(f"{path} is empty.")
    if header_row is None:
        header_row = _find_header(rows, columns or ())
    elif count("header_row", header_row) not in (number for number, _ in rows):
        raise ValueError(f"Row {header_row} of {path} is empty, so it cannot be the header.")
    table, row_names = _text_table([row for row in rows if row[0] >= header_row], padded=delimiter is None)

    usual = decimal_marks(table.head(1000).to_numpy().ravel()) or (set() if delimiter == ";" else {"."})
    usual = {"."} if delimiter == "," else usual
    for name in table.columns:
        if columns is None or name in columns:
            table[name] = convert(name, table[name], decimal, usual, name in labels)
    _warn_of_totals(table)
    return table if file_rows else table.set_axis(row_names or pd.RangeIndex(len(table)))


def _warn_of_totals(table: pd.DataFrame) -> None:
    """A spreadsheet's last row often adds up the others. It could be chance, so the row is kept."""
    numbers = table.select_dtypes("number").astype(float)
    numbers = numbers.where(np.isfinite(numbers))
    above, last = numbers.iloc[:-1], numbers.iloc[-1]
    enough = (above.abs() > 0).sum() > 3  # a few terms, as in a column of flags, add up by chance too often
    with np.errstate(all="ignore"):
        sums = np.isclose(last, above.sum(), rtol=1e-9, atol=0) & (last != 0) & enough
    if sums.any():
        warn(
            f"Row {table.index[-1]} is the sum of the rows above it in {listing(numbers.columns[sums])}. "
            "It is read as data: delete it if it holds totals."
        )


def _filled(cells: list[object]) -> int:
    return len(cells) - cells.count("")


def _find_header(rows: list[Row], wanted: Collection[str]) -> int:
    """The fullest row of names above the numbers. Titles fill fewer cells, or hold fewer of the wanted names."""
    width = max(_filled(cells) for _, cells in rows[-20:])
    top = [(n, cells) for n, cells in rows[:100] if 2 * (_filled(cells) + (cells[0] == "")) > width] or rows[:1]
    numeric = [any(is_number(cell) or str(cell).lower() in MISSING_NUMBERS - {""} for cell in row) for _, row in top]
    numeric = [has and not set(wanted) & set(row) for has, (_, row) in zip(numeric, top, strict=True)]
    body = next((i for i, pair in enumerate(pairwise([*numeric, True])) if all(pair)), 1)
    candidates = [row for row, has_number in zip(top[:body], numeric, strict=False) if not has_number]
    if not candidates:  # some names are numbers, as years are
        number, cells = next(row for row in rows if 2 * (_filled(row[1]) + (row[1][0] == "")) >= width)
        if all(is_number(cell) for cell in cells if cell != ""):
            raise ValueError(f"Row {number} holds only numbers, where column names should be. Add a row of names.")
        return number

    def merit(cells: list[object]) -> tuple[int, int]:
        return len(set(wanted) & set(cells)), min(_filled(cells) + (cells[0] == ""), width)

    highest = max(merit(cells) for _, cells in candidates)
    tied = [(number, cells) for number, cells in candidates if merit(cells) == highest]
    # A title that a comma has split is told by its words, or by the blank row under it.
    words = [sum(len(str(cell).split()) for cell in cells) for _, cells in tied]
    apart = tied[-1][0] - 1 not in (number for number, _ in rows)
    titles = len(tied) == 1 or apart or min(words[:-1]) > words[-1] + 1
    if not titles or any(numeric[top.index(tied[0]) : top.index(tied[-1])]):
        raise ValueError(f"The header could be any of {name_rows(number for number, _ in tied)}. {_ASK}")
    return tied[-1][0]


def _text_table(rows: list[Row], padded: bool) -> tuple[pd.DataFrame, list[str]]:
    """The cells under the header, indexed by row number, and R's row names unless they merely count the rows."""
    (at, header), body = rows[0], rows[1:]
    if not body:
        raise ValueError(f"There are no data below the header in row {at}.")
    firsts = [str(cells[0]) for _, cells in body]
    distinct = len(set(firsts)) == len(firsts) and "" not in firsts
    if distinct and all(len(cells) == len(header) + 1 for _, cells in body) and any(c[-1] != "" for _, c in body):
        header = ["", *header]  # R's write.table leaves out the cell above the row names
    width = len(header)
    if long := [number for number, cells in body if _filled(cells[width:])]:
        raise ValueError(
            f"The header in row {at} has {width} cells, but there are more in {name_rows(long)}. A cell that holds "
            f"the delimiter needs quotes. Is row {at} not the header? {_ASK}"
        )
    named = max(j + 1 for j, name in enumerate(header) if name != "")
    if not padded and (short := [number for number, cells in body if len(cells) < named]):
        warn(f"There are fewer cells than names in {name_rows(short)}. The last ones are taken as missing.")
    table = pd.DataFrame([(cells + [""] * width)[:width] for _, cells in body], [n for n, _ in body], dtype=object)
    has_names = header[0] == "" and distinct
    keep = [j for j in range(has_names, width) if header[j] != "" or (table[j] != "").any()]
    names = [str(header[j]) or f"column {j + 1}" for j in keep]
    if twice := [name for name, times in Counter(names).items() if times > 1]:
        raise ValueError(f"The header in row {at} names more than one column {listing(map(repr, twice))}.")
    counting = any(firsts == [str(i + start) for i in range(len(body))] for start in (0, 1))
    return table[keep].set_axis(names, axis=1), firsts if has_names and not counting else []
