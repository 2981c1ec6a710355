"""The rows of a file, whatever its format."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from replication.arguments.expressions import normalise
from replication.arrays import Array

TEXT = np.dtypes.StringDType()  # 16 bytes to a short cell, where a Python string takes 60
MOST_CELLS = 50_000_000  # with the empty ones between the others
ERROR_VALUE = re.compile(r"#(?:DIV/0|VALUE|REF|NUM|NULL|SPILL|CALC|ERROR|WERT|ZAHL|BEZUG|VALEUR)!|#NAME\?|Err:5\d\d")


class Row(NamedTuple):
    number: int  # as a spreadsheet would show it
    cells: list[Any]  # text, or a workbook's numbers
    source: str = ""  # as a text file has it, if it has quotes

    @property
    def filled(self) -> int:
        return len(self.cells) - self.cells.count("")

    def cell(self, position: int) -> Any:
        return self.cells[position] if position < len(self.cells) else ""


@dataclass(frozen=True)
class Rows:
    """The rows that are not empty, stored by column. A slice or a mask selects some, and a loop gives each `Row`."""

    numbers: Array
    lengths: Array
    sources: Array
    columns: dict[int, Array]  # by position; one that is absent is empty

    def __len__(self) -> int:
        return len(self.numbers)

    def __getitem__(self, which: slice | Array) -> "Rows":
        columns = {position: column[which] for position, column in self.columns.items()}
        return Rows(self.numbers[which], self.lengths[which], self.sources[which], columns)

    def __iter__(self) -> Iterator[Row]:
        for i, number in enumerate(self.numbers):
            cells = [self.columns[j][i] if j in self.columns else "" for j in range(self.lengths[i])]
            yield Row(int(number), cells, self.sources[i])

    def without(self, unwanted: Array) -> "Rows":
        return self[~unwanted] if unwanted.any() else self  # which spares a copy

    def column(self, position: int) -> Array:
        return self.columns[position] if position in self.columns else np.zeros(len(self), TEXT)

    def filled(self, start: int = 0) -> Array:
        """How many cells each row fills, from a position on."""
        return sum((column != "" for j, column in self.columns.items() if j >= start), np.zeros(len(self), int))


class Unreadable(str):
    """A workbook's cell whose value cannot be known. It is an error only in a column that is used."""

    cause: str


class Uncomputed(Unreadable):
    cause = "a formula with no stored value. Open the workbook in a spreadsheet program, recalculate it and save it"


class MaybeUncomputed(int):
    """A formula's stored 0, in a workbook whose writer may have put that in place of computing it."""


class MergedAcross(Unreadable):
    cause = "a cell that is merged with the one to its left. Unmerge them"


def limit_cells(cells: int) -> None:
    if cells > MOST_CELLS:
        raise ValueError(f"The table spans more than {MOST_CELLS:,} cells, which is the limit.")


def tidy(text: str) -> str:
    """Text without stray spaces or invisible characters."""
    if not text.isascii():
        text = re.sub("[\u200b\ufeff]", "", normalise(text))
    return " ".join(text.split())
