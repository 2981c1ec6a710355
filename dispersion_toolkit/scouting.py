"""A wider search, for a nonlinear predictor whose starting values may be poor.

It only proposes points: every estimate comes from the one fitter.
"""

from functools import singledispatch

import numpy as np

from replication.arrays import Array, diagonal, solve
from replication.dispersion.likelihood import Derivatives, Likelihood
from replication.dispersion.predictors import ALL
from replication.fitting.estimate import Estimate
from replication.fitting.newton import maximise
from replication.fitting.search import best, climb_all

MOST_ROUNDS = 3  # of scouting, each around the best point of the last
CLEARLY_HIGHER = 1e-6  # the share of the loss by which a scout must beat a known maximum
LONG_APPROACH = 3000  # steps; a curved valley, as in NIST's MGH10, takes over a thousand
SHORT_APPROACH = 150  # for a point that has yet to beat a known maximum
SCOUTING_STEPS = 40  # enough to tell a promising start from a hopeless one
SCOUTS = 160
FINALISTS = 6
SCOUTING_ROWS = 300  # a sample of this many shows the shape of the likelihood
NEAR = 1e-6  # a step that promises twice the log-likelihood less than this ends the approach
LEAST_DAMPING = 1e-10  # damping this small has no effect, and its inverse leaves no step worth taking


@singledispatch
@np.errstate(all="ignore")
def explore(likelihood: Likelihood, y: Array, free: int, start: Array | None, *more: Array) -> list[Estimate]:
    """`climb_all` for a user's data, followed by any better fits that lie further from the start.

    Only a nonlinear predictor gets this extra effort, for one response at a time.
    """
    if start is None or not free:
        return climb_all(likelihood, y, free, start, *more)
    if y.shape[1] == 1:
        return _explore_one(likelihood, y, free, start, *more)
    each = [
        _explore_one(likelihood, y[:, [column]], free, start, *(points[:, [column]] for points in more))
        for column in range(y.shape[1])
    ]
    # Some responses have more climbs than others. Repeating their last makes the lists equally long.
    most = max(map(len, each))
    return [Estimate.joined([climbs[min(j, len(climbs) - 1)] for climbs in each]) for j in range(most)]


def _explore_one(likelihood: Likelihood, y: Array, free: int, start: Array, *more: Array) -> list[Estimate]:
    found = climb_all(likelihood, y, free, start, *more)
    given = likelihood.to_working(start[:, None])
    if free < likelihood.p:
        given = likelihood.restrict(given)
    if not best(found).converged[0]:
        found += _improvements(likelihood, y, given, free, best(found))
    around = given
    for _ in range(MOST_ROUNDS):
        better = _improvements(likelihood, y, scout(likelihood, y, around, free), free, best(found))
        found += better
        if best(found).converged[0] and not any(each.converged[0] for each in better):
            break
        around = best(found).gamma
    return found


@np.errstate(all="ignore")
def _improvements(likelihood: Likelihood, y: Array, points: Array, free: int, known: Estimate) -> list[Estimate]:
    """The fits from `points` that end higher than a known maximum; all of them, if no maximum is known."""
    to_beat = known.loss[0] * (1 - CLEARLY_HIGHER) if known.converged[0] else np.inf
    y = np.tile(y, points.shape[1])
    points, loss = approach(likelihood, y, points, free, SHORT_APPROACH)
    hopeful = loss < to_beat
    if known.converged[0]:  # nearly exact data can seem to improve by rounding alone
        hopeful &= ~np.isclose(likelihood.theta(points), likelihood.theta(known.gamma), 1e-10, 0).all(axis=0)
    if not hopeful.any():
        return []
    y = y[:, hopeful]
    found = maximise(likelihood, y, points[:, hopeful], free)
    if not found.converged[np.argmin(found.loss)]:
        found = maximise(likelihood, y, approach(likelihood, y, points[:, hopeful], free, LONG_APPROACH)[0], free)
    return [found.take(np.array([column])) for column in range(y.shape[1])]


def _scoring(likelihood: Likelihood, data: Array, gamma: Array, free: int) -> Derivatives:
    """`Likelihood.derivatives` with the expected information at a high precision, which is cheap and never negative."""
    eta = likelihood.predictor.eta(gamma)
    each, slope, _ = map(likelihood.weighted.times, likelihood.kernel.terms(data, eta))
    weight = likelihood.w(eta, np.array(1e6))
    loss = np.where(likelihood.kernel.inside(eta).all(axis=0), each.sum(axis=0), np.inf)
    return Derivatives(loss, *likelihood.predictor.linearised().chain(gamma, ALL, free, slope, weight))


@np.errstate(all="ignore")
def approach(likelihood: Likelihood, y: Array, start: Array, free: int, steps: int) -> tuple[Array, Array]:
    """Levenberg and Marquardt's damped scoring steps, and the loss where they end.

    Far from a maximum Newton's direction is poor however much it is halved. Damping turns the step towards the
    gradient as it shortens it.
    """
    data = likelihood.kernel.prepare(y)
    gamma = start.copy()
    loss, score, information = _scoring(likelihood, data, gamma, free)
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
        there = _scoring(likelihood, data[..., going], trial, free)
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
