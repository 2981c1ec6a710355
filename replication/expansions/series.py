"""A rejection rate as a series in noncentral chi-square tails, and whether that series can be trusted."""

from typing import Any, NamedTuple

import numpy as np
from scipy import special

from replication.arrays import Array

LARGE_TERM = 0.2  # of a rejection's standard deviation: 4 points for a rate of 5%, and 10 for one of 50%
LARGE_TERM_IN_BULK = 0.4


class Expansion(NamedTuple):
    """b, of order n^(-1/2), and c, of order 1/n, have a row for each test and a column for each k."""

    df: int
    noncentrality: float
    b: Array
    c: Array

    def _tails(self, x: Any) -> Array:
        return 1 - special.chndtr(x, self.df + 2 * np.arange(7), self.noncentrality)

    def terms(self, level: float) -> Array:
        """The three terms of each test's rejection rate, with a row for each order and a column for each test."""
        tails = self._tails(special.chdtri(self.df, level))
        return np.array([np.full(4, tails[0]), self.b @ tails, self.c @ tails])

    def doubtful(self, level: float, large: float = LARGE_TERM, large_in_bulk: float = LARGE_TERM_IN_BULK) -> Array:
        """For each test, whether the last term is not small: at the critical value, or in the bulk.

        The second sign serves where the first order is so near 1 that all the other terms vanish at the critical value.
        """
        first, _, last = self.terms(level)
        bulk = special.chndtrix(np.linspace(0.05, 0.95, 19), self.df, self.noncentrality)
        at_critical_value = np.abs(last) > large * np.sqrt(first * (1 - first)) + 1e-4
        in_bulk = np.abs(self._tails(bulk[:, None]) @ self.c.T) > large_in_bulk
        return at_critical_value | in_bulk.any(axis=0)

    def cautions(self, what: str, level: float) -> list[str]:
        """A series cannot be trusted if its last term is not small."""
        if self.doubtful(level).any():
            return [f"The {what} to order 1/n may mislead here: the last term of its series is not small. Simulate it."]
        return []
