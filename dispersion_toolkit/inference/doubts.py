"""Name the cause when a model cannot be fitted, and warn when a fit should not be taken at face value."""

from typing import cast

import numpy as np
from scipy import special

from dispersion_toolkit.inputs.specification import Specification
from dispersion_toolkit.varying import JointLikelihood
from replication.arrays import Array
from replication.dispersion.likelihood import Likelihood
from replication.errors import ConvergenceError, warn
from replication.fitting.estimate import Estimate, Status
from replication.fitting.maximum import reason_for_failure


def failure(spec: Specification, which: str, likelihood: Likelihood, estimate: Estimate) -> ConvergenceError:
    """The error for a single fit that did not converge."""
    assert spec.y is not None
    reason = reason_for_failure(likelihood, spec.y, estimate, spec.names, spec.name_rows)
    mean_loss = estimate.loss[0] / np.sum(likelihood.weighted.times(np.ones((likelihood.n, 1))))
    if isinstance(likelihood, JointLikelihood):
        if cause := _extreme_precision(spec, likelihood, spec.y, estimate.gamma):
            return ConvergenceError(f"{which} failed: {cause}")
    elif mean_loss > spec.scale.uniform_loss * (1 - 1e-8) and estimate.status[0] != Status.UNDEFINED:
        reason = "the angles have no preferred direction under this model, so their concentration is zero"
    has_precision = estimate.status[0] != Status.NO_PRECISION
    advice = spec.scale.origin_advice(likelihood.kernel.link, spec.y, always=True) if has_precision else ""
    return ConvergenceError(f"{which} failed: {reason}. {advice}".strip())


@np.errstate(all="ignore")
def _extreme_precision(spec: Specification, likelihood: JointLikelihood, y: Array, gamma: Array) -> str:
    """Where a failed fit's precision went to infinity or to 0; empty if it did neither."""
    if (running := likelihood.running_away(y, gamma)[:, 0]).any():
        return (
            f"it fits {spec.name_rows(running)} exactly, and the likelihood grows without bound as the precision there "
            "goes to infinity. Merge levels, or give the precision fewer terms."
        )
    if (uniform := likelihood.uniform_rows(gamma)).any():
        return (
            f"the precision falls to 0 in {spec.name_rows(uniform)}, so the responses there cannot determine a "
            "position. Leave those rows out, or let them share a position with others."
        )
    return ""


def warn_of_extreme_precision(spec: Specification, y: Array, winner: Estimate, estimates: list[Estimate]) -> None:
    """Warn of a precision near 0, or of a climb that fits more rows exactly than its coefficients alone explain."""
    likelihood = cast(JointLikelihood, spec.regression.likelihood)
    if (uniform := likelihood.uniform_rows(winner.gamma)).any():
        warn(
            f"The precision is estimated as about 0 in {spec.name_rows(uniform)}. Its logarithm may have no finite "
            "estimate there, so rely on the LR test and its intervals, not on the precision's standard errors."
        )
    jacobian = likelihood.predictor.jacobian(winner.gamma[likelihood.in_eta, 0])
    for other in estimates:
        exact = likelihood.running_away(y, other.gamma)[:, 0]
        if not other.converged[0] and exact.any() and exact.sum() > np.linalg.matrix_rank(jacobian[exact]):
            warn(
                f"Other coefficients fit {spec.name_rows(exact)} exactly, with an infinite precision. The fit "
                "reported is an interior maximum, which takes those rows to be noisy. Check them."
            )
            return


def warn_of_a_poor_start(likelihood: Likelihood, y: Array, winner: Estimate, from_start: Estimate) -> None:
    gap = (winner.loglik(likelihood, y) - from_start.loglik(likelihood, y)).item()
    if from_start.converged[0] and gap > 1e-4:
        warn(
            f"The starting values lead to a local maximum. The fit reported is {gap:.3g} higher in log-likelihood, and "
            "the highest that a wider search found. Check that its coefficients make sense."
        )


def warn_of_rivals(likelihood: Likelihood, y: Array, winner: Estimate, estimates: list[Estimate]) -> None:
    """Warn if another start ended at a different maximum that fits nearly as well."""
    family = likelihood.family
    theta = likelihood.theta(winner.gamma)
    precision = likelihood.weighted.times(likelihood.row_phi(winner.gamma, winner.phi))
    gaps = []
    for other in estimates:
        if other.converged[0] and -np.sum(precision * family.t(theta, likelihood.theta(other.gamma))) > 1e-4:
            gaps.append((winner.loglik(likelihood, y) - other.loglik(likelihood, y)).item())
    if gaps and 2 * min(gaps) < special.chdtri(likelihood.p, 0.05):
        warn(
            f"The fit has a rival maximum, only {min(gaps):.2f} lower in log-likelihood. The highest is reported, "
            "but standard errors and chi-square p-values describe one peak and may mislead."
        )
