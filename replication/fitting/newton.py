"""The one fitter: Newton's method for a batch of responses.

It lowers the loss, -sum(t), whose minimum does not depend on phi. Its tolerances are in units of the log-likelihood,
and so hold whatever the scale of the responses.
"""

from dataclasses import dataclass, replace

import numpy as np

from replication.arrays import Array, diagonal, solve
from replication.dispersion.likelihood import Derivatives, Likelihood
from replication.fitting.estimate import MOST_STEPS, Estimate, Status

# The climb ends when a Newton step would raise twice the log-likelihood by less than this. The step is then taken,
# which leaves an error of about 1e-10 standard errors.
TOLERANCE = 1e-10
ROUNDING = 1e-7  # in the same units: a smaller change can be lost in the rounding of a long sum
GRAIN = 2e-15  # the relative rounding of a coordinate, which matters when the data are nearly exact
MOST_HALVINGS = 60  # a double has 53 bits, so by then the step no longer moves the point
MOST_FLAT_STEPS = 15  # with a singular information; such a fit is creeping towards infinity
SHORT_STEP = 1e-3  # of a coordinate's size. At a maximum the last step is far shorter; on an endless slope it is not
RIDGE = 1e-11  # of the information's diagonal: too little to slow a fit, but it can leave a singular start


def maximise(
    likelihood: Likelihood,
    y: Array,
    start: Array,
    free: int,
    data: Array | None = None,
    at_start: Derivatives | None = None,
) -> Estimate:
    """The estimates reached from `start` by Newton's method in its first `free` coordinates, with their phi.

    `data` is `likelihood.prepare(y)` and `at_start` the derivatives at `start`, for a caller that has them already.
    """
    with np.errstate(all="ignore"):  # a trial step may overflow; it is then halved
        if data is None:
            data = likelihood.prepare(y)
        found = _climb(likelihood, data, start, free, at_start or likelihood.derivatives(data, start, free))
        phi = likelihood.estimate_phi(y, found.gamma, np.where(found.converged, found.loss, np.nan))
    found.status[found.converged & np.isnan(phi)] = Status.NO_PRECISION
    return replace(found, phi=phi)


def _climb(likelihood: Likelihood, data: Array, start: Array, free: int, at_start: Derivatives) -> Estimate:
    """Try a step. Take it if the likelihood rises, and halve it if not. Retire the fits that have finished."""
    found = Estimate.unfinished(start)
    fits = _Climbers.at(start, data, at_start, likelihood)
    trial = start
    derivatives = at_start
    for steps in range(1, MOST_STEPS + 1):
        fits.take_or_halve(likelihood, trial, derivatives)

        finished = fits.finished() | (steps == MOST_STEPS)
        if finished.any():
            fits.retire(np.flatnonzero(finished), found)
            if finished.all():
                break
            fits = fits.only(np.flatnonzero(~finished))

        trial = fits.gamma.copy()
        trial[:free] += fits.step
        derivatives = likelihood.derivatives(fits.data, trial, free)
    return found


