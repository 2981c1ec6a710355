"""What a family of densities exp{phi t(y, theta) + c(y, phi)} has to provide."""

import re
from abc import ABC, abstractmethod

import numpy as np

from replication.arrays import Array, wrap_angle

REAL = (-np.inf, np.inf)
POSITIVE = (0.0, np.inf)


class Family(ABC):
    """A dispersion model (Section 3). Most families are proper: subclass `ProperFamily` for those.

    t is shifted so that t(y, y) = 0, which makes -2t the unit deviance. c(y, phi) is split into `base`, the terms
    in y alone, and `c`, the rest. Arguments broadcast, with observations on the first axis.
    """

    support: tuple[float, float] = REAL
    """The open interval that holds both y and theta."""
    default_link: str = "identity"
    """The link used when a model names none."""
    circular: bool = False
    """Whether y is an angle in radians. Such a likelihood is searched from several starts."""
    _discrete = False  # whether y is a count, which may lie at an end of the support

    @property
    def name(self) -> str:
        """What printed results call the family."""
        return re.sub(r"(?<=[a-z])(?=[A-Z])", "_", type(self).__name__).lower()

    @abstractmethod
    def t(self, y: Array, theta: Array) -> Array:
        """t(y, theta), which is zero at theta = y and negative elsewhere."""

    @abstractmethod
    def derivatives(self, y: Array, theta: Array) -> tuple[Array, Array]:
        """The first and second derivatives of t with respect to theta."""

    @abstractmethod
    def expectations(self, theta: Array, phi: Array) -> tuple[Array, Array, Array]:
        """D2, D3 and dD2/dtheta, where Dk is the expected k-th derivative of t (Table 1)."""

    @abstractmethod
    def base(self, y: Array) -> Array:
        """The terms of the log density in y alone."""

    @abstractmethod
    def c(self, y: Array, phi: Array, order: int) -> Array:
        """A derivative (0 to 3) of c with respect to phi, leaving out `base`."""

    @abstractmethod
    def alphas(self, theta: Array, phi: Array) -> tuple[Array, Array, Array]:
        """Section 6's alpha_2, alpha_3 and alpha_2', summed over the first axis of theta."""

    @abstractmethod
    def sample(self, rng: np.random.Generator, theta: Array, phi: float) -> Array:
        """One exact draw for each element of theta."""

    def total_c(self, y: Array, phi: Array, order: int) -> Array:
        """`c` summed over the observations."""
        return self.c(y, phi, order).sum(axis=0)

    def logpdf(self, y: Array, theta: Array, phi: Array) -> Array:
        """The log density, with all its constants."""
        return phi * self.t(y, theta) + self.c(y, phi, 0) + self.base(y)

    def centre(self, y: Array) -> Array:
        """A typical value of theta for each column of responses, from which a fit can start."""
        return y.mean(axis=0)

    def wrap(self, values: Array) -> Array:
        """Responses, or differences of them, as they are; or if they are angles, within half a turn of 0."""
        return wrap_angle(values) if self.circular else values


class ProperFamily(Family):
    """A proper dispersion model: c(y, phi) = a1(y) + a2(phi), where `base` is a1."""

    @abstractmethod
    def a2(self, phi: Array, order: int) -> Array:
        """A derivative (0 to 3) of a2."""

    def c(self, y: Array, phi: Array, order: int) -> Array:
        return self.a2(phi, order)

    def total_c(self, y: Array, phi: Array, order: int) -> Array:
        return len(y) * self.a2(phi, order)

    def alphas(self, theta: Array, phi: Array) -> tuple[Array, Array, Array]:
        third = self.total_c(theta, phi, 3)
        return self.total_c(theta, phi, 2), third, third


class AnyPrecision:
    """Marks a family whose `sample` also takes an array of precisions."""
