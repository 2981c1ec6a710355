"""The steps from a file to a table."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from os import PathLike
from os.path import expanduser
from pathlib import Path
from typing import Any

import pandas as pd

from dispersion_toolkit.files.cells import as_written, convert, repeat_dittos, review_cells
from dispersion_toolkit.files.clean import read_clean
from dispersion_toolkit.files.labels import is_among_codes, merged_spellings, quoted_positions, writes_na_for_missing
from dispersion_toolkit.files.layout import arrange, find_header
from dispersion_toolkit.files.notes import skip_comments, skip_totals, skip_units, warn_of_totals
from dispersion_toolkit.files.numbers import usual_marks
from dispersion_toolkit.files.rows import Row, Rows
from dispersion_toolkit.files.text import decode, text_rows
from dispersion_toolkit.inputs.columns import NA_LABELS, QUOTED, SPELLINGS, match_names
from dispersion_toolkit.inputs.formulas import Formula
from replication.arguments.expressions import normalise
from replication.errors import count, listing, name_rows, warn

MOST_BYTES = 100_000_000  # of a file, and of a workbook once it is unpacked
READING = ("delimiter", "decimal", "encoding", "sheet", "header_row")  # the options that a user may give as text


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
    :param labels: Columns to give as Categoricals, which a model takes as factors. They may mix numbers and text,
        and in them 1.1 and 1.10 stay apart.
    :param delimiter: One character, or `"tab"`.
    :param decimal: The decimal mark, `"."` or `","`. The other one then separates thousands.
    :param encoding: Such as `"cp1250"`.
    :param sheet: The name of a workbook's sheet. The default is the first that is visible and not empty.
    :param header_row: The row with the column names, counted from 1 as a spreadsheet does.
    :param file_rows: Index the rows by their numbers in the file, so that later messages name those.
    """
    path = Path(expanduser(path))
    if decimal not in (None, ".", ","):
        raise ValueError(f"decimal must be '.' or ',', not {decimal!r}.")
    wanted = None if columns is None else _names(columns)
    labels = () if labels is None else _names(labels)
    content = _read_bytes(path)
    table = None
    row_names: list[str] = []
    if all(option is None for option in (delimiter, decimal, encoding, sheet, header_row)):
        table = read_clean(content, wanted, labels)
    if table is None:
        rows, delimiter = _read_rows(path, content, wanted or (), encoding, delimiter, sheet)
        header = _header(path, rows, wanted or (), header_row)
        rows = rows[rows.numbers.searchsorted(header.number) + 1 :]
        rows = skip_units(skip_comments(header, rows))
        positions, row_names = arrange(header, rows, delimiter)
        rows = skip_totals(rows, positions.values())
        table = _convert_columns(header, rows, positions, wanted, labels, decimal, delimiter)
    warn_of_totals(table)
    for name in match_names(labels, table.columns).values():
        table[name] = table[name].astype("category")
    if not file_rows:
        table.index = row_names[: len(table)] or pd.RangeIndex(len(table))
    return table


def read_file(given: Mapping[str, Any], start: Mapping[str, float] | None) -> pd.DataFrame:
    """Read a `file` for a `formula`, as a notebook's parameters or the command's options give them.

    Only the model's columns are checked, and rows keep the file's numbers. The options of `read_table` may be text.
    """
    parsed = Formula(given["formula"], start, given.get("precision") or None)
    options: dict[str, Any] = {name: str(given[name]) for name in READING if given.get(name) not in ("", None)}
    if options.get("header_row", "").isdecimal():
        options["header_row"] = int(options["header_row"])
    columns = parsed.columns + [given[name] for name in ("weights", "trials") if given.get(name)]
    table = read_table(given["file"], columns=columns, labels=parsed.labels, file_rows=True, **options)
    for name, column in table.select_dtypes("category").items():
        if column.cat.categories.dtype.kind in "if":  # outside C() they are numbers, as in dose + C(dose):x
            table[name] = column.to_numpy()
    return table


def _read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            size = path.stat().st_size or MOST_BYTES  # a pipe does not tell its size
            content = file.read(min(size, MOST_BYTES) + 1)
    except OSError as error:
        raise ValueError(f"Cannot read {path}: {error.strerror}.") from None
    if len(content) > MOST_BYTES:
        raise ValueError(f"{path} is larger than {MOST_BYTES // 10**6} MB, which is the limit.")
    return content


def _read_rows(
    path: Path, content: bytes, wanted: Collection[str], encoding: str | None, delimiter: str | None, sheet: str | None
) -> tuple[Rows, str | None]:
    """The rows that are not empty, and the delimiter if there is one. `wanted` names help to settle the code page."""
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError(f"{path} is an old or password-protected Excel file. Save it as .xlsx or CSV.")
    if content.startswith(b"PK\x03\x04"):
        from dispersion_toolkit.files.workbook import workbook_rows  # openpyxl is slow to import

        return workbook_rows(path, content, sheet, MOST_BYTES), None
    if sheet is not None:
        raise ValueError(f"{path} is not a workbook, so it has no sheet {sheet!r}.")
    return text_rows(path, decode(path, content, encoding, wanted), delimiter)


def _convert_columns(
    header: Row,
    body: Rows,
    positions: dict[str, int],
    wanted: Collection[str] | None,
    labels: Collection[str],
    decimal: str | None,
    delimiter: str | None,
) -> pd.DataFrame:
    """Convert the columns that are wanted, one at a time, and note what a model may have to warn of."""
    written = {name: body.column(position) for name, position in positions.items()}
    used = written if wanted is None else match_names(wanted, written).values()
    declared = match_names(labels, written).values()
    usual = usual_marks(written.values(), delimiter)
    na_is_missing = writes_na_for_missing(written.values(), header, body)
    quoted = quoted_positions(body, delimiter) if delimiter else set()
    rows = pd.Index(body.numbers, dtype="int64")
    columns = {name: as_written(cells, rows) for name, cells in written.items() if name not in used}
    notes: dict[str, dict[str, Any]] = defaultdict(dict)
    for name in used:
        cells = as_written(written[name], rows)
        review_cells(name, cells)
        cells = repeat_dittos(name, cells)
        column = convert(name, cells, decimal, usual, name in declared)
        na_rows = rows[cells == "NA"]
        if column.dtype.kind in "if":
            if merged := merged_spellings(cells, column):
                notes[SPELLINGS][name] = merged
            if positions[name] in quoted and name not in declared and column.nunique() < column.count():
                notes[QUOTED][name] = listing((f'"{code}"' for code in cells[column.notna()].unique()), most=3)
        elif len(na_rows) and not na_is_missing and is_among_codes(cells, name in declared):
            warn(f"In column {name!r}, NA is read as a code like the others. Empty those cells if they are missing.")
            column[na_rows] = "NA"
        elif len(na_rows):
            notes[NA_LABELS][name] = name_rows(na_rows)
        columns[name] = column
        del cells  # before the next column's are made
    table = pd.DataFrame({name: columns[name] for name in written}, index=rows, copy=False)
    table.attrs.update(notes)
    return table


def _names(names: Collection[str]) -> list[str]:
    """An option's column names. One alone need not be in a list."""
    return [normalise(name) for name in ([names] if isinstance(names, str) else names)]


def _header(path: Path, rows: Rows, wanted: Collection[str], header_row: int | None) -> Row:
    if not rows:
        raise ValueError(f"{path} is empty.")
    if header_row is None:
        return find_header(rows, wanted)
    number = count("header_row", header_row)
    for row in rows[rows.numbers == number]:
        return row
    raise ValueError(f"Row {number} of {path} is empty, so it cannot be the header.")
