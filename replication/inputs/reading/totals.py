"""A spreadsheet's last row often adds up the others."""

import numpy as np
import pandas as pd

from replication.errors import listing, warn


def warn_of_totals(table: pd.DataFrame) -> None:
    """It could be chance, so the row is kept."""
    if sums := _summed_columns(table.select_dtypes("number").astype(float)):
        warn(
            f"Row {table.index[-1]} is the sum of the rows above it in {listing(sums)}. "
            "It is read as data: delete it if it holds totals."
        )


def _summed_columns(numbers: pd.DataFrame) -> list[str]:
    numbers = numbers.where(np.isfinite(numbers))
    above = numbers.iloc[:-1]
    last = numbers.iloc[-1]
    enough = (above.abs() > 0).sum() > 3  # a few terms, as in a column of flags, add up by chance too often
    with np.errstate(all="ignore"):
        agree = np.isclose(last, above.sum(), rtol=1e-9, atol=0)
    return list(numbers.columns[agree & (last != 0) & enough])
