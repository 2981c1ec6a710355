"""The predictor eta = f(x; beta) and its derivatives, for a batch of coefficient vectors of shape (p, batch)."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np
from scipy import linalg

from replication.arrays import Array

ALL = slice(None)
DIFFERENCE = 1e-5  # a central difference of this relative width is right to about ten digits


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


@cache
def _compile(expression: Any, parameters: tuple[Any, ...], inputs: tuple[Any, ...]) -> list[Callable[..., Any]]:
    """NumPy functions for a sympy expression, its gradient and its Hessian."""
    import sympy

    gradient = [expression.diff(parameter) for parameter in parameters]
    hessian = [entry.diff(parameter) for entry in gradient for parameter in parameters]
    # The derivative of x^b in b is x^b log(x), whose limit at x = 0 is zero.
    limit = {"log": lambda x: np.log(np.where(x == 0, np.finfo(float).tiny, x))}
    return [
        sympy.lambdify([*parameters, *inputs], entries, [*extra, "numpy"], cse=True, docstring_limit=0)
        for entries, extra in [([expression], []), (gradient, [limit]), (hessian, [limit])]
    ]


@dataclass(frozen=True, eq=False)
class NonlinearPredictor(Predictor):
    """A sympy expression in `parameters` and `inputs`, differentiated exactly. `values` has a row for each input."""

    expression: Any
    parameters: tuple[Any, ...]
    inputs: tuple[Any, ...]
    values: Array
    mixing: Array | None = None  # takes the working coefficients to `parameters`
    bends: bool = True

    def __post_init__(self) -> None:
        object.__setattr__(self, "n", self.values.shape[1])
        object.__setattr__(self, "p", len(self.parameters))

    def _derivative(self, order: int, beta: Array, rows: slice) -> Array:
        if self.mixing is None:
            return self._evaluate(order, beta[:, None, :], self.values[:, rows, None])
        found = self._evaluate(order, (self.mixing @ beta)[:, None, :], self.values[:, rows, None])
        for _ in range(order):  # each turn carries one index over to the working coefficients
            found = np.tensordot(self.mixing, found, (0, order - 1))
        return found

    def _evaluate(self, order: int, beta: Array, values: Array) -> Array:
        """The exact derivative or, where that is 0/0 or the like, its limit. The arguments broadcast.

        A Hill curve at dose 0 is such a place, and so is a square whose base is 0.
        """
        shape = np.broadcast_shapes(beta.shape[1:], values.shape[1:])
        with np.errstate(all="ignore"):
            entries = _compile(self.expression, self.parameters, self.inputs)[order](*beta, *values)
        found = np.array([np.broadcast_to(entry, shape) for entry in entries], float)
        if order and not np.isfinite(found).all():
            doubtful = ~np.isfinite(found).all(axis=0) & np.isfinite(self._evaluate(0, beta, values))
            there = [np.broadcast_to(each, (len(each), *shape))[:, doubtful] for each in (beta, values)]
            exact = found[:, doubtful]
            found[:, doubtful] = np.where(np.isfinite(exact), exact, self._difference(order, *there))
        return found.reshape((self.p,) * order + shape)

    def _difference(self, order: int, beta: Array, values: Array) -> Array:
        """Central differences of the next lower derivative. They stay undefined where there is no limit."""
        width = DIFFERENCE * np.where(beta == 0, 1, np.abs(beta))
        moves = np.eye(self.p)[:, :, None] * width
        above = self._evaluate(order - 1, beta[:, None] + moves, values[:, None])
        below = self._evaluate(order - 1, beta[:, None] - moves, values[:, None])
        with np.errstate(all="ignore"):
            return ((above - below) / (2 * width)).reshape(self.p**order, beta.shape[1])

    def eta(self, beta: Array, rows: slice = ALL) -> Array:
        return self._derivative(0, beta, rows)

    def jacobian(self, beta: Array) -> Array:
        return self._derivative(1, beta[:, None], ALL)[..., 0].T

    def hessian(self, beta: Array) -> Array:
        return self._derivative(2, beta[:, None], ALL)[..., 0].T

    def chain(self, beta: Array, rows: slice, free: int, slope: Array | None, curvature: Array) -> tuple[Any, Array]:
        x = self._derivative(1, beta, rows)[:free]
        second = np.einsum("ilb,jlb->ijb", x * curvature, x)
        if slope is None:
            return None, second
        if self.bends:
            second -= np.einsum("ijlb,lb->ijb", self._derivative(2, beta, rows)[:free, :free], slope)
        return np.einsum("ilb,lb->ib", x, slope), second

    def mixed(self, beta: Array, rows: slice, free: int, slope: Array, other: Array) -> Array:
        return other.T @ (self._derivative(1, beta, rows)[:free] * slope)

    def linearised(self) -> "NonlinearPredictor":
        return replace(self, bends=False)

    def transformed(self, matrix: Array) -> "NonlinearPredictor":
        order = matrix.argmax(axis=0)
        if np.array_equal(matrix, np.eye(self.p)[:, order]):  # so that a fixed parameter needs no finite derivative
            return replace(self, parameters=tuple(self.parameters[j] for j in order))
        return replace(self, mixing=matrix)

    def take(self, rows: Array) -> "NonlinearPredictor":
        return replace(self, values=self.values[:, rows])

    def content(self) -> list[Any]:
        return [self.values]
