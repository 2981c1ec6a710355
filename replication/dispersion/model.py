"""The model of Section 3, on arrays that have been checked, and whether its coefficients can be told apart."""

from copy import copy
from dataclasses import dataclass
from functools import cached_property
from hashlib import sha256
from typing import Any, Self

import numpy as np

from replication.arrays import Array
from replication.dispersion.constraints import Constraints
from replication.dispersion.families import Family
from replication.dispersion.kernels import Kernel
from replication.dispersion.likelihood import Likelihood
from replication.dispersion.precision import Precision
from replication.dispersion.predictors import Predictor
from replication.dispersion.weights import Weighted
from replication.errors import listing, name_rows

DEPENDENT = 1e-11  # the share of a column's length that the earlier columns must leave unexplained


@dataclass(eq=False, repr=False)
class DispersionModel:
    """A family with its link, a predictor and a precision."""

    kernel: Kernel
    predictor: Predictor
    precision: Precision
    names: list[str]  # of the coefficients
    rows: Any  # their labels, for messages
    text: str  # the predictor, as a saved study records it
    start: Array | None = None  # the starting values of a nonlinear predictor
    weights: Array | None = None  # a column

    def replace(self, **parts: Any) -> Self:
        """A copy with some other parts."""
        other = copy(self)
        vars(other).pop("likelihood", None)
        vars(other).update(parts)
        return other

    @property
    def family(self) -> Family:
        return self.kernel.family

    @property
    def weighted(self) -> Weighted:
        return Weighted(self.family, self.weights)

    @cached_property
    def likelihood(self) -> Likelihood:
        """The likelihood with no hypothesis."""
        return self.under(None)

    def under(self, constraints: Constraints | None) -> Likelihood:
        """The likelihood, arranged for a hypothesis. A subclass with its own kind of `Likelihood` returns that."""
        return Likelihood(self.kernel, self.predictor, self.precision, constraints, self.weights)

    def take(self, rows: Array) -> Self:
        """The model on a selection of the observations, which may repeat."""
        weights = self.weighted.take(rows).weights
        return self.replace(predictor=self.predictor.take(rows), rows=self.rows[rows], weights=weights)

    def eta(self, beta: Array) -> Array:
        """The predictor at one coefficient vector. It may be undefined, or out of range."""
        with np.errstate(all="ignore"):
            return self.predictor.eta(beta[: self.predictor.p, None])[:, 0]

    def checked_theta(self, beta: Array, when: str) -> Array:
        """theta as a column. `when` opens the message if it is out of range."""
        kernel = self.kernel
        eta = self.eta(beta)
        if (undefined := ~np.isfinite(eta)).any():
            raise ValueError(f"{when} the predictor is undefined in {name_rows(self.rows[undefined])}.")
        with np.errstate(all="ignore"):
            theta = kernel.link.theta(eta)
        low, high = kernel.theta_range
        outside = ~kernel.inside(eta)
        if not kernel.family._discrete:  # a probability may round to 0 or 1
            outside |= ~(theta > low) | ~(theta < high)
        if outside.any():
            raise ValueError(
                f"{when} theta leaves {kernel.range_text} in {name_rows(self.rows[outside])}. If no values can "
                "mend that, as for a curve that is 0 at dose 0, leave those rows out."
            )
        return theta[:, None]

    def require_rows(self, to_fit: bool) -> None:
        """An estimate of phi needs a residual degree of freedom. A design, which can be repeated, does not."""
        n, p = self.predictor.n, self.predictor.p
        least = p + (self.precision.parameters if to_fit else 0)
        if n < least:
            raise ValueError(
                f"The model has {p} coefficients and only {n} rows. "
                f"It needs more rows than coefficients: at least {least}."
            )

    def jacobian(self, beta: Array) -> Array:
        """The derivatives of eta. `beta` may end with the coefficients of a varying precision, whose columns are 0."""
        p = self.predictor.p
        return np.pad(self.predictor.jacobian(beta[:p]), [(0, 0), (0, len(beta) - p)])

    def periodic(self, beta: Array, direction: Array) -> bool:
        """Whether a move of 2 pi in this direction leaves every distribution as it is, as for a mean direction."""
        with np.errstate(all="ignore"):
            here, halfway, there = (
                self.kernel.link.theta(self.eta(beta + move * direction)) for move in (0, 1, 2 * np.pi)
            )
            change = np.abs(self.family.wrap(halfway - here)).max()
            return bool(np.abs(self.family.wrap(there - here)).max() < 1e-9 * change < np.inf)

    def fingerprint(self) -> str:
        """A digest of the covariates and weights, by which a saved study is recognised."""
        digest = sha256()
        for part in [*self.predictor.content(), self.weights]:
            if part is not None:
                digest.update(np.ascontiguousarray(part, dtype="<f8").tobytes())
        return digest.hexdigest()


def dependent_columns(triangle: Array, names: list[str]) -> str:
    """Which column is a combination of earlier ones, given R of a QR decomposition; empty if none is."""
    lengths = np.hypot.reduce(triangle, axis=0)
    for j, name in enumerate(names):
        if lengths[j] == 0:
            return f"{name} is zero in every row"
        if abs(triangle[j, j]) < DEPENDENT * lengths[j]:
            shares = np.abs(np.linalg.solve(triangle[:j, :j], triangle[:j, j])) * lengths[:j] / lengths[j]
            return f"{name} is collinear with {listing(names[i] for i in np.flatnonzero(shares > 1e-7))}"
    return ""


def unidentified(likelihood: Likelihood, gamma: Array, names: list[str]) -> str:
    """Which parameter the predictor cannot tell from the others at one working point; empty if none."""
    with np.errstate(all="ignore"):
        jacobian = likelihood.predictor.jacobian(gamma[likelihood.in_eta, 0])
    if not np.isfinite(jacobian).all():
        return "the predictor has no finite derivative"
    in_order = [names[j] for j in likelihood.constraints.order if j < likelihood.predictor.p]
    cause = dependent_columns(np.linalg.qr(jacobian).R, in_order)
    return cause and f"the predictor's derivative in {cause}"
