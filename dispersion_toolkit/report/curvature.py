"""The check of the mean: the squared predictor is tested as one more covariate (Tukey, 1949; Pregibon, 1980)."""

from typing import NamedTuple, cast

import numpy as np
from scipy import linalg, special

from dispersion_toolkit.inference.counts import is_binary
from dispersion_toolkit.inference.maximum import Maximum
from dispersion_toolkit.report.check import NO_DISPERSION, informative_rows
from replication.arrays import Array, wrap_angle
from replication.dispersion.constraints import Constraints
from replication.dispersion.families.counts import Discrete
from replication.dispersion.model import DEPENDENT
from replication.dispersion.precision import Known
from replication.dispersion.predictors import LinearPredictor
from replication.fitting.estimate import separated
from replication.statistics.correction import correct_one
from replication.statistics.hypotheses import Comparison, Hypothesis

MISFIT = 0.01  # a p-value below this refutes the mean
ROUNDING = 1e-7  # a smaller share of a column's length is taken for rounding


class Curvature(NamedTuple):
    """The test, and the fitted value that the added covariate moves furthest."""

    p: float
    test: str
    row: int  # its position in the data
    before: float  # theta in the user's model
    after: float  # theta with the added covariate

    @property
    def refutes_the_mean(self) -> bool:
        return self.p < MISFIT


@np.errstate(all="ignore")
def curvature_of(maximum: Maximum) -> Curvature | None:
    """None if the square adds nothing to the model, if no residual df would be left, or if its fit fails."""
    rows = np.flatnonzero(informative_rows(maximum))
    if not rows.size or maximum.looks_uniform:
        return None
    basis = _basis(maximum, rows)
    square = _new_part_of_square(_systematic_part(maximum)[rows], basis)
    if square is None:
        return None
    columns = np.column_stack([basis, square])
    residual_df = _responses(maximum, rows) - columns.shape[1]
    if residual_df < 1:
        return None

    hypothesis, start = _last_column_is_idle(maximum, rows, columns)
    y = maximum.y[rows]
    fits = hypothesis.climb(y, start)
    has_limit = separated(hypothesis.likelihood, fits.full.status)[0]  # the square may separate counts; LR still exists
    if not (fits.restricted.converged[0] and (fits.full.converged[0] or has_limit)):
        return None
    if isinstance(hypothesis.likelihood.family, Discrete):
        test, p = _test_for_counts(maximum, hypothesis, y, fits, residual_df)
    else:
        test, p = _corrected_test(hypothesis, y, fits)
    if np.isnan(p):
        return None

    before = maximum.theta[rows, 0]
    after = hypothesis.likelihood.theta(fits.full.gamma)[:, 0]
    furthest = np.abs(hypothesis.likelihood.family.wrap(after - before)).argmax()
    return Curvature(p, test, int(rows[furthest]), float(before[furthest]), float(after[furthest]))


def _basis(maximum: Maximum, rows: Array) -> Array:
    """Orthonormal columns that span the model in these rows. A nonlinear predictor is linearised at its estimate."""
    likelihood = maximum.likelihood
    x = likelihood.predictor.jacobian(maximum.estimate.gamma[likelihood.in_eta, 0])
    return linalg.orth((x / np.linalg.norm(x, axis=0))[rows], rcond=DEPENDENT)


def _systematic_part(maximum: Maximum) -> Array:
    """The predictor without its offset, so that counts with an exposure have the test of their rates."""
    regression = maximum.spec.regression
    if not maximum.likelihood.linear:
        return regression.eta(maximum.beta)
    beta = maximum.beta
    if maximum.spec.in_radians:  # a whole turn in a coefficient changes no direction, but would change the square
        is_angle = [regression.periodic(beta, axis) for axis in np.eye(len(beta))]
        beta = np.where(is_angle, wrap_angle(beta), beta)
    return regression.jacobian(beta) @ beta


def _new_part_of_square(eta: Array, basis: Array) -> Array | None:
    """What the model's own columns leave of eta squared, with length 1. With groups alone they leave nothing."""

    def residual(column: Array) -> Array:
        return column - basis @ (basis.T @ column)

    def is_spanned(column: Array) -> bool:
        return bool(np.linalg.norm(residual(column)) <= ROUNDING * np.linalg.norm(column))

    if np.ptp(eta) <= DEPENDENT * np.abs(eta).max():
        return None
    if is_spanned(np.ones_like(eta)) and is_spanned(eta):  # centring then changes nothing but the accuracy
        eta = eta - eta.mean()
    square = (eta / np.abs(eta).max()) ** 2
    if is_spanned(square):
        return None
    return residual(square) / np.linalg.norm(residual(square))


def _responses(maximum: Maximum, rows: Array) -> int:
    """How many these rows stand for. A tally counts each row by its weight, but not in a quasi family."""
    spec = maximum.spec
    if spec.tally and (name := spec.weighting.weights) and isinstance(maximum.likelihood.precision, Known):
        return round(spec.columns[name].numbers(spec.data[name])[rows].sum())
    return len(rows)


def _last_column_is_idle(maximum: Maximum, rows: Array, columns: Array) -> tuple[Hypothesis, Array]:
    """That hypothesis, and the user's fit as a working point. The fit is the offset, so its coefficients are 0."""
    regression = maximum.spec.regression
    predictor = LinearPredictor(columns, maximum.likelihood.eta(maximum.estimate.gamma)[rows, 0])
    of_precision = maximum.beta[regression.predictor.p :]
    beta = np.concatenate([np.zeros(predictor.p), of_precision])
    larger = regression.take(rows).replace(predictor=predictor, start=None)
    likelihood = larger.under(Constraints.fixing({predictor.p - 1: 0.0}, len(beta)))
    return Hypothesis(likelihood, None, None, "no curvature"), likelihood.to_working(beta[:, None])


def _test_for_counts(
    maximum: Maximum, hypothesis: Hypothesis, y: Array, fits: Comparison, residual_df: int
) -> tuple[str, float]:
    """The F test, with Pearson's dispersion in the larger model. Responses of 0 and 1 have no dispersion."""
    drop_in_deviance = max(2 * float(fits.restricted.loss[0] - fits.full.loss[0]), 0.0)
    likelihood = hypothesis.likelihood
    pearson = cast(Discrete, likelihood.family).pearson(y, likelihood.theta(fits.full.gamma))
    dispersion = likelihood.weighted.times(pearson).sum() / residual_df
    fits_exactly = isinstance(likelihood.precision, Known) and dispersion < NO_DISPERSION
    if fits_exactly or is_binary(maximum.spec, np.asarray(maximum.spec.y)):
        return "chi-square LR", float(special.chdtrc(1, drop_in_deviance))
    return "F", float(special.fdtrc(1, residual_df, drop_in_deviance / dispersion))


def _corrected_test(hypothesis: Hypothesis, y: Array, fits: Comparison) -> tuple[str, float]:
    correction = correct_one(hypothesis, y, fits)
    if correction.statistic is None:
        return "chi-square LR", float(special.chdtrc(1, np.maximum(fits.statistics[0, 0], 0)))
    return "rough corrected LR" if correction.note else "corrected LR", correction.pvalue(1)
