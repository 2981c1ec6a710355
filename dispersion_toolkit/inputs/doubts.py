"""Where a column may not be what it is taken for: say which reading was taken, and how to get the other."""

import re
import unicodedata
from collections import defaultdict

import numpy as np
import pandas as pd

from dispersion_toolkit.inputs.columns import QUOTED, SPELLINGS, looks_numeric, refuse_stray_text
from replication.errors import listing, warn

UNITS = {"date": "days since 1970-01-01", "duration": "days"}

_MONTH = r"(\d\d?|(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*)"
_DATES = [
    rf"\d{{4}}[-/.]{_MONTH}[-/.]\d\d?",  # 2024-12-31
    rf"\d\d?[-/. ]{_MONTH}([-/. ]\d{{4}}|[-/]\d\d)",  # 31.12.2024, 12/31/24, 31 Dec 2024
    rf"{_MONTH} \d\d?, \d{{4}}",  # December 31, 2024
]
_DATE_LIKE = re.compile(rf"({'|'.join(_DATES)})([ T]\d\d?:.*)?", re.IGNORECASE)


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
