"""The look of the notebooks' figures."""

from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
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
    "lr_f": {"color": "#56B4E9", "marker": "v", "linestyle": "--"},
    "wald_f": {"color": "#E69F00", "marker": "X", "linestyle": "-."},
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


def strip(axes: Axes, values: pd.DataFrame) -> None:
    """A band of points for each column, which is a test. A row keeps its height within each band."""
    jitter = np.random.default_rng(0).uniform(-0.28, 0.28, len(values))
    for place, test in enumerate(values):
        axes.plot(values[test], place + jitter, **style(test, linestyle="", marker="o", markersize=3, alpha=0.65))
    axes.set_yticks(range(values.shape[1]), [words(test) for test in values])
    axes.set_ylim(values.shape[1] - 0.4, -0.6)
