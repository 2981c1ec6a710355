"""A family over weighted rows: the precision of a row is its weight times phi."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from replication.arrays import Array
from replication.dispersion.families import Family
from replication.dispersion.families.base import AnyPrecision


@dataclass(frozen=True, eq=False)
class Weighted:
    """The family's functions of phi, with the chain rule for the weights. `weights` is a column, or None for all 1."""

    family: Family
    weights: Array | None = None

    def take(self, rows: Array | slice) -> "Weighted":
        return self if self.weights is None else Weighted(self.family, self.weights[rows])

    def times(self, values: Any) -> Any:
        """Each row's weight times `values`. With phi, that is the row's precision."""
        return values if self.weights is None else self.weights * values

    def total_c(self, y: Array, phi: Array, order: int) -> Array:
        """A derivative in phi of the sum of c."""
        if self.weights is None:
            return self.family.total_c(y, phi, order)
        return np.sum(self.weights**order * self.family.c(y, self.times(phi), order), axis=0)

    def alphas(self, theta: Array, phi: Array) -> tuple[Array, Array, Array]:
        """Section 6's alpha_2, alpha_3 and alpha_2'."""
        if self.weights is None:
            return self.family.alphas(theta, phi)
        second, third, slope = (each.sum(axis=0) for each in self.row_alphas(theta, phi))
        return second, third, slope

    def row_alphas(self, theta: Array, phi: Array) -> list[Array]:
        """Each row's share of `alphas`."""
        theta, precision = np.broadcast_arrays(theta, self.times(phi))
        weights = self.times(1.0)
        second, third, slope = self.family.alphas(theta[None], precision)
        return [weights**2 * second, weights**3 * third, weights**3 * slope]

    def sample(self, rng: np.random.Generator, theta: Array, phi: float | Array) -> Array:
        """One weighted response for each element of theta. `phi` is one number, or a column."""
        precision = self.times(phi)
        if np.ndim(precision) == 0 or isinstance(self.family, AnyPrecision):
            return self.family.sample(rng, theta, precision)
        y = np.empty(theta.shape)  # a family need only sample at one precision at a time
        for value in np.unique(precision):
            rows = precision[:, 0] == value
            y[rows] = self.family.sample(rng, theta[rows], value)
        return y
