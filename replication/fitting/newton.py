"""The one fitter: maximum likelihood for a batch of responses. A single fit is a batch of one."""

from dataclasses import dataclass, fields
from enum import IntEnum

import numpy as np

from replication.arrays import Array, solve
from replication.dispersion.families import Family
from replication.dispersion.likelihood import Derivatives, Likelihood

# The climb ends when a Newton step would raise twice the log-likelihood by less than this. The step is then taken,
# which leaves an error of about 1e-10 standard errors.
TOLERANCE = 1e-10
ROUNDING = 1e-7  # in the same units: a smaller change can be lost in the rounding of a long sum
MOST_STEPS = 400
MOST_HALVINGS = 60
MOST_FLAT_STEPS = 15  # with a singular information; such a fit is creeping towards infinity
LEAST_PHI = 1e-8


class Status(IntEnum):
    """How a fit ended. Saved studies hold these numbers, so they never change."""

    CONVERGED = 0
    UNDEFINED = 1
    SINGULAR = 2
    UNBOUNDED = 3
    STALLED = 4
    SLOW = 5
    NO_PRECISION = 6


REASONS = {
    Status.UNDEFINED: "the likelihood is undefined at the starting values",
    Status.SINGULAR: "the likelihood is flat in some direction, so a coefficient is undetermined or infinite",
    Status.UNBOUNDED: "the likelihood keeps rising as a coefficient goes to infinity",
    Status.STALLED: "no step raises the likelihood, as happens when its maximum is at the edge of the family's range",
    Status.SLOW: f"no maximum was reached in {MOST_STEPS} steps",
    Status.NO_PRECISION: "the responses are so dispersed that the precision has no positive estimate",
}


@dataclass(frozen=True)
class Estimate:
    """Where each fit of a batch ended: working coordinates, the loss -sum(t), the precision and a `Status`."""

    gamma: Array
    loss: Array
    phi: Array
    status: Array

    @property
    def converged(self) -> Array:
        return self.status == Status.CONVERGED

    def take(self, columns: Array) -> "Estimate":
        return Estimate(*(getattr(self, field.name)[..., columns] for field in fields(self)))

    def replaced(self, where: Array, other: "Estimate") -> "Estimate":
        return Estimate(*(np.where(where, getattr(other, f.name), getattr(self, f.name)) for f in fields(self)))


def maximise(
    likelihood: Likelihood,
    y: Array,
    start: Array,
    free: int,
    data: Array | None = None,
    at_start: Derivatives | None = None,
) -> Estimate:
    """Climb from `start` in its first `free` coordinates, then estimate phi, which beta does not depend on.

    `data` is `kernel.prepare(y)` and `at_start` the derivatives at `start`, for a caller that has them already.
    """
    with np.errstate(all="ignore"):  # a trial step may overflow; it is then halved
        data = likelihood.kernel.prepare(y) if data is None else data
        gamma, loss, status = _climb(likelihood, data, start, free, at_start)
        phi = estimate_phi(likelihood.family, y, np.where(status == Status.CONVERGED, loss, np.nan))
    status[(status == Status.CONVERGED) & np.isnan(phi)] = Status.NO_PRECISION
    return Estimate(gamma, loss, phi, status)


