"""Arithmetic on arrays, chiefly linear algebra on many small matrices at once. The batch is always the last axis."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import lapack

Array = NDArray[Any]

SMALLEST_PIVOT = 1e-13  # relative to its diagonal entry, so the scale of a coordinate does not matter


def wrap_angle(angle: Array) -> Array:
    """The same directions, in radians between -pi and pi."""
    return angle - 2 * np.pi * np.round(angle / (2 * np.pi))


def is_whole(values: Array) -> Array:
    return np.isclose(values, np.round(values), rtol=1e-12, atol=1e-6)


def diagonal(matrix: Array) -> Array:
    """A view of the diagonals of a (p, p, batch) stack."""
    return np.einsum("iib->ib", matrix)


def cholesky(matrix: Array) -> tuple[Array, Array]:
    """Lower factors of a (p, p, batch) stack, and which of the matrices are positive definite.

    NumPy's version raises for the whole stack if one matrix is indefinite, and is slower on tiny matrices.
    """
    size, _, batch = matrix.shape
    if _few(size, batch):
        return _cholesky_in_turn(matrix)
    factor = np.zeros(matrix.shape)
    with np.errstate(all="ignore"):
        for j in range(size):
            column = matrix[j:, j] - np.einsum("ikb,kb->ib", factor[j:, :j], factor[j, :j])
            factor[j:, j] = column / np.sqrt(column[0])
    return _checked(factor, matrix)


def _checked(factor: Array, matrix: Array) -> tuple[Array, Array]:
    definite: Array = np.all(diagonal(factor) ** 2 > SMALLEST_PIVOT * np.abs(diagonal(matrix)), axis=0)
    factor[-1:, -1:, ~definite] = np.nan  # which spreads to every solution
    return factor, definite


def _few(size: int, batch: int) -> bool:
    """Whether a loop over the matrices is shorter than one over their columns."""
    return 0 < batch < 3 * size


def _cholesky_in_turn(matrix: Array) -> tuple[Array, Array]:
    factors, failures = zip(*(lapack.dpotrf(each, lower=True) for each in matrix.transpose(2, 0, 1)), strict=True)
    factor = np.stack(factors, axis=-1)
    factor[..., np.nonzero(failures)[0]] = np.nan
    return _checked(factor, matrix)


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
    if _few(*vector.shape):
        pairs = zip(factor.transpose(2, 0, 1), vector.T, strict=True)
        return np.array([lapack.dpotrs(each, right, lower=True)[0] for each, right in pairs]).T, definite
    x = forward(factor, vector)
    for j in reversed(range(len(x))):
        x[j] /= factor[j, j]
        x[:j] -= factor[j, :j] * x[j]
    return x, definite
