"""The look of the notebooks' figures."""

from typing import Any

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from replication.suite.display import words

# Okabe and Ito's colours, which stay apart for colour-blind readers. Markers and dashes keep them apart in print.
STYLE: dict[str, dict[str, Any]] = {
    "lr": {"color": "#0072B2", "marker": "o", "linestyle": "-"},
    "wald": {"color": "#D55E00", "marker": "s", "linestyle": "--"},
    "score": {"color": "#009E73", "marker": "^", "linestyle": "-."},
    "gradient": {"color": "#CC79A7", "marker": "D", "linestyle": (0, (1, 1))},
    "corrected": {"color": "#000000", "marker": "P", "linestyle": "-"},
}
_LOOK: Any = {
    "font.size": 9,
    "axes.titlesize": 9.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "lines.markersize": 4,
    "lines.linewidth": 1.4,
    "pdf.fonttype": 42,
}


def style(test: str, **changes: Any) -> dict[str, Any]:
    """Arguments for `plot` that give a test its colour, marker, dashes and name."""
    return STYLE[test] | {"label": words(test)} | changes


def panels(rows: int = 1, columns: int = 1, height: float = 3.2, **options: Any) -> tuple[Figure, Any]:
    """A figure as wide as a printed page, and its axes."""
    mpl.rcParams.update(_LOOK)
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
