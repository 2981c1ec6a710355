"""Decide whether a column holds numbers or labels, and what its points and commas mean."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from replication.inputs.columns import looks_numeric, refuse_stray_text
from replication.inputs.expressions import normalise

MISSING_LABELS = {"", "NA"}
MISSING_NUMBERS = {"", "na", "n/a", "#n/a", "nan", "null", "."}
_OTHER = {".": ",", ",": "."}
_PLAIN = {mark: re.compile(rf"[-+]?(?:\d+[{mark}]?\d*|[{mark}]\d+)(?:e[-+]?\d+)?|[-+]?inf(?:inity)?") for mark in ".,"}
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:[{_OTHER[mark]}]\d{{3}})+(?:[{mark}]\d*)?") for mark in ".,"}
_SPACED = re.compile(r"[-+]?[1-9]\d{0,2}(?:[ '’]\d{3})+(?:[.,]\d*)?")
_ADVICE = "Set the decimal option (--decimal) to the file's decimal mark, '.' or ','."


def tidy(cell: Any) -> Any:
    """Text without stray spaces or invisible characters."""
    if not isinstance(cell, str):
        return cell
    return " ".join((cell if cell.isascii() else re.sub("[\u200b\ufeff]", "", normalise(cell))).split())


def _bare(cell: str) -> str:
    """A number without its degree sign, typographic minus or spaces between thousands."""
    cell = cell.lower().rstrip("°º˚ ").replace("\N{EN DASH}", "-")
    return re.sub("[ '’]", "", cell) if _SPACED.fullmatch(cell) else cell


def is_number(cell: Any) -> bool:
    return not isinstance(cell, str) or looks_numeric(_bare(cell))


def decimal_marks(cells: Iterable[Any]) -> set[str]:
    """The marks that some cell uses as a decimal mark beyond doubt, as 1,5 and 1.234,5 do and 1,234 does not."""
    texts = {_bare(cell) for cell in cells if isinstance(cell, str)}
    return {mark for mark in ".," if any(_reads(text, mark) and not _reads(text, _OTHER[mark]) for text in texts)}


def _reads(text: str, mark: str) -> bool:
    return bool(_PLAIN[mark].fullmatch(text) or _GROUPED[mark].fullmatch(text))


def _choose_mark(name: str, texts: pd.Series, usual: set[str]) -> str:
    """The column's decimal mark. A separator of thousands is assumed only where a cell proves it."""
    whole = "".join(texts)
    present = {mark for mark in ".," if mark in whole}
    if not present or present == usual == {"."}:
        return "."
    proven = decimal_marks(texts)
    if len(present) == 1 and (proven or present <= usual):
        return min(proven or present)
    if len(proven) == 1 and any(text.count(".") + text.count(",") > 1 for text in texts):
        return min(proven)
    rarer = min(sorted(present), key=whole.count)
    row, cell = next((row, text) for row, text in texts.items() if rarer in text)
    trouble = "mixes points and commas" if len(present) > 1 else "is ambiguous"
    raise ValueError(
        f"Column {name!r} {trouble}: in row {row}, {cell!r} could hold a decimal mark or a separator of "
        f"thousands. {_ADVICE}"
    )


def convert(name: str, cells: pd.Series, decimal: str | None, usual: set[str], may_be_labels: bool) -> pd.Series:
    """A column as numbers, or as text if most of it is. `usual` holds the decimal marks that the file suggests."""
    bare = cells.map(lambda cell: _bare(cell) if isinstance(cell, str) else cell).astype(object)
    bare = bare[~bare.isin(MISSING_NUMBERS) | (bare == "") & (cells != "")]
    numeric = np.array([not isinstance(cell, str) or looks_numeric(cell) for cell in bare], dtype=bool)
    if not may_be_labels:
        refuse_stray_text(name, cells[bare.index], numeric)
    texts = bare[[isinstance(cell, str) for cell in bare]]
    dates = sum(text.count(".") > 1 and not _reads(text, ",") for text in texts)  # as in 31.12.2024
    if not numeric.all() or 2 * dates > len(bare):
        return cells.map(str).mask(cells.isin(MISSING_LABELS))
    mark = decimal or _choose_mark(name, texts, usual)
    for row, text in texts.items():
        if not _reads(text, mark):
            raise ValueError(f"Column {name!r} has {text!r} in row {row}, which is no number with the mark {mark!r}.")
    values = [float(c.replace(_OTHER[mark], "").replace(",", ".")) if isinstance(c, str) else c for c in bare]
    column = pd.Series(values, index=bare.index, dtype=float).reindex(cells.index)
    whole = (column == column.round()).all() and (column.abs() < 2**53).all() and mark not in "".join(texts)
    return column.astype("int64") if whole else column
