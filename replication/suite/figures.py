"""The notebooks' figures: the package's own look, in smaller type."""

from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from replication import styles
from replication.styles import draw_curves, effect_axis, legend, style
from replication.suite.display import words

__all__ = ["draw_curves", "effect_axis", "legend", "panels", "strip", "style"]

LOOK: Any = {
    "font.size": 9,
    "axes.titlesize": 9.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "lines.markersize": 4,
    "lines.linewidth": 1.4,
    "pdf.fonttype": 42,
}


def panels(rows: int = 1, columns: int = 1, height: float = 3.2, **options: Any) -> tuple[Figure, Any]:
    mpl.rcParams.update(LOOK)  # the package itself leaves Matplotlib's settings alone
    return styles.panels(rows, columns, height, **options)


def strip(axes: Axes, values: pd.DataFrame) -> None:
    """A band of points for each column, which is a test. A row keeps its height within each band."""
    jitter = np.random.default_rng(0).uniform(-0.28, 0.28, len(values))
    for place, test in enumerate(values):
        axes.plot(values[test], place + jitter, **style(test, linestyle="", marker="o", markersize=3, alpha=0.65))
    axes.set_yticks(range(values.shape[1]), [words(test) for test in values])
    axes.set_ylim(values.shape[1] - 0.4, -0.6)
