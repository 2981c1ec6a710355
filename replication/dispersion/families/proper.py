"""The nine proper dispersion models."""

import numpy as np

from replication.arrays import Array
from replication.dispersion.families.base import POSITIVE, AnyPrecision, ProperFamily
from replication.dispersion.families.special import bessel_ratio, half_log, stirling, von_mises_normaliser


class _NormalLike(ProperFamily, AnyPrecision):
    """Families in which -2 phi t(Y, theta) is exactly chi-square."""

    def a2(self, phi: Array, order: int) -> Array:
        return half_log(phi, order)


class _GammaLike(ProperFamily, AnyPrecision):
    """Transformations of a gamma variable with shape phi."""

    def a2(self, phi: Array, order: int) -> Array:
        return half_log(phi, order) - stirling(phi, order)


class Normal(_NormalLike):
    """Mean theta, variance 1/phi."""

    def t(self, y: Array, theta: Array) -> Array:
        return -((y - theta) ** 2) / 2

    def derivatives(self, y: Array, theta: Array) -> tuple[Array, Array]:
        residual = y - theta
        return residual, -np.ones_like(residual)

    def expectations(self, theta: Array, phi: Array) -> tuple[Array, Array, Array]:
        zero = np.zeros_like(theta)
        return zero - 1, zero, zero

    def base(self, y: Array) -> Array:
        return np.zeros_like(y)

    def sample(self, rng: np.random.Generator, theta: Array, phi: float) -> Array:
        return theta + rng.standard_normal(theta.shape) / np.sqrt(phi)


class Gamma(_GammaLike):
    """Mean theta, shape phi."""

    support = POSITIVE
    default_link = "log"

    def t(self, y: Array, theta: Array) -> Array:
        ratio = y / theta
        return np.log(ratio) - (ratio - 1)

    def derivatives(self, y: Array, theta: Array) -> tuple[Array, Array]:
        ratio = y / theta
        return (ratio - 1) / theta, (1 - 2 * ratio) / theta**2

    def expectations(self, theta: Array, phi: Array) -> tuple[Array, Array, Array]:
        d2 = -1 / theta**2
        return d2, -4 * d2 / theta, -2 * d2 / theta

    def base(self, y: Array) -> Array:
        return -np.log(y)

    def sample(self, rng: np.random.Generator, theta: Array, phi: float) -> Array:
        return rng.standard_gamma(phi, theta.shape) * theta / phi


class ReciprocalGamma(Gamma):
    """1/Y is gamma with mean 1/theta and shape phi."""

    def t(self, y: Array, theta: Array) -> Array:
        return super().t(theta, y)

    def derivatives(self, y: Array, theta: Array) -> tuple[Array, Array]:
        first = 1 / theta - 1 / y
        return first, -np.ones_like(first) / theta**2

    def expectations(self, theta: Array, phi: Array) -> tuple[Array, Array, Array]:
        d2 = -1 / theta**2
        return d2, -2 * d2 / theta, -2 * d2 / theta

    def sample(self, rng: np.random.Generator, theta: Array, phi: float) -> Array:
        return 1 / super().sample(rng, 1 / theta, phi)

    def centre(self, y: Array) -> Array:
        return 1 / np.mean(1 / y, axis=0)


class LogGamma(_GammaLike):
    """exp(Y) is gamma with mean exp(theta) and shape phi."""

    def t(self, y: Array, theta: Array) -> Array:
        return (y - theta) - np.expm1(y - theta)

    def derivatives(self, y: Array, theta: Array) -> tuple[Array, Array]:
        first = np.expm1(y - theta)
        return first, -1 - first

    def expectations(self, theta: Array, phi: Array) -> tuple[Array, Array, Array]:
        zero = np.zeros_like(theta)
        return zero - 1, zero + 1, zero

    def base(self, y: Array) -> Array:
        return np.zeros_like(y)

    def sample(self, rng: np.random.Generator, theta: Array, phi: float) -> Array:
        # Gamma(phi) is Gamma(phi + 1) U^(1/phi); taken in logs, a small shape cannot underflow.
        boosted = np.log(rng.standard_gamma(phi + 1, theta.shape) / phi)
        return theta + boosted - rng.standard_exponential(theta.shape) / phi

    def centre(self, y: Array) -> Array:
        top = y.max(axis=0)
        return top + np.log(np.mean(np.exp(y - top), axis=0))


class InverseGaussian(_NormalLike):
    """Mean theta, variance theta^3 / phi."""

    support = POSITIVE
    default_link = "log"

    def t(self, y: Array, theta: Array) -> Array:
        return -((y / theta - 1) ** 2) / (2 * y)

    def derivatives(self, y: Array, theta: Array) -> tuple[Array, Array]:
        cube = theta**2 * theta
        return (y - theta) / cube, (2 - 3 * y / theta) / cube

    def expectations(self, theta: Array, phi: Array) -> tuple[Array, Array, Array]:
        d2 = -1 / (theta**2 * theta)
        return d2, -6 * d2 / theta, -3 * d2 / theta

    def base(self, y: Array) -> Array:
        return -1.5 * np.log(y)

    def sample(self, rng: np.random.Generator, theta: Array, phi: float) -> Array:
        return rng.wald(theta, phi)


