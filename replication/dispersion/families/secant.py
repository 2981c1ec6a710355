"""The generalised hyperbolic secant, whose c(y, phi) does not split into a1(y) + a2(phi)."""

import numpy as np
from scipy import special

from replication.arrays import Array
from replication.dispersion.families.base import Family
from replication.dispersion.families.special import half_log, stirling

_NODES = np.linspace(-1, 1, 129)[:, None]


class HyperbolicSecant(Family):
    """Mean theta, variance (1 + theta^2) / phi."""

    def t(self, y: Array, theta: Array) -> Array:
        return y * np.arctan2(theta - y, 1 + theta * y) - np.log((1 + theta**2) / (1 + y**2)) / 2

    def derivatives(self, y: Array, theta: Array) -> tuple[Array, Array]:
        first = (y - theta) / (1 + theta**2)
        return first, -(1 + 2 * theta * first) / (1 + theta**2)

    def expectations(self, theta: Array, phi: Array) -> tuple[Array, Array, Array]:
        d2 = -1 / (1 + theta**2)
        return d2, 4 * theta * d2**2, 2 * theta * d2**2

    def base(self, y: Array) -> Array:
        return -np.log1p(y**2) / 2

    def c(self, y: Array, phi: Array, order: int) -> Array:
        z = 0.5 + 0.5j * y
        remainder = stirling(phi * z, order)
        for _ in range(order):
            remainder *= z
        return 2 * remainder.real + (half_log(phi, order) - stirling(phi, order))

    def total_c(self, y: Array, phi: Array, order: int) -> Array:
        """`c` summed over the observations, a few rows at a time so that the complex temporaries stay in cache."""
        parts = np.array_split(y, min(len(y), 1 + y.size // 8000))
        return np.sum([self.c(rows, phi, order).sum(axis=0) for rows in parts], axis=0)

    def alphas(self, theta: Array, phi: Array) -> tuple[Array, Array, Array]:
        """Section 6's alphas, integrated numerically for each distinct (theta, phi), since they have no closed form."""
        pairs = theta + 1j * np.asarray(phi)
        distinct, position = np.unique(pairs.ravel(), return_inverse=True)
        parts = [self._integrate(part.real, part.imag) for part in np.array_split(distinct, 1 + len(distinct) // 100)]
        second, third, slope = np.hstack(parts)[:, position].reshape(3, *pairs.shape).sum(axis=1)
        return second, third, slope

    def span(self, theta: Array, phi: Array) -> tuple[Array, Array]:
        """The middle and the half-width of a range of asinh(y) that holds all but a negligible mass."""
        middle = np.arcsinh(theta)
        return middle, np.minimum(9 / np.sqrt(phi) + 36 / phi, np.abs(middle) + np.arcsinh(80 / phi) + 2)

    def _integrate(self, theta: Array, phi: Array) -> Array:
        """The alphas by the trapezoid rule in asinh(y), where the density is smooth with a scale near phi^(-1/2)."""
        middle, reach = self.span(theta, phi)
        y = np.sinh(middle + reach * _NODES)
        t = self.t(y, theta)
        weight = special.softmax(phi * t + self.c(y, phi, 0), axis=0)  # the Jacobian cancels `base`
        first, second, third = (self.c(y, phi, order) for order in (1, 2, 3))
        return np.sum(weight * np.array([second, third, third + second * (t + first)]), axis=1)

    def _envelope(self, theta: Array, phi: Array) -> tuple[Array, Array, Array, Array]:
        """A tent above the log density: its peak's position and height, and how fast its two sides fall."""
        tilt = np.arctan(theta)
        if phi < 1:  # the density falls from y = 0 at least as fast as exp(phi y tilt) / cosh(phi y pi / 2)
            peak = np.zeros_like(theta)
            return peak, self.logpdf(peak, theta, phi) + np.log(2), phi * (np.pi / 2 + tilt), phi * (np.pi / 2 - tilt)
        # The log density is concave, and its mode lies within sqrt(3) standard deviations of the mean.
        y = theta + np.array([[-1], [1]]) * np.sqrt(3 * (1 + theta**2) / phi)
        slope = phi * (tilt - special.digamma(phi * (1 + 1j * y) / 2).imag)
        height = self.logpdf(y, theta, phi)
        peak = y[0] + (height[1] - height[0] - slope[1] * (y[1] - y[0])) / (slope[0] - slope[1])
        return peak, height[0] + slope[0] * (peak - y[0]), slope[0], -slope[1]

    def sample(self, rng: np.random.Generator, theta: Array, phi: float) -> Array:
        """Draws by rejection from an asymmetric Laplace density. It is slow if phi is far below 1 and theta large."""
        precision = np.asarray(phi, dtype=float)
        distinct, position = np.unique(theta.ravel(), return_inverse=True)
        tent = np.array([distinct, *self._envelope(distinct, precision)])
        y = np.empty(theta.size)
        waiting = np.arange(theta.size)
        while waiting.size:
            mean, peak, height, left, right = tent[:, position[waiting]]
            drop, slack = rng.standard_exponential((2, waiting.size))
            proposal = peak + drop / np.where(rng.random(waiting.size) < left / (left + right), right, -left)
            y[waiting] = proposal
            waiting = waiting[self.logpdf(proposal, mean, precision) < height - drop - slack]
        return y.reshape(theta.shape)
