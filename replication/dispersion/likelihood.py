"""The likelihood of a batch of responses, in the coordinates that the fitter works in."""

from collections.abc import Iterator
from copy import copy
from itertools import product
from math import ceil
from typing import Any, NamedTuple

import numpy as np
from scipy import linalg

from replication.arrays import Array
from replication.dispersion.constraints import Constraints
from replication.dispersion.kernels import Kernel
from replication.dispersion.precision import Precision
from replication.dispersion.predictors import ALL, LinearPredictor, Predictor
from replication.dispersion.weights import Weighted

TILE = 64_000  # elements evaluated at a time, so that temporaries stay in cache whatever n and the batch are
WIDEST = 4000  # columns of a tile; in a wider one there would be too few rows for a fast matrix product


class Derivatives(NamedTuple):
    """The loss -sum(t), with the score and the observed information at phi = 1."""

    loss: Array
    score: Array
    curvature: Array


class Likelihood:
    """A kernel, a predictor and a precision, arranged for a linear hypothesis.

    The working coordinates are gamma = R B beta, where B is the constraints' basis and R is upper triangular. The
    hypothesis then fixes the trailing coordinates, and leaves the first `free` to be fitted.

    A subclass may fit further coefficients, as the toolkit does for a precision that varies. These are its hooks:

    - `arrange` sets up the working coordinates, and `take` carries them over to some of the rows.
    - `prepare` and `tile_derivatives` give the fitter the loss and its derivatives, and `estimate_phi` ends a fit.
    - `information` serves the four statistics, and `row_phi` and `zeta_design` serve the corrected LR.
    - `unimodal` and `fewest_climbs` guide the search, whose starts are registered with `starting_points`.
    """

    def __init__(
        self,
        kernel: Kernel,
        predictor: Predictor,
        precision: Precision,
        constraints: Constraints | None = None,
        weights: Array | None = None,
    ) -> None:
        self.kernel = kernel
        self.family = kernel.family
        self.precision = precision
        self.weighted = Weighted(kernel.family, weights)
        self.n = predictor.n
        self.constraints = constraints or Constraints.fixing({}, predictor.p)
        self.null_values = self.constraints.values
        self.p = self.constraints.matrix.shape[1]
        self.free = self.p - len(self.null_values)
        self.arrange(predictor)

    def arrange(self, predictor: Predictor) -> None:
        """Set `predictor` in the working coordinates, the `triangle` R, and which coordinates are `in_eta`."""
        self.predictor, self.triangle = predictor.rebased(self.constraints.inverse)
        self.in_eta = np.arange(self.p)

    def take(self, rows: Array) -> "Likelihood":
        """The likelihood of some of the observations, in the same coordinates."""
        other = copy(self)
        other.predictor = self.predictor.take(rows)
        other.weighted = self.weighted.take(rows)
        other.n = len(rows)
        return other

    @property
    def linear(self) -> bool:
        return isinstance(self.predictor, LinearPredictor)

    @property
    def multimodal(self) -> bool:
        """Whether every fit is searched from scattered starts, since there may be several maxima."""
        return not self.kernel.concave if self.linear else self.family.circular

    @property
    def unimodal(self) -> bool:
        """Whether it is certain that there is no other maximum."""
        return self.linear and not self.multimodal

    @property
    def fewest_climbs(self) -> int:
        """How many starts a search climbs from, however many rows there are."""
        return 4 if self.multimodal else 1

    def to_working(self, beta: Array) -> Array:
        return self.triangle @ (self.constraints.basis @ beta)

    def to_beta(self, gamma: Array) -> Array:
        return self.constraints.inverse @ linalg.solve_triangular(self.triangle, gamma, check_finite=False)

    def restrict(self, gamma: Array) -> Array:
        """`gamma` moved onto the null hypothesis; for a linear predictor, to the nearest eta in least squares."""
        moved = gamma.copy()
        moved[self.free :] = self.triangle[self.free :, self.free :] @ self.null_values[:, None]
        return moved

    def eta(self, gamma: Array) -> Array:
        return self.predictor.eta(gamma[self.in_eta])

    def theta(self, gamma: Array) -> Array:
        return self.kernel.link.theta(self.eta(gamma))

    def row_phi(self, gamma: Array, phi: Any) -> Any:
        """Each row's phi in a fit, before the weights. With one precision, that is `phi` itself."""
        return phi

    def zeta_design(self, free: int) -> Array:
        """The derivatives of each row's log(phi), in those of its parameters that a fit with `free` estimates."""
        return np.ones((self.n, 1))

    def estimate_phi(self, y: Array, gamma: Array, loss: Array) -> Array:
        return self.precision.estimate(self.weighted, y, loss)

    def prepare(self, y: Array) -> Array:
        """The functions of the responses that `derivatives` takes as `data`."""
        return self.kernel.prepare(y)

    def w(self, eta: Array, phi: Array, rows: slice = ALL) -> Array:
        """The diagonal of the paper's W, times the weights."""
        weighted = self.weighted.take(rows)
        return weighted.times(self.kernel.weight(eta, weighted.times(phi)))

    def dispersion(self, loss: Array) -> Array:
        return self.precision.dispersion(loss, self.n)

    def derivatives(self, data: Array, gamma: Array, free: int) -> Derivatives:
        """The loss, with its derivatives in the first `free` coordinates. It is not finite if theta is out of range."""
        batch = gamma.shape[1]
        loss = np.zeros(batch)
        score = np.zeros((free, batch))
        curvature = np.zeros((free, free, batch))
        for rows, columns in tiles(self.n, batch):
            part = self.tile_derivatives(data[:, rows, columns], gamma[:, columns], rows, free)
            loss[columns] += part.loss
            score[:, columns] += part.score
            curvature[..., columns] += part.curvature
        return Derivatives(loss, score, curvature)

    def tile_derivatives(self, data: Array, gamma: Array, rows: slice, free: int) -> Derivatives:
        """What some of the rows add to `derivatives`. `data` holds those rows alone."""
        eta = self.predictor.eta(gamma, rows)
        each, slope, bend = map(self.weighted.take(rows).times, self.kernel.terms(data, eta))
        loss = each.sum(axis=0)
        if self.kernel.bounded or not self.linear:
            loss[~self.kernel.inside(eta).all(axis=0)] = np.inf
        return Derivatives(loss, *self.predictor.chain(gamma, rows, free, slope, bend))

    def information(self, gamma: Array, phi: Array, free: int) -> Array:
        """X*' W X* for the leading coordinates. The expected information is phi times this."""
        total = np.zeros((free, free, gamma.shape[1]))
        phi = np.broadcast_to(phi, gamma.shape[1])
        for rows, columns in tiles(self.n, gamma.shape[1]):
            weight = self.w(self.predictor.eta(gamma[:, columns], rows), phi[columns], rows)
            total[..., columns] += self.predictor.chain(gamma[:, columns], rows, free, None, weight)[1]
        return total


def tiles(n: int, batch: int) -> Iterator[tuple[slice, slice]]:
    width = min(batch, WIDEST)
    return product(_split(n, TILE // width), _split(batch, width))


def _split(length: int, most: int) -> list[slice]:
    """Nearly equal parts, none longer than `most`."""
    size = ceil(length / ceil(length / most))
    return [slice(start, start + size) for start in range(0, length, size)]
