"""What counts change in the method: the precision, and the binomial's kernel."""

import numpy as np
from scipy import special

from dispersion_toolkit.counts.families import Binomial, Discrete, Quasi
from replication.arrays import Array
from replication.dispersion.families import Family
from replication.dispersion.kernels import Kernel, make_kernel
from replication.dispersion.links import Link, Quantile
from replication.dispersion.precision import Constant, Precision, precision_of
from replication.dispersion.weights import Weighted


class Known(Precision):
    """phi is 1, as it is for counts."""

    def __init__(self, family: Family) -> None:
        self.family = family
        self.caveat = f"In the {family.name} family phi is 1 by definition"

    def for_drawing(self, phi: float) -> float:
        if phi != 1:
            raise ValueError(f"In the {self.family.name} family phi is 1, not {phi!r}.")
        return 1.0


class Pearson(Precision):
    """phi is the residual degrees of freedom over Pearson's statistic, in the user's model. Each test uses that."""

    parameters = 1
    dispersion = Constant.dispersion

    def __init__(self, family: Discrete, phi: float = 1.0, residual_df: int = 0) -> None:
        self.family = family
        self.phi = phi
        self.residual_df = residual_df  # 0 until it is settled
        self.caveat = f"The {family.name} family gives only a mean and a variance, and has no likelihood"

    def estimate(self, weighted: Weighted, y: Array, loss: Array) -> Array:
        return np.full_like(loss, self.phi)

    def settled(self, weighted: Weighted, y: Array, theta: Array, residual_df: int) -> Precision:
        if self.residual_df:
            return self
        return Pearson(self.family, residual_df / weighted.times(self.family.pearson(y, theta)).sum(), residual_df)

    def information(self, weighted: Weighted, theta: Array, phi: Array) -> Array:
        return np.full_like(phi, np.nan)

    def normaliser(self, weighted: Weighted, y: Array, phi: Array) -> Array:
        return np.zeros_like(phi)

    def degrees(self, n: int, p: int) -> tuple[float, float]:
        return self.residual_df, 1.0

    def require_likelihood(self, consequence: str) -> None:
        self.require_one_phi(consequence)


@precision_of.register
def _precision_of_counts(family: Discrete) -> Precision:
    return Pearson(family) if isinstance(family, Quasi) else Known(family)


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


@make_kernel.register
def _binomial_kernel(family: Binomial, link: Link) -> Kernel:
    return _BinomialQuantile(family, link) if isinstance(link, Quantile) else Kernel(family, link)
