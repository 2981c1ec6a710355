"""The predictor eta = f(x; beta) and its derivatives, for a batch of coefficient vectors of shape (p, batch)."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from scipy import linalg

from replication.arrays import Array

ALL = slice(None)


class Predictor(ABC):
    """A predictor on fixed covariates. `rows` picks observations; `free` keeps the leading coefficients."""

    n: int
    p: int

    @abstractmethod
    def eta(self, beta: Array, rows: slice = ALL) -> Array:
        """The predictor's values, of shape (rows, batch)."""

    @abstractmethod
    def jacobian(self, beta: Array) -> Array:
        """The paper's X*, of shape (n, p), at one coefficient vector."""

    @abstractmethod
    def hessian(self, beta: Array) -> Array | None:
        """The paper's X*_l, of shape (n, p, p), at one coefficient vector; None if they vanish."""

    @abstractmethod
    def chain(self, beta: Array, rows: slice, free: int, slope: Array | None, curvature: Array) -> tuple[Any, Array]:
        """The score and the information in beta, from a slope and a negative second derivative in each row's eta.

        Without a slope, the result is (None, X*' diag(curvature) X*).
        """

    @abstractmethod
    def mixed(self, beta: Array, rows: slice, free: int, slope: Array, other: Array) -> Array:
        """X*' diag(slope) `other`, of shape (free, columns of `other`, batch)."""

    def linearised(self) -> "Predictor":
        """The same predictor, with its second derivatives left out of `chain`."""
        return self

    @abstractmethod
    def transformed(self, matrix: Array) -> "Predictor":
        """The same predictor as a function of gamma, where beta = matrix @ gamma."""

    def rebased(self, matrix: Array) -> tuple["Predictor", Array]:
        """The transformed predictor in the coordinates R gamma, and the upper triangular R."""
        return self.transformed(matrix), np.eye(self.p)

    @abstractmethod
    def take(self, rows: Array) -> "Predictor":
        """The predictor on a selection of the observations, which may repeat."""

    @abstractmethod
    def content(self) -> list[Any]:
        """Everything that defines the predictor, for telling saved studies apart."""


class LinearPredictor(Predictor):
    """eta = X beta + offset."""

    def __init__(self, matrix: Array, offset: Array | None = None) -> None:
        self.matrix = matrix
        self.offset = offset
        self.n, self.p = matrix.shape

    def eta(self, beta: Array, rows: slice = ALL) -> Array:
        eta = self.matrix[rows] @ beta
        return eta if self.offset is None else eta + self.offset[rows, None]

    def jacobian(self, beta: Array) -> Array:
        return self.matrix

    def hessian(self, beta: Array) -> None:
        return None

    def chain(self, beta: Array, rows: slice, free: int, slope: Array | None, curvature: Array) -> tuple[Any, Array]:
        x = self.matrix[rows, :free]
        return None if slope is None else x.T @ slope, self.mixed(beta, rows, free, curvature, x)

    def mixed(self, beta: Array, rows: slice, free: int, slope: Array, other: Array) -> Array:
        x = self.matrix[rows, :free].T
        shape = free, other.shape[1], slope.shape[1]
        if slope.shape[1] > free:  # the whole batch from one product, which holds every pair of columns in memory
            return ((x[:, None] * other.T).reshape(-1, len(other)) @ slope).reshape(shape)
        return np.stack([(x * weight) @ other for weight in slope.T], axis=-1)

    def transformed(self, matrix: Array) -> "LinearPredictor":
        return LinearPredictor((matrix.T @ self.matrix.T).T, self.offset)  # column-major, as LAPACK wants it

    def rebased(self, matrix: Array) -> tuple["LinearPredictor", Array]:
        """Orthogonal columns of mean square 1, so that neither a covariate's scale nor its mean costs accuracy."""
        q, r = linalg.qr(self.transformed(matrix).matrix, mode="economic", overwrite_a=True, check_finite=False)
        scale = np.where(np.diag(r) < 0, -1, 1) * np.sqrt(self.n)
        q *= scale
        return LinearPredictor(q, self.offset), r / scale[:, None]

    def take(self, rows: Array) -> "LinearPredictor":
        return LinearPredictor(self.matrix[rows], None if self.offset is None else self.offset[rows])

    def content(self) -> list[Any]:
        return [self.matrix, self.offset]
