"""Link functions: eta = d(theta), as in Section 3."""

import re
from abc import ABC, abstractmethod
from dataclasses import dataclass
from numbers import Real

import numpy as np
from scipy import special

from replication.arrays import Array
from replication.errors import number, unknown


class Link(ABC):
    """A smooth monotone map from theta to the predictor eta. Subclass it for a link of your own."""

    domain: tuple[float, float] = (-np.inf, np.inf)
    """The open interval of theta that the link can reach."""

    @property
    def name(self) -> str:
        """What printed results call the link."""
        same = (name for name, link in LINKS.items() if type(link) is type(self) and vars(link) == vars(self))
        return next(same, repr(self))

    def __repr__(self) -> str:
        return type(self).__name__

    @abstractmethod
    def eta(self, theta: Array) -> Array:
        """The link itself."""

    @abstractmethod
    def theta(self, eta: Array) -> Array:
        """The inverse link."""

    @abstractmethod
    def derivatives(self, eta: Array) -> tuple[Array, Array]:
        """The first and second derivatives of theta with respect to eta."""


class Identity(Link):
    """eta = theta."""

    def eta(self, theta: Array) -> Array:
        return theta

    def theta(self, eta: Array) -> Array:
        return eta

    def derivatives(self, eta: Array) -> tuple[Array, Array]:
        return np.ones_like(eta), np.zeros_like(eta)


class Log(Link):
    """eta = log(theta)."""

    domain = (0.0, np.inf)

    def eta(self, theta: Array) -> Array:
        return np.log(theta)

    def theta(self, eta: Array) -> Array:
        return np.exp(eta)

    def derivatives(self, eta: Array) -> tuple[Array, Array]:
        theta = np.exp(eta)
        return theta, theta


@dataclass(frozen=True)
class Power(Link):
    """eta = theta ** exponent, for positive theta."""

    exponent: float
    domain = (0.0, np.inf)

    def __repr__(self) -> str:
        return f"power({self.exponent:g})"

    def eta(self, theta: Array) -> Array:
        return theta**self.exponent

    def theta(self, eta: Array) -> Array:
        return eta ** (1 / self.exponent)

    def derivatives(self, eta: Array) -> tuple[Array, Array]:
        power = 1 / self.exponent
        first = power * eta ** (power - 1)
        return first, (power - 1) * first / eta


class Quantile(Link):
    """A link whose inverse is a distribution function. Its logarithms stay exact where theta rounds to 0 or 1."""

    domain = (0.0, 1.0)

    @abstractmethod
    def log_tails(self, eta: Array) -> tuple[Array, Array]:
        """The logarithms of theta and of 1 - theta."""

    @abstractmethod
    def log_slope(self, eta: Array) -> tuple[Array, Array]:
        """The logarithm of dtheta/deta, and its derivative."""

    def theta(self, eta: Array) -> Array:
        return np.exp(self.log_tails(eta)[0])

    def derivatives(self, eta: Array) -> tuple[Array, Array]:
        log_first, bend = self.log_slope(eta)
        first = np.exp(log_first)
        return first, first * bend


class Logit(Quantile):
    """eta = log{theta / (1 - theta)}."""

    def eta(self, theta: Array) -> Array:
        return special.logit(theta)

    def theta(self, eta: Array) -> Array:
        return special.expit(eta)

    def log_tails(self, eta: Array) -> tuple[Array, Array]:
        return special.log_expit(eta), special.log_expit(-eta)

    def log_slope(self, eta: Array) -> tuple[Array, Array]:
        size = np.abs(eta)
        return -size - 2 * np.log1p(np.exp(-size)), -np.tanh(eta / 2)


class Probit(Quantile):
    """eta is the normal quantile of theta."""

    def eta(self, theta: Array) -> Array:
        return special.ndtri(theta)

    def log_tails(self, eta: Array) -> tuple[Array, Array]:
        return special.log_ndtr(eta), special.log_ndtr(-eta)

    def log_slope(self, eta: Array) -> tuple[Array, Array]:
        return -(eta**2 + np.log(2 * np.pi)) / 2, -eta


class Cloglog(Quantile):
    """eta = log{-log(1 - theta)}."""

    def eta(self, theta: Array) -> Array:
        return np.log(-np.log1p(-theta))

    def log_tails(self, eta: Array) -> tuple[Array, Array]:
        hazard = self._hazard(eta)
        return np.where(eta < -30, eta, np.log(-np.expm1(-np.maximum(hazard, 1e-300)))), -hazard

    def log_slope(self, eta: Array) -> tuple[Array, Array]:
        hazard = self._hazard(eta)
        return np.minimum(eta, 20) - hazard, 1 - hazard

    def _hazard(self, eta: Array) -> Array:
        return np.exp(np.minimum(eta, 20))  # by then 1 - theta is 10^(-200,000,000)


class Atanh(Link):
    """eta = atanh(theta)."""

    domain = (-1.0, 1.0)

    def eta(self, theta: Array) -> Array:
        return np.arctanh(theta)

    def theta(self, eta: Array) -> Array:
        return np.tanh(eta)

    def derivatives(self, eta: Array) -> tuple[Array, Array]:
        first = 1 / np.cosh(eta) ** 2
        return first, -2 * first * np.tanh(eta)


class TanHalf(Link):
    """eta = tan(theta / 2). The direction opposite the origin is out of its reach."""

    domain = (-np.pi, np.pi)

    def eta(self, theta: Array) -> Array:
        return np.tan(theta / 2)

    def theta(self, eta: Array) -> Array:
        return 2 * np.arctan(eta)

    def derivatives(self, eta: Array) -> tuple[Array, Array]:
        first = 2 / (1 + eta**2)
        return first, -eta * first**2


LINKS: dict[str, Link] = {
    "identity": Identity(),
    "log": Log(),
    "inverse": Power(-1),
    "inverse_squared": Power(-2),
    "sqrt": Power(0.5),
    "logit": Logit(),
    "probit": Probit(),
    "cloglog": Cloglog(),
    "atanh": Atanh(),
    "tan_half": TanHalf(),
}


def find_link(link: str | float | Link) -> Link:
    """A link from its name, from an exponent such as -0.5, "-0.5" or "power(-1/3)", or as it is."""
    if isinstance(link, Link):
        return link
    if isinstance(link, Real):
        exponent = number("A power link's exponent", link)
        return {0.0: LINKS["log"], 1.0: LINKS["identity"]}.get(exponent, Power(exponent))
    text = re.sub(r"^power\((.*)\)$", r"\1", str(link).replace(" ", ""))
    if power := re.fullmatch(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)(?:/([1-9]\d*))?", text):
        return find_link(float(power[1]) / float(power[2] or 1))
    if link not in LINKS:
        raise unknown("link", link, [*LINKS, "power(-1/3)"])
    return LINKS[str(link)]
