"""Section 7's tables: ours beside the paper's."""

from typing import Any

import pandas as pd

from replication.paper.grid import LEVELS, PAPER_ROWS, Grid
from replication.paper.verdicts import CORRECTED, NOT_REPRODUCED
from replication.statistics import TESTS

MARKS = {NOT_REPRODUCED: "†", CORRECTED: "‡"}


def by_setting(results: pd.DataFrame) -> pd.DataFrame:
    """Results for the paper's rows, with their index as columns, and with the n, p and phi of each row."""
    settings = {row.label: (row.n, row.p, row.phi) for rows in PAPER_ROWS.values() for row in rows}
    return results.reset_index().join(pd.DataFrame(settings.values(), list(settings), ["n", "p", "phi"]), on="row")


def row_headings(grid: Grid) -> dict[str, str]:
    """What a reader is shown for the label of each row."""
    return {row.label: row.heading for rows in grid.values() for row in rows}


def beside(results: pd.DataFrame, rows: dict[str, str], quantities: Any = tuple(LEVELS)) -> pd.DataFrame:
    """For each row, lines with the published values, ours, our standard errors and the gaps in standard deviations.

    `results` is indexed by row, quantity and test, and `rows` gives the headings. Without published values, only our
    two lines remain.
    """
    marks = results["verdict"].map(MARKS).fillna("") if "verdict" in results else ""
    lines = {"paper": results["printed"].fillna("")} if "printed" in results else {}
    lines |= {"ours": results.ours.map("{:.2f}".format) + marks, "se": results.se.map("({:.2f})".format)}
    if "z" in results:
        lines["gap"] = results.z.map("{:+z.1f}".format, na_action="ignore").fillna("")
    columns = pd.MultiIndex.from_product([quantities, TESTS])
    cells = {
        (heading, name): [line[row, *column] for column in columns]
        for row, heading in rows.items()
        for name, line in lines.items()
    }
    return pd.DataFrame(cells, index=columns).T
