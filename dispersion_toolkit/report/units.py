"""From the scale of a predictor to the user's terms: a ratio, a difference, a fitted value or a spread."""

import ast
from typing import Literal

import numpy as np

from dispersion_toolkit.inference.intervals import Interval
from dispersion_toolkit.inputs.scales import FULL_TURN
from dispersion_toolkit.inputs.specification import Specification
from dispersion_toolkit.inputs.terms import Terms
from dispersion_toolkit.report.parts import rounded

Kind = Literal["change", "coefficient", "estimate", "value", "spread"]  # an estimate stays on its predictor's scale

_THETA = {"von_mises": "mean direction", "binomial": "probability", "quasibinomial": "probability"}
_THETA |= dict.fromkeys(["reciprocal_gamma", "reciprocal_inverse_gaussian"], "harmonic mean")
_MEANS = ["normal", "gamma", "inverse_gaussian", "hyperbolic_secant", "simplex", "poisson", "quasipoisson"]
_MEASURES = {"log": "ratio", "logit": "odds ratio", "identity": "difference"}  # other links have no such scale
_SPREADS = {  # what each family's users call its spread, and the power of phi that gives it
    "normal": ("standard deviation", -0.5),
    "gamma": ("coefficient of variation", -0.5),
    "von_mises": ("concentration", 1),
}


class Units:
    def __init__(self, spec: Specification) -> None:
        assert spec.formula.left is not None
        family = spec.regression.family.name
        self.spec = spec
        self.left = spec.formula.left
        self.turn = FULL_TURN[spec.scale.angles]
        self.theta = "mean" if family in _MEANS else _THETA.get(family, "position")
        self.measure = _MEASURES.get(spec.regression.kernel.link.name)
        self.is_ratio = self.measure in ("ratio", "odds ratio")
        self.quantity = f"{self.theta} of {self.left.text}{self.net}"
        spread, self._power = _SPREADS.get(family, ("precision", 1))
        at_unit_weight = f" at {spec.weighting.weights} = 1" if spec.weighting.weights else ""
        self.spread = f"{spread} of {self.left.text}{at_unit_weight}"

    @property
    def net(self) -> str:
        """To follow a quantity that leaves an offset out."""
        right = self.spec.right
        match right.offsets if isinstance(right, Terms) else []:
            case [ast.Call(ast.Name("log"), [exposure])] if self.measure == "ratio":
                return f" per unit of {right.expression.label(exposure)}"
            case [offset] if self.measure == "ratio":
                return f" per unit of exp({right.expression.label(offset)})"
            case [_, *_] if self.measure:
                return " net of the offset"
        return ""

    def noun(self, kind: Kind) -> str:
        """What a table of this kind holds."""
        change = f"effect on the {self.quantity} ({self.measure or 'difference on the scale of the link'})"
        linear = "estimate as a ratio" if self.is_ratio and kind == "coefficient" else "estimate on the link's scale"
        return {"change": change, "value": self.quantity, "spread": self.spread}.get(kind, linear)

    def sentence(self, kind: Kind, name: str) -> tuple[str, str]:
        """The words before a row's number, and the unit after it."""
        unit = self.spec.scale.unit if self.measure else " on the scale of the link"
        match kind, self.measure:
            case "estimate", _:
                return f"{name} is", ""
            case "coefficient", _:
                return f"The coefficient {name} is", " as a ratio" if self.is_ratio else unit
            case "value" | "spread", _:
                where = f" at {name}" if name else ""
                return f"The {self.noun(kind)}{where} is", self._unit_of_level(kind)
            case _, "odds ratio":
                return f"With {name}, the odds of {self.left.text}{self.net} are", " times as large"
            case _, "ratio":
                return f"With {name}, the {self.quantity} is", " times as large"
        return f"With {name}, the {self.quantity} {'shifts' if self.spec.in_radians else 'changes'} by", unit

    def _unit_of_level(self, kind: Kind) -> str:
        """A fitted angle has a unit, and its concentration has none."""
        return self.spec.scale.unit if kind == "value" else ""

    def span(self, kind: Kind, ends: dict[str, Interval]) -> str:
        """From one value to another, each with its setting. Their intervals are left to the table."""
        unit = self._unit_of_level(kind)
        said = " to ".join(f"{rounded(each)[0]}{unit} at {where}" for where, each in ends.items())
        gap = np.diff([each.estimate for each in ends.values()]).sum()
        shift = f", a shift of {(gap + self.turn / 2) % self.turn - self.turn / 2:.3g}{unit}" if unit else ""
        return f"The {self.noun(kind)} goes from {said}{shift}."

    def convert(self, kind: Kind, interval: Interval) -> Interval:
        if kind == "spread":
            return interval.mapped(lambda log_phi: np.exp(self._power * log_phi))
        if kind == "value":
            spec = self.spec
            theta = interval.mapped(spec.regression.kernel.theta_within_range)
            written = spec.columns.evaluate(self.left, self.left.tree, spec.data)
            estimate, lower, upper = spec.scale.as_written(np.array([*theta.limits.values()]), written)
            return theta._replace(estimate=estimate, lower=lower, upper=upper)
        if kind != "estimate" and self.is_ratio:
            return interval.mapped(np.exp)
        if kind != "estimate" and self.spec.in_radians:
            return interval.mapped(lambda radians: radians * self.turn / (2 * np.pi))
        return interval
