"""How near a run comes to the printed tables. Notebook 06 scores its readings of the design by these measures."""

import numpy as np
import pandas as pd
from scipy import stats

from replication.paper.layout import by_setting
from replication.paper.verdicts import TOLERANCE, judge_simulated


def agreement(results: pd.DataFrame) -> dict[str, float]:
    """How many printed numbers lie within the tolerance of `results`, and how far off Table 2 is."""
    compared = judge_simulated(results.loc[["Table 2", "Table 3", "Table 4"]])
    matches = (compared.z.abs() <= TOLERANCE).groupby("table").sum()
    table2, rates = compared.loc["Table 2"], compared.drop("Table 4")
    return {
        "Table 2, of 216": matches["Table 2"],
        "Table 3, of 84": matches["Table 3"],
        "Table 4, of 8": matches["Table 4"],
        "RMS gap (points)": np.sqrt(((table2.paper - table2.ours) ** 2).mean()),
        "Median sd (points)": table2.sd.median(),
        "Largest gap (sd)": rates.z.abs().max(),
        "Most failures in a row (%)": (100 * rates.failures / rates.replications).max(),
        "Replications": compared.replications.iloc[0],
    }


def matches_se(results: pd.DataFrame) -> float:
    """The standard error of the count of matches in Table 2: a gap near the tolerance may fall either side of it."""
    compared = judge_simulated(results.loc[["Table 2"]])
    chance = stats.norm.cdf((TOLERANCE - compared.z.abs()) * compared.sd / compared.se)
    return float(np.sum(chance * (1 - chance)) ** 0.5)


def mismatches(results: pd.DataFrame) -> dict[str, float]:
    """Notebook 05's two mismatches, printed less ours in points: at p >= 6, and Wald and gradient at 1% for p <= 4."""
    cells = by_setting(judge_simulated(results))
    cells["gap"] = cells.paper - cells.ours
    tails = cells.query("p <= 4 and quantity == '1%' and test in ['wald', 'gradient']")
    return {
        "RMS gap at large p": np.sqrt((cells.gap[cells.p >= 6] ** 2).mean()),
        "Mean gap in the tails": tails.gap.mean(),
        "The same, at p = 3": tails.gap[tails.p == 3].mean(),
    }
