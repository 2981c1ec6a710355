"""Read numbers as they are written: with a decimal point or comma, and perhaps a sign of percent or currency."""

import re
from collections.abc import Collection, Iterable
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd

from dispersion_toolkit.files.rows import Uncomputed
from dispersion_toolkit.inputs.columns import looks_numeric
from replication.arrays import Array
from replication.errors import name_rows, warn

CURRENCIES = "$€£¥"
MISSING_NUMBERS = {"", "na", "n/a", "#n/a", "nan", "null", "."}
_SIGN = re.compile(f"[%％{CURRENCIES}]")
_ALREADY_BARE = re.compile(r"-?[0-9][0-9.,]*")  # most cells, which are spared the slower steps
_LEADING_CURRENCY = re.compile(f"^([-+]?)[{CURRENCIES}] ?")
_FULL_WIDTH = {code + 0xFEE0: code for code in range(ord("!"), ord("~") + 1)}
_TO_ASCII = _FULL_WIDTH | {ord("\N{EN DASH}"): ord("-")}
_OTHER = {".": ",", ",": "."}
_PLAIN = {mark: re.compile(rf"[-+]?(?:\d++[{mark}]?\d*|[{mark}]\d+)(?:e[-+]?\d+)?|[-+]?inf(?:inity)?") for mark in ".,"}
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:[{_OTHER[mark]}]\d{{3}})+(?:[{mark}]\d*)?") for mark in ".,"}
_SPACED = re.compile(r"[-+]?[1-9]\d{0,2}(?:[ '’]\d{3})+(?:[.,]\d*)?")


def bare(text: str) -> str:
    """A number in ASCII, without a sign of degrees, percent or currency, or spaces between thousands."""
    if _ALREADY_BARE.fullmatch(text):
        return text
    if not text.isascii():
        text = text.translate(_TO_ASCII)
    text = _LEADING_CURRENCY.sub(r"\1", text.lower()).rstrip(f"°º˚%{CURRENCIES} ")
    return re.sub("[ '’]", "", text) if _SPACED.fullmatch(text) else text


def is_number(cell: Any) -> bool:
    """Whether a cell is a number. A formula with no stored value counts as one, so that its row counts as data."""
    if not isinstance(cell, str) or isinstance(cell, Uncomputed):
        return True
    return bool(_ALREADY_BARE.fullmatch(cell)) or looks_numeric(bare(cell))


def is_missing(cell: Any) -> bool:
    """Whether the cell would be a missing value among numbers."""
    return isinstance(cell, str) and cell.lower() in MISSING_NUMBERS


def reads(text: str, mark: str) -> bool:
    """Whether bare text is a number with this decimal mark."""
    return bool(_PLAIN[mark].fullmatch(text) or _GROUPED[mark].fullmatch(text))


def usual_marks(columns: Iterable[Array], delimiter: str | None) -> set[str]:
    """The decimal marks that the file as a whole suggests."""
    if delimiter == ",":
        return {"."}
    proven = _proven_marks({bare(cell) for column in columns for cell in column[:1000] if isinstance(cell, str)})
    if proven or delimiter == ";":
        return proven
    return {"."}


def _proven_marks(texts: Collection[str]) -> set[str]:
    """The marks that some cell uses as a decimal mark beyond doubt, as 1,5 and 1.234,5 do and 1,234 does not."""
    return {mark for mark in ".," if any(reads(text, mark) and not reads(text, _OTHER[mark]) for text in texts)}


def _choose_mark(name: str, texts: pd.Series, usual: set[str]) -> str:
    """A column's decimal mark. A separator of thousands is assumed only where a cell proves it."""
    whole = "".join(texts)
    present = {mark for mark in ".," if mark in whole}
    if not present or present == usual == {"."}:
        return "."
    proven = _proven_marks(texts)
    if len(present) == 1 and (proven or present <= usual):
        return min(proven or present)
    if len(proven) == 1 and any(text.count(".") + text.count(",") > 1 for text in texts):
        return min(proven)
    rarer = min(sorted(present), key=whole.count)
    row, cell = next((row, text) for row, text in texts.items() if rarer in text)
    trouble = "mixes points and commas" if len(present) > 1 else "is ambiguous"
    raise ValueError(
        f"Column {name!r} {trouble}: in row {row}, {cell!r} could hold a decimal mark or a separator of "
        "thousands. Set the decimal option (--decimal) to the file's decimal mark, '.' or ','."
    )


def as_numbers(name: str, cells: pd.Series, decimal: str | None, usual: set[str]) -> pd.Series:
    """Integers if all are written as such, and otherwise floats. `usual` holds the marks that the file suggests."""
    is_text = np.array([isinstance(cell, str) for cell in cells], dtype=bool)
    texts = cells[is_text].map(bare)
    mark = decimal or _choose_mark(name, texts, usual)
    for row, text in texts.items():
        if not reads(text, mark):
            raise ValueError(f"Column {name!r} has {text!r} in row {row}, which is no number with the mark {mark!r}.")
    numbers = cells.mask(is_text).astype(float)
    numbers[is_text] = np.fromiter((text.replace(_OTHER[mark], "").replace(",", ".") for text in texts), float)
    if are_whole(numbers) and mark not in "".join(texts):
        numbers = numbers.astype("int64")
    return _apply_signs(name, cells, numbers)


def are_whole(numbers: pd.Series) -> bool:
    return bool((numbers.abs() < 2**53).all() and (numbers == numbers.round()).all())


def sign_of(cell: Any) -> str:
    """The sign of percent or of a currency that a number is written with, if any."""
    found = _SIGN.search(cell) if isinstance(cell, str) else None
    return found[0].replace("％", "%") if found else ""


def _apply_signs(name: str, cells: pd.Series, numbers: pd.Series) -> pd.Series:
    """The numbers, with percentages as fractions. All but 0 must have the same percent or currency sign."""
    if not _SIGN.search("".join(map(str, cells))):
        return numbers
    signs = cells.map(sign_of)
    signed = signs.index[signs != ""][0]
    if len(others := signs.index[(signs != signs[signed]) & (numbers != 0)]):
        raise ValueError(
            f"Column {name!r} has {cells[signed]!r} in row {signed}, but not the same percent or currency sign in "
            f"{name_rows(others)}. Write all its numbers in one unit."
        )
    if signs[signed] != "%":
        return numbers
    warn(f"Column {name!r} holds percentages, which are read as fractions: 5% is 0.05.")
    return numbers.map(lambda number: float(Decimal(str(number)) / 100))  # 0.7 / 100 would not equal 0.007
