"""Where a search starts if the precision varies."""

from collections.abc import Callable

import numpy as np
from numpy.linalg import matrix_rank

from dispersion_toolkit.scouting import explore
from dispersion_toolkit.varying.likelihood import JointLikelihood
from replication.arrays import Array
from replication.dispersion.weights import Weighted
from replication.fitting.estimate import Estimate
from replication.fitting.newton import maximise
from replication.fitting.search import best, climb_all, climb_from
from replication.fitting.starts import starting_points

MOST_GROUPS = 12
FAVOUR = 1e4  # the weight of a favoured group's rows


@starting_points.register
def _starting_points(joint: JointLikelihood, y: Array, free: int, start: Array | None) -> list[Array]:
    return [_from_one_precision(joint, y, free, start, climb_all)]


@explore.register(JointLikelihood)
@np.errstate(all="ignore")
def _explore(joint: JointLikelihood, y: Array, free: int, start: Array | None, *more: Array) -> list[Estimate]:
    first = _from_one_precision(joint, y, free, start, explore)
    return climb_from(joint, y, free, [first, *more, *_favouring_each_group(joint, y, first, free)])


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


def _favouring_each_group(joint: JointLikelihood, y: Array, gamma: Array, free: int) -> list[Array]:
    """If the precision has a few groups, `gamma` moved to suit each in turn, with the precisions that they then have.

    Groups that disagree about a coefficient give a maximum near each one's value, as in Behrens and Fisher's problem.
    """
    _, group, sizes = np.unique(joint.precision.predictor.matrix, axis=0, return_inverse=True, return_counts=True)
    if len(sizes) > MOST_GROUPS or sizes.min() == 1:
        return []
    member = group.reshape(-1, 1) == np.arange(len(sizes))
    movable = int(np.sum(joint.in_eta < free))
    x = joint.predictor.jacobian(gamma[joint.in_eta, 0])[:, :movable]
    if not movable or (joint.linear and sum(matrix_rank(x[rows], rtol=1e-9) for rows in member.T) == movable):
        return []  # they share no coefficient
    simple, _ = joint.with_one_precision(None)
    points = []
    for favoured in member.T:
        simple.weighted = Weighted(joint.family, joint.weighted.times(1 + FAVOUR * favoured[:, None]))
        in_eta = maximise(simple, y, gamma[joint.in_eta], movable).gamma
        deviance = -2 * joint.weighted.times(joint.family.t(y, simple.theta(in_eta)))
        dispersion = (member / sizes).T @ deviance
        point = joint.point(in_eta, member @ -np.log(dispersion + 1e-12 * dispersion.max(axis=0)))
        point[free:] = gamma[free:]
        points.append(point)
    return points
