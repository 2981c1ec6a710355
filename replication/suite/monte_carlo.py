"""What the notebooks do with simulated numbers: check a sentence about them, and compare tests at equal size."""

from typing import Any

import numpy as np
import pandas as pd

MARGIN = 4  # standard errors


def check(expected: str, value: Any, se: Any, above: Any = -np.inf, below: Any = np.inf) -> None:
    """Fail, saying what was `expected`, if a value lies outside its bounds by more than Monte Carlo error allows."""
    holds = np.asarray((value + MARGIN * se - above >= 0) & (value - MARGIN * se - below <= 0))
    if not (holds.size and holds.all()):
        found = f"Found\n{np.round(value, 4)}\nwith standard errors of up to {np.max(np.asarray(se), initial=0):.2g}"
        raise AssertionError(f"Expected, to within {MARGIN} standard errors, that {expected}. {found}.")


def size_adjusted_pvalues(statistics: pd.DataFrame, under_null: pd.DataFrame) -> pd.DataFrame:
    """Refer each column to its own simulated null distribution: (b + 1)/(B + 1), where b of B null values reach it."""
    smaller = statistics.apply(lambda test: np.searchsorted(np.sort(under_null[test.name]), test))
    return (len(under_null) - smaller + 1) / (len(under_null) + 1)


def size_adjusted_power(statistics: pd.DataFrame, under_null: pd.DataFrame, level: float) -> pd.Series:
    """Each test's power when its critical value is that of its own null distribution."""
    return (size_adjusted_pvalues(statistics, under_null) <= level).mean()
