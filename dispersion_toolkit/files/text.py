"""From a delimited file's bytes to its text, and from that to rows."""

import codecs
import csv
import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from itertools import chain, islice, tee, zip_longest
from pathlib import Path
from typing import Any

import numpy as np

from dispersion_toolkit.files.rows import TEXT, Row, Rows, limit_cells, tidy
from replication.arrays import Array
from replication.errors import warn

CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1257"]
_MARKS = {codecs.BOM_UTF32_LE: "utf-32", codecs.BOM_UTF16_LE: "utf-16", codecs.BOM_UTF16_BE: "utf-16"}
MOST_COLUMNS = 16_384
DELIMITERS = "\t;|,"  # the earlier wins a tie, since commas also stand inside numbers and names
_BATCH = 500  # rows that are held as Python strings at one time
_NEAR = 2000  # characters either side of a quote in which to look for the ends of its row
QUOTATION = re.compile(r'"(?:[^"]++|"")*+"')
_ONE_COLUMN = re.compile(r"\s*+[^,;|\t\n]+(?:\n[-+− 0-9]*+(?:,[0-9]*+)?)*+")


def decode(path: Path, content: bytes, encoding: str | None, wanted: Collection[str]) -> str:
    encoding = encoding or _wide_encoding(content)
    not_text = ValueError(f"{path} is neither text nor an .xlsx workbook.")
    try:
        text = content.decode(encoding or "utf-8")
    except LookupError:
        raise ValueError(f"Unknown encoding {encoding!r}. Common ones are utf-8, utf-16 and cp1252.") from None
    except UnicodeError:
        if encoding:
            raise ValueError(f"{path} is not valid {encoding}. Set the encoding option (--encoding).") from None
        if b"\0" in content:
            raise not_text from None
        text = _mend_utf8(path, content) or _decode_code_page(path, content, wanted)
    if "\0" in text:
        line = text[: text.index("\0")].count("\n") + 1
        raise ValueError(f"{not_text} It has a NUL character in line {line}.")
    return text


def _wide_encoding(content: bytes) -> str | None:
    """UTF-16 or UTF-32 if a byte-order mark, or a zero byte beside each ASCII character, shows it; else None."""
    for mark, name in _MARKS.items():
        if content.startswith(mark):
            return name
    start = content[:200]
    even = start[::2].count(0)
    odd = start[1::2].count(0)
    if max(even, odd) <= len(start) / 4:
        return None
    return "utf-16-be" if even > odd else "utf-16-le"


def _mend_utf8(path: Path, content: bytes) -> str | None:
    """The text of a file that is mostly UTF-8, with a few letters pasted in from Windows-1252."""
    text = content.decode("utf-8", "surrogateescape")
    stray = re.compile("[\udc80-\udcff]")
    accented = len(text) - len(text.encode("ascii", "ignore"))
    if 3 * len(stray.findall(text)) > accented:
        return None
    line = text[: next(stray.finditer(text)).start()].count("\n") + 1
    warn(f"{path.name} has bytes that are not UTF-8, first in line {line}. They were read as Windows-1252.")
    return stray.sub(lambda byte: byte[0].encode("utf-8", "surrogateescape").decode("cp1252", "replace"), text)


def _decode_code_page(path: Path, content: bytes, wanted: Collection[str]) -> str:
    """The text in the Windows code page that spells the wanted names' accents, or else in Windows-1252."""
    if accented := [name.casefold() for name in wanted if not name.isascii()]:
        for page in CODE_PAGES:
            start = content[:100_000].decode(page, "replace").casefold()
            if all(name in start for name in accented):
                return content.decode(page, "replace")
    text = content.decode("cp1252", "replace")
    if doubtful := re.search(r"\w{0,20}[^\x00-\x7f°\xa0]\w{0,20}", text):
        warn(
            f"{path.name} is not UTF-8, and was read as Windows-1252. If {doubtful[0]!r} looks wrong, "
            "set the encoding option (--encoding), for example to cp1250."
        )
    return text


def text_rows(path: Path, text: str, delimiter: str | None) -> tuple[Rows, str]:
    """The rows that are not empty, and the delimiter."""
    text = re.sub(r"(?<!\r)\r++\n", "\n", text).replace("\r", "\n")  # returns before a feed are part of one line end
    text = text.lstrip("\ufeff").rstrip("\x1a")
    if declared := re.match(r'"?sep=(.)"?(?=\n)', text):  # Excel's own convention
        text = text[declared.end() :]
        delimiter = delimiter or declared[1]
    if delimiter in ("tab", r"\t"):
        delimiter = "\t"
    delimiter = delimiter or _find_delimiter(text)
    if len(delimiter) != 1 or delimiter in '"\n\r':
        raise ValueError(f"The delimiter must be one character, or 'tab', not {delimiter!r}.")
    if '"' in text:
        text = _quote_ditto_marks(_without_open_quotes(text, delimiter), delimiter)
    return _by_column(_split(path, text, delimiter), most=sum(line != "\n" for line in _lines(text))), delimiter


def _reader(lines: Iterable[str], delimiter: str) -> Any:
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _lines(text: str) -> Iterator[str]:
    return (line[0] for line in re.finditer(".*\n|.+", text))


