"""Fit without being told where to start: climb from several points, and keep the best."""

from collections.abc import Callable

import numpy as np

from replication.arrays import Array
from replication.dispersion.likelihood import Likelihood
from replication.dispersion.varying import JointLikelihood
from replication.fitting.estimate import Estimate
from replication.fitting.newton import maximise
from replication.fitting.scouting import LONG_APPROACH, SHORT_APPROACH, approach, scout
from replication.fitting.starts import favouring_each_group, starting_points

MOST_WORK = 100_000  # rows times starts; with more rows, only the most promising starts are climbed
MOST_ROUNDS = 3  # of scouting, each around the best point of the last
CLEARLY_HIGHER = 1e-6  # the share of the loss by which a scout must beat a known maximum
SAME_HEIGHT = 1e-9  # losses this close, relatively, are a tie, which the earlier start wins


@np.errstate(all="ignore")
def climb_all(likelihood: Likelihood, y: Array, free: int, start: Array | None, *more: Array) -> list[Estimate]:
    """An estimate from each start. `start` is a nonlinear predictor's beta; `more` are further working points."""
    if isinstance(likelihood, JointLikelihood):
        return _climb_from(likelihood, y, free, [_from_one_precision(likelihood, y, free, start, climb_all), *more])
    return _climb_from(likelihood, y, free, [*starting_points(likelihood, y, free, start), *more])


def _climb_from(likelihood: Likelihood, y: Array, free: int, starts: list[Array]) -> list[Estimate]:
    data = likelihood.prepare(y)
    points = np.array(starts)
    points = _most_promising(likelihood, data, points)
    if len(points) > 1:
        y = np.tile(y, len(points))
        data = np.tile(data, len(points))
    side_by_side = maximise(likelihood, y, np.hstack(list(points)), free, data)
    return [side_by_side.take(columns) for columns in np.split(np.arange(y.shape[1]), len(points))]


@np.errstate(all="ignore")
def explore(likelihood: Likelihood, y: Array, free: int, start: Array | None, *more: Array) -> list[Estimate]:
    """`climb_all` for a user's data, followed by any better fits that lie further from the start.

    Only a nonlinear predictor, for one response at a time, and a precision that varies by group get this extra effort.
    """
    if isinstance(likelihood, JointLikelihood):
        first = _from_one_precision(likelihood, y, free, start, explore)
        return _climb_from(likelihood, y, free, [first, *more, *favouring_each_group(likelihood, y, first, free)])
    found = climb_all(likelihood, y, free, start, *more)
    if start is None or not free:
        return found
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


def _from_one_precision(
    joint: JointLikelihood, y: Array, free: int, start: Array | None, search: Callable[..., list[Estimate]]
) -> Array:
    """Where to start if the precision varies.

    The likelihood is then unbounded as a rule, wherever a few rows can be fitted exactly. So only eta is searched for,
    with one precision. From there a fit climbs to an interior maximum, or runs away and fails.
    """
    simple, start = joint.with_one_precision(start)
    fit = best(search(simple, y, simple.p if free == joint.p else simple.free, start))
    phi = np.where(np.isnan(fit.phi), 1 / simple.dispersion(fit.loss), fit.phi)
    point = joint.point(fit.gamma, np.log(phi))
    return point if free == joint.p else joint.restrict(point)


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


def _most_promising(likelihood: Likelihood, data: Array, points: Array) -> Array:
    least = 4 if likelihood.multimodal or isinstance(likelihood, JointLikelihood) else 1
    most = max(MOST_WORK // likelihood.n, least)
    if len(points) <= most:
        return points
    losses = np.array([likelihood.derivatives(data, point, 0).loss for point in points])
    return np.take_along_axis(points, np.argsort(losses, axis=0)[:most, None], axis=0)


def beats(rival: Estimate, known: Estimate) -> Array:
    """Where the likelihood is higher by more than rounding. With a varying precision the loss may be negative."""
    return rival.loss < known.loss * (1 - np.copysign(SAME_HEIGHT, known.loss))


def best(estimates: list[Estimate]) -> Estimate:
    """For each response the highest maximum found or, if there is none, the failure that got highest."""
    winner = estimates[0]
    for rival in estimates[1:]:
        higher = beats(rival, winner)
        winner = winner.replaced(np.where(rival.converged == winner.converged, higher, rival.converged), rival)
    return winner
