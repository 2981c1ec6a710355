"""The fit of one response: its highest maximum, or an error that says why there is none."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import linalg

from replication.arrays import Array, cholesky
from replication.dispersion.likelihood import Likelihood
from replication.dispersion.model import DispersionModel, unidentified
from replication.errors import ConvergenceError
from replication.fitting.edge import about_the_edge, approach, rows_at_the_edge
from replication.fitting.estimate import REASONS, Estimate, Status
from replication.fitting.search import Search, best, lead_over_next_peak

# The error for a fit that failed, given the words that open its message.
Failure = Callable[[str, Likelihood, Estimate], ConvergenceError]


@dataclass(frozen=True, eq=False)
class Maximum:
    """A converged fit, from which every test starts."""

    model: DispersionModel
    y: Array
    estimate: Estimate
    vcov_root: Array  # the variance of the coefficients is this times its transpose
    climbs: list[Estimate]  # where every start led
    failure: Failure  # for later fits of the same response

    @property
    def likelihood(self) -> Likelihood:
        return self.model.likelihood

    @cached_property
    def beta(self) -> Array:
        return self.likelihood.to_beta(self.estimate.gamma)[:, 0]

    @cached_property
    def se(self) -> Array:
        return self.se_of(np.eye(len(self.beta)))

    @cached_property
    def lead(self) -> Array:
        return lead_over_next_peak(self.likelihood, self.y, self.estimate, self.climbs)

    def estimate_for(self, likelihood: Likelihood) -> Estimate:
        """The estimate in the working coordinates of a likelihood that is arranged for a hypothesis."""
        return replace(self.estimate, gamma=likelihood.to_working(self.beta[:, None]))

    def se_of(self, multipliers: Array) -> Array:
        """The standard error of a linear combination of the coefficients, or of each of several."""
        return np.hypot.reduce(np.abs(multipliers @ self.vcov_root), axis=-1)  # a sum of squares could overflow

    @property
    def theta(self) -> Array:
        return self.likelihood.theta(self.estimate.gamma)

    @property
    def phi(self) -> float:
        return float(self.estimate.phi[0])

    @cached_property
    def phi_se(self) -> float:
        information = self.likelihood.precision.information(self.likelihood.weighted, self.theta, self.estimate.phi)
        return float(information[0] ** -0.5)

    @cached_property
    def loglik(self) -> float:
        self.model.precision.require_likelihood("there is no log-likelihood and no AIC. Compare models with anova.")
        return float(self.estimate.loglik(self.likelihood, self.y)[0] + self.likelihood.family.base(self.y).sum())


def reason_for_failure(
    likelihood: Likelihood, y: Array, estimate: Estimate, names: list[str], name_rows: Callable[[Array], str]
) -> str:
    """`names` are those of the coefficients, and `name_rows` has the words for a choice of rows."""
    if rows_at_the_edge(likelihood, y, estimate).any():
        start = likelihood.to_beta(estimate.gamma)[: likelihood.predictor.p, 0]
        highest = approach(likelihood, y, likelihood.free, start, estimate)[-1]
        if (rows := rows_at_the_edge(likelihood, y, highest)[:, 0]).any():
            return about_the_edge(likelihood.kernel, name_rows(rows))
    if cause := unidentified(likelihood, estimate.gamma, names):
        return f"a parameter cannot be identified, since {cause}"
    return REASONS[Status(estimate.status[0])]


def all_climbs(model: DispersionModel, y: Array, search: Search) -> list[Estimate]:
    """Where each start of a search ends."""
    if model.precision.parameters and np.abs(model.family.wrap(y - y[0])).max() <= 1e-15 * np.abs(y).max():
        raise ValueError("All responses are equal, so there is no variation to model and the precision is infinite.")
    return search(model.likelihood, y, model.likelihood.p, model.start)


def best_maximum(model: DispersionModel, y: Array, climbs: list[Estimate], failure: Failure, which: str) -> Maximum:
    """The highest of the climbs. Its model holds what later fits take from it. `which` opens an error's message."""
    likelihood = model.likelihood
    estimate = best(climbs)
    if model.precision.parameters:
        _refuse_perfect_fit(likelihood, y, min(climbs, key=lambda each: each.loss[0]))
    if estimate.status[0] == Status.UNDEFINED:
        raise ValueError(f"No coefficients were found that keep theta within {model.kernel.range_text}.")
    if not estimate.converged[0]:
        raise failure(which, likelihood, estimate)

    residual_df = likelihood.n - likelihood.p
    precision = model.precision.settled(model.weighted, y, likelihood.theta(estimate.gamma), residual_df)
    if precision is not model.precision:
        model = model.replace(precision=precision)
        estimate = replace(estimate, phi=precision.estimate(model.weighted, y, estimate.loss))
    if not likelihood.linear:  # the estimate is a better start than the user's values
        model = model.replace(start=likelihood.to_beta(estimate.gamma)[: model.predictor.p, 0])

    root, regular = cholesky(estimate.phi * likelihood.information(estimate.gamma, estimate.phi, likelihood.p))
    if not regular[0]:
        estimate.status[0] = Status.SINGULAR
        raise failure(which, likelihood, estimate)
    vcov_root = likelihood.to_beta(linalg.solve_triangular(root[..., 0], np.eye(likelihood.p), lower=True).T)
    return Maximum(model, y, estimate, vcov_root, climbs, failure)


@np.errstate(all="ignore")
def _refuse_perfect_fit(likelihood: Likelihood, y: Array, estimate: Estimate) -> None:
    theta = likelihood.theta(estimate.gamma)
    if (np.abs(likelihood.family.wrap(y - theta)) <= 1e-13 * np.abs(y).max()).all():
        raise ValueError("The model fits the data perfectly, so the precision is infinite and no test is possible.")
