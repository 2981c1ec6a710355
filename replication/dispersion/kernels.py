"""A family and a link together: each observation's contribution to the likelihood, as a function of eta."""

from functools import cached_property

import numpy as np
from scipy import special

from replication.arrays import Array
from replication.dispersion.families import Family
from replication.dispersion.families.counts import Binomial
from replication.dispersion.families.proper import Gamma, LogGamma, VonMises
from replication.dispersion.families.special import bessel_ratio
from replication.dispersion.links import Link, Log, Quantile, TanHalf
from replication.dispersion.soundness import check_once


class Kernel:
    """The chain rule, for any family and link. Subclasses shorten it for the pairs that long studies use."""

    def __init__(self, family: Family, link: Link) -> None:
        self.family = family
        self.link = link
        self.theta_range = max(family.support[0], link.domain[0]), min(family.support[1], link.domain[1])
        with np.errstate(all="ignore"):
            ends = np.sort(link.eta(np.array(self.theta_range, dtype=float)))
        # An end such as tan(pi/2) is infinite but for rounding.
        self.eta_range = tuple(np.where(np.abs(ends) > 1e15, np.copysign(np.inf, ends), ends))
        self.bounded = bool(np.isfinite(self.eta_range).any())

    def prepare(self, y: Array) -> Array:
        """The functions of the responses that `terms` uses, stacked on a new first axis."""
        return y[None]

    def terms(self, data: Array, eta: Array) -> tuple[Array, Array, Array]:
        """-t, dt/deta and -d2t/deta2."""
        theta = self.link.theta(eta)
        first, second = self.link.derivatives(eta)
        slope, bend = self.family.derivatives(data[0], theta)
        return -self.family.t(data[0], theta), slope * first, -(bend * first**2 + slope * second)

    def weight(self, eta: Array, phi: Array) -> Array:
        """The diagonal of the paper's W."""
        return -self.family.expectations(self.link.theta(eta), phi)[0] * self.link.derivatives(eta)[0] ** 2

    @cached_property
    def concave(self) -> bool:
        """Whether t is concave in eta for every y, so that a linear predictor has just one maximum.

        A grid decides, so that a user's family or link needs to declare nothing.
        """
        y = _grid(*self.family.support)[:, None]
        with np.errstate(all="ignore"):
            eta = self.link.eta(_grid(*self.theta_range))
            y, eta = np.broadcast_arrays(y, eta)
            curvature = self.terms(self.prepare(y), eta)[2]
            return not self.family.circular and not (curvature < -1e-6 * self.weight(eta, np.array(1.0))).any()

    @property
    def range_text(self) -> str:
        low, high = self.theta_range
        return f"the range ({low:g}, {high:g}) of the {self.family.name} family with the {self.link.name} link"

    def theta_within_range(self, eta: Array) -> Array:
        with np.errstate(all="ignore"):
            return np.clip(self.link.theta(np.clip(eta, *self.eta_range)), *self.theta_range)

    def inside(self, eta: Array) -> Array:
        """Where eta gives a theta that the family and the link allow."""
        return (eta > self.eta_range[0]) & (eta < self.eta_range[1])


def _grid(low: float, high: float) -> Array:
    """Points inside an interval, over six orders of magnitude."""
    steps = np.exp(np.linspace(-7, 7, 29))
    if np.isfinite(low) and np.isfinite(high):
        return low + (high - low) * steps / (1 + steps)
    if np.isfinite(low):
        return low + steps
    if np.isfinite(high):
        return high - steps
    return steps - 1 / steps


class _VonMisesTanHalf(Kernel):
    """The von Mises kernel in which sin and cos of y - theta are rational in eta, so that it needs no trigonometry."""

    def prepare(self, y: Array) -> Array:
        data = np.empty((2, *y.shape))
        sine, cosine = data  # of y/2
        np.tan(y / 2, out=sine)
        np.sqrt(1 / (1 + sine**2), out=cosine)
        sine *= cosine
        return data

    def terms(self, data: Array, eta: Array) -> tuple[Array, Array, Array]:
        sine, cosine = data
        shrink = eta * eta  # these three are then updated in place, which is faster
        loss = cosine * eta
        curvature = sine * eta
        shrink += 1
        np.divide(2, shrink, out=shrink)  # dtheta/deta
        np.subtract(sine, loss, out=loss)
        slope = loss * shrink
        loss *= slope  # 1 - cos(y - theta)
        curvature += cosine
        slope *= curvature  # sin(y - theta)
        np.multiply(eta, slope, out=curvature)
        curvature -= loss
        curvature += 1
        slope *= shrink
        shrink *= shrink
        curvature *= shrink
        return loss, slope, curvature

    def weight(self, eta: Array, phi: Array) -> Array:
        return 4 * bessel_ratio(phi) / (1 + eta**2) ** 2

    def inside(self, eta: Array) -> Array:
        return np.abs(eta) < 1e150  # beyond this its square overflows, and the loss would come out as 0


class _GammaLog(Kernel):
    """The gamma kernel with the log link, as a location model for log(y)."""

    def prepare(self, y: Array) -> Array:
        return np.log(y)[None]

    def terms(self, data: Array, eta: Array) -> tuple[Array, Array, Array]:
        slope, bend = LogGamma().derivatives(data[0], eta)
        return slope - (data[0] - eta), slope, -bend

    def weight(self, eta: Array, phi: Array) -> Array:
        return np.ones_like(eta)


class _BinomialQuantile(Kernel):
    """In logarithms, since a sound fit can have a probability that rounds to 0 or 1."""

    link: Quantile

    def terms(self, data: Array, eta: Array) -> tuple[Array, Array, Array]:
        y = data[0]
        log_success, log_failure = self.link.log_tails(eta)
        log_slope, bend = self.link.log_slope(eta)
        up = np.exp(log_slope - log_success)
        down = np.exp(log_slope - log_failure)
        loss = -y * log_success - (1 - y) * log_failure - special.entr(y) - special.entr(1 - y)
        return loss, y * up - (1 - y) * down, y * up * (up - bend) + (1 - y) * down * (down + bend)

    def weight(self, eta: Array, phi: Array) -> Array:
        return np.exp(2 * self.link.log_slope(eta)[0] - sum(self.link.log_tails(eta)))


def make_kernel(family: Family, link: Link) -> Kernel:
    """The fastest kernel for the pair. A user's subclass of a continuous family always gets the general one.

    A user's own family or link is checked here, on first use.
    """
    check_once(family, link)
    if isinstance(family, Binomial) and isinstance(link, Quantile):
        return _BinomialQuantile(family, link)
    shortcuts: dict[tuple[type, type], type[Kernel]] = {(VonMises, TanHalf): _VonMisesTanHalf, (Gamma, Log): _GammaLog}
    return shortcuts.get((type(family), type(link)), Kernel)(family, link)
