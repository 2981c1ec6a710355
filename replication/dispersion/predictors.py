"""The predictor eta = f(x; beta) and its derivatives, for a batch of coefficient vectors of shape (p, batch)."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache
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
        """Shape (rows, batch)."""

    @abstractmethod
    def jacobian(self, beta: Array) -> Array:
        """The paper's X*, of shape (n, p), at one coefficient vector."""

    @abstractmethod
    def hessian(self, beta: Array) -> Array | None:
        """The paper's X*_l, of shape (n, p, p), at one coefficient vector; None if they vanish."""

    @abstractmethod
    def chain(self, beta: Array, rows: slice, free: int, slope: Array | None, curvature: Array) -> tuple[Any, Array]:
        """Carry a slope and a negative second derivative in eta over to beta, summed over the rows.

        Without a slope, the result is (None, X*' diag(curvature) X*).
        """

    @abstractmethod
    def reordered(self, order: Sequence[int]) -> "Predictor":
        """The same predictor as a function of beta[order]."""

    def rebased(self, order: Sequence[int]) -> tuple["Predictor", Array]:
        """The same predictor in the coordinates R beta[order], and the upper triangular R."""
        return self.reordered(order), np.eye(self.p)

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
        x = self.matrix[rows, :free].T
        batch = curvature.shape[1]
        if batch > free:  # every matrix of the batch from one product
            second = ((x[:, None] * x).reshape(free * free, x.shape[1]) @ curvature).reshape(free, free, batch)
        else:
            second = np.stack([(x * weight) @ x.T for weight in curvature.T], axis=-1)
        return None if slope is None else x @ slope, second

    def reordered(self, order: Sequence[int]) -> "LinearPredictor":
        return LinearPredictor(self.matrix.T[list(order)].T, self.offset)  # column-major, as LAPACK wants it

    def rebased(self, order: Sequence[int]) -> tuple["LinearPredictor", Array]:
        """Orthogonal columns of mean square 1, so that neither a covariate's scale nor its mean costs accuracy."""
        q, r = linalg.qr(self.reordered(order).matrix, mode="economic", overwrite_a=True, check_finite=False)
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

    def __post_init__(self) -> None:
        object.__setattr__(self, "n", self.values.shape[1])
        object.__setattr__(self, "p", len(self.parameters))

    def _derivative(self, order: int, beta: Array, rows: slice) -> Array:
        values = self.values[:, rows, None]
        entries = _compile(self.expression, self.parameters, self.inputs)[order](*beta, *values)
        shape = (values.shape[1], beta.shape[1])
        return np.array([np.broadcast_to(entry, shape) for entry in entries], float).reshape((self.p,) * order + shape)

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
        bend = np.einsum("ijlb,lb->ijb", self._derivative(2, beta, rows)[:free, :free], slope)
        return np.einsum("ilb,lb->ib", x, slope), second - bend

    def reordered(self, order: Sequence[int]) -> "NonlinearPredictor":
        return replace(self, parameters=tuple(self.parameters[j] for j in order))

    def take(self, rows: Array) -> "NonlinearPredictor":
        return replace(self, values=self.values[:, rows])

    def content(self) -> list[Any]:
        return [self.values]
