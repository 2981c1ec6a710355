"""Polynomials in normal variables, and their exact means.

List the variables, and then a constant 1. A polynomial of degree k is an array whose last k axes are each summed
against that list. Axes before those make it a vector, or a matrix, of polynomials.
"""

from dataclasses import dataclass
from functools import reduce
from itertools import permutations
from math import comb, factorial

import numpy as np

from replication.arrays import Array


def variables(count: int) -> tuple[Array, Array]:
    """As polynomials of degree 1: the vector of variables, (count, count + 1), and the constant 1, (count + 1,)."""
    identity = np.eye(count + 1)
    return identity[:-1], identity[-1]


def at(form: Array, *vectors: Array) -> Array:
    """Fill a form's first places with vectors of polynomials, whose degrees add up. `at(x, y)` is a dot product."""
    return reduce(lambda filled, vector: np.tensordot(filled, vector, (0, 0)), vectors, form)


def symmetric(cubics: Array) -> Array:
    """The same cubics, with coefficients that do not depend on the order of their axes."""
    return np.mean([np.moveaxis(cubics, order, (-3, -2, -1)) for order in permutations((-3, -2, -1))], axis=0)


@dataclass(frozen=True)
class Normal:
    """Independent normal variables. The formulas also serve for a variance that is negative."""

    centre: Array
    variance: Array

    def mean(self, polynomial: Array, degree: int) -> Array:
        """By Isserlis' rule: the last factor stands at its centre, or pairs with one of the others."""
        if not degree:
            return polynomial
        pairs = (np.diagonal(polynomial, 0, -1, -other) @ self.variance for other in range(2, degree + 1))
        return self.mean(polynomial @ self.centre, degree - 1) + sum(self.mean(pair, degree - 2) for pair in pairs)

    def mean_of_product(self, first: Array, second: Array) -> Array:
        """For two `symmetric` cubics: the sum over k of the ways to pair k factors of one with k of the other."""
        total = np.zeros(())
        for k in range(4):
            paired = self.mean(first, 3 - k) * self.mean(second, 3 - k)
            for _ in range(k):
                paired = paired @ self.variance
            total = total + comb(3, k) ** 2 * factorial(k) * paired
        return total
