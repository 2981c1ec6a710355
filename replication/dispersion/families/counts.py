"""Counts and proportions, which the paper leaves out.

A row of weight w is the mean of w observations, so w y is the count: of events, or of successes in w trials.
"""

from abc import abstractmethod

import numpy as np
from scipy import special

from replication.arrays import Array
from replication.dispersion.families.base import POSITIVE, AnyPrecision, Family


class Discrete(Family, AnyPrecision):
    """An exponential family with a known precision. A response may lie at an end of `support`, though theta may not."""

    _discrete = True

    @abstractmethod
    def variance(self, theta: Array) -> tuple[Array, Array]:
        """The variance function and its derivative."""

    @abstractmethod
    def tails(self, count: Array, theta: Array, weight: Array) -> tuple[Array, Array]:
        """The probabilities of at most `count`, and of more."""

    def pearson(self, y: Array, theta: Array) -> Array:
        """Each row's squared residual, over its variance at weight 1."""
        with np.errstate(all="ignore"):  # a fitted probability may round to 0 or 1
            return np.nan_to_num((y - theta) ** 2 / self.variance(theta)[0])

    def derivatives(self, y: Array, theta: Array) -> tuple[Array, Array]:
        variance, slope = self.variance(theta)
        first = (y - theta) / variance
        return first, -(1 + first * slope) / variance

    def expectations(self, theta: Array, phi: Array) -> tuple[Array, Array, Array]:
        variance, slope = self.variance(theta)
        return -1 / variance, 2 * slope / variance**2, slope / variance**2

    def base(self, y: Array) -> Array:
        return np.zeros_like(y)

    def alphas(self, theta: Array, phi: Array) -> tuple[Array, Array, Array]:
        raise ValueError(f"In the {self.name} family phi is 1, and is not estimated.")


def _log_poisson_peak(count: Array) -> Array:
    """The log probability of a Poisson count at its own mean."""
    return special.xlogy(count, count) - count - special.gammaln(count + 1)


class Poisson(Discrete):
    """Mean and variance theta."""

    support = POSITIVE
    default_link = "log"

    def t(self, y: Array, theta: Array) -> Array:
        return -special.kl_div(y, theta)

    def variance(self, theta: Array) -> tuple[Array, Array]:
        return theta, np.ones_like(theta)

    def c(self, y: Array, phi: Array, order: int) -> Array:
        assert order == 0
        return _log_poisson_peak(phi * y)

    def tails(self, count: Array, theta: Array, weight: Array) -> tuple[Array, Array]:
        return special.gammaincc(count + 1, weight * theta), special.gammainc(count + 1, weight * theta)

    def sample(self, rng: np.random.Generator, theta: Array, phi: float) -> Array:
        return rng.poisson(phi * theta) / phi


class Binomial(Discrete):
    """The proportion of successes, each with probability theta."""

    support = (0.0, 1.0)
    default_link = "logit"

    def t(self, y: Array, theta: Array) -> Array:
        return -special.kl_div(y, theta) - special.kl_div(1 - y, 1 - theta)

    def variance(self, theta: Array) -> tuple[Array, Array]:
        return theta * (1 - theta), 1 - 2 * theta

    def c(self, y: Array, phi: Array, order: int) -> Array:
        assert order == 0
        return _log_poisson_peak(phi * y) + _log_poisson_peak(phi * (1 - y)) - _log_poisson_peak(phi)

    def tails(self, count: Array, theta: Array, weight: Array) -> tuple[Array, Array]:
        failures = np.maximum(weight - count, 0)
        more = np.where(failures > 0, special.betainc(count + 1, failures, theta), 0)
        at_most = np.where(failures > 0, special.betaincc(count + 1, failures, theta), 1)
        return at_most, more

    def sample(self, rng: np.random.Generator, theta: Array, phi: float) -> Array:
        trials = np.round(phi).astype(int)
        if not np.allclose(phi, trials, rtol=1e-9):
            raise ValueError("To draw binomial samples, each row's weight times its trials must be a whole number.")
        return rng.binomial(trials, theta) / trials


class Quasi(Discrete):
    """Marks a family of which only the mean and the variance are assumed. The variance is that of counts, over phi."""


class Quasipoisson(Poisson, Quasi):
    """Mean theta, variance theta / phi."""


class Quasibinomial(Binomial, Quasi):
    """A proportion with mean theta, and a variance that is the binomial's over phi."""


COUNTS: dict[str, Discrete] = {family.name: family for family in (Poisson(), Binomial())}
QUASI: dict[str, Discrete] = {family.name: family for family in (Quasipoisson(), Quasibinomial())}
