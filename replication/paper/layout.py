"""Section 7's tables: ours beside the paper's."""

from typing import Any

import pandas as pd

from replication.paper.grid import LEVELS
from replication.paper.verdicts import CORRECTED, NOT_REPRODUCED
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
