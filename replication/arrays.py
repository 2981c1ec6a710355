"""Linear algebra on many small matrices at once. The batch is always the last axis."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

SMALLEST_PIVOT = 1e-13  # relative to its diagonal entry, so the scale of a coordinate does not matter


def diagonal(matrix: Array) -> Array:
    """A view of the diagonals of a (p, p, batch) stack."""
    return np.einsum("iib->ib", matrix)


def cholesky(matrix: Array) -> tuple[Array, Array]:
    """Lower factors of a (p, p, batch) stack, and which of the matrices are positive definite.

    NumPy's version raises for the whole stack if one matrix is indefinite, and is slower on tiny matrices.
    """
    size, _, batch = matrix.shape
    factor = np.zeros_like(matrix)
    definite = np.ones(batch, dtype=bool)
    for j in range(size):
        column = matrix[j:, j]
        if j:
            column = column - np.einsum("ikb,kb->ib", factor[j:, :j], factor[j, :j])
        definite &= column[0] > SMALLEST_PIVOT * np.abs(matrix[j, j])
        factor[j:, j] = column / np.sqrt(np.where(definite, column[0], np.nan))
    return factor, definite


def forward(factor: Array, vector: Array) -> Array:
    """Solve L x = vector for lower triangular L."""
    x = vector.copy()
    for j in range(len(x)):
        x[j] /= factor[j, j]
        x[j + 1 :] -= factor[j + 1 :, j] * x[j]
    return x


def solve(matrix: Array, vector: Array) -> tuple[Array, Array]:
    """Solve symmetric systems. Where a matrix is not positive definite, the flag is false and the solution NaN."""
    factor, definite = cholesky(matrix)
    x = forward(factor, vector)
    for j in reversed(range(len(x))):
        x[j] /= factor[j, j]
        x[:j] -= factor[j, :j] * x[j]
    return x, definite