class ReciprocalInverseGaussian(_NormalLike):
    """1/Y is inverse Gaussian with mean 1/theta and precision phi."""

    support = POSITIVE
    default_link = "log"

    def t(self, y: Array, theta: Array) -> Array:
        return -((y - theta) ** 2) / (2 * y)

    def derivatives(self, y: Array, theta: Array) -> tuple[Array, Array]:
        first = 1 - theta / y
        return first, -np.ones_like(first) / y

    def expectations(self, theta: Array, phi: Array) -> tuple[Array, Array, Array]:
        return -1 / theta, np.zeros_like(theta), 1 / theta**2

    def base(self, y: Array) -> Array:
        return -0.5 * np.log(y)

    def sample(self, rng: np.random.Generator, theta: Array, phi: float) -> Array:
        return 1 / rng.wald(1 / theta, phi)

    centre = ReciprocalGamma.centre  # type: ignore[assignment]


class VonMises(ProperFamily, AnyPrecision):
    """Mean direction theta, concentration phi. The density is periodic, so any real y and theta will do."""

    default_link = "tan_half"
    circular = True

    def t(self, y: Array, theta: Array) -> Array:
        return -2 * np.sin((y - theta) / 2) ** 2

    def derivatives(self, y: Array, theta: Array) -> tuple[Array, Array]:
        return np.sin(y - theta), -np.cos(y - theta)

    def expectations(self, theta: Array, phi: Array) -> tuple[Array, Array, Array]:
        zero = np.zeros_like(theta)
        return zero - bessel_ratio(phi), zero, zero

    def base(self, y: Array) -> Array:
        return np.zeros_like(y)

    def a2(self, phi: Array, order: int) -> Array:
        return von_mises_normaliser(phi, order)

    def sample(self, rng: np.random.Generator, theta: Array, phi: float) -> Array:
        return rng.vonmises(theta, phi)

    def centre(self, y: Array) -> Array:
        return np.arctan2(np.sin(y).sum(axis=0), np.cos(y).sum(axis=0))


class Simplex(_NormalLike):
    """Proportions with mean theta (Barndorff-Nielsen and Jorgensen); phi is 1/sigma^2."""

    support = (0.0, 1.0)
    default_link = "logit"

    def t(self, y: Array, theta: Array) -> Array:
        return -(((y - theta) / (theta * (1 - theta))) ** 2) / (2 * y * (1 - y))

    def derivatives(self, y: Array, theta: Array) -> tuple[Array, Array]:
        v = theta * (1 - theta)
        z = (y - theta) / v
        scale = 1 / (y * (1 - y))
        slope = z**2 * scale + 1 / v**2  # -dz/dtheta, times scale
        return z * slope, -(slope**2) / scale - 2 * z * ((1 - 2 * theta) / (v * v**2) + z * slope)

    def expectations(self, theta: Array, phi: Array) -> tuple[Array, Array, Array]:
        v = theta * (1 - theta)
        tilt = (1 - 2 * theta) / v**2
        return -(3 / phi + 1 / v**2) / v, tilt * (6 / v**2 + 12 / phi), tilt * (3 / v**2 + 3 / phi)

    def base(self, y: Array) -> Array:
        return -1.5 * np.log(y * (1 - y))

    def sample(self, rng: np.random.Generator, theta: Array, phi: float) -> Array:
        # The odds are inverse Gaussian, length-biased with probability theta; the bias adds a scaled chi-square.
        odds = rng.wald(theta / (1 - theta), phi / (1 - theta) ** 2)
        odds += (rng.random(theta.shape) < theta) * (theta * rng.standard_normal(theta.shape)) ** 2 / phi
        return odds / (1 + odds)


class Mccullagh(ProperFamily, AnyPrecision):
    """McCullagh's family on (-1, 1), with mean theta phi / (phi + 1)."""

    support = (-1.0, 1.0)
    default_link = "atanh"

    def t(self, y: Array, theta: Array) -> Array:
        return -np.log1p((y - theta) ** 2 / (1 - y**2))

    def derivatives(self, y: Array, theta: Array) -> tuple[Array, Array]:
        scale = 2 / (1 - y**2 + (y - theta) ** 2)
        first = (y - theta) * scale
        return first, first**2 - scale

    def expectations(self, theta: Array, phi: Array) -> tuple[Array, Array, Array]:
        d2 = -2 * phi / ((phi + 1) * (1 - theta**2))
        slope = 2 * theta * d2 / (1 - theta**2)
        return d2, 3 * slope / (phi + 2), slope

    def base(self, y: Array) -> Array:
        return -0.5 * np.log((1 - y**2) / 2)

    def a2(self, phi: Array, order: int) -> Array:
        return half_log(phi, order) + 2 * stirling(phi, order) - 2**order * stirling(2 * phi, order)

    def sample(self, rng: np.random.Generator, theta: Array, phi: float) -> Array:
        # exp(t) is Beta(phi + 1/2, 1/2) whatever theta is. Each value has two roots y, weighted by their Jacobians.
        x = np.sqrt(rng.beta(0.5, phi + 0.5, theta.shape))
        pivot = 1 - x**2
        root = np.sqrt(1 - theta**2 * pivot)
        upper = 2 * rng.random(theta.shape) < 1 - theta * x / root
        return theta * pivot + np.where(upper, x, -x) * root
