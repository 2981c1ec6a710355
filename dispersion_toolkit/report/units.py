"""From the scale of a predictor to the user's terms: a ratio, a difference, a fitted value or a spread."""

import ast
from dataclasses import dataclass

import numpy as np

from dispersion_toolkit.inference.intervals import Interval
from dispersion_toolkit.inputs.responses import FULL_TURN
from dispersion_toolkit.inputs.specification import Specification
from dispersion_toolkit.inputs.terms import Terms
from replication.arrays import Array

_THETA = {
    "von_mises": "mean direction",
    "reciprocal_gamma": "harmonic mean",
    "reciprocal_inverse_gaussian": "harmonic mean",
} | dict.fromkeys(["binomial", "quasibinomial"], "probability")
_MEANS = ["normal", "gamma", "inverse_gaussian", "hyperbolic_secant", "simplex", "poisson", "quasipoisson"]
# What each family's users call its spread, and the power of phi that gives it.
_SPREADS = {
    "normal": ("standard deviation", -0.5),
    "gamma": ("coefficient of variation", -0.5),
    "von_mises": ("concentration", 1),
}


@dataclass(frozen=True)
class Units:
    spec: Specification

    @property
    def response(self) -> str:
        assert self.spec.formula.left is not None
        return self.spec.formula.left.text

    @property
    def theta(self) -> str:
        family = self.spec.regression.family.name
        return "mean" if family in _MEANS else _THETA.get(family, "position")

    @property
    def quantity(self) -> str:
        return f"{self.theta} of {self.response}"

    @property
    def net(self) -> str:
        """To follow a quantity whose comparisons leave an offset out."""
        right = self.spec.right
        if not (isinstance(right, Terms) and right.offsets):
            return ""
        match right.offsets:
            case [ast.Call(ast.Name("log"), [exposure])] if self.measure == "ratio":
                return f" per unit of {right.expression.label(exposure)}"
        return " net of the offset"

    @property
    def unit(self) -> str:
        """To follow a number."""
        return self.spec.scale.unit

    @property
    def measure(self) -> str | None:
        """What a change of the predictor is to the response. Some links have no such scale."""
        return {"log": "ratio", "logit": "odds ratio", "identity": "difference"}.get(
            self.spec.regression.kernel.link.name
        )

    def arc(self, radians: Array) -> Array:
        """A difference or a spread of angles, in the user's unit."""
        return radians * FULL_TURN[self.spec.scale.angles] / (2 * np.pi)

    def change(self, interval: Interval) -> Interval:
        """A change of the predictor as a ratio, or in the user's unit of angle; otherwise on the predictor's scale."""
        if self.measure in ("ratio", "odds ratio"):
            return interval.mapped(np.exp)
        if self.spec.in_radians:
            return interval.mapped(self.arc)
        return interval

    def value(self, eta: Interval) -> Interval:
        """theta. An angle is spelt as the data spell theirs, and its arc runs upward from the lower limit."""
        spec = self.spec
        theta = eta.mapped(spec.regression.kernel.theta_within_range)
        if not spec.scale.family.circular:
            return theta
        half_turn = np.pi * (1 - 1e-9)
        arc = theta.mapped(lambda angle: np.clip(angle, theta.estimate - half_turn, theta.estimate + half_turn))
        assert spec.formula.left is not None
        observed = spec.columns.evaluate(spec.formula.left, spec.formula.left.tree, spec.data)
        turn = FULL_TURN[spec.scale.angles]
        least = 0 if observed.min() >= 0 else -turn / 2
        estimate, lower, upper = least + (spec.scale.outward(np.array([*arc.limits.values()])) - least) % turn
        return theta._replace(estimate=estimate, lower=lower, upper=upper)

    @property
    def spread_name(self) -> str:
        return _SPREADS.get(self.spec.regression.family.name, ("precision", 1))[0]

    def spread(self, log_phi: Interval) -> Interval:
        _, power = _SPREADS.get(self.spec.regression.family.name, ("precision", 1))
        return log_phi.mapped(lambda zeta: np.exp(power * zeta))
