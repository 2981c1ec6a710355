"""The check of the mean: squares are tested in turn, each as one more covariate.

They are those of the predictor (Tukey, 1949; Pregibon, 1980) and of each covariate, as in R's `car::residualPlots`.
"""

from dataclasses import replace
from typing import NamedTuple, cast

import numpy as np
from scipy import linalg, special

from dispersion_toolkit.inference.counts import is_binary
from dispersion_toolkit.inference.maximum import Maximum
from dispersion_toolkit.inputs.terms import Terms
from dispersion_toolkit.report.check import NO_DISPERSION, informative_rows
from replication.arrays import Array, is_whole, wrap_angle
from replication.dispersion.constraints import Constraints
from replication.dispersion.families.counts import Discrete
from replication.dispersion.likelihood import Likelihood
from replication.dispersion.model import DEPENDENT
from replication.dispersion.precision import Known
from replication.dispersion.predictors import LinearPredictor
from replication.fitting.estimate import separated
from replication.fitting.search import lead_over_next_peak
from replication.statistics import TESTS
from replication.statistics.correction import correct_one
from replication.statistics.hypotheses import Comparison, Hypothesis

MISFIT = 0.01  # a p-value below this refutes the mean
ROUNDING = 1e-7  # a smaller share of a column's length is taken for rounding
NEAR_ZERO = 0.1  # a count with a smaller fitted variance says little of the dispersion


class Curvature(NamedTuple):
    """The test of one square, and the fitted value that the square moves furthest."""

    p: float
    test: str
    row: int  # its position in the data
    before: float  # theta in the user's model
    after: float  # theta with the square


class MeanCheck(NamedTuple):
    """The tests of the predictor's square, and of the covariate's that fits best."""

    tested: dict[str, Curvature]  # by the covariate's name; the predictor's is empty
    tried: int = 0  # the number of squares
    complete: bool = False  # whether each of them could be fitted, or the mean needs no check

    @property
    def p(self) -> float:
        """The least p-value, with Bonferroni's allowance for the squares tried."""
        return min([1.0, *(self.tried * each.p for each in self.tested.values())])

    @property
    def refuted(self) -> bool:
        return self.p < MISFIT

    @property
    def p_of_predictor(self) -> float | None:
        return self.tested[""].p if "" in self.tested else None


@np.errstate(all="ignore")
def check_mean(maximum: Maximum) -> MeanCheck:
    """Only the best of the covariates' squares is tested, since a correction costs far more than a fit."""
    rows = np.flatnonzero(informative_rows(maximum))
    if not rows.size:
        return MeanCheck({})
    basis = _basis(maximum, rows)
    if len(np.unique(maximum.spec.regression.jacobian(maximum.beta)[rows], axis=0)) <= basis.shape[1]:
        return MeanCheck({}, complete=True)  # a coefficient for each distinct row, as with groups alone, fits any mean
    if maximum.looks_uniform or _responses(maximum)[rows].sum() < basis.shape[1] + 2:
        return MeanCheck({})

    squares = _squares(maximum, rows, basis)
    fits, finished = {}, {}
    for name, square in squares.items():
        hypothesis, start = _last_column_is_idle(maximum, rows, np.column_stack([basis, square]))
        fits[name] = each = hypothesis.climb(maximum.y[rows], start)
        has_limit = separated(hypothesis.likelihood, each.full.status)[0]  # the square may separate counts; LR exists
        finished[name] = bool(each.full.converged[0] or has_limit)

    best = min(filter(None, fits), key=lambda name: fits[name].full.loss[0], default="")
    tested = {}
    for name in [name for name in fits if name in ("", best) and fits[name].restricted.converged[0]]:
        curvature = _test(maximum, rows, np.column_stack([basis, squares[name]]), fits[name])
        if name and is_binary(maximum.spec, np.asarray(maximum.spec.y)):  # the best of several LRs rejects too often
            by_score = float(special.chdtrc(1, fits[name].statistics[TESTS.index("score"), 0]))
            curvature = curvature._replace(p=by_score, test="score") if by_score > curvature.p else curvature
        if curvature.p < MISFIT or (finished[name] and np.isfinite(curvature.p)):  # a halted climb understates LR
            tested[name] = curvature
    return MeanCheck(tested, len(squares), complete=best in tested and all(finished.values()))


def _squares(maximum: Maximum, rows: Array, basis: Array) -> dict[str, Array]:
    """A square is left out if it adds nothing to the model, or only what an earlier square added."""
    covariates = {name: x[rows] for name, x in _covariates(maximum).items() if len(np.unique(x[rows])) > 2}
    squares: dict[str, Array] = {}
    for name, x in {"": _systematic_part(maximum)[rows], **covariates}.items():
        square = _new_part_of_square(x, basis)
        if square is not None and all(abs(square @ earlier) < 1 - ROUNDING for earlier in squares.values()):
            squares[name] = square
    return squares


