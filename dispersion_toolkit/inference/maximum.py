"""Search for the maximum of a user's likelihood, and explain a failure or a doubtful success."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import linalg, special

from dispersion_toolkit.inference import doubts
from dispersion_toolkit.inference.counts import is_binary, refuse_edge, refuse_separation, warn_of_overdispersion
from dispersion_toolkit.inputs.specification import Specification
from replication.arrays import Array, cholesky
from replication.dispersion.families.counts import Discrete, Quasi
from replication.dispersion.likelihood import Likelihood
from replication.dispersion.precision import Known
from replication.dispersion.varying import JointLikelihood
from replication.errors import warn
from replication.fitting.estimate import Estimate, Status
from replication.fitting.search import best, explore
from replication.statistics.hypotheses import Comparison, Hypothesis


@dataclass(frozen=True, eq=False)
class Maximum:
    """A converged fit, from which every test, interval and diagnostic starts."""

    spec: Specification
    y: Array
    estimate: Estimate
    vcov_root: Array  # the variance of the coefficients is this times its transpose
    climbs: list[Estimate]  # where every start led

    @property
    def likelihood(self) -> Likelihood:
        return self.spec.regression.likelihood

    @cached_property
    def beta(self) -> Array:
        return self.likelihood.to_beta(self.estimate.gamma)[:, 0]

    @cached_property
    def se(self) -> Array:
        return self.se_of(np.eye(len(self.beta)))

    @property
    def theta(self) -> Array:
        return self.likelihood.theta(self.estimate.gamma)

    @property
    def phi(self) -> float:
        return float(self.estimate.phi[0])

    @property
    def row_phi(self) -> Array:
        """phi as it broadcasts over the rows, before their weights."""
        return self.likelihood.row_phi(self.estimate.gamma, self.estimate.phi)

    def se_of(self, multipliers: Array) -> Array:
        """The standard error of a linear combination of the coefficients, or of each of several."""
        return np.hypot.reduce(
            np.abs(multipliers @ self.vcov_root), axis=-1
        )  # no square is formed, so none can overflow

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

    @cached_property
    def phi_se(self) -> float:
        information = self.likelihood.precision.information(self.likelihood.weighted, self.theta, self.estimate.phi)
        return float(information[0] ** -0.5)

    @cached_property
    def loglik(self) -> float:
        self.likelihood.precision.require_likelihood(
            "there is no log-likelihood and no AIC. Compare models with anova."
        )
        return float(self.estimate.loglik(self.likelihood, self.y)[0] + self.likelihood.family.base(self.y).sum())

    def compare(self, hypothesis: Hypothesis, thorough: bool = False) -> Comparison:
        """Fit under a hypothesis, and compute the four statistics."""
        gamma = hypothesis.likelihood.to_working(self.beta[:, None])
        return hypothesis.search(self.y, replace(self.estimate, gamma=gamma), thorough)


def find_maximum(spec: Specification, which: str = "The fit") -> Maximum:
    """`which` opens the message of a failure."""
    likelihood = spec.regression.likelihood
    y = spec.y
    if y is None:
        raise ValueError(f"{spec.formula.text!r} has no left side, so it is a design and has nothing to fit.")
    if likelihood.precision.parameters:
        doubts.refuse_constant_response(likelihood, y)

    if isinstance(likelihood.family, Quasi) and is_binary(spec, y):
        raise ValueError("Responses that are all 0 or 1 have no dispersion to estimate. Use the binomial family.")

    estimates = explore(likelihood, y, likelihood.p, spec.regression.start)
    estimate = best(estimates)
    if isinstance(likelihood.family, Discrete):
        refuse_separation(which, spec, likelihood, y, estimate)
        refuse_edge(which, spec, likelihood, estimate)
    if likelihood.precision.parameters:
        doubts.refuse_perfect_fit(likelihood, y, min(estimates, key=lambda each: each.loss[0]))
    if estimate.status[0] == Status.UNDEFINED:
        raise ValueError(f"No coefficients were found that keep theta within {likelihood.kernel.range_text}.")
    if not estimate.converged[0]:
        raise doubts.failure(which, spec, likelihood, estimate)
    return _settle(which, spec, y, estimate, estimates)


def _settle(which: str, spec: Specification, y: Array, estimate: Estimate, climbs: list[Estimate]) -> Maximum:
    """Keep what later fits take from this one, and find the variance of the coefficients."""
    regression = spec.regression
    likelihood = regression.likelihood
    residual_df = likelihood.n - likelihood.p
    precision = regression.precision.settled(likelihood.weighted, y, likelihood.theta(estimate.gamma), residual_df)
    if precision is not regression.precision:
        regression = replace(regression, precision=precision)
        estimate = replace(estimate, phi=precision.estimate(likelihood.weighted, y, estimate.loss))
    if not likelihood.linear:  # the estimate is a better start than the user's values
        regression = replace(regression, start=likelihood.to_beta(estimate.gamma)[: regression.predictor.p, 0])

    root, regular = cholesky(estimate.phi * likelihood.information(estimate.gamma, estimate.phi, likelihood.p))
    if not regular[0]:
        estimate.status[0] = Status.SINGULAR
        raise doubts.failure(which, spec, likelihood, estimate)
    spread = likelihood.to_beta(linalg.solve_triangular(root[..., 0], np.eye(likelihood.p), lower=True).T)
    return Maximum(replace(spec, regression=regression), y, estimate, spread, climbs)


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
