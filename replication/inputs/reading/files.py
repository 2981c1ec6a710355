"""From a file's bytes to numbered rows of cells."""

import codecs
import csv
import io
import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Collection
from itertools import islice
from pathlib import Path
from typing import Any

from replication.errors import listing, unknown, warn

MOST_BYTES = 100_000_000  # of a file, and of a workbook once it is unpacked
MOST_COLUMNS = 16_384
DELIMITERS = "\t;|,"  # the earlier wins a tie, since commas also stand inside numbers and names
CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1257"]
_MARKS = {codecs.BOM_UTF32_LE: "utf-32", codecs.BOM_UTF16_LE: "utf-16", codecs.BOM_UTF16_BE: "utf-16"}

Row = tuple[int, list[Any]]  # the number that a spreadsheet would show, and the cells: text, or a workbook's numbers


def read_rows(
    path: Path, wanted: Collection[str], encoding: str | None, delimiter: str | None, sheet: str | None
) -> tuple[list[Row], str | None]:
    """Every row of the file, and its delimiter if it has one. `wanted` names help to settle the code page."""
    try:
        with path.open("rb") as file:
            content = b"" if path.stat().st_size > MOST_BYTES else file.read(MOST_BYTES + 1)
    except OSError as error:
        raise ValueError(f"Cannot read {path}: {error.strerror}.") from None
    if max(path.stat().st_size, len(content)) > MOST_BYTES:
        raise ValueError(f"{path} is larger than {MOST_BYTES // 10**6} MB, which is the limit.")
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError(f"{path} is an old or password-protected Excel file. Save it as .xlsx or CSV.")
    if content.startswith(b"PK\x03\x04"):
        return _workbook_rows(path, content, sheet), None
    if sheet is not None:
        raise ValueError(f"{path} is not a workbook, so it has no sheet {sheet!r}.")
    text = re.sub(r"\r+\n|\r", "\n", _decode(path, content, encoding, wanted)).lstrip("\ufeff").rstrip("\x1a")
    if declared := re.match(r'"?sep=(.)"?\n', text):  # Excel's own convention
        text, delimiter = text[declared.end() - 1 :], delimiter or declared[1]
    delimiter = {"tab": "\t", r"\t": "\t"}.get(delimiter or "", delimiter) or _find_delimiter(text)
    if len(delimiter) != 1 or delimiter in '"\n\r':
        raise ValueError(f"The delimiter must be one character, or 'tab', not {delimiter!r}.")
    return _text_rows(path, text, delimiter), delimiter


def _decode(path: Path, content: bytes, encoding: str | None, wanted: Collection[str]) -> str:
    encoding = encoding or next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)
    even, odd = content[:200:2].count(0), content[1:200:2].count(0)
    if not encoding and max(even, odd) > len(content[:200]) / 4:
        encoding = "utf-16-be" if even > odd else "utf-16-le"
    try:
        text = content.decode(encoding or "utf-8")
    except LookupError:
        raise ValueError(f"Unknown encoding {encoding!r}. Common ones are utf-8, utf-16 and cp1252.") from None
    except UnicodeError:
        if encoding:
            raise ValueError(f"{path} is not valid {encoding}. Set the encoding option (--encoding).") from None
        text = "\0" if 0 in content else _decode_code_page(path, content, wanted)
    if "\0" in text:
        raise ValueError(f"{path} is neither text nor an .xlsx workbook.")
    return text


def _decode_code_page(path: Path, content: bytes, wanted: Collection[str]) -> str:
    """A file does not say which Windows code page it is in. Only a wanted name with an accent can tell."""
    accented = [name for name in wanted if not name.isascii()]
    for page in CODE_PAGES if accented else ():
        if all(name in content[:100_000].decode(page, "replace") for name in accented):
            return content.decode(page, "replace")
    text = content.decode("cp1252", "replace")
    if doubtful := re.search(r"\w{0,20}[^\x00-\x7f°\xa0]\w{0,20}", text):
        warn(
            f"{path.name} is not UTF-8, and was read as Windows-1252. If {doubtful[0]!r} looks wrong, "
            "set the encoding option (--encoding), for example to cp1250."
        )
    return text


def _reader(text: str, delimiter: str) -> Any:
    return csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)


def _find_delimiter(text: str) -> str:
    """The one that splits the most rows into the same number of cells."""
    if re.fullmatch(r"\s*[^,;|\t\n]+(?:\n[-+− 0-9]*+(?:,[0-9]*+)?)*+", text[:20_000]):
        return ";"  # one column, perhaps with decimal commas

    def agreement(delimiter: str) -> int:
        rows = islice(_reader(text[:100_000], delimiter), 200)
        return max(Counter(len(row) for row in rows if len(row) > 1).values(), default=0)

    return max(DELIMITERS, key=agreement)


def _text_rows(path: Path, text: str, delimiter: str) -> list[Row]:
    rows: list[Row] = []
    try:
        for row in enumerate(_reader(text + "\nend", delimiter), 1):
            if len(row[1]) > MOST_COLUMNS:
                raise ValueError(f"Row {row[0]} of {path} has more than {MOST_COLUMNS:,} cells, which is the limit.")
            rows.append(row)
    except csv.Error:
        raise ValueError(f"Row {len(rows) + 1} of {path} has a huge cell, or a quote that is never closed.") from None
    if (last := rows.pop())[1] != ["end"]:
        raise ValueError(f"A quote opens in row {last[0]} of {path} and is never closed.")
    return rows


def _workbook_rows(path: Path, content: bytes, sheet: str | None) -> list[Row]:
    from openpyxl import load_workbook

    try:
        size = sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(content)).infolist())
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which are not read
            book = None if size > MOST_BYTES else load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            sheets = {page.title: _sheet_rows(page) for page in book.worksheets} if book else {}
    except Exception as error:  # a damaged archive can raise nearly anything
        raise ValueError(f"{path} is not a readable .xlsx workbook: {error}") from None
    if book is None:
        raise ValueError(f"{path} unpacks to more than {MOST_BYTES // 10**6} MB, which is the limit.")
    if sheet is not None and sheet not in sheets:
        raise unknown("sheet", sheet, sheets)
    filled = [title for title, rows in sheets.items() if rows] if sheet is None else [sheet]
    if len(filled) > 1:
        warn(f"Read sheet {filled[0]!r} of {path.name}. The sheet option (--sheet) picks from: {listing(filled)}.")
    return sheets[filled[0]] if filled else []


def _sheet_rows(page: Any) -> list[Row]:
    page.reset_dimensions()  # some programs record them wrongly, which would cut rows off
    return [
        (number, [cell if type(cell) in (int, float) else "" if cell is None else str(cell) for cell in cells])
        for number, cells in enumerate(page.iter_rows(values_only=True), 1)
        if any(cell is not None for cell in cells)
    ]