@dataclass
class _Climbers:
    """The fits that are still climbing. Each array has one column, or one entry, for each of them."""

    column: Array  # the fit's place in the whole batch
    data: Array
    initial_se: Array  # an approximate standard error of each coordinate, at the start
    gamma: Array  # the best point so far
    loss: Array  # the loss there
    step: Array  # the step to try next
    ceiling: Array  # the loss under which that step is taken
    halvings: Array  # how often it has been halved
    rise: Array  # twice the fall in the loss that the last new step promised
    concave: Array  # whether the likelihood is concave where that step starts
    level: Array  # whether the climb has levelled out there
    share: Array  # of the expected information, in the last damped step
    flat_steps: Array  # how many damped steps met a singular information

    @classmethod
    def at(cls, start: Array, data: Array, derivatives: Derivatives, likelihood: Likelihood) -> "_Climbers":
        batch = start.shape[1]
        variance = likelihood.dispersion(derivatives.loss) / np.abs(diagonal(derivatives.curvature))
        return cls(
            column=np.arange(batch),
            data=data,
            initial_se=np.nan_to_num(np.sqrt(variance), posinf=0),
            gamma=start,
            loss=np.full(batch, np.inf),
            step=np.zeros_like(derivatives.score),
            ceiling=np.full(batch, np.inf),
            halvings=np.zeros(batch, dtype=int),
            rise=np.zeros(batch),
            concave=np.zeros(batch, dtype=bool),
            level=np.zeros(batch, dtype=bool),
            share=np.full(batch, 4.0),  # so that the first damped step, which tries a quarter of it, is Fisher scoring
            flat_steps=np.zeros(batch, dtype=int),
        )

    def only(self, which: Array) -> "_Climbers":
        return _Climbers(**{name: array.take(which, axis=-1) for name, array in vars(self).items()})

    def take_or_halve(self, likelihood: Likelihood, trial: Array, there: Derivatives) -> None:
        """Move to `trial` where it is better, and aim a new step from there. Elsewhere halve the old step."""
        better = there.loss < self.ceiling
        if not better.any():  # half of a search's steps, which wait for a few slow fits, end here
            self.step = self.step / 2
            self.halvings = self.halvings + 1
            return
        dispersion = likelihood.dispersion(there.loss)
        new_step, self.concave = solve(there.curvature, there.score)
        bent = np.flatnonzero(better & ~self.concave)
        if bent.size:
            expected = likelihood.information(trial[:, bent], 1 / dispersion[bent], len(new_step))
            new_step[:, bent] = self._damped_step(bent, there, expected)
        self.rise = np.einsum("ib,ib->b", new_step, there.score)

        self.gamma = np.where(better, trial, self.gamma)
        self.loss = np.where(better, there.loss, self.loss)
        self.step = np.where(better, new_step, self.step / 2)
        self.halvings = np.where(better, 0, self.halvings + 1)

        # A step that promises hardly more than the rounding of the loss may seem to raise it, and is still taken.
        grain = np.einsum("ib,ib->b", np.abs(diagonal(there.curvature)), trial[: len(new_step)] ** 2) * GRAIN**2
        rounding = np.fmax(ROUNDING * dispersion, np.sqrt(grain * np.abs(there.loss)))
        allowance = np.where(self.rise < 10 * rounding, rounding, 0)
        self.ceiling = np.where(better, self.loss + allowance, self.ceiling)

        rising = self.rise > TOLERANCE * dispersion + grain
        creeping = ~self.concave & (self.flat_steps > MOST_FLAT_STEPS)
        self.level = better & (~rising | creeping)

    def _damped_step(self, bent: Array, there: Derivatives, expected: Array) -> Array:
        """A step that points uphill. Where the likelihood is not concave, it mixes in the expected information.

        Its share falls whenever it can, since Fisher scoring creeps along a ridge.
        """
        observed = there.curvature.take(bent, axis=-1)
        score = there.score[:, bent]
        ridge = np.where(diagonal(expected) > 0, RIDGE * diagonal(expected), 1)
        diagonal(expected)[:] += ridge

        last = self.share[bent]
        step = np.empty_like(score)
        waiting = np.arange(bent.size)
        for shares in np.minimum([last / 4, last, last * 4, np.ones_like(last)], 1):
            share = shares[waiting]
            mixture = observed.take(waiting, axis=-1) * (1 - share) + expected.take(waiting, axis=-1) * share
            step[:, waiting], definite = solve(mixture, score.take(waiting, axis=-1))
            self.share[bent[waiting]] = share
            waiting = waiting[~definite]
            if not waiting.size:
                break

        owed_to_ridge = self.share[bent] * np.sum(ridge * step**2, axis=0)
        self.flat_steps[bent] += owed_to_ridge > np.sum(step * score, axis=0) / 10
        return step

    def finished(self) -> Array:
        return self.level | np.isinf(self.loss) | (self.halvings > MOST_HALVINGS)

    def retire(self, which: Array, found: Estimate) -> None:
        """Record where these fits ended, and why. One that is at a maximum takes its last step."""
        gamma = self.gamma.take(which, axis=-1)
        step = self.step.take(which, axis=-1)
        loss = self.loss[which]
        short = np.abs(step) <= SHORT_STEP * (np.abs(gamma[: len(step)]) + self.initial_se.take(which, axis=-1))

        status = np.where(short.all(axis=0), Status.CONVERGED, Status.UNBOUNDED)
        status[~self.concave[which]] = Status.SINGULAR
        status[~self.level[which]] = Status.SLOW
        status[self.halvings[which] > MOST_HALVINGS] = Status.STALLED
        status[np.isinf(loss)] = Status.UNDEFINED

        at_maximum = status == Status.CONVERGED
        gamma[: len(step)] += np.where(at_maximum, step, 0)
        columns = self.column[which]
        found.gamma[:, columns] = gamma
        found.loss[columns] = loss - np.where(at_maximum, self.rise[which] / 2, 0)
        found.status[columns] = status
