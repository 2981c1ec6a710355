"""What a report is made of: paragraphs, lists of points, tables, figures and numbers; and their plain text."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from dispersion_toolkit.inference.intervals import Interval
from replication.errors import visible

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Table(NamedTuple):
    name: str
    values: pd.DataFrame  # unrounded. Its index has a level for each setting
    cells: pd.DataFrame  # the same rows as text, rounded for reading

    @property
    def flat(self) -> pd.DataFrame:
        """The cells, with the settings as their first columns."""
        names = [visible(name or "") for name in self.cells.index.names]
        return self.cells.reset_index(names=names, allow_duplicates=True).map(visible)


class Plot(NamedTuple):
    name: str
    figure: "Figure"
    description: str


Part = str | list[str] | Table | Plot


def numbers_table(name: str, values: pd.DataFrame) -> Table:
    """For columns that the package names: those of p-values end in " p"."""
    cells = values.map(lambda value: "" if np.isnan(value) else f"{value + 0.0:.5g}")
    return Table(name, values, cells.assign(**values.filter(regex=" p$").map(p_text)))


def as_text(sections: Mapping[str, list[Part]]) -> str:
    blocks = (f"{title}\n{'-' * len(title)}\n" + "\n\n".join(map(text_of, parts)) for title, parts in sections.items())
    return "\n\n".join(blocks)


def text_of(part: Part) -> str:
    if isinstance(part, Table):
        return part.flat.to_string(index=False)
    return "\n".join(f"- {visible(point)}" for point in part) if isinstance(part, list) else visible(part)


def p_text(p: float, at_floor: bool = False) -> str:
    """A bootstrap's p-value is `at_floor` if no sample reached the statistic."""
    if at_floor:
        return f"at most {p:.2g}"
    return "" if np.isnan(p) else "< 0.0001" if p < 1e-4 else f"{p:#.2g}"


def p_clause(p: float, at_floor: bool = False) -> str:
    text = p_text(p, at_floor)
    return f"p = {text}" if text[0].isdigit() else f"p {text}"


def percent(level: float) -> str:
    """The coverage that goes with a test's level."""
    return f"{100 * (1 - level):g}%"


def with_limits(interval: Interval, level: float | None = None, unit: str = "") -> str:
    """A table's cell has no `level`."""
    estimate, lower, upper = rounded(interval)
    coverage = "rough " * interval.rough + (f"{percent(level)} interval " if level else "")
    if level and interval.estimate in interval[1:3] and lower != upper:  # as for a group with no events
        estimate = f"at most {upper}" if estimate == lower else f"at least {lower}"
    return f"{estimate}{unit} ({coverage}{lower} to {upper})"


def rounded(interval: Interval) -> list[str]:
    """The estimate and the limits, to three digits or as many as it takes to tell them apart."""
    width = abs(interval.upper - interval.lower)
    digits = int(np.log10(abs(interval.estimate) / width)) + 3 if 0 < width < abs(interval.estimate) else 3
    return [_number(value, digits) for value in interval.limits.values()]


def _number(value: float, digits: int) -> str:
    if not np.isfinite(value):
        return "unknown" if np.isnan(value) else "infinity" if value > 0 else "-infinity"
    if not 1e-5 < abs(value) < 1e12:
        return f"{value:.{digits - 1}e}" if value else "0"
    decimals = digits - 1 - int(np.floor(np.log10(abs(value))))
    return f"{round(value, decimals):,.{max(decimals, 0)}f}"
