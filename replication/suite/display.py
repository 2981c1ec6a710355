"""What a notebook shows: tables and sentences, in words that a reader knows."""

from typing import Any

import pandas as pd
from IPython.display import display

from replication.dispersion.families import Family
from replication.errors import visible
from replication.printing import PLAIN_HTML, WORDS, html_text
from replication.statistics import LABELS

_WORDS = LABELS | WORDS | {"phi": "φ"}


def words(name: Any) -> Any:
    """A test, family or link in words."""
    if isinstance(name, Family):
        name = name.name
    if not isinstance(name, str):
        return name
    return ", ".join(_WORDS.get(part, part) for part in name.split(", "))


def percent(share: float, decimals: int = 1) -> str:
    """A rate in percent. It gets more decimals where it would otherwise be rounded to 0% or 100%."""
    while 0 < share < 1 and round(100 * share, decimals) in (0, 100) and decimals < 10:
        decimals += 1
    return f"{share:.{decimals}%}"


def as_text(table: pd.DataFrame, decimals: int, users_rows: bool = False) -> pd.DataFrame:
    """The table with its numbers rounded and its labels in words. `users_rows` keep their names as they are."""

    def cell(value: Any) -> str:
        if not isinstance(value, float):
            return str(value)
        return "" if pd.isna(value) else f"{value:z.{decimals}f}"

    return table.astype(object).map(cell).rename(index=visible if users_rows else words, columns=words)


def show(table: pd.DataFrame, decimals: int = 3, users_rows: bool = False) -> None:
    """Display a table whole, rounded and escaped."""
    text = as_text(table, decimals, users_rows)
    display({"text/html": text.to_html(border=0, classes=PLAIN_HTML), "text/plain": text.to_string()}, raw=True)


def say(markdown: str) -> None:
    """Display a sentence that holds computed numbers. It is for the notebook's own words, not a user's."""
    display({"text/markdown": markdown, "text/plain": markdown}, raw=True)


def tell(text: str) -> None:
    """Display plain text, which may hold a user's names."""
    display({"text/html": html_text(text), "text/plain": visible(text)}, raw=True)


def notice(text: str) -> None:
    """`tell`, in a box that a reader will not miss."""
    box = f'<div style="border: 2px solid #D55E00; padding: 0 1em; font-weight: bold">{html_text(text)}</div>'
    display({"text/html": box, "text/plain": visible(text)}, raw=True)


def skip(reason: str) -> None:
    """The line that stands in for a part with no meaning in this run."""
    notice(f"Skipped: {reason}. The text about this part describes the default run.")


def show_markdown(table: pd.DataFrame) -> None:
    """Display a table whose cells hold mathematics or links."""
    lines = [list(table.columns), ["---"] * table.shape[1], *table.astype(str).to_numpy()]
    say("\n".join("| " + " | ".join(line) + " |" for line in lines))
