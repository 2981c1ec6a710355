"""Options that arrive as text, from the command or a notebook."""

import re
from collections.abc import Mapping
from typing import Any

import pandas as pd

from replication.inputs.expressions import normalise
from replication.inputs.formulas import Formula
from replication.inputs.reading import read_table

READING = ("delimiter", "decimal", "encoding", "sheet", "header_row")

_PAIR = re.compile(r"\s*(.+?)\s*=\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(?:[,;]|$)")


def assignments(what: str, text: str | Mapping[str, float] | None) -> dict[str, float] | None:
    """'a=0, b=1.5' as a dictionary. Empty text gives None."""
    if not text or isinstance(text, Mapping):
        return dict(text) if text else None  # type: ignore[arg-type]
    values, rest = {}, normalise(text).strip()
    while rest:
        pair = _PAIR.match(rest)
        if not pair or "=" in re.sub(r"\[.*\]|`.*`", "", pair[1]):
            raise ValueError(
                f"Cannot read {what} {text!r}. Write name=number, with commas between, as in 'a=0, b=1.5'."
            )
        if (name := pair[1].strip("`") if pair[1].count("`") == 2 and pair[1][0] == pair[1][-1] else pair[1]) in values:
            raise ValueError(f"{what} names {name} twice.")
        values[name], rest = float(pair[2]), rest[pair.end() :]
    return values


def read_for(formula: str, start: Mapping[str, float] | None, path: str, **settings: Any) -> pd.DataFrame:
    """Read a file for a formula. Only the columns that it uses are checked, and rows keep the file's numbers.

    `settings` are options of `read_table`, as the command or a notebook has them: perhaps as text, or empty.
    """
    parsed = Formula(formula, start)
    options: dict[str, Any] = {key: str(value) for key, value in settings.items() if value not in ("", None)}
    if options.get("header_row", "").isdecimal():
        options["header_row"] = int(options["header_row"])
    return read_table(path, columns=parsed.columns, labels=parsed.right.labels, file_rows=True, **options)