def _test(maximum: Maximum, rows: Array, columns: Array, fits: Comparison) -> Curvature:
    """Of the last column."""
    hypothesis, _ = _last_column_is_idle(maximum, rows, columns)
    likelihood = hypothesis.likelihood
    if isinstance(likelihood.family, Discrete):
        test, p = _test_for_counts(maximum, rows, likelihood, fits)
    else:  # the fit under this null is the user's, whose search may have seen a rival peak
        lead = lead_over_next_peak(maximum.likelihood, maximum.y, maximum.estimate, list(maximum.climbs))
        test, p = _corrected_test(hypothesis, maximum.y[rows], replace(fits, lead=lead))
    before = maximum.theta[rows, 0]
    after = likelihood.theta(fits.full.gamma)[:, 0]
    furthest = np.abs(likelihood.family.wrap(after - before)).argmax()
    return Curvature(p, test, int(rows[furthest]), float(before[furthest]), float(after[furthest]))


def _covariates(maximum: Maximum) -> dict[str, Array]:
    """The numbers in the terms as they are written, such as log(x); or the columns of a nonlinear predictor."""
    spec = maximum.spec
    if isinstance(spec.right, Terms):
        return spec.right.amounts(spec.data, spec.columns)
    return {name: spec.columns[name].numbers(spec.data[name]) for name in spec.position.covariates}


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


def _new_part_of_square(x: Array, basis: Array) -> Array | None:
    """What the model's own columns leave of x squared, with length 1. None if they leave nothing."""

    def residual(column: Array) -> Array:
        return column - basis @ (basis.T @ column)

    def is_spanned(column: Array) -> bool:
        return bool(np.linalg.norm(residual(column)) <= ROUNDING * np.linalg.norm(column))

    if np.ptp(x) <= DEPENDENT * np.abs(x).max():
        return None
    if is_spanned(np.ones_like(x)) and is_spanned(x):  # centring then changes nothing but the accuracy
        x = x - x.mean()
    square = (x / np.abs(x).max()) ** 2
    if is_spanned(square):
        return None
    return residual(square) / np.linalg.norm(residual(square))


def _responses(maximum: Maximum) -> Array:
    """How many each row stands for. A tally counts a row by its weight, but not in a quasi family."""
    spec = maximum.spec
    if spec.tally and (name := spec.weighting.weights) and isinstance(maximum.likelihood.precision, Known):
        return spec.columns[name].numbers(spec.data[name])
    return np.ones(len(spec.data))


def _last_column_is_idle(maximum: Maximum, rows: Array, columns: Array) -> tuple[Hypothesis, Array]:
    """That hypothesis, and the user's fit as a working point. The fit is the offset, so its coefficients are 0."""
    regression = maximum.spec.regression
    predictor = LinearPredictor(columns, maximum.likelihood.eta(maximum.estimate.gamma)[rows, 0])
    of_precision = maximum.beta[regression.predictor.p :]
    beta = np.concatenate([np.zeros(predictor.p), of_precision])
    larger = regression.take(rows).replace(predictor=predictor, start=None)
    likelihood = larger.under(Constraints.fixing({predictor.p - 1: 0.0}, len(beta)))
    return Hypothesis(likelihood, None, None, "no curvature"), likelihood.to_working(beta[:, None])


def _test_for_counts(maximum: Maximum, rows: Array, larger: Likelihood, fits: Comparison) -> tuple[str, float]:
    """The F test, with Pearson's dispersion in the larger model. Responses of 0 and 1 have no dispersion.

    A count whose mean is near 0 is nearly always 0, and adds nearly nothing to Pearson's statistic. So it adds only a
    share of a degree of freedom. The dispersion is then still unsteady, and the chi-square test must reject too.
    """
    family, theta, y = cast(Discrete, larger.family), larger.theta(fits.full.gamma), np.asarray(maximum.spec.y)
    drop_in_deviance = max(2 * float(fits.restricted.loss[0] - fits.full.loss[0]), 0.0)
    by_chi_square = float(special.chdtrc(1, drop_in_deviance))
    responses = shares = _responses(maximum)[rows]
    has_variance = isinstance(larger.precision, Known)
    if has_variance or is_whole(larger.weighted.times(y[rows])).all():  # other responses have no unit to be near 0 in
        shares = np.minimum(responses, larger.weighted.times(family.variance(theta)[0])[:, 0] / NEAR_ZERO)
    residual_df = max(shares.sum() - larger.p, 1)
    dispersion = larger.weighted.times(family.pearson(maximum.y[rows], theta)).sum() / residual_df
    if (has_variance and dispersion < NO_DISPERSION) or is_binary(maximum.spec, y):
        return "chi-square LR", by_chi_square
    by_f = float(special.fdtrc(1, residual_df, drop_in_deviance / dispersion))
    return ("chi-square LR", by_chi_square) if (shares < responses).any() and by_chi_square > by_f else ("F", by_f)


def _corrected_test(hypothesis: Hypothesis, y: Array, fits: Comparison) -> tuple[str, float]:
    correction = correct_one(hypothesis, y, fits)
    if correction.statistic is None:
        return "chi-square LR", float(special.chdtrc(1, np.maximum(fits.statistics[0, 0], 0)))
    return "rough corrected LR" if correction.note else "corrected LR", correction.pvalue(1)
