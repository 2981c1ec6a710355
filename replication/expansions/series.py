"""A rejection rate as a series in noncentral chi-square tails, and whether that series can be trusted."""

from typing import Any, NamedTuple

import numpy as np
from scipy import special

from replication.arrays import Array

LARGE_TERM = 0.2  # of `yardstick`: 10 points for a rate of 50%, 4 for one of 5%, and nine tenths of any smaller rate
LARGE_TERM_IN_BULK = 0.4
NEGLIGIBLE = 1e-4  # beside a rate near 1
ROUNDING = 1e-12


def yardstick(rate: Array) -> Array:
    """The scale on which an error in a rate is judged: the standard deviation of one rejection.

    Below 5% it is in proportion to the rate, or an error of many times a small level would pass for small.
    """
    return np.minimum(np.sqrt(rate * (1 - rate)), rate * np.sqrt(0.95 / 0.05))


class Expansion(NamedTuple):
    """b, of order n^(-1/2), and c, of order 1/n, have a column for each k. Each test's row sums to 0."""

    df: int
    noncentrality: float
    b: Array
    c: Array

    def _tails(self, x: Any) -> Array:
        return 1 - special.chndtr(x, self.df + 2 * np.arange(7), self.noncentrality)

    def terms(self, level: float) -> Array:
        """The three terms of each test's rejection rate, with a row for each order and a column for each test."""
        tails = self._tails(special.chdtri(self.df, level))
        gains = tails - tails[0]  # which spares a huge effect the rounding of its huge coefficients
        return np.array([np.full(4, tails[0]), self.b @ gains, self.c @ gains])

    def last_term_in_bulk(self) -> Array:
        """For each test, the largest that the last term gets in the middle 90% of the statistic's distribution."""
        bulk = special.chndtrix(np.linspace(0.05, 0.95, 19), self.df, self.noncentrality)
        return np.abs(self._tails(bulk[:, None]) @ self.c.T).max(axis=0)

    def doubtful(self, level: float, large: float = LARGE_TERM, large_in_bulk: float = LARGE_TERM_IN_BULK) -> Array:
        """For each test, whether the last term is not small: at the critical value, or in the bulk.

        The second sign serves where the first order is so near 1 that all the other terms vanish at the critical value.
        """
        first, _, last = self.terms(level)
        at_critical_value = np.abs(last) > large * yardstick(first) + NEGLIGIBLE * first
        return at_critical_value | (self.last_term_in_bulk() > large_in_bulk)

    def cautions(self, what: str, level: float) -> list[str]:
        return cautions(f"{what} to order 1/n", self.terms(level).sum(axis=0), self.doubtful(level))


def cautions(what: str, rates: Array, doubtful: Any) -> list[str]:
    """A rate cannot be trusted if it is no probability, or if its series is `doubtful` for some test."""
    reasons = []
    if not (np.abs(rates - 0.5) <= 0.5 + ROUNDING).all():
        reasons.append("it leaves [0, 1]")
    if np.any(doubtful):
        reasons.append("the last term of its series is not small")
    return [f"The {what} may mislead here: {', and '.join(reasons)}. Simulate it."] if reasons else []
