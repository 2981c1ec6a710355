"""The point on the null hypothesis that goes with some true values."""

import numpy as np

from replication.arrays import Array
from replication.dispersion.constraints import Constraints
from replication.dispersion.model import DispersionModel
from replication.fitting.newton import maximise
from replication.fitting.search import feasible_point
from replication.statistics.hypotheses import Hypothesis


def null_point(model: DispersionModel, hypothesis: Hypothesis, beta: Array) -> Array:
    """The coefficients at which a size is found, and from which an effect is measured, if the true ones are `beta`.

    Coefficients that the null does not name keep their true values. Those that it names move onto the null so that the
    predictor changes least: by least squares on the Jacobian of eta at `beta`, with the prior weights. Two groups that
    the null calls equal thus meet at their weighted mean, whichever comes first and however the equation is written.
    A null that sets coefficients to values leaves no choice, and gives the paper's point. A test of phi gives `beta`.

    If least squares takes theta out of its range, the deviance from the true theta is minimised instead. If that fails
    too, the point returned is out of range, and `model.checked_theta` will say so.
    """
    if hypothesis.phi0 is not None:
        return beta
    constraints = hypothesis.likelihood.constraints
    on_null = constraints.impose(beta)
    if not constraints.slides.size:
        return on_null

    theta = model.checked_theta(beta, "At the true values")
    jacobian = model.jacobian(beta)
    if not np.isfinite(jacobian).all():
        raise ValueError("At the true values the predictor has no finite derivative.")
    if model.weights is not None:
        jacobian = np.sqrt(model.weights) * jacobian
    steps = np.linalg.lstsq(jacobian @ constraints.slides, jacobian @ (beta - on_null))[0]
    nearest = on_null + constraints.slides @ steps
    try:
        model.checked_theta(nearest, "Under the null")
    except ValueError:
        return _least_deviance(model, constraints, theta, nearest)
    return nearest


@np.errstate(all="ignore")
def _least_deviance(model: DispersionModel, constraints: Constraints, theta: Array, start: Array) -> Array:
    """The named coefficients, fitted under the null to responses that equal `theta`; `start` if that fails."""
    unnamed = np.eye(len(start))[~constraints.named]
    held = Constraints(np.vstack([constraints.matrix, unnamed]), np.append(constraints.values, unnamed @ start))
    likelihood = model.under(held)
    inside = feasible_point(likelihood, likelihood.to_working(start[:, None]), likelihood.free)
    if inside is None:
        return start
    fit = maximise(likelihood, theta, inside, likelihood.free)
    if not fit.converged[0]:
        return start
    return np.where(constraints.named, likelihood.to_beta(fit.gamma)[:, 0], start)
