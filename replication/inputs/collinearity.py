"""Name the columns of a design that cannot be told apart."""

import numpy as np

from replication.arrays import Array
from replication.errors import listing

DEPENDENT = 1e-11  # the share of a column's length that the earlier columns must leave unexplained


def dependent_columns(triangle: Array, names: list[str]) -> str:
    """Which column is a combination of earlier ones, given R of a QR decomposition; empty if none is."""
    lengths = np.hypot.reduce(triangle, axis=0)
    for j, name in enumerate(names):
        if lengths[j] == 0:
            return f"{name} is zero in every row"
        if abs(triangle[j, j]) < DEPENDENT * lengths[j]:
            shares = np.abs(np.linalg.solve(triangle[:j, :j], triangle[:j, j])) * lengths[:j] / lengths[j]
            return f"{name} is collinear with {listing(names[i] for i in np.flatnonzero(shares > 1e-7))}"
    return ""
