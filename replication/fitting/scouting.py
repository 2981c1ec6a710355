"""From rough starting values of a nonlinear predictor to points from which the fitter can finish.

Nothing here is an estimate. Simulations start at the truth, and never come this way.
"""

import numpy as np

from replication.arrays import Array, diagonal, solve
from replication.dispersion.likelihood import Likelihood

LONG_APPROACH = 3000  # steps; a curved valley, as in NIST's MGH10, takes over a thousand
SHORT_APPROACH = 150  # for a point that has yet to beat a known maximum
SCOUTING_STEPS = 40  # enough to tell a promising start from a hopeless one
SCOUTS = 160
FINALISTS = 6
SCOUTING_ROWS = 300  # a sample of this many shows the shape of the likelihood
NEAR = 1e-6  # a step that promises twice the log-likelihood less than this ends the approach
LEAST_DAMPING = 1e-10  # damping this small has no effect, and its inverse leaves no step worth taking


@np.errstate(all="ignore")
def approach(likelihood: Likelihood, y: Array, start: Array, free: int, steps: int) -> tuple[Array, Array]:
    """Levenberg and Marquardt's damped scoring steps, and the loss where they end.

    Far from a maximum Newton's direction is poor however much it is halved. Damping turns the step towards the
    gradient as it shortens it.
    """
    data = likelihood.kernel.prepare(y)
    gamma = start.copy()
    loss, score, information = likelihood.scoring(data, gamma, free)
    damping = np.ones(len(loss))
    scale = np.zeros_like(score)  # recent information in each coordinate, so that none can suddenly run away
    going = np.flatnonzero(np.isfinite(loss))
    for _ in range(steps):
        if not going.size:
            break
        scale = np.fmax(scale / 2, diagonal(information))
        damped = information[..., going]
        diagonal(damped)[:] += (damping * np.where(scale > 0, scale, 1))[:, going]
        step, _ = solve(damped, score[:, going])
        promise = np.sum(step * score[:, going], axis=0) / likelihood.dispersion(loss[going])

        trial = gamma[:, going]
        trial[:free] += step
        there = likelihood.scoring(data[..., going], trial, free)
        better = (there.loss < loss[going]) & np.isfinite(there.score).all(axis=0)
        for kept, new in zip((gamma, loss, score, information), (trial, *there), strict=True):
            kept[..., going[better]] = new[..., better]

        damping[going] *= np.where(better, 1 / 3, 2)
        arrived = (promise < NEAR) & (damping[going] < LEAST_DAMPING)
        going = going[~arrived & (damping[going] < 1 / LEAST_DAMPING)]
    return gamma, loss


@np.errstate(all="ignore")
def scout(likelihood: Likelihood, y: Array, around: Array, free: int) -> Array:
    """The most promising of many points that are scattered around one, for one response. The best comes first."""
    rng = np.random.default_rng(0)
    if likelihood.n > SCOUTING_ROWS:
        rows = rng.choice(likelihood.n, SCOUTING_ROWS, replace=False)
        likelihood = likelihood.take(rows)
        y = y[rows]
    points = np.tile(around, SCOUTS)
    points[:free] = _scattered(points[:free], rng)
    points, loss = approach(likelihood, np.tile(y, SCOUTS), points, free, SCOUTING_STEPS)

    # Scouts that have met at one height are one candidate, and the nearest to the user's values stands for them.
    distance = np.sum(((points - around) / np.where(around == 0, 1, around)) ** 2, axis=0)
    nearest_first = np.argsort(distance)
    heights, first = np.unique(np.log(loss[nearest_first]).round(5), return_index=True)
    return points[:, nearest_first[first[heights < np.inf]][:FINALISTS]]


def _scattered(values: Array, rng: np.random.Generator) -> Array:
    """Each value times a random factor: for some scouts near 1, for others far from it, and now and then negative."""
    reach = rng.choice([0.2, 0.5, 1, 3], values.shape[1])
    moves = reach * rng.standard_normal(values.shape)
    signs = np.where(rng.random(values.shape) < reach / 10, -1, 1)
    return np.where(values == 0, moves, values * signs * np.exp(moves))
