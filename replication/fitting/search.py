"""Fit without being told where to start: choose starting values, climb from each, and keep the best."""

from itertools import combinations
from math import comb

import numpy as np
from scipy.optimize import linprog

from replication.arrays import Array
from replication.dispersion.likelihood import Likelihood
from replication.dispersion.predictors import LinearPredictor
from replication.fitting.newton import Estimate, maximise

SCATTERED_STARTS = 24  # for angles, whose likelihood often has several maxima
MOST_WORK = 100_000  # rows times starts; with more rows, only the most promising starts are climbed
SAME_HEIGHT = 1e-9  # losses this close, relatively, are a tie, which the earlier start wins


def feasible_point(likelihood: Likelihood, gamma: Array, free: int) -> Array | None:
    """`gamma`, or failing that a point with its fixed coordinates, at which every theta is in range; else None."""
    predictor, (low, high) = likelihood.predictor, likelihood.kernel.eta_range
    with np.errstate(all="ignore"):
        eta = predictor.eta(gamma)
    if likelihood.kernel.inside(eta).all():
        return gamma
    if not isinstance(predictor, LinearPredictor) or not free:
        return None
    # A linear programme finds the move that leaves the widest margin, up to the size of eta itself.
    unit = np.abs(eta).max() or 1.0
    sides = [(sign, sign * (end - eta[:, 0]) / unit) for sign, end in ((-1, low), (1, high)) if np.isfinite(end)]
    matrix = np.vstack([np.c_[sign * predictor.matrix[:, :free], np.ones(likelihood.n)] for sign, _ in sides])
    room, bounds = np.concatenate([room for _, room in sides]), [(None, None)] * free + [(None, 0.1)]
    solution = linprog(np.r_[np.zeros(free), -1], matrix, room, bounds=bounds)
    if not solution.success or solution.x[-1] < 1e-9:
        return None
    return gamma + np.r_[solution.x[:-1] * unit, np.zeros(len(gamma) - free)][:, None]


def _linear_starts(likelihood: Likelihood, predictor: LinearPredictor, y: Array, free: int) -> list[Array]:
    """Least squares on the link's scale, of the responses and of their centre; for angles, exact fits to subsets."""
    kernel, x = likelihood.kernel, predictor.matrix[:, :free]
    origin = np.zeros((likelihood.p, y.shape[1]))
    origin = origin if free == likelihood.p else likelihood.restrict(origin)
    known = predictor.eta(origin[:, :1])

    def start(leading: Array) -> Array:
        return np.vstack([leading, origin[free:]])

    def on_link_scale(theta: Array, otherwise: Array) -> Array:
        return np.where(
            (theta > kernel.theta_range[0]) & (theta < kernel.theta_range[1]), kernel.link.eta(theta), otherwise
        )

    centre = on_link_scale(likelihood.family.centre(y), kernel.link.eta(np.array(0.5)))
    eta = on_link_scale(y, centre)
    starts = [start(x.T @ (target - known) / likelihood.n) for target in (centre, eta)]
    if np.isfinite(kernel.eta_range).any():
        spare = feasible_point(likelihood, starts[0][:, :1], free)
        starts += [] if spare is None else [np.broadcast_to(spare, origin.shape)]
    if likelihood.family.circular and free:
        # Ordering by leverage makes the subsets independent of the order of the rows and the scale of the columns.
        rows, rng = np.argsort(np.sum(x**2, axis=1).round(9), kind="stable"), np.random.default_rng(0)
        few = comb(likelihood.n, free) <= SCATTERED_STARTS
        subsets = combinations(rows, free) if few else (rng.choice(rows, free, False) for _ in range(SCATTERED_STARTS))
        for subset in map(np.array, subsets):
            starts.append(start(np.linalg.pinv(x[subset], rcond=1e-9) @ (eta[subset] - known[subset])))
    return starts


def _nonlinear_starts(likelihood: Likelihood, start: Array, free: int) -> list[Array]:
    """The user's values; for angles, also points scattered around them."""
    start = start if free == likelihood.p else likelihood.restrict(start)
    if not (likelihood.family.circular and free):
        return [start]
    moves = np.random.default_rng(0).standard_normal((SCATTERED_STARTS, likelihood.p, 1))
    moves[:, free:] = 0
    return [start, *(start + moves * np.where(start == 0, 1, np.abs(start)))]


def climb_all(likelihood: Likelihood, y: Array, free: int, start: Array | None, *more: Array) -> list[Estimate]:
    """An estimate from each start. `start` is a nonlinear predictor's beta; `more` are further working points."""
    predictor, batch = likelihood.predictor, y.shape[1]
    with np.errstate(all="ignore"):
        if isinstance(predictor, LinearPredictor):
            starts = _linear_starts(likelihood, predictor, y, free)
        else:
            assert start is not None
            starts = _nonlinear_starts(likelihood, np.tile(likelihood.to_working(start[:, None]), batch), free)
        points, data = np.array([*starts, *more]), likelihood.kernel.prepare(y)
        if len(points) > (most := max(MOST_WORK // likelihood.n, 4 if likelihood.family.circular else 1)):
            losses = np.array([likelihood.derivatives(data, point, 0)[0] for point in points])
            points = np.take_along_axis(points, np.argsort(losses, axis=0)[:most, None], axis=0)
    if len(points) > 1:
        y, data = np.tile(y, len(points)), np.tile(data, len(points))
    estimate = maximise(likelihood, y, np.hstack(list(points)), free, data)
    return [estimate.take(columns) for columns in np.arange(len(points) * batch).reshape(-1, batch)]


def best(estimates: list[Estimate]) -> Estimate:
    """For each response the highest maximum found or, if there is none, the failure that got highest."""
    winner = estimates[0]
    for rival in estimates[1:]:
        higher = rival.loss < winner.loss * (1 - SAME_HEIGHT)
        winner = winner.replaced(np.where(rival.converged == winner.converged, higher, rival.converged), rival)
    return winner
