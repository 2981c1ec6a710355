"""What a report is made of: paragraphs, lists of points, tables and figures."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from dispersion_toolkit.inference.tables import holm
from dispersion_toolkit.report.analysis import Effect
from dispersion_toolkit.report.wording import p_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FEW = 3  # comparisons in a finding; a table with more gets a plot


class Table(NamedTuple):
    name: str
    values: pd.DataFrame  # unrounded, with the user's names as its index
    floors: pd.DataFrame | None = None  # true for each bootstrap p-value that can be no smaller

    @property
    def cells(self) -> pd.DataFrame:
        """The values as text, rounded for reading."""
        cells = self.values.apply(_for_reading)
        for name, at_floor in ({} if self.floors is None else self.floors).items():
            cells[name] = [p_text(*each) for each in zip(self.values[name], at_floor, strict=True)]
        return cells


class Plot(NamedTuple):
    name: str
    figure: "Figure"
    description: str


class Illustration(NamedTuple):
    """Figures with their captions, which are drawn only for a form that can show them."""

    draw: Callable[[], "list[Part]"]


Part = str | list[str] | Table | Plot
Draft = Part | Illustration


class Finding(NamedTuple):
    """A point of the first section, or a part of one."""

    text: str
    details: Sequence[Draft] = ()  # the table and the plot that hold the rest
    kinds: Sequence[str] = ()  # of the p-values that it quotes
    clear: bool = False


def joined(parts: Sequence[Finding]) -> Finding:
    return Finding(
        " ".join(part.text for part in parts if part.text),
        [detail for part in parts for detail in part.details],
        [kind for part in parts for kind in part.kinds],
        any(part.clear for part in parts),
    )


def _for_reading(column: pd.Series) -> pd.Series:
    if not pd.api.types.is_numeric_dtype(column):
        return column
    if str(column.name).split()[-1] == "p":
        return column.map(p_text)
    if column.name in ("real size", "se of size"):
        return column.map("{:.4f}".format)
    return column.map(lambda value: "" if np.isnan(value) else f"{value + 0.0:.5g}")


def with_holm(effects: list[Effect]) -> list[Effect]:
    adjusted = holm(pd.Series([each.quote.p for each in effects]))
    return [each._replace(quote=each.quote._replace(p=p)) for each, p in zip(effects, adjusted, strict=True)]


def effect_table(name: str, effects: Sequence[Effect], measure: str = "estimate", adjusted: bool = False) -> Table:
    """One interval and one p-value for each row. A column names their test only if the rows differ in it."""
    values = pd.DataFrame([each.interval.limits for each in effects], [each.name for each in effects])
    kinds = [each.quote.kind for each in effects]
    named = set(kinds) - {""}
    heading = ("Holm's " if adjusted else "") + (f"{min(named)} p" if len(named) == 1 else "p")
    values[heading] = [each.quote.p for each in effects]
    if len(named) > 1:
        values["kind of p"] = kinds
    floors = pd.DataFrame({heading: [each.quote.at_floor for each in effects]})
    return Table(name, values.rename(columns={"estimate": measure}), floors)


def remarks(effects: Sequence[Effect]) -> list[str]:
    """What is missing from a table of effects, or doubtful in it."""
    said = [remark for each in effects for remark in (each.failure, *each.interval.doubts) if remark]
    if any(each.interval.test == "bootstrap LR" for each in effects):
        said.append("A borderline interval takes its critical value from the bootstrap, as its p-value does.")
    return said


def plotted(table: Table, label: str, null: float | None) -> list[Draft]:
    def draw() -> list[Part]:
        from dispersion_toolkit.report.plots import plot_intervals

        return [Plot(table.name, plot_intervals(table.values, label, null), "The intervals of the table above.")]

    return [Illustration(draw)] if len(table.values) > FEW else []