def _find_delimiter(text: str) -> str:
    """The delimiter that splits the most rows into the same number of cells."""
    text = re.sub(r"(?m)^(?:# |//).*\n", "", text[:100_000]) or text
    if re.match(r'"[^"\n]*"(?: "[^"\n]*")+\n', text):
        return " "  # the default of R's write.table
    if _ONE_COLUMN.fullmatch(text[:20_000]):
        return ";"  # any commas are decimal marks
    return max(DELIMITERS, key=lambda delimiter: max(_widths(text, delimiter).values(), default=0))


def _widths(text: str, delimiter: str) -> Counter[int]:
    """How many of the first rows have each number of cells, above one."""
    lines = _lines(_lone_quote(delimiter).sub("", text[:100_000]))
    return Counter(len(cells) for cells in islice(_reader(lines, delimiter), 200) if len(cells) > 1)


def _without_open_quotes(text: str, delimiter: str) -> str:
    """The text less any quote that a comment leaves open, which would swallow the rows below."""
    mark = re.escape(delimiter)
    return re.sub(f'(?m)^((?:#|//)[^"\n]*{mark} *)"(?=[^"{mark}\n][^"\n]*$)', r"\1", text)


def _lone_quote(delimiter: str) -> re.Pattern[str]:
    """A quote with nothing else between two delimiters."""
    inside = f"[^{re.escape(delimiter)}\n]"
    return re.compile(f'(?<!{inside}) *+" *+(?!{inside})')


def _quote_ditto_marks(text: str, delimiter: str) -> str:
    """Put each ditto mark in quotes, so that it opens no quotation."""
    lone = _lone_quote(delimiter)
    if not lone.search(text):
        return text
    undoubted = "".join(line for line in _lines(text[:100_000]) if not lone.search(line))
    widths = _widths(undoubted, delimiter)
    width = max(widths, key=widths.__getitem__, default=1)
    opening = re.compile(f'(?<![^{re.escape(delimiter)}\n]) *+"')
    pieces = []
    done = 0
    while quote := opening.search(text, done):
        quotation = QUOTATION.match(text, quote.end() - 1)
        if lone.match(text, quote.start()) and not (quotation and _is_one_cell(quotation, delimiter, width)):
            pieces.append(text[done : quote.end()] + '"""')
            done = quote.end()
        elif quotation:
            pieces.append(text[done : quotation.end()])
            done = quotation.end()
        else:
            break
    return "".join(pieces) + text[done:]


def _is_one_cell(quotation: re.Match[str], delimiter: str, width: int) -> bool:
    """Whether a lone quote does open a cell, one that starts with a delimiter or a line break."""
    text = quotation.string
    start, end = quotation.span()
    inside = quotation[0][1:-1].strip(" ")
    if text[end : end + 1] not in ("", "\n", delimiter):
        return False  # the next quote opens another cell
    if "\n" in inside:
        swallows_a_row = inside.count(delimiter) >= width - 1
        return not swallows_a_row and inside != "\n"
    if not inside.endswith(delimiter):
        return True
    before = text[max(start - _NEAR, 0) : start].rpartition("\n")[2]
    after = text[start : start + _NEAR].partition("\n")[0]
    cells = next(_reader([_lone_quote(delimiter).sub("", before + after)], delimiter))
    return len(cells) != width  # two ditto marks would give the row its usual width


def _warn_of_swallowed_rows(row: Row, delimiter: str) -> None:
    """Warn if two stray quotes have made one cell of the rows between them."""
    lines = [line for line in row.source.split("\n") if line]
    if len(lines) > 1 and all(line.count(delimiter) == len(row.cells) - 1 > 0 for line in lines):
        warn(f"A quote in row {row.number} joins {len(lines)} lines that look like rows. Delete it if it is stray.")


def _split(path: Path, text: str, delimiter: str) -> Iterator[Row]:
    lines, again = tee(chain(_lines(text), ["\0"]))  # a quote that is never closed swallows this last line
    reader = _reader(lines, delimiter)
    number = start = 0
    try:
        for number, cells in enumerate(reader, 1):
            source = "".join(islice(again, reader.line_num - start))
            start = reader.line_num
            if source == "\0":
                return
            if source.endswith("\0"):
                raise ValueError(f"A quote opens in row {number} of {path} and is never closed.")
            if len(cells) > MOST_COLUMNS:
                raise ValueError(f"Row {number} of {path} has more than {MOST_COLUMNS:,} cells, which is the limit.")
            row = Row(number, list(map(tidy, cells)), source if '"' in source else "")
            if any(row.cells):
                _warn_of_swallowed_rows(row, delimiter)
                yield row
    except csv.Error:
        raise ValueError(f"Row {number + 1} of {path} has a huge cell, or a quote that is never closed.") from None


def _by_column(rows: Iterator[Row], most: int) -> Rows:
    """The rows, stored by column. `most` is an upper bound on their number."""
    numbers, lengths, sources = np.zeros(most, np.int32), np.zeros(most, np.int32), np.zeros(most, TEXT)
    columns: dict[int, Array] = {}
    done = 0
    while batch := list(islice(rows, _BATCH)):
        place = slice(done, done + len(batch))
        numbers[place], cells, sources[place] = zip(*batch, strict=True)
        lengths[place] = list(map(len, cells))
        for position, column in enumerate(zip_longest(*cells, fillvalue="")):
            if position not in columns and any(column):
                limit_cells((len(columns) + 1) * most)
                columns[position] = np.zeros(most, TEXT)
            if position in columns:
                columns[position][place] = column
        done = place.stop
    return Rows(numbers, lengths, sources, columns)[:done]
