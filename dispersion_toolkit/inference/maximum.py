"""Search for the maximum of a user's likelihood, and explain a failure or a doubtful success."""

from dataclasses import dataclass, fields, replace
from functools import cached_property, partial
from typing import Any, cast

import numpy as np
from scipy import special

from dispersion_toolkit.counts import Discrete, Known, Quasi
from dispersion_toolkit.inference import doubts
from dispersion_toolkit.inference.counts import is_binary, refuse_edge, refuse_separation, warn_of_overdispersion
from dispersion_toolkit.inputs.specification import Specification
from dispersion_toolkit.scouting import explore
from dispersion_toolkit.varying import JointLikelihood
from replication.arrays import Array
from replication.errors import warn
from replication.fitting import maximum as core
from replication.fitting.search import best
from replication.regression import Regression


@dataclass(frozen=True, eq=False)
class Maximum(core.Maximum):
    """A converged fit with what the user wrote, from which every table, interval and diagnostic starts."""

    spec: Specification

    @property
    def row_phi(self) -> Array:
        """phi as it broadcasts over the rows, before their weights."""
        return self.likelihood.row_phi(self.estimate.gamma, self.estimate.phi)

    @cached_property
    def deviance(self) -> float:
        loss = self.estimate.loss[0]
        if self.spec.log_phi:
            loss = -self.likelihood.weighted.times(self.likelihood.family.t(self.y, self.theta)).sum()
        return max(2 * float(loss), 0.0)

    @cached_property
    def looks_uniform(self) -> bool:
        """Whether the responses are angles that the model fits hardly better than uniform ones."""
        likelihood = self.likelihood
        if not likelihood.family.circular:
            return False
        return bool(2 * (self.loglik + likelihood.n * np.log(2 * np.pi)) < special.chdtri(likelihood.p + 1, 0.05))

    @cached_property
    def directionless(self) -> list[dict[str, Any]]:
        """The groups of the precision whose angles the model fits hardly better than uniform ones."""
        side = self.spec.log_phi
        family = self.likelihood.family
        if not (side and family.circular):
            return []
        gain = family.logpdf(self.y, self.theta, self.likelihood.weighted.times(self.row_phi)) + np.log(2 * np.pi)
        critical = special.chdtri(2, 0.05)  # for a direction and a concentration
        return [group for group in side.groups() if 2 * gain[side.matches(side.data, group)].sum() < critical]


def find_maximum(spec: Specification, which: str = "The fit") -> Maximum:
    """`which` opens the message of a failure."""
    likelihood = spec.regression.likelihood
    y = spec.y
    if y is None:
        raise ValueError(f"{spec.formula.text!r} has no left side, so it is a design and has nothing to fit.")
    if isinstance(likelihood.family, Quasi) and is_binary(spec, y):
        raise ValueError("Responses that are all 0 or 1 have no dispersion to estimate. Use the binomial family.")

    climbs = core.all_climbs(spec.regression, y, explore)
    if isinstance(likelihood.family, Discrete):
        refuse_separation(which, spec, likelihood, y, best(climbs))
        refuse_edge(which, spec, likelihood, best(climbs))
    found = core.best_maximum(spec.regression, y, climbs, partial(doubts.failure, spec), which)
    parts = {field.name: getattr(found, field.name) for field in fields(found)}
    return Maximum(**parts, spec=replace(spec, regression=cast(Regression, found.model)))


def warn_of_doubts(maximum: Maximum) -> None:
    """Say why a fit should not be taken at face value, if it should not."""
    likelihood = maximum.likelihood
    if not likelihood.linear:
        doubts.warn_of_a_poor_start(likelihood, maximum.y, maximum.estimate, maximum.climbs[0])
    if len(maximum.climbs) > 1 and not likelihood.unimodal:
        doubts.warn_of_rivals(likelihood, maximum.y, maximum.estimate, maximum.climbs)
    if maximum.looks_uniform:
        warn("The angles show no preferred direction: the model fits hardly better than uniform angles would.")
    elif likelihood.family.circular:
        doubts.warn_of_the_origin(likelihood, maximum.y, maximum.spec.scale)
    if maximum.directionless:
        groups = " and at ".join(map(maximum.spec.columns.as_text, maximum.directionless))
        warn(f"Under this model the angles at {groups} show no preferred direction, so their mean says little.")
    if isinstance(likelihood, JointLikelihood):
        doubts.warn_of_extreme_precision(maximum.spec, maximum.y, maximum.estimate, maximum.climbs)
    if isinstance(likelihood.precision, Known):
        warn_of_overdispersion(maximum.spec, maximum.y, maximum.theta)
