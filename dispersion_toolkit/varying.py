"""A precision whose logarithm is linear in covariates: its likelihood, and the starts from which it is climbed.

This is not in the paper. Its coefficients join those of the position, and the loss becomes minus the whole
log-likelihood. To the fitter and the four statistics, that is one more model with phi = 1. Below, zeta is a row's
log(phi), before its weight.
"""

from collections.abc import Callable
from copy import copy
from functools import cached_property
from typing import NoReturn, cast

import numpy as np
from numpy.linalg import matrix_rank

from dispersion_toolkit.scouting import explore
from replication.arrays import Array
from replication.dispersion.constraints import Constraints
from replication.dispersion.families import ProperFamily
from replication.dispersion.likelihood import Derivatives, Likelihood
from replication.dispersion.precision import Constant, Precision
from replication.dispersion.predictors import ALL, LinearPredictor, Predictor
from replication.dispersion.weights import Weighted
from replication.fitting.estimate import Estimate
from replication.fitting.newton import maximise
from replication.fitting.search import best, climb_all, climb_from, starting_points
from replication.regression import Regression

RUNAWAY = 1e16  # times the precision that the other rows have; only rounding stops a fit that has come this far
RUNNING_AWAY = 1e5  # the same ratio, where a fit has failed
# Uniform angles have a precision of 0, where zeta is infinite. A penalty holds it near this value instead. It costs
# each such row about this much log-likelihood, and a row with a precision of 1 the square of that.
NEARLY_ZERO = 1e-5
AS_GOOD_AS_ZERO = 100 * NEARLY_ZERO
MOST_GROUPS = 12
FAVOUR = 1e4  # the weight of a favoured group's rows


class Varying(Precision):
    """zeta is a linear predictor."""

    caveat = "In this model the precision varies from row to row"

    def __init__(self, predictor: LinearPredictor) -> None:
        self.predictor = predictor
        self.parameters = predictor.p

    def take(self, rows: Array) -> "Varying":
        return Varying(self.predictor.take(rows))

    def normaliser(self, weighted: Weighted, y: Array, phi: Array) -> Array:
        return np.zeros_like(phi)


