"""From delimited text to rows."""

import csv
import re
from collections import Counter
from collections.abc import Iterable
from itertools import islice
from pathlib import Path
from typing import Any

from replication.inputs.reading.rows import Row, tidy

MOST_COLUMNS = 16_384
DELIMITERS = "\t;|,"  # the earlier wins a tie, since commas also stand inside numbers and names
_ONE_COLUMN = re.compile(r"\s*+[^,;|\t\n]+(?:\n[-+− 0-9]*+(?:,[0-9]*+)?)*+")


def text_rows(path: Path, text: str, delimiter: str | None) -> tuple[list[Row], str]:
    """The rows that are not empty, and the delimiter."""
    text = re.sub(r"\r++\n?", _line_ends, text).lstrip("\ufeff").rstrip("\x1a")
    if declared := re.match(r'"?sep=(.)"?(?=\n)', text):  # Excel's own convention
        text = text[declared.end() :]
        delimiter = delimiter or declared[1]
    if delimiter in ("tab", r"\t"):
        delimiter = "\t"
    delimiter = delimiter or _find_delimiter(text)
    if len(delimiter) != 1 or delimiter in '"\n\r':
        raise ValueError(f"The delimiter must be one character, or 'tab', not {delimiter!r}.")
    return _split(path, text, delimiter), delimiter


def _line_ends(returns: re.Match[str]) -> str:
    """Carriage returns before a line feed are part of one line end. Alone, each ends a line."""
    return "\n" if returns[0].endswith("\n") else "\n" * len(returns[0])


def _reader(lines: Iterable[str], delimiter: str) -> Any:
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _lines(text: str) -> list[str]:
    return [line + "\n" for line in text.split("\n")]


def _find_delimiter(text: str) -> str:
    """The one that splits the most rows into the same number of cells."""
    if _ONE_COLUMN.fullmatch(text[:20_000]):
        return ";"  # any commas are decimal marks
    return max(DELIMITERS, key=lambda delimiter: max(_widths(text, delimiter).values(), default=0))


def _widths(text: str, delimiter: str) -> Counter[int]:
    """How many of the first rows have each number of cells, above one."""
    rows = islice(_reader(_lines(text[:100_000]), delimiter), 200)
    return Counter(len(cells) for cells in rows if len(cells) > 1)


def _split(path: Path, text: str, delimiter: str) -> list[Row]:
    lines = _lines(text + "\nend")  # a quote that is never closed swallows this last row
    reader = _reader(lines, delimiter)
    rows: list[Row] = []
    start = 0
    try:
        for number, cells in enumerate(reader, 1):
            if len(cells) > MOST_COLUMNS:
                raise ValueError(f"Row {number} of {path} has more than {MOST_COLUMNS:,} cells, which is the limit.")
            rows.append(Row(number, [tidy(cell) for cell in cells], "".join(lines[start : reader.line_num])))
            start = reader.line_num
    except csv.Error:
        raise ValueError(f"Row {len(rows) + 1} of {path} has a huge cell, or a quote that is never closed.") from None
    last = rows.pop()
    if last.source != lines[-1]:
        raise ValueError(f"A quote opens in row {last.number} of {path} and is never closed.")
    return [row for row in rows if row.filled]
