"""The line of true values along which a power curve runs."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from replication.arrays import Array
from replication.dispersion.model import DispersionModel
from replication.errors import number
from replication.statistics.checks import require_identified
from replication.statistics.hypotheses import Hypothesis
from replication.statistics.null_point import null_point

EFFECTS = (1, 2, 3, 4, 6, 9, 16)  # in standard errors at the null, each way
NEAR_THE_EDGE = 0.9  # the share of the way to the edge of the model's range at which a curve ends


class Point(NamedTuple):
    """True values."""

    beta: Array
    phi: float


@dataclass(frozen=True)
class Line:
    """The true values on a line from a point on the null, through another. phi moves on the scale of its logarithm.

    An effect is a signed distance along the line, in standard errors at the null.
    """

    model: DispersionModel
    hypothesis: Hypothesis
    null: Point
    through: Point
    is_through_truth: bool

    @classmethod
    def through_truth(cls, model: DispersionModel, hypothesis: Hypothesis, beta: Array, phi: float) -> Self:
        """If the true values satisfy the null, the line breaks each of its equations by the same amount."""
        truth = Point(beta, model.precision.for_drawing(phi))
        model.checked_theta(beta, "At the true values")
        null = Point(null_point(model, hypothesis, beta), hypothesis.phi0 or truth.phi)
        model.checked_theta(null.beta, f"With {hypothesis.text} and the other coefficients at their true values,")
        require_identified(hypothesis, hypothesis.likelihood.to_working(null.beta[:, None]), model.names)

        constraints = hypothesis.likelihood.constraints
        rounding = 1e-9 * (np.abs(constraints.matrix) @ np.abs(beta))
        if truth.phi != null.phi or (np.abs(constraints.matrix @ beta - constraints.values) > rounding).any():
            return cls(model, hypothesis, null, truth, is_through_truth=True)
        return cls(model, hypothesis, null, _just_off(model, hypothesis, null), is_through_truth=False)

    @property
    def true_effect(self) -> float:
        """The effect at the true values. Its square is the noncentrality."""
        return self._length if self.is_through_truth else 0.0

    @cached_property
    def _length(self) -> float:
        model, likelihood = self.model, self.hypothesis.likelihood
        beta, phi = self.null.beta, np.array([self.null.phi])
        if self.hypothesis.phi0 is not None:
            information = model.precision.information(model.weighted, model.checked_theta(beta, "At the null"), phi)
            return float(abs(np.log(self.through.phi / self.null.phi)) * self.null.phi * np.sqrt(information[0]))
        jacobian = np.sqrt(phi * likelihood.w(model.eta(beta)[:, None], phi)) * model.jacobian(beta)
        move = jacobian @ (self.through.beta - beta)
        nuisance = jacobian @ likelihood.constraints.inverse[:, : likelihood.free]
        return float(np.linalg.norm(move - nuisance @ np.linalg.lstsq(nuisance, move)[0]))

    def at(self, effect: float) -> Point:
        times = effect / self._length
        beta = self.null.beta + times * (self.through.beta - self.null.beta)
        return Point(beta, self.null.phi * (self.through.phi / self.null.phi) ** times)

    def points(self, effects: Iterable[float] | None) -> dict[float, Point]:
        """The true values at the null and at each effect, in order. An effect that is out of range is refused."""
        if effects is None:
            effects = self.effects()
        if isinstance(effects, str) or not np.iterable(effects):
            raise ValueError(f"effects must be a list of numbers, such as [-2, 2], not {effects!r}.")
        ordered = sorted({0.0} | {number("Each of effects", effect) for effect in effects})
        for effect in ordered:
            self.theta(effect)
        return {effect: self.at(effect) for effect in ordered}

    def theta(self, effect: float) -> Array:
        """theta as a column, or an error if it is out of range."""
        return self.model.checked_theta(self.at(effect).beta, f"At an effect of {effect:g} standard errors")

    def is_in_range(self, effect: float) -> bool:
        try:
            self.theta(effect)
        except ValueError:
            return False
        return True

    def allows(self, effect: float) -> bool:
        """Whether theta stays in range. An angle whose link has no ends may move by half a turn: then it comes back."""
        if not self.is_in_range(effect):
            return False
        if self.model.family.circular and np.isinf(self.model.kernel.theta_range).any():
            return bool(np.abs(self.theta(effect) - self.theta(0)).max() <= np.pi)
        return True

    def effects(self) -> list[float]:
        """Effects from large and negative to large and positive, as far as the model allows. Zero is not among them."""
        return sorted([*self._outward(-1), *self._outward(1)])

    def effects_with(self, *wanted: float) -> list[float]:
        """`effects`, in which those that are `wanted` replace their near neighbours."""
        return sorted([*wanted, *(at for at in self.effects() if not np.isclose(at, wanted, atol=0.25).any())])

    def _outward(self, sign: int) -> list[float]:
        inside = 0.0
        for outside in map(float, EFFECTS):
            if not self.allows(sign * outside):
                break
            inside = outside
        else:
            return [sign * float(effect) for effect in EFFECTS]
        for _ in range(30):  # bisect for the edge
            middle = (inside + outside) / 2
            inside, outside = (middle, outside) if self.allows(sign * middle) else (inside, middle)
        last = NEAR_THE_EDGE * inside
        return [sign * float(effect) for effect in [*EFFECTS, last] if 0 < effect <= last]


def _just_off(model: DispersionModel, hypothesis: Hypothesis, null: Point) -> Point:
    if hypothesis.phi0 is not None:
        return Point(null.beta, 1.001 * null.phi)
    step = np.linalg.pinv(hypothesis.likelihood.constraints.matrix).sum(axis=1)
    step *= 1e-5 / np.abs(model.jacobian(null.beta) @ step).max()  # whatever the covariates' units
    moved = null.beta + step
    return Point(null.beta + moved - null_point(model, hypothesis, moved), null.phi)
