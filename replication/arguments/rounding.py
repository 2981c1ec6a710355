"""Restore what was exact before it was stored as float32 or float16: a whole count, or a sum of columns."""

import numpy as np
import pandas as pd

from replication.arrays import Array, is_whole


def rounding_of(table: pd.DataFrame) -> Array:
    """For each column, a bound on the relative error of its storage. It is 0 for float64 and for small integers."""
    bounds = np.zeros(table.shape[1])
    for j, dtype in enumerate(table.dtypes):
        stored = getattr(dtype, "numpy_dtype", getattr(dtype, "subtype", dtype))  # nullable, Arrow or sparse
        if isinstance(stored, np.dtype) and stored.kind == "f" and stored.itemsize < 8:
            step = float(np.finfo(stored).eps)
            values = table.iloc[:, j].to_numpy(dtype=float, na_value=np.nan)
            inexact = (np.abs(np.modf(values)[0]) > 0) | (np.abs(values) > 2 / step)
            bounds[j] = step if inexact.any() else 0
    return bounds


def with_whole_counts(y: Array, weights: Array | float, rounding: Array | float) -> Array:
    """Rates or proportions, made exact where only `rounding` keeps weight times y from being whole."""
    counts = weights * y
    whole = np.round(counts)
    rounded = ~is_whole(counts) & (np.abs(counts - whole) <= rounding * counts)
    return np.where(rounded, whole / weights, y)


def with_exact_sums(table: pd.DataFrame, rounding: Array) -> pd.DataFrame:
    """A column that is within its rounding of a linear function of the others becomes exactly that.

    The checks for collinear columns and for unidentified parameters then see it as they would in float64.
    """
    if not rounding.any():
        return table
    order = np.argsort(rounding, kind="stable")
    values = np.column_stack([np.ones(len(table)), table.to_numpy(dtype=float)[:, order]])
    if not np.isfinite(values).all():
        return table
    errors = np.append(0, rounding[order])
    lengths = np.hypot.reduce(values, axis=0)
    lengths[lengths == 0] = 1
    triangle = np.linalg.qr(values / lengths).R
    table = table.copy()
    for j in np.flatnonzero(errors):
        shares = np.linalg.lstsq(triangle[:, :j], triangle[:, j], rcond=1e-11)[0]
        unexplained = np.linalg.norm(triangle[:, j] - triangle[:, :j] @ shares)
        if 1e-13 < unexplained <= errors[j] + np.abs(shares) @ errors[:j]:
            shares[np.abs(shares) < errors[j]] = 0
            values[:, j] = values[:, :j] / lengths[:j] @ shares * lengths[j]
            triangle[:, j] = triangle[:, :j] @ shares
            table[table.columns[order[j - 1]]] = values[:, j]
    return table
