"""From an xlsx workbook to rows.

openpyxl's own rows are padded out to the last formatted cell, and do not show which cells are merged or which formulas
lack a value. So this extends the parsers beneath them.
"""

import io
import re
import sys
import warnings
import zipfile
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from openpyxl.cell.text import Text
from openpyxl.packaging.relationship import get_dependents, get_rels_path
from openpyxl.reader.excel import ExcelReader
from openpyxl.utils.cell import range_boundaries
from openpyxl.utils.escape import unescape
from openpyxl.worksheet._reader import FORMULA_TAG, MERGE_TAG, ROW_TAG, VALUE_TAG, WorkSheetParser
from openpyxl.worksheet.merge import MergeCells
from openpyxl.xml.constants import ARC_SHARED_STRINGS, ARC_STYLE, SHARED_STRINGS, STYLES_TYPE
from openpyxl.xml.functions import fromstring, iterparse

from dispersion_toolkit.files.formats import Formats
from dispersion_toolkit.files.rows import TEXT, MaybeUncomputed, MergedAcross, Rows, Uncomputed, limit_cells, tidy
from replication.errors import listing, unknown, warn

Cells = dict[int, dict[int, Any]]  # by row, then by column, both counted from 1


def workbook_rows(path: Path, content: bytes, sheet: str | None, most_bytes: int) -> Rows:
    """The rows that are not empty, of the named sheet or of the first visible one that has any."""
    with _unpacking(path):
        archive = zipfile.ZipFile(io.BytesIO(content))
    if sum(member.file_size for member in archive.infolist()) > most_bytes:
        raise ValueError(f"{path} unpacks to more than {most_bytes // 10**6} MB, which is the limit.")
    with _unpacking(path):
        book = _Book(_transitional(archive))
        filled = [title for title in book.parts if any(_Sheet(book, title).filled_rows())]
    if sheet is None:
        sheet = _first_sheet(path, filled, book.hidden)
    if sheet not in book.parts:
        raise unknown("sheet", sheet, book.parts)
    with _unpacking(path):
        cells = _Sheet(book, sheet).cells()
    return _rows(cells)


@contextmanager
def _unpacking(path: Path) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which are not read
            yield
    except Exception as error:  # a damaged archive can raise nearly anything
        raise ValueError(f"{path} is not a readable .xlsx workbook: {error}") from None


def _transitional(archive: zipfile.ZipFile) -> io.BytesIO:
    """A copy in which the namespaces of Strict OOXML are the usual ones, since openpyxl knows only those."""
    strict = re.compile(rb"http://purl\.oclc\.org/ooxml/(\w+)/")
    copy = io.BytesIO()
    with zipfile.ZipFile(copy, "w") as target:
        for name in set(archive.namelist()):
            target.writestr(name, strict.sub(rb"http://schemas.openxmlformats.org/\1/2006/", archive.read(name)))
    return copy


def _first_sheet(path: Path, filled: list[str], hidden: set[str]) -> str:
    if not filled:
        raise ValueError(f"{path} is empty.")
    first = next((title for title in filled if title not in hidden), filled[0])
    if len(filled) > 1 or first in hidden:
        choices = listing(f"{title} (hidden)" if title in hidden else title for title in filled)
        warn(f"Read sheet {first!r} of {path.name}. The sheet option (--sheet) picks from: {choices}.")
    return first


def _rows(cells: Cells) -> Rows:
    numbers = sorted(cells)
    rows = [cells[number] for number in numbers]
    filled = {j for row in rows for j, cell in row.items() if cell != ""}
    limit_cells(len(filled) * len(rows))
    columns = {j - 1: np.array([row.get(j, "") for row in rows], dtype=object) for j in filled}
    return Rows(np.array(numbers), np.array([max(row) for row in rows]), np.zeros(len(rows), TEXT), columns)


class _Book(ExcelReader):
    """The parts of a workbook that all its sheets use."""

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file, keep_links=False)
        self.read_manifest()
        self.read_workbook()
        strings = self._part("sharedStrings", SHARED_STRINGS, ARC_SHARED_STRINGS)
        if strings is not None:  # `read_strings` would undo the escape of the underscore alone
            self.shared_strings = [Text.from_tree(string).content for string in strings.iterfind("{*}si")]
        self.formats = Formats(self._part("styles", STYLES_TYPE, ARC_STYLE))
        sheets = [(sheet, link.target) for sheet, link in self.parser.find_sheets() if "chartsheet" not in link.Type]
        self.parts = {_unescaped(sheet.name): part for sheet, part in sheets if part in self.valid_files}
        self.hidden = {_unescaped(sheet.name) for sheet, _ in sheets if sheet.state != "visible"}
        settings = self.archive.read(self.parser.workbook_part_name)
        self.computes_on_opening = bool(re.search(b"fullCalcOnLoad=.(1|true)", settings))
        self.computes_on_request = bool(re.search(b"calcMode=.manual", settings))

    def _part(self, relation: str, content_type: str, usual_place: str) -> Any | None:
        """The XML of a part, wherever the workbook or the manifest says that it lies; None if there is none."""
        links = get_dependents(self.archive, get_rels_path(self.parser.workbook_part_name))
        links = getattr(links, "Relationship", links)  # the list itself, from openpyxl 3.1.3 on
        places = [link.target for link in links if link.Type.endswith(f"/{relation}")]
        places += [part.PartName[1:] for part in self.package.findall(content_type)]
        for place in [*places, usual_place]:
            if place in self.valid_files:
                return fromstring(self.archive.read(place))
        if places and relation == "styles":  # without them a date would pass for a number
            raise ValueError(f"its styles, in {places[0]}, are missing.")
        return None