class JointLikelihood(Likelihood):
    """The coefficients of eta, followed by those of zeta. Each constraint is on one set or on the other.

    The working coordinates of the two sets are interleaved, so that the tested ones still come last.
    """

    precision: Varying
    unimodal = False
    fewest_climbs = 4

    def arrange(self, predictor: Predictor) -> None:
        of_eta = self.constraints.basis[:, : predictor.p].any(axis=1)
        if (of_eta & self.constraints.basis[:, predictor.p :].any(axis=1)).any():
            raise ValueError("One equation cannot hold coefficients of both the position and the precision.")
        self.in_eta = np.flatnonzero(of_eta)
        self.in_zeta = np.flatnonzero(~of_eta)
        to_beta, to_delta = np.vsplit(self.constraints.inverse, [predictor.p])

        # The likelihood with one precision. Its coefficients are the rows of our basis that belong to eta.
        tested = dict.fromkeys(np.flatnonzero(self.in_eta >= self.free).tolist(), 0.0)
        arranged = predictor.transformed(to_beta[:, of_eta])
        on_eta = Constraints.fixing(tested, predictor.p)
        self._simple = Likelihood(self.kernel, arranged, Constant(), on_eta, self.weighted.weights)
        self.predictor = self._simple.predictor
        self.zeta, zeta_triangle = self.precision.predictor.rebased(to_delta[:, ~of_eta])
        self.triangle = np.zeros((self.p, self.p))
        self.triangle[np.ix_(of_eta, of_eta)] = self._simple.triangle
        self.triangle[np.ix_(~of_eta, ~of_eta)] = zeta_triangle

    def take(self, rows: Array) -> "JointLikelihood":
        other = cast(JointLikelihood, super().take(rows))
        other.precision = self.precision.take(rows)
        other.zeta = self.zeta.take(rows)
        other._simple = self._simple.take(rows)
        other._precision_group = self._precision_group[rows]
        return other

    def with_one_precision(self, start: Array | None) -> tuple[Likelihood, Array | None]:
        """The same hypothesis on eta, with a constant phi; and a nonlinear predictor's `start` as it takes that."""
        simple = copy(self._simple)
        simple.null_values = self.null_values[self.in_eta[simple.free :] - self.free]
        return simple, None if start is None else self.constraints.basis[self.in_eta, : len(start)] @ start

    def point(self, in_eta: Array, zeta: Array) -> Array:
        """The working point with these coordinates of eta, and as near to `zeta` as its predictor can come."""
        gamma = np.zeros((self.p, in_eta.shape[1]))
        gamma[self.in_eta] = in_eta
        gamma[self.in_zeta] = self.zeta.matrix.T @ (zeta - self.zeta.eta(gamma[self.in_zeta])) / self.n
        return gamma

    def zeta_design(self, free: int) -> Array:
        return self.zeta.matrix[:, self.in_zeta < free]

    def row_phi(self, gamma: Array, phi: object = None) -> Array:
        return np.exp(self.zeta.eta(gamma[self.in_zeta]))

    @np.errstate(all="ignore")
    def running_away(self, y: Array, gamma: Array, ratio: float = RUNNING_AWAY) -> Array:
        """Which rows are fitted almost exactly, with a phi of `ratio` times the one that all rows would share."""
        deviance = -2 * self.weighted.times(self.family.t(y, self.theta(gamma)))
        shared = deviance.mean(axis=0)
        return (self.row_phi(gamma) * shared > ratio) & (deviance < shared / 1000)

    def estimate_phi(self, y: Array, gamma: Array, loss: Array) -> Array:
        return np.where(self.running_away(y, gamma, RUNAWAY).any(axis=0), np.nan, 1.0)

    def uniform_rows(self, gamma: Array) -> Array:
        """Which rows have lost their precision, so that their density no longer depends on any coefficient."""
        return self.can_be_uniform & (self.weighted.times(self.row_phi(gamma))[:, 0] < AS_GOOD_AS_ZERO)

    def null_rests_on(self, rows: Array, gamma: Array) -> bool:
        """Whether the other rows alone could not tell one null value from another."""
        design = np.zeros((2, self.n, self.p))
        design[0][:, self.in_eta] = self.predictor.jacobian(gamma[self.in_eta, 0])
        design[1][:, self.in_zeta] = self.zeta.matrix
        others = design[:, ~rows].reshape(-1, self.p)
        return bool(matrix_rank(others, rtol=1e-9) == matrix_rank(others[:, : self.free], rtol=1e-9))

    def prepare(self, y: Array) -> Array:
        return np.concatenate([self.kernel.prepare(y), y[None]])

    def tile_derivatives(self, data: Array, gamma: Array, rows: slice, free: int) -> Derivatives:
        beta = gamma[self.in_eta]
        delta = gamma[self.in_zeta]
        eta = self.predictor.eta(beta, rows)
        precision = self.weighted.take(rows).times(np.exp(self.zeta.eta(delta, rows)))
        loss, slope, bend = (precision * each for each in self.kernel.terms(data[:-1], eta))
        c, c_slope, c_bend = self._c_in_zeta(data[-1], precision, rows)

        free_eta = self.in_eta[self.in_eta < free]
        free_zeta = self.in_zeta[self.in_zeta < free]
        score = np.empty((free, gamma.shape[1]))
        curvature = np.empty((free, *score.shape))
        in_eta = self.predictor.chain(beta, rows, len(free_eta), slope, bend)
        in_zeta = self.zeta.chain(delta, rows, len(free_zeta), c_slope - loss, loss - c_bend)
        score[free_eta], curvature[np.ix_(free_eta, free_eta)] = in_eta
        score[free_zeta], curvature[np.ix_(free_zeta, free_zeta)] = in_zeta
        mixed = -self.predictor.mixed(beta, rows, len(free_eta), slope, self.zeta_design(free)[rows])
        curvature[np.ix_(free_eta, free_zeta)] = mixed
        curvature[np.ix_(free_zeta, free_eta)] = mixed.transpose(1, 0, 2)

        total = np.sum(loss - c, axis=0)
        possible = self.kernel.inside(eta).all(axis=0) & np.isfinite(total)
        return Derivatives(np.where(possible, total, np.inf), score, curvature)

    def _c_in_zeta(self, y: Array, precision: Array, rows: slice) -> list[Array]:
        """c with its penalty, and their first two derivatives in zeta."""
        to_rows: Array | slice = slice(None)
        if isinstance(self.family, ProperFamily):  # c is the slow part, and is the same within a group
            _, first, to_rows = np.unique(self._precision_group[rows], return_index=True, return_inverse=True)
            precision = precision[first]
        c, first_derivative, second_derivative = (self.family.c(y, precision, order) for order in range(3))
        slope = precision * first_derivative
        bend = slope + precision**2 * second_derivative
        if self.can_be_uniform:
            share = NEARLY_ZERO / (precision + NEARLY_ZERO)
            c = c - NEARLY_ZERO * np.log1p(NEARLY_ZERO / precision)
            slope += NEARLY_ZERO * share
            bend -= NEARLY_ZERO * share * (1 - share)
        return [each[to_rows] for each in (c, slope, bend)]

    @cached_property
    def _precision_group(self) -> Array:
        """A number that two rows share if they must have the same precision."""
        columns = [each for each in (*self.precision.predictor.content(), self.weighted.weights) if each is not None]
        return np.unique(np.column_stack(columns), axis=0, return_inverse=True)[1].ravel()

    @cached_property
    def can_be_uniform(self) -> bool:
        """Whether the density has a limit as phi goes to 0, so that 0 can be its estimate."""
        tiny = np.array([1e-9])
        return isinstance(self.family, ProperFamily) and bool(abs(tiny * self.family.a2(tiny, 1)) < 1e-3)

    def information(self, gamma: Array, phi: Array, free: int) -> Array:
        """The two sets of coefficients are orthogonal."""
        eta = self.eta(gamma)
        row_phi = self.row_phi(gamma, phi)
        about_eta = row_phi * self.w(eta, row_phi)
        about_zeta = -(row_phi**2) * self.weighted.row_alphas(self.kernel.link.theta(eta), row_phi)[0]
        total = np.zeros((free, free, gamma.shape[1]))
        for predictor, own, weight in [(self.predictor, self.in_eta, about_eta), (self.zeta, self.in_zeta, about_zeta)]:
            block = own[own < free]
            _, total[np.ix_(block, block)] = predictor.chain(gamma[own], ALL, len(block), None, weight)
        return total


class VaryingRegression(Regression):
    """A regression whose precision is `Varying`."""

    precision: Varying

    def take(self, rows: Array) -> "VaryingRegression":
        return super().take(rows).replace(precision=self.precision.take(rows))

    def fit(self, y: object) -> NoReturn:
        raise ValueError(f"{self.precision.caveat}, so there is no one phi to report. Use Model.fit.")

    def under(self, constraints: Constraints | None) -> JointLikelihood:
        constraints = constraints or Constraints.fixing({}, len(self.names))
        return JointLikelihood(self.kernel, self.predictor, self.precision, constraints, self.weights)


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
