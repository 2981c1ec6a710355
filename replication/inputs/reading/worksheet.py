"""The filled cells of one sheet.

openpyxl's own rows are padded out to the last formatted cell, and do not show which cells are merged or which formulas
lack a value. So this extends the parser beneath them.
"""

from collections.abc import Iterator
from typing import Any

from openpyxl.worksheet._reader import WorkSheetParser

from replication.inputs.reading.rows import tidy

Cells = dict[int, dict[int, Any]]  # by row, then by column, both counted from 1


class SheetParser(WorkSheetParser):
    """Reads a sheet once."""

    def __init__(self, page: Any) -> None:
        book = page.parent
        super().__init__(
            page._get_source(),
            page._shared_strings,
            data_only=True,
            epoch=book.epoch,
            date_formats=book._date_formats,
            timedelta_formats=book._timedelta_formats,
        )

    def is_empty(self) -> bool:
        return next(self._filled_rows(), None) is None

    def cells(self) -> Cells:
        cells = dict(self._filled_rows())
        return cells

    def parse_cell(self, element: Any) -> tuple[int, Any]:
        cell = super().parse_cell(element)
        return cell["column"], self._value(cell)

    def _filled_rows(self) -> Iterator[tuple[int, dict[int, Any]]]:
        for number, row in self.parse():
            if filled := {column: value for column, value in row if value != ""}:
                yield number, filled

    def _value(self, cell: dict[str, Any]) -> Any:
        value = cell["value"]
        if value is None:
            return ""
        if type(value) not in (int, float):
            return tidy(str(value))
        return value
