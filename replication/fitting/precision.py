"""The estimate of phi, once the coefficients are fitted."""

import numpy as np
from scipy.interpolate import CubicSpline

from replication.arrays import Array
from replication.dispersion.families import ProperFamily
from replication.dispersion.likelihood import Likelihood

LEAST_PHI = 1e-8  # of phi times the loss, which is about n/2 at a root; below this there is none
MOST_STEPS = 100  # the secant method takes about four
LONGEST_STEP = 2  # in log(phi), so that a nearly flat secant cannot throw the estimate out of range
LAST_STEP = 1e-8  # convergence is superlinear, so after a step this short an error of about 1e-13 remains
TABLE = 64  # values of phi from which a large batch reads its starts, to about nine digits


def estimate_phi(likelihood: Likelihood, y: Array, loss: Array) -> Array:
    """Solve sum c'(y, phi) = loss, Section 3's equation for phi. The result is NaN where no root is positive.

    The left side is close to n / (2 phi), so the secant method works on the logarithms of both it and phi.
    """
    if likelihood.discrete:
        return np.ones_like(loss)
    phi = np.where(loss > 0, len(y) / (2 * loss), np.nan)
    active = np.flatnonzero(np.isfinite(phi))
    if active.size > 10 * TABLE and isinstance(likelihood.family, ProperFamily):
        phi[active] = _read_off(likelihood, y, loss[active], phi[active])
    last_gap = step = np.zeros(active.size)
    for iteration in range(MOST_STEPS):
        if not active.size:
            break
        current = phi[active]
        responses = y if active.size == phi.size else y.take(active, axis=1)
        gap = np.log(likelihood.weighted.total_c(responses, current, 1) / loss[active])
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


def _read_off(likelihood: Likelihood, y: Array, loss: Array, rough: Array) -> Array:
    """In a proper model every response has the same left side, so one table of it serves the whole batch."""
    log_phi = np.linspace(np.log(rough.max()) + 0.5, np.log(rough.min()) - 0.5, TABLE)
    log_side = np.log(likelihood.weighted.total_c(y[:, :1], np.exp(log_phi), 1))
    if not (np.diff(log_side) > 0).all():
        return rough
    found = np.exp(CubicSpline(log_side, log_phi, extrapolate=False)(np.log(loss)))
    return np.where(np.isnan(found), rough, found)