class _Sheet(WorkSheetParser):
    """Reads a sheet once."""

    def __init__(self, book: _Book, title: str) -> None:
        super().__init__(book.archive.open(book.parts[title]), book.shared_strings, data_only=True, epoch=book.wb.epoch)
        self.date_formats = book.formats.dates
        self.timedelta_formats = book.formats.durations
        self._book = book
        self._is_zero: dict[tuple[int, int], bool] = {}  # for each formula with a stored value
        self._array_ends: dict[int, int] = {}  # by column, the last row that an array formula fills

    def parse(self) -> Iterator[tuple[int, list[Any]]]:
        """The rows, and the merged cells. openpyxl would also read filters, views and more, and fail on some."""
        for _, element in iterparse(self.source):
            if element.tag == ROW_TAG:
                yield self.parse_row(element)
                element.clear()
            elif element.tag == MERGE_TAG:
                self.merged_cells = MergeCells.from_tree(element)

    def filled_rows(self) -> Iterator[tuple[int, dict[int, Any]]]:
        for number, row in self.parse():
            if filled := {column: value for column, value in row if value != ""}:
                yield number, filled

    def cells(self) -> Cells:
        cells = dict(self.filled_rows())
        if self._book.computes_on_opening or self._book.computes_on_request:  # some programs then store 0 for each
            none_computed = self._book.computes_on_opening and all(self._is_zero.values())
            for row, column in filter(self._is_zero.get, self._is_zero):
                cells[row][column] = Uncomputed("=") if none_computed else MaybeUncomputed(0)
        if self.merged_cells:
            _fill_merged(cells, self.merged_cells.mergeCell)
        return cells

    def parse_cell(self, element: Any) -> tuple[int, Any]:
        cell = super().parse_cell(element)
        row, column = self.row_counter, cell["column"]
        formula = element.find(FORMULA_TAG)
        if formula is not None and formula.get("t") == "array":  # only its first cell holds the formula
            _, _, right, bottom = range_boundaries(formula.get("ref", "A1"))
            self._array_ends |= dict.fromkeys(range(column, right + 1), bottom)
        if formula is not None or row <= self._array_ends.get(column, 0):
            stored = element.get("t", "n"), element.findtext(VALUE_TAG)
            if cell["value"] is not None:
                self._is_zero[row, column] = stored in [("n", "0"), ("n", "0.0")]
            elif stored != ("str", ""):  # a formula that gave empty text
                return column, Uncomputed("=")
        return column, _as_shown(cell["value"], self._book.formats.codes.get(cell["style_id"], ""))


class _Padded(float):
    """A number that its format shows with more zeros, as 007 or 1.10."""

    shown: str

    def __str__(self) -> str:
        return self.shown


def _unescaped(text: str) -> str:
    """The text with a workbook's escapes decoded, such as _x000D_ for a carriage return."""
    return unescape(text).encode("utf-16", "surrogatepass").decode("utf-16", "replace")


def _as_shown(value: Any, number_format: str) -> str | float:
    """Text, or a number whose `str` has the zeros that a format such as 000 or 0.00 adds. Nothing is rounded."""
    if type(value) not in (int, float):
        return "" if value is None else tidy(_unescaped(str(value)))
    if not abs(value) <= sys.float_info.max:
        return "#NUM!"
    if zeros := re.fullmatch(r"(0{1,30})(?:\.(0{1,30}))?", number_format):
        shown = f"{value:0{len(zeros[0])}.{len(zeros[2] or '')}f}"
        if float(shown) == value:
            padded = _Padded(value)
            padded.shown = shown
            return padded
    return int(value) if value == int(value) else value


def _fill_merged(cells: Cells, areas: list[Any]) -> None:
    """Copy a merged cell's value to each row that it spans, and mark its further columns as unreadable."""
    numbers = sorted(cells)
    work = 0
    for area in areas:
        value = cells.get(area.min_row, {}).get(area.min_col, "")
        if value == "":
            continue
        spanned = numbers[bisect_left(numbers, area.min_row) : bisect_right(numbers, area.max_row)]
        others = range(area.min_col + 1, area.max_col + 1)
        work += len(spanned) * (1 + len(others))
        limit_cells(work)
        for number in spanned:
            cells[number][area.min_col] = value
            cells[number].update(dict.fromkeys(others, MergedAcross()))
