"""A model's parts, built from the user's words and checked: everything that fits, studies and expansions share."""

from collections.abc import Mapping
from copy import copy
from functools import cached_property
from hashlib import sha256
from typing import Any

import numpy as np
import pandas as pd

from replication.arrays import Array
from replication.dispersion.families import Family, find_family
from replication.dispersion.kernels import make_kernel
from replication.dispersion.likelihood import Likelihood
from replication.dispersion.links import Link, find_link
from replication.errors import listing, name_rows, number, unknown
from replication.fitting.starts import feasible_point
from replication.inference.diagnosis import dependent_columns, unidentified
from replication.inputs.columns import drop_incomplete, select
from replication.inputs.expressions import normalise
from replication.inputs.formulas import Formula
from replication.inputs.responses import Scale
from replication.simulation.experiment import Experiment
from replication.statistics.hypotheses import Hypothesis


class Specification:
    """See `Model` for the arguments."""

    def __init__(
        self,
        formula: str,
        data: pd.DataFrame,
        family: str | Family,
        link: str | float | Link | None = None,
        start: Mapping[str, float] | None = None,
        angles: str = "radians",
        origin: float = 0,
    ) -> None:
        self.text, self.family = formula, find_family(family)
        self.kernel = make_kernel(self.family, find_link(self.family.default_link if link is None else link))
        self.scale, self.formula = Scale(self.family, angles, origin), Formula(formula, start)
        self.data = drop_incomplete(select(data, self.formula.columns))
        if not len(self.data):
            raise ValueError("The data have no complete rows.")
        self.predictor = self.formula.right.predictor(self.data)
        self.names, self.start = self.formula.right.names, self.formula.right.start
        self.y = self.formula.response(self.data)
        # A design may be saturated, since a plan repeats it.
        self.require_rows(len(self.names) + (self.y is not None))
        if self.formula.left is not None and self.y is not None:
            self.y = self.scale.inward(self.y, self.formula.left.text, self.data.index)[:, None]
        if self.start is not None:
            if clash := [name for name in self.names if name in data.columns]:
                raise ValueError(f"{listing(clash)} names both a parameter and a column. Rename one of them.")
            if self.y is not None:
                self.theta(self.start, "At the starting values")
        elif cause := dependent_columns(self.likelihood.triangle, self.names):
            hint = "Drop a term" + ", or merge levels if a combination of factors has no rows" * (":" in cause)
            raise ValueError(f"The coefficients cannot all be estimated: {cause}. {hint}.")

    @cached_property
    def likelihood(self) -> Likelihood:
        return Likelihood(self.kernel, self.predictor)

    def require_rows(self, least: int) -> None:
        if len(self.data) < least:
            raise ValueError(
                f"The model has {len(self.names)} coefficients and only {len(self.data)} rows. "
                "It needs more rows than coefficients."
            )

    def repeated(self, times: int) -> "Specification":
        """The design, with every row repeated."""
        other, rows = copy(self), np.tile(np.arange(len(self.data)), times)
        other.data, other.predictor, other.y = self.data.iloc[rows], self.predictor.take(rows), None
        other.__dict__.pop("likelihood", None)
        return other

    def theta(self, beta: Array, when: str) -> Array:
        """theta as a column. `when` opens the message if it is out of range."""
        with np.errstate(all="ignore"):
            eta = self.predictor.eta(beta[:, None])
            theta = self.kernel.link.theta(eta)
        if (bad := ~np.isfinite(eta[:, 0])).any():
            raise ValueError(f"{when} the predictor is undefined in {name_rows(self.data.index[bad])}.")
        low, high = self.kernel.theta_range
        if (bad := ~(self.kernel.inside(eta) & (theta > low) & (theta < high))[:, 0]).any():
            raise ValueError(f"{when} theta leaves {self.range_text} in {name_rows(self.data.index[bad])}.")
        return theta

    @property
    def range_text(self) -> str:
        low, high = self.kernel.theta_range
        return f"the range ({low:g}, {high:g}) of the {self.family.name} family with the {self.kernel.link.name} link"

    def position(self, name: str) -> int:
        """Where a coefficient stands. Spaces, backticks and the spelling of a power need not match."""

        def plain(text: object) -> str:
            return "".join(normalise(text).replace("^", "**").replace("`", "").split())

        matches = [j for j, known in enumerate(self.names) if known == name]
        matches = matches or [j for j, known in enumerate(self.names) if plain(known) == plain(name)]
        if len(matches) != 1:
            raise unknown("coefficient", name, self.names)
        return matches[0]

    def values(self, what: str, named: Any) -> dict[int, float]:
        """Values by coefficient name, as values by position."""
        if not isinstance(named, Mapping | pd.Series) or not len(named):
            raise ValueError(f"{what} must give values by name, as in {{{self.names[-1]!r}: 0}}, not {named!r}.")
        values = {self.position(str(name)): number(f"{name} in {what}", value) for name, value in named.items()}
        if len(values) < len(named):
            raise ValueError(f"{what} names a coefficient twice.")
        return values

    def beta(self, coef: Any) -> Array:
        """A value for every coefficient."""
        values = self.values("coef", coef)
        if absent := [name for j, name in enumerate(self.names) if j not in values]:
            raise ValueError(f"coef lacks a value for {listing(absent)}.")
        return np.array([values[j] for j in range(len(self.names))])

    def hypothesis(self, null: Any, phi0: float | None) -> Hypothesis:
        if (null is None) == (phi0 is None):
            raise ValueError("Give either null, to test coefficients, or phi0, to test the precision.")
        if phi0 is not None:
            phi0 = number("phi0", phi0, 0)
            return Hypothesis(self.likelihood, phi0, self.start, f"phi = {phi0:g}")
        values = self.values("null", null)
        text = ", ".join(f"{self.names[j]} = {value:g}" for j, value in values.items())
        return Hypothesis(Likelihood(self.kernel, self.predictor, values), None, self.start, text)

    def null_point(self, hypothesis: Hypothesis, beta: Array) -> Array:
        """A working point near `beta` that satisfies the hypothesis and keeps theta in range."""
        likelihood = hypothesis.likelihood
        point = feasible_point(likelihood, likelihood.restrict(likelihood.to_working(beta[:, None])), likelihood.free)
        if point is None:
            raise ValueError(f"Under the null {hypothesis.text}, theta is undefined or leaves {self.range_text}.")
        return point

    def require_identified(self, hypothesis: Hypothesis, gamma: Array) -> None:
        if self.start is not None and (cause := unidentified(hypothesis.likelihood, gamma, self.names)):
            raise ValueError(
                f"A parameter cannot be identified under the null {hypothesis.text}: {cause}. "
                "The chi-square theory of the four tests does not apply there."
            )

    def experiment(self, beta: Array, phi: float, hypothesis: Hypothesis, seed: int) -> Experiment:
        """Responses drawn at the true values, and fitted by climbing from them."""
        self.require_rows(len(beta) + 1)
        theta, start = self.theta(beta, "At the true values"), self.null_point(hypothesis, beta)
        self.require_identified(hypothesis, start)
        return Experiment(hypothesis, theta, number("phi", phi, 0), start, seed)

    def description(self) -> dict[str, Any]:
        """What tells this design from another in a saved study."""
        digest = sha256()
        for part in self.predictor.content():
            digest.update(b"" if part is None else np.ascontiguousarray(part, dtype="<f8").tobytes())
        return {
            "predictor": self.formula.right.expression.label(self.formula.right.expression.tree),
            "covariates": digest.hexdigest(),
            "rows": len(self.data),
            "family": self.family.name,
            "link": self.kernel.link.name,
        }
