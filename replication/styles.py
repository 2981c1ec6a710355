"""The look of figures that compare the tests."""

from itertools import cycle
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from replication.statistics import LABELS

# Okabe and Ito's colours, which stay apart for colour-blind readers. Markers and dashes keep them apart in print.
STYLE: dict[str, dict[str, Any]] = {
    "lr": {"color": "#0072B2", "marker": "o", "linestyle": "-"},
    "wald": {"color": "#D55E00", "marker": "s", "linestyle": "--"},
    "score": {"color": "#009E73", "marker": "^", "linestyle": "-."},
    "gradient": {"color": "#CC79A7", "marker": "D", "linestyle": (0, (1, 1))},
    "corrected": {"color": "#000000", "marker": "P", "linestyle": "-"},
    "bootstrap": {"color": "#882255", "marker": "*", "linestyle": "--"},
    "advised": {"color": "#999933", "marker": "h", "linestyle": "-"},
    "lr_f": {"color": "#56B4E9", "marker": "v", "linestyle": "--"},
    "wald_f": {"color": "#E69F00", "marker": "X", "linestyle": "-."},
}
OTHER_COLOURS = ["#332288", "#88CCEE", "#117733", "#DDCC77", "#777777"]  # for tests of a user's own


def style(test: str, **changes: Any) -> dict[str, Any]:
    """Arguments for `plot` that give a test its colour, marker, dashes and name."""
    return STYLE.get(test, {}) | {"label": LABELS.get(test, test)} | changes


def panels(rows: int = 1, columns: int = 1, height: float = 3.2, **options: Any) -> tuple[Figure, Any]:
    """A figure as wide as a printed page, and its axes."""
    figure = Figure(figsize=(7, height), layout="constrained")
    return figure, figure.subplots(rows, columns, **options)


def legend(figure: Figure, columns: int = 6) -> None:
    """One legend above the panels, with each label once."""
    entries = {k: v for axes in figure.axes for v, k in zip(*axes.get_legend_handles_labels(), strict=True)}
    figure.legend(entries.values(), entries, loc="outside upper center", ncols=columns, handlelength=2.8)


def effect_axis(axes: Axes) -> None:
    """Effects in standard errors, on a scale that leaves room for the small ones. Call it after plotting."""
    limits = axes.get_xlim()
    axes.set_xscale("asinh", linear_width=3)
    ticks = [-16, -8, -4, -2, 0, 2, 4, 8, 16]
    axes.set_xticks(ticks, [str(tick).replace("-", "\N{MINUS SIGN}") for tick in ticks])
    axes.set_xticks([], minor=True)
    axes.set(xlim=limits, xlabel="Effect, in standard errors at the null")


def draw_curves(axes: Axes, power: pd.DataFrame, se: pd.DataFrame | None = None) -> None:
    """Each test's power against the effect, in percent, within a band of two standard errors."""
    colours = cycle(OTHER_COLOURS)
    for test in power:
        look = style(test, markersize=3, linewidth=1.1)
        if test not in STYLE:
            look |= {"color": next(colours), "marker": "."}
        axes.plot(100 * power[test], **look)
        if se is not None:
            band = (100 * (power[test] + side * se[test]) for side in (-2, 2))
            axes.fill_between(power.index, *band, color=look["color"], alpha=0.12, linewidth=0)
    axes.set(ylim=(0, 102))
    effect_axis(axes)
