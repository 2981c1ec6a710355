"""The kinds of precision. Each knows how it is estimated, its information, and how many parameters it counts."""

import numpy as np
from scipy.interpolate import CubicSpline

from replication.arrays import Array
from replication.dispersion.families import Family, ProperFamily
from replication.dispersion.families.counts import Discrete, Quasi
from replication.dispersion.weights import Weighted
from replication.errors import number

LEAST_PHI = 1e-8  # of phi times the loss, which is about n/2 at a root; below this there is none
MOST_STEPS = 100  # the secant method takes about four
LONGEST_STEP = 2  # in log(phi), so that a nearly flat secant cannot throw the estimate out of range
LAST_STEP = 1e-8  # convergence is superlinear, so after a step this short an error of about 1e-13 remains
TABLE = 64  # values of phi from which a large batch reads its starts, to about nine digits


class Precision:
    """How phi is estimated. This base class estimates none, and gives the fitter a scale of 1."""

    parameters = 0
    """How many parameters it adds to the coefficients."""
    caveat = ""
    """Why there is no one phi that maximum likelihood estimates; empty if there is."""

    def estimate(self, weighted: Weighted, y: Array, loss: Array) -> Array:
        """phi for each response, once the coefficients are fitted; NaN where it has no estimate."""
        return np.ones_like(loss)

    def settled(self, weighted: Weighted, y: Array, theta: Array, residual_df: int) -> "Precision":
        """The precision for later fits: this one, unless it is fixed at its estimate in the user's own model."""
        return self

    def information(self, weighted: Weighted, theta: Array, phi: Array) -> Array:
        """The expected information about phi."""
        return np.full_like(phi, np.inf)

    def normaliser(self, weighted: Weighted, y: Array, phi: Array) -> Array:
        """The terms of the log-likelihood that the fitter's loss leaves out, and that depend on phi."""
        return weighted.total_c(y, phi, 0)

    def dispersion(self, loss: Array, n: int) -> Array:
        """An approximation to 1/phi. It converts a change in the loss to one in the log-likelihood."""
        return np.ones_like(loss)

    def degrees(self, n: int, p: int) -> tuple[float, float]:
        """The degrees of freedom of the estimate of 1/phi, and the factor that frees it of bias in the normal model."""
        return np.inf, 1.0

    def for_drawing(self, phi: float) -> float:
        """The true phi of a simulation, once it is checked."""
        self.require_one_phi("a study cannot be simulated from one value of phi.")
        return number("phi", phi, 0)

    def require_one_phi(self, consequence: str) -> None:
        if self.caveat:
            raise ValueError(f"{self.caveat}, so {consequence}")

    def require_likelihood(self, consequence: str) -> None:
        """Raise if the responses have no distribution."""


class Constant(Precision):
    """One phi for all rows, by maximum likelihood. This is the paper's model."""

    parameters = 1

    def estimate(self, weighted: Weighted, y: Array, loss: Array) -> Array:
        return _solve_for_phi(weighted, y, loss)

    def information(self, weighted: Weighted, theta: Array, phi: Array) -> Array:
        return -weighted.alphas(theta, phi)[0]

    def dispersion(self, loss: Array, n: int) -> Array:
        return loss * (2 / n)

    def degrees(self, n: int, p: int) -> tuple[float, float]:
        return n - p, n / (n - p)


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


def precision_of(family: Family) -> Precision:
    """The kind that a family has, unless a model gives it another."""
    if not isinstance(family, Discrete):
        return Constant()
    return Pearson(family) if isinstance(family, Quasi) else Known(family)


def _solve_for_phi(weighted: Weighted, y: Array, loss: Array) -> Array:
    """Solve sum c'(y, phi) = loss, Section 3's equation for phi. The result is NaN where no root is positive.

    The left side is close to n / (2 phi), so the secant method works on the logarithms of both it and phi.
    """
    phi = np.where(loss > 0, len(y) / (2 * loss), np.nan)
    active = np.flatnonzero(np.isfinite(phi))
    if active.size > 10 * TABLE and isinstance(weighted.family, ProperFamily):
        phi[active] = _interpolated_phi(weighted, y, loss[active], phi[active])
    last_gap = step = np.zeros(active.size)
    for iteration in range(MOST_STEPS):
        if not active.size:
            break
        current = phi[active]
        responses = y if active.size == phi.size else y.take(active, axis=1)
        gap = np.log(weighted.total_c(responses, current, 1) / loss[active])
        step_per_gap = np.abs(step / (last_gap - gap)) if iteration else 1
        step = np.clip(gap * step_per_gap, -LONGEST_STEP, LONGEST_STEP)
        phi[active] = current * np.exp(step)

        hopeless = (step < 0) & (current * loss[active] < LEAST_PHI)
        phi[active[hopeless]] = np.nan
        going = (np.abs(step) > LAST_STEP) & (np.abs(gap) > 1e-15) & ~hopeless
        active = active[going]
        last_gap = gap[going]
        step = step[going]
    phi[active] = np.nan
    return phi


def _interpolated_phi(weighted: Weighted, y: Array, loss: Array, guess: Array) -> Array:
    """Starting values of phi for a batch, from one table of the equation's left side, which a proper model shares."""
    log_phi = np.linspace(np.log(guess.max()) + 0.5, np.log(guess.min()) - 0.5, TABLE)
    log_side = np.log(weighted.total_c(y[:, :1], np.exp(log_phi), 1))
    if not (np.diff(log_side) > 0).all():
        return guess
    found = np.exp(CubicSpline(log_side, log_phi, extrapolate=False)(np.log(loss)))
    return np.where(np.isnan(found), guess, found)
