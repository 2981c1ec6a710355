"""What each column of a model is. That is decided once, from the model's own rows, and all data are read by it.

Where a column may not be what it is taken for, a warning says which reading was taken, and how to get the other.
"""

import ast
import re
import unicodedata
from collections import defaultdict
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, timedelta, tzinfo
from decimal import Decimal
from functools import partial
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd

from dispersion_toolkit.inputs.columns import QUOTED, SPELLINGS, distinct, looks_numeric, refuse_stray_text
from replication.arguments.expressions import Expression, normalise
from replication.arguments.matrices import require_finite
from replication.arrays import Array
from replication.errors import listing, name_rows, warn

DAY = 86_400  # seconds
_KINDS = {bool: "truth", int: "number", float: "number", pd.Timestamp: "date", pd.Timedelta: "duration"}
UNITS = {"date": "days since 1970-01-01", "duration": "days"}

_MONTH = r"(\d\d?|(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*)"
_DATES = [
    rf"\d{{4}}[-/.]{_MONTH}[-/.]\d\d?",  # 2024-12-31
    rf"\d\d?[-/. ]{_MONTH}([-/. ]\d{{4}}|[-/]\d\d)",  # 31.12.2024, 12/31/24, 31 Dec 2024
    rf"{_MONTH} \d\d?, \d{{4}}",  # December 31, 2024
]
_DATE_LIKE = re.compile(rf"({'|'.join(_DATES)})([ T]\d\d?:.*)?", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Column:
    name: str
    kind: str = "number"  # or "truth", "date", "duration" or "label"
    is_factor: bool = False  # whether its bare name in a formula stands for its levels
    levels: pd.Index | None = None  # None if the model uses it only as a number
    zone: tzinfo | None = None
    resolution: float = np.inf  # the most by which a number may be rounded for display

    def numbers(self, cells: pd.Series) -> Array:
        """The cells as finite floats: True is 1, and time is in `UNITS`."""
        if self.kind == "label":
            raise ValueError(f"Column {self.name!r} holds labels where numbers are needed.")
        if cells.dtype.kind in "biuf" and self.kind not in UNITS:
            return require_finite(f"Column {self.name!r}", cells.to_numpy(dtype=float), cells.index)
        codes, values = distinct(self.name, cells)
        numbers = np.array([self._number(_meaning(value)) for value in values])[codes]
        if len(odd := cells[np.isnan(numbers)]):
            wanted = {"date": f"dates {'with' if self.zone else 'without'} a time zone", "truth": "True or False"}
            raise ValueError(
                f"Column {self.name!r} needs {wanted.get(self.kind, f'{self.kind}s')}, but holds "
                f"{listing(map(repr, odd.drop_duplicates()))} in {name_rows(odd.index)}."
            )
        return require_finite(f"Column {self.name!r}", numbers, cells.index)

    def _number(self, meaning: Any) -> float:
        match self.kind, meaning:
            case "date", pd.Timestamp() if (meaning.tz is None) == (self.zone is None):
                return meaning.timestamp() / DAY
            case "duration", pd.Timedelta():
                return meaning.total_seconds() / DAY
            case "number" | "truth", int() | float():
                if isinstance(meaning, int) and meaning.bit_length() > 1023:
                    raise ValueError(f"Column {self.name!r} holds a number that is too large to compute with.")
                return float(meaning)
        return np.nan

    def value(self, number: float) -> Any:
        """The inverse of `numbers`."""
        if self.kind == "date":
            return pd.Timestamp(round(number * DAY * 1e6), unit="us", tz=self.zone)
        return pd.Timedelta(days=number) if self.kind == "duration" else number

    def typical(self, cells: pd.Series) -> Any:
        return self.value(self.numbers(cells).mean()) if self.levels is None else self.levels[0]

    def codes(self, cells: pd.Series) -> Array:
        """Where each cell stands among the levels."""
        assert self.levels is not None
        codes, values = distinct(self.name, cells)
        codes = np.array([self._place(value) for value in values], dtype=int)[codes]
        if len(odd := cells[codes < 0]):
            raise ValueError(
                f"Column {self.name!r} has a level that the model has not seen in {name_rows(odd.index)}: "
                f"{listing(map(repr, odd.drop_duplicates()))}. Its levels are: {listing(map(repr, self.levels))}."
            )
        return codes

    def _place(self, value: Any) -> int:
        """The level that is this value, or else the only one that means the same; -1 if there is none."""
        if self.levels is None or value is pd.NA:
            return -1
        if value in (levels := self.levels.tolist()):
            return levels.index(value)
        meaning = _meaning(value)
        alike = [j for j in range(len(levels)) if _meaning(self.levels[j]) == meaning]
        if isinstance(value, str) and type(meaning) in (int, float):  # as labels, "1.10" is not "1.1"
            alike = [j for j in alike if not isinstance(levels[j], str)]
        return alike[0] if len(alike) == 1 else -1

    def level_names(self, *styles: Any) -> list[str]:
        """The levels in the first style that tells them apart; by default, as the coefficients have them."""
        assert self.levels is not None
        for style in (*styles, format, repr):
            names = [style(self.levels[j]) for j in range(len(self.levels))]
            if len(set(names)) == len(names):
                break
        return names

    def text(self, value: Any, given: bool = False) -> str:
        """A value for display. No two levels have the same text, and a short number that was `given` stays whole."""
        stays_whole = given and isinstance(value, float) and float(f"{value:.12g}") == value
        brief = partial(_brief, 0 if stays_whole else self.resolution)
        place = self._place(value)
        return brief(value) if place < 0 else self.level_names(brief)[place]


class Columns(dict[str, Column]):
    """A model's columns by name, which all its formulas share."""

    def evaluate(self, expression: Expression, node: ast.expr, data: pd.DataFrame) -> Any:
        numbers = {name: self[name].numbers(data[name]) for name in expression.names_in(node) if name in self}
        return expression.evaluate(node, numbers)

    def as_text(self, values: Mapping[str, Any]) -> str:
        return ", ".join(f"{name} = {self[name].text(value)}" for name, value in values.items())


def decide(name: str, cells: pd.Series, declared: bool, bare: bool) -> Column:
    """A column's kind and levels. It is `declared` by C(), and `bare` if it stands in a term by its name alone."""
    categorical = isinstance(cells.dtype, pd.CategoricalDtype)
    _, values = distinct(name, cells.iloc[:1] if cells.dtype.kind in "biufmM" else cells)
    meanings = [_meaning(value) for value in values]
    kinds = {_KINDS.get(type(meaning), "label") for meaning in meanings}
    kinds = {"number"} if kinds == {"number", "truth"} else kinds
    kind = kinds.pop() if len(kinds) == 1 else "label"
    is_text = any(isinstance(value, str) for value in values)
    if is_text and (kind == "number" or len(set(meanings)) < len(values)):  # such as "7", or "true" beside "TRUE"
        kind = "label"
    if kind == "date" and len({meaning.tz is None for meaning in meanings}) > 1:  # these have no common clock
        kind = "label"
    if kind == "label" and not (declared or categorical):
        review_labels(name, cells)

    is_factor = kind == "label" or is_text or categorical
    zone = meanings[0].tz if kind == "date" else None
    resolution = np.inf
    if not is_factor:
        numbers = Column(name, kind, zone=zone).numbers(cells)  # refuses what is not finite
        resolution = (np.ptp(np.quantile(numbers[:10_000], [0.25, 0.75])) or np.ptp(numbers)) / 200
    levels = pd.Index([False, True]) if kind == "truth" else None
    if declared or (is_factor and (bare or kind == "label")):
        levels = pd.Categorical(cells).remove_unused_categories().categories
        review_levels(name, cells, levels)
    if bare and not (declared or categorical):
        review_term(name, cells, kind, levels)
    return Column(name, kind, is_factor, levels, zone, resolution)


def _meaning(cell: Any) -> Any:
    """What a cell stands for, however it is stored or spelt: one of the types in `_KINDS`, or else a label."""
    with suppress(ValueError, OverflowError):
        match cell:
            case bool() | np.bool_():
                return bool(cell)
            case date() | np.datetime64():
                return pd.Timestamp(cell)
            case timedelta() | np.timedelta64():
                return pd.Timedelta(cell)
            case Integral():
                return int(cell)
            case np.floating():  # by its digits, so that 0.1 in single precision is 0.1
                return float(str(cell))
            case Real() | Decimal():
                return float(cell)
            case str() if cell.casefold() in ("true", "false"):
                return cell.casefold() == "true"
            case str() if re.match(r"\d{4}-\d\d-\d\d([ T]\d\d:|$)", cell):
                return pd.Timestamp(cell)
            case str() if re.fullmatch(r"[-+]?[\d.]+(e[-+]?\d+)?", cell.strip(), re.IGNORECASE):
                return int(cell) if cell.isdecimal() else float(cell)
    return normalise(cell) if isinstance(cell, str) else cell


def _brief(resolution: float, value: Any) -> str:
    if isinstance(value, float | np.floating):
        least = len(f"{abs(value):.0f}") if 1e4 <= abs(float(value)) < 1e16 else 4
        texts = (f"{value:.{digits}g}" for digits in range(least, 18))
        return next((text for text in texts if abs(float(text) - float(value)) <= resolution), str(value))
    if isinstance(value, pd.Timestamp | pd.Timedelta):
        return re.sub(r"\.\d+| 00:00:00$", "", str(value))
    return str(value)


def review_labels(name: str, cells: pd.Series) -> None:
    """Refuse undeclared labels that are mostly numbers."""
    codes, labels = pd.factorize(cells)
    numeric = np.array([looks_numeric(label) and not _DATE_LIKE.fullmatch(str(label)) for label in labels])[codes]
    refuse_stray_text(name, cells, numeric)
    if numeric.all():
        raise ValueError(
            f"Column {name!r} holds numbers stored as text. Convert it, or write C({name}) if they are labels."
        )


def review_levels(name: str, cells: pd.Series, levels: pd.Index) -> None:
    """Warn of spellings that are merged into one level, and of levels that may be spellings of one."""
    if merged := [ways for number, ways in cells.attrs.get(SPELLINGS, {}).get(name, []) if number in levels]:
        warn(
            f"In column {name!r} different spellings were read as the same number, and are merged into one level: "
            f"{listing(merged)}. To keep them apart, read the file with labels=[{name!r}]."
        )
    spellings = defaultdict(list)
    for level in levels:
        letters = "".join(unicodedata.normalize("NFKC", str(level)).casefold().split())
        stem = re.sub(r"^([-+]?\d+)[.,]0+$", r"\1", letters.rstrip(".。"))  # 1.0 is like 1, but 1.10 is not like 1.1
        spellings[stem].append(repr(level))
    if similar := [" and ".join(group) for group in spellings.values() if len(group) > 1]:
        warn(
            f"Column {name!r} has levels that differ only in case or spaces, in the width of their letters or in how "
            f"they end, and are kept apart: {listing(similar)}."
        )


def review_term(name: str, cells: pd.Series, kind: str, levels: pd.Index | None) -> None:
    """Warn if a column's bare name could stand for a slope as well as for levels."""
    written = name if name.isidentifier() else f"`{name}`"
    choice = f"Write C({written}) for levels, or I({written}) for a slope"
    if levels is None and kind in UNITS:
        warn(f"Column {name!r} holds {kind}s, and is fitted as a slope in {UNITS[kind]}. {choice}.")
    elif levels is None and (quoted := cells.attrs.get(QUOTED, {}).get(name)):
        warn(f"Column {name!r} is quoted in the file ({quoted}), like a factor, but is fitted as a slope. {choice}.")
    elif levels is not None and np.mean([bool(_DATE_LIKE.fullmatch(str(level))) for level in levels]) > 0.5:
        proviso = "" if kind == "date" else ", once every cell is a date written as 2024-12-31"
        warn(f"Column {name!r} looks like dates, and is fitted with a level for each. {choice} in days{proviso}.")
