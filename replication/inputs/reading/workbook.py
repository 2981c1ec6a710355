"""From an xlsx workbook to rows."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from replication.errors import listing, unknown, warn
from replication.inputs.reading.rows import Row, tidy


def workbook_rows(path: Path, content: bytes, sheet: str | None, most_bytes: int) -> list[Row]:
    """The rows that are not empty, of the named sheet or of the first that has any."""
    from openpyxl import load_workbook

    with _unpacking(path):
        size = sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(content)).infolist())
    if size > most_bytes:
        raise ValueError(f"{path} unpacks to more than {most_bytes // 10**6} MB, which is the limit.")
    with _unpacking(path):
        book = load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        sheets = {page.title: _sheet_rows(page) for page in book.worksheets}
    if sheet is None:
        sheet = _first_sheet(path, [title for title, rows in sheets.items() if rows])
    if sheet not in sheets:
        raise unknown("sheet", sheet, sheets)
    return sheets[sheet]


@contextmanager
def _unpacking(path: Path) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which are not read
            yield
    except Exception as error:  # a damaged archive can raise nearly anything
        raise ValueError(f"{path} is not a readable .xlsx workbook: {error}") from None


def _first_sheet(path: Path, filled: list[str]) -> str:
    if not filled:
        raise ValueError(f"{path} is empty.")
    if len(filled) > 1:
        warn(f"Read sheet {filled[0]!r} of {path.name}. The sheet option (--sheet) picks from: {listing(filled)}.")
    return filled[0]


def _sheet_rows(page: Any) -> list[Row]:
    page.reset_dimensions()  # some programs record them wrongly, which would cut rows off
    numbered = enumerate(page.iter_rows(values_only=True), 1)
    rows = (Row(number, [_cell(value) for value in values]) for number, values in numbered)
    return [row for row in rows if row.filled]


def _cell(value: Any) -> Any:
    if type(value) in (int, float):
        return value
    return "" if value is None else tidy(str(value))
