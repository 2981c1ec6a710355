"""Fit without being told where to start: climb from several points, and keep the best."""

from collections.abc import Callable
from dataclasses import replace
from functools import singledispatch
from itertools import combinations
from math import comb

import numpy as np
from scipy.optimize import linprog

from replication.arrays import Array
from replication.dispersion.kernels import Kernel
from replication.dispersion.likelihood import Likelihood
from replication.dispersion.predictors import LinearPredictor
from replication.fitting.estimate import Estimate
from replication.fitting.newton import maximise

SCATTERED_STARTS = 24  # where the likelihood is not concave
MOST_WORK = 100_000  # rows times starts; with more rows, only the most promising starts are climbed
SAME_HEIGHT = 1e-9  # losses this close, relatively, are a tie, which the earlier start wins
SAME_PEAK = 1e-4  # climbs that end this close, in twice the log-likelihood, have found one maximum

Search = Callable[..., list[Estimate]]  # `climb_all`, or a wider search with its arguments


@singledispatch
def starting_points(likelihood: Likelihood, y: Array, free: int, start: Array | None) -> list[Array]:
    """Working points, each with a column for each response. `start` is a nonlinear predictor's beta, or one for each.

    Another kind of likelihood may register starts of its own.
    """
    if isinstance(likelihood.predictor, LinearPredictor):
        return _linear_starts(likelihood, likelihood.predictor, y, free)
    assert start is not None
    working = likelihood.to_working(start.reshape(len(start), -1))
    return _nonlinear_starts(likelihood, for_each_response(working, y), free)


def for_each_response(gamma: Array, y: Array) -> Array:
    """One working point, or one for each response, as a column for each."""
    return np.broadcast_to(gamma, (len(gamma), y.shape[1])).copy()


def _linear_starts(likelihood: Likelihood, predictor: LinearPredictor, y: Array, free: int) -> list[Array]:
    """Least squares on the link's scale, of the responses and of their centre; if multimodal, exact fits to subsets."""
    kernel = likelihood.kernel
    x = predictor.matrix[:, :free]  # its columns are orthogonal, with mean square 1
    origin = np.zeros((likelihood.p, y.shape[1]))
    if free < likelihood.p:
        origin = likelihood.restrict(origin)
    fixed_part = predictor.eta(origin[:, :1])

    def point(leading: Array) -> Array:
        return np.vstack([leading, origin[free:]])

    centre = typical_eta(kernel, y)
    eta = _on_link_scale(kernel, y, otherwise=centre)
    starts = [point(x.T @ (target - fixed_part) / likelihood.n) for target in (centre, eta)]
    if kernel.bounded and (feasible := feasible_point(likelihood, starts[0][:, :1], free)) is not None:
        starts.append(np.broadcast_to(feasible, origin.shape))
    if likelihood.multimodal and free:
        for rows in _subsets(x):
            starts.append(point(np.linalg.pinv(x[rows], rcond=1e-9) @ (eta[rows] - fixed_part[rows])))
    return starts


def typical_eta(kernel: Kernel, y: Array) -> Array:
    """A value inside eta's range for each response: that of its centre, if it can be."""
    return _on_link_scale(kernel, kernel.family.centre(y), otherwise=kernel.link.eta(np.array(0.5)))


def _on_link_scale(kernel: Kernel, theta: Array, otherwise: Array) -> Array:
    low, high = kernel.theta_range
    return np.where((theta > low) & (theta < high), kernel.link.eta(theta), otherwise)


def _subsets(x: Array) -> list[Array]:
    """Sets of as many rows as `x` has columns: all of them if there are few, and otherwise a fixed sample."""
    n, size = x.shape
    # Ordering by leverage makes the subsets independent of the order of the rows and the scale of the columns.
    rows = np.argsort(np.sum(x**2, axis=1).round(9), kind="stable")
    if comb(n, size) <= SCATTERED_STARTS:
        return [np.array(subset) for subset in combinations(rows, size)]
    rng = np.random.default_rng(0)
    return [rows[rng.choice(n, size, replace=False)] for _ in range(SCATTERED_STARTS)]


def _nonlinear_starts(likelihood: Likelihood, start: Array, free: int) -> list[Array]:
    """The user's values; for angles, also points scattered around them."""
    if free < likelihood.p:
        start = likelihood.restrict(start)
    if not (likelihood.multimodal and free):
        return [start]
    moves = np.random.default_rng(0).standard_normal((SCATTERED_STARTS, likelihood.p, 1))
    moves[:, free:] = 0
    return [start, *(start + moves * np.where(start == 0, 1, np.abs(start)))]


def feasible_point(likelihood: Likelihood, gamma: Array, free: int) -> Array | None:
    """`gamma`, or failing that a point with its fixed coordinates, at which every theta is in range; else None."""
    predictor = likelihood.predictor
    with np.errstate(all="ignore"):
        eta = likelihood.eta(gamma)[:, 0]
    if likelihood.kernel.inside(eta).all():
        return gamma
    movable = likelihood.in_eta[likelihood.in_eta < free]
    if not isinstance(predictor, LinearPredictor) or not movable.size:
        return None
    move = _move_inside(predictor.matrix[:, : len(movable)], eta, *likelihood.kernel.eta_range)
    if move is None:
        return None
    moved = gamma.copy()
    moved[movable, 0] += move
    return moved


def _move_inside(x: Array, eta: Array, low: float, high: float) -> Array | None:
    """The move that leaves eta the widest margin, up to a tenth of its size, by linear programming; or None."""
    unit = np.abs(eta).max() or 1.0
    constraints = []
    room = []
    for sign, end in ((-1, low), (1, high)):
        if np.isfinite(end):
            constraints.append(np.column_stack([sign * x, np.ones(len(x))]))
            room.append(sign * (end - eta) / unit)
    minus_margin = np.append(np.zeros(x.shape[1]), -1)
    bounds = [(None, None)] * x.shape[1] + [(None, 0.1)]
    solution = linprog(minus_margin, np.vstack(constraints), np.concatenate(room), bounds=bounds)
    if not solution.success or solution.x[-1] < 1e-9:
        return None
    return solution.x[:-1] * unit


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


def lead_over_next_peak(likelihood: Likelihood, y: Array, winner: Estimate, climbs: list[Estimate]) -> Array:
    """Twice the log-likelihood by which each winner beats the next highest maximum. It is infinite if there is none."""
    if likelihood.unimodal:
        return np.full(y.shape[1], np.inf)
    losses = np.array([np.where(each.converged, each.loss, np.inf) for each in climbs])
    losses[2 * winner.phi * (losses - winner.loss) < SAME_PEAK] = np.inf
    runner_up = losses.argmin(axis=0), np.arange(y.shape[1])
    next_peak = replace(winner, loss=losses[runner_up], phi=np.array([each.phi for each in climbs])[runner_up])
    lead = 2 * (winner.loglik(likelihood, y) - next_peak.loglik(likelihood, y))
    return np.where(np.isfinite(next_peak.loss), lead, np.inf)
