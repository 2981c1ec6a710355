"""Compare tests at equal size: each takes its critical value from its own simulated null distribution."""

import numpy as np
import pandas as pd

from replication.simulation.bootstrap import pvalue


def size_adjusted_pvalues(statistics: pd.DataFrame, under_null: pd.DataFrame) -> pd.DataFrame:
    """Refer each column to its own simulated null distribution: (b + 1)/(B + 1), where b of B null values reach it."""
    reaching = _null_values_above(statistics, under_null, or_equal=True)
    return pvalue(reaching, under_null[statistics.columns].count())


def size_adjusted_power(statistics: pd.DataFrame, under_null: pd.DataFrame, level: float) -> pd.Series:
    """Each test's power when its critical value is that of its own null distribution."""
    return (size_adjusted_pvalues(statistics, under_null) <= level).sum() / statistics.count()


def randomised_power(statistics: pd.DataFrame, under_null: pd.DataFrame, level: float) -> pd.Series:
    """`size_adjusted_power`, with ties at the critical value broken at random.

    Counts and bootstrap p-values move in steps, so no critical value gives them exactly the level.
    """
    highest = size_adjusted_pvalues(statistics, under_null)
    lowest = _null_values_above(statistics, under_null, or_equal=False) / (under_null.count() + 1)[statistics.columns]
    return ((level - lowest) / (highest - lowest)).clip(0, 1).mean()


def standard_error(statistics: pd.DataFrame, under_null: pd.DataFrame, level: float) -> pd.Series:
    """Of the size-adjusted power. The critical value's error moves it too, by the slope of power against size."""
    low, power, high = (randomised_power(statistics, under_null, level * times) for times in (0.5, 1, 1.5))
    slope = (high - low) / level
    return np.sqrt(power * (1 - power) / statistics.count() + slope**2 * level * (1 - level) / under_null.count())


def _null_values_above(statistics: pd.DataFrame, under_null: pd.DataFrame, or_equal: bool) -> pd.DataFrame:
    counts = {}
    for test, values in statistics.items():
        null = np.sort(under_null[test].dropna())
        above = len(null) - np.searchsorted(null, values, "left" if or_equal else "right")
        counts[test] = np.where(values.notna() & (len(null) > 0), above, np.nan)
    return pd.DataFrame(counts, statistics.index)
