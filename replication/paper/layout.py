"""Section 7's tables and figures: ours beside the paper's."""

from typing import Any

import pandas as pd

from replication.paper.grid import LEVELS
from replication.paper.report import style
from replication.paper.verdicts import CORRECTED, NOT_REPRODUCED, TOLERANCE
from replication.statistics import TESTS

MARKS = {NOT_REPRODUCED: "†", CORRECTED: "‡"}


def beside(results: pd.DataFrame, rows: dict[str, str], quantities: Any = tuple(LEVELS)) -> pd.DataFrame:
    """For each row a line of published values, one of ours and one of standard errors. `rows` gives their headings.

    `results` is indexed by row, quantity and test. Without a `printed` column the paper's line is left out.
    """
    marks = results["verdict"].map(MARKS).fillna("") if "verdict" in results else ""
    lines = {"paper": results["printed"].fillna("")} if "printed" in results else {}
    lines |= {"ours": results.ours.map("{:.2f}".format) + marks, "se": results.se.map("({:.2f})".format)}
    columns = pd.MultiIndex.from_product([quantities, TESTS])
    cells = {
        (heading, name): [line[row, *column] for column in columns]
        for row, heading in rows.items()
        for name, line in lines.items()
    }
    return pd.DataFrame(cells, index=columns).T


def draw_bands(axes: Any, results: pd.DataFrame, positions: dict[str, Any], test: str, level: str = "5%") -> None:
    """Our rate as a line in the rule's band, and the published rates as points; crosses, if not reproduced."""
    cells = results.xs((level, test), level=["quantity", "test"]).loc[list(positions)].set_axis(positions.values())
    reach, missed = TOLERANCE * cells.sd, cells.verdict == NOT_REPRODUCED
    axes.axhline(100 * LEVELS[level], color="0.5", linewidth=0.7, label="Nominal level")
    axes.fill_between(cells.index, cells.ours - reach, cells.ours + reach, color=style(test)["color"], alpha=0.2, lw=0)
    axes.plot(cells.ours, **style(test, marker="", label=None))
    axes.plot(cells.paper[~missed], **style(test, linestyle="", label=None))
    axes.plot(cells.paper[missed], "kx", markersize=6, label="Published, not reproduced" if missed.any() else None)
