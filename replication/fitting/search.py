"""Fit without being told where to start: climb from several points, and keep the best."""

from collections.abc import Callable

import numpy as np

from replication.arrays import Array
from replication.dispersion.likelihood import Likelihood
from replication.fitting.estimate import Estimate
from replication.fitting.newton import maximise
from replication.fitting.starts import starting_points

MOST_WORK = 100_000  # rows times starts; with more rows, only the most promising starts are climbed
SAME_HEIGHT = 1e-9  # losses this close, relatively, are a tie, which the earlier start wins

Search = Callable[..., list[Estimate]]  # `climb_all`, or a wider search with its arguments


@np.errstate(all="ignore")
def climb_all(likelihood: Likelihood, y: Array, free: int, start: Array | None, *more: Array) -> list[Estimate]:
    """An estimate from each start. `start` is a nonlinear predictor's beta; `more` are further working points."""
    return climb_from(likelihood, y, free, [*starting_points(likelihood, y, free, start), *more])


def climb_from(likelihood: Likelihood, y: Array, free: int, starts: list[Array]) -> list[Estimate]:
    data = likelihood.prepare(y)
    points = np.array(starts)
    points = _most_promising(likelihood, data, points)
    if len(points) > 1:
        y = np.tile(y, len(points))
        data = np.tile(data, len(points))
    side_by_side = maximise(likelihood, y, np.hstack(list(points)), free, data)
    return [side_by_side.take(columns) for columns in np.split(np.arange(y.shape[1]), len(points))]


def _most_promising(likelihood: Likelihood, data: Array, points: Array) -> Array:
    most = max(MOST_WORK // likelihood.n, likelihood.fewest_climbs)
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