def _climb(
    likelihood: Likelihood, data: Array, start: Array, free: int, known: Derivatives | None
) -> tuple[Array, Array, Array]:
    """Newton's method, damped towards Fisher scoring where the likelihood is not concave.

    A step that lowers the likelihood is halved.
    """
    batch = start.shape[1]
    final_gamma, final_loss = start.copy(), np.full(batch, np.inf)
    final_status = np.full(batch, Status.SLOW, dtype=np.int8)
    active: Array = np.arange(batch)  # the fits that are still climbing
    step: Array = np.zeros((free, batch))
    gamma, loss, ceiling, halvings = start, final_loss.copy(), final_loss.copy(), np.zeros(batch, dtype=int)
    share, flat_steps = np.full(batch, 4.0), np.zeros(batch, dtype=int)

    for iteration in range(MOST_STEPS):
        trial = gamma.copy()
        trial[:free] += step
        trial_loss, score, curvature = known or likelihood.derivatives(data, trial, free)
        known = None
        better = trial_loss < ceiling
        dispersion = trial_loss * (2 / likelihood.n)  # about 1/phi
        direction, concave = solve(curvature, score)
        if (bent := np.flatnonzero(better & ~concave)).size:
            expected, which = likelihood.information(trial[:, bent], 1 / dispersion[bent], free), active[bent]
            direction[:, bent], share[which], flat = _damped_step(
                curvature[..., bent], expected, score[:, bent], share[which]
            )
            flat_steps[which] += flat
        if iteration == 0:
            yardstick = np.nan_to_num(np.sqrt(dispersion / np.abs(np.einsum("iib->ib", curvature))), posinf=0)

        rise = np.einsum("ib,ib->b", direction, score)
        gamma, loss = np.where(better, trial, gamma), np.where(better, trial_loss, loss)
        step, halvings = np.where(better, direction, step / 2), np.where(better, 0, halvings + 1)
        slack = ROUNDING * dispersion
        ceiling = np.where(better, loss + slack * (rise < 10 * slack), ceiling)

        level = better & (~(rise > TOLERANCE * dispersion) | ~concave & (flat_steps[active] > MOST_FLAT_STEPS))
        done = level | (halvings > (MOST_HALVINGS if iteration else 0)) | (iteration == MOST_STEPS - 1)
        if not done.any():
            continue
        ended = np.flatnonzero(done)
        where, last, point = active[ended], step[:, ended], gamma[:, ended]
        # On a slope that flattens out towards infinity the rise vanishes too, but the steps stay long.
        short = (np.abs(last) <= 1e-3 * (np.abs(point[:free]) + yardstick[:, where])).all(axis=0)
        top = level[ended] & concave[ended] & short
        point[:free] += np.where(top, last, 0)
        final_gamma[:, where], final_loss[where] = point, loss[ended] - np.where(top, rise[ended] / 2, 0)
        final_status[where] = Status.CONVERGED
        if not top.all():
            failure = np.select(
                [np.isinf(loss[ended]), halvings[ended] > MOST_HALVINGS, ~level[ended], concave[ended]],
                [Status.UNDEFINED, Status.STALLED, Status.SLOW, Status.UNBOUNDED],
                Status.SINGULAR,
            )
            final_status[where[~top]] = failure[~top]
        if ended.size == active.size:
            break
        going = np.flatnonzero(~done)
        active, gamma, loss, ceiling, step, halvings, data = (
            array.take(going, axis=-1) for array in (active, gamma, loss, ceiling, step, halvings, data)
        )
    return final_gamma, final_loss, final_status


def _damped_step(observed: Array, expected: Array, score: Array, share: Array) -> tuple[Array, Array, Array]:
    """A step by a definite mixture of the two informations, the expected one's share, and whether it is singular.

    The first such step is Fisher scoring. The share then falls while it can, since scoring creeps along a ridge.
    """
    diagonal = np.einsum("iib->ib", expected)
    ridge = np.where(diagonal > 0, 1e-11 * diagonal, 1)  # so that a fit can leave a start where this is singular
    diagonal += ridge
    shares = np.minimum([share / 4, share, share * 4, np.ones_like(share)], 1)
    mixtures = observed[:, :, None] * (1 - shares) + expected[:, :, None] * shares
    steps, definite = solve(mixtures.reshape(*mixtures.shape[:2], -1), np.tile(score, len(shares)))
    chosen = definite.reshape(shares.shape).argmax(axis=0) * len(share) + np.arange(len(share))
    step, share = steps[:, chosen], shares.ravel()[chosen]
    return step, share, share * np.sum(ridge * step**2, axis=0) > np.sum(step * score, axis=0) / 10


def estimate_phi(family: Family, y: Array, loss: Array) -> Array:
    """Solve sum c'(y, phi) = loss, Section 3's equation for phi. The result is NaN where no root is positive.

    The left side is close to n / (2 phi), so the secant method works on the logarithms of both it and phi.
    """
    phi = np.where(loss > 0, len(y) / (2 * loss), np.nan)
    active = np.flatnonzero(np.isfinite(phi))
    gap, step = np.zeros(active.size), np.zeros(active.size)
    for iteration in range(100):
        if not active.size:
            break
        current, columns = phi[active], y if active.size == phi.size else y.take(active, axis=1)
        last, gap = gap, np.log(family.total_c(columns, current, 1) / loss[active])
        step = np.clip(gap * (np.abs(step / (last - gap)) if iteration else 1), -2, 2)
        phi[active] = current * np.exp(step)
        hopeless = (step < 0) & (current * loss[active] < LEAST_PHI)
        phi[active[hopeless]] = np.nan
        going = (np.abs(step) > 1e-8) & (np.abs(gap) > 1e-15) & ~hopeless  # an error of about 1e-13 remains
        active, gap, step = active[going], gap[going], step[going]
    phi[active] = np.nan
    return phi
