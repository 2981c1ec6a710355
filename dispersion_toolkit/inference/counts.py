"""What can go wrong with counts: separation, a fit at the edge or an exact one, and overdispersion."""

from itertools import compress
from typing import NamedTuple

import numpy as np
from scipy import special
from scipy.optimize import linprog

from dispersion_toolkit.inputs.specification import Specification
from replication.arrays import Array
from replication.dispersion.families.counts import Binomial, Discrete
from replication.dispersion.precision import Pearson
from replication.errors import ConvergenceError, listing, name_rows, warn
from replication.fitting.edge import about_the_edge
from replication.fitting.estimate import Estimate

NOTABLE = 1.2  # a ratio of variances below this moves a standard error by less than a tenth
EXACT = 1e-13  # of the total count. A deviance below this is lost in rounding


class SeparationError(ConvergenceError):
    """Some estimates are infinite, as when a group has no events."""


def infinite_ends(spec: Specification) -> Array:
    """-1 or 1 for a response that only an infinite predictor fits, and otherwise 0."""
    with np.errstate(all="ignore"):
        ideal = spec.regression.kernel.link.eta(np.ravel(np.asarray(spec.y)))
    return np.sign(ideal) * np.isinf(ideal)


def escape(x: Array, ends: Array, aim: Array) -> Array | None:
    """The direction that goes furthest along `aim` and fits no row worse; None if there is none."""
    outward, held = (ends[:, None] * x)[ends != 0], x[ends == 0]
    solution = linprog(-aim, -outward, np.zeros(len(outward)), held, np.zeros(len(held)), bounds=(-1, 1))
    return solution.x if solution.success and -solution.fun > 1e-6 else None


def refuse_separation(which: str, spec: Specification, estimate: Estimate) -> None:
    """Raise if some direction fits the responses at the ends of the range ever better, and leaves the others alone."""
    likelihood = spec.regression.likelihood
    with np.errstate(all="ignore"):
        extreme = likelihood.w(likelihood.eta(estimate.gamma), estimate.phi).min() < 1e-7
    if not extreme and (estimate.converged[0] or not likelihood.linear):
        return
    ends = infinite_ends(spec)
    x = likelihood.predictor.jacobian(estimate.gamma[:, 0])
    if not (ends.any() and np.isfinite(x).all()) or (step := escape(x, ends, ends @ x)) is None:
        return
    beta = likelihood.to_beta(estimate.gamma)[:, 0]
    moves = np.abs(likelihood.to_beta(step)) * np.abs(spec.regression.predictor.jacobian(beta)).max(axis=0)
    growing = listing(compress(spec.names, moves > 1e-7 * moves.max()))
    rows = name_rows(spec.data.index[ends * (x @ step) > 1e-7])
    raise SeparationError(
        f"{which} failed because of separation: it predicts {rows} ever better as these coefficients grow without "
        f"bound: {growing}. Drop a term, or merge the levels of a factor."
    )


def refuse_edge(which: str, spec: Specification, estimate: Estimate) -> None:
    """Raise if a fit converged onto an end of theta's range, as the sqrt link allows. The tests' theory fails there."""
    likelihood = spec.regression.likelihood
    eta = likelihood.eta(estimate.gamma)
    at_edge = np.abs(eta - np.array(likelihood.kernel.eta_range)).min(axis=1) < 1e-6 * np.abs(eta).max()
    if estimate.converged[0] and at_edge.any():
        raise ConvergenceError(f"{which} failed: {about_the_edge(likelihood.kernel, spec.name_rows(at_edge))}.")


def refuse_no_dispersion(spec: Specification, y: Array, climbs: list[Estimate]) -> None:
    """Raise if a quasi family's dispersion is to be estimated, and the data can show none."""
    likelihood = spec.regression.likelihood
    precision = likelihood.precision
    if not isinstance(precision, Pearson) or precision.residual_df:
        return
    if is_binary(spec, y):
        advice = f" {spec.tally_note}" if spec.tally else ""
        raise ValueError(
            f"Responses that are all 0 or 1 have no dispersion to estimate. Use the binomial family.{advice}"
        )
    pearson = [likelihood.weighted.times(precision.family.pearson(y, likelihood.theta(c.gamma))).sum() for c in climbs]
    if min(pearson) < EXACT * likelihood.weighted.times(y).sum():
        raise ValueError("The model fits the data perfectly, so the dispersion is 0 and no test is possible.")


def is_binary(spec: Specification, y: Array) -> bool:
    """Whether each response is one success or one failure. Such responses cannot be overdispersed."""
    trials = spec.weighting.of(spec.data) if spec.weights_divide else spec.weighting.trial_counts(spec.data)
    return isinstance(spec.regression.family, Binomial) and bool(np.all(trials == 1) and np.isin(y, [0, 1]).all())


class Dispersion(NamedTuple):
    """Pearson's statistic over its degrees of freedom."""

    ratio: float
    df: int
    reading: str  # what to add to a sentence, if the weights were taken as a tally


def dispersion(spec: Specification, y: Array, theta: Array) -> Dispersion | None:
    """Pearson's estimate of the dispersion; None for binary responses, or with no residual degrees of freedom."""
    family = spec.regression.family
    assert isinstance(family, Discrete)
    residual_df = (spec.tally or len(y)) - len(spec.names)
    if residual_df <= 0 or is_binary(spec, y):
        return None
    other = "trials" if isinstance(family, Binomial) else "exposures"
    reading = f", with the weights taken as a tally of {spec.tally:,} responses, not as {other}" if spec.tally else ""
    pearson = spec.regression.weighted.times(family.pearson(y, theta)).sum()
    return Dispersion(pearson / residual_df, residual_df, reading)


def warn_of_overdispersion(spec: Specification, y: Array, theta: Array) -> None:
    found = dispersion(spec, y, theta)
    if found and found.ratio > NOTABLE and special.chdtrc(found.df, found.ratio * found.df) < 0.01:
        name = spec.regression.family.name
        remedy = f"The quasi{name} family allows for that" + (", once each row is repeated" if found.reading else "")
        warn(
            f"The data are overdispersed: they vary {found.ratio:.1f} times as much as the {name} family allows"
            f"{found.reading}. That family's standard errors and p-values, the bootstrap's too, are then too small. "
            f"{remedy}."
        )


def warn_of_a_doubtful_tally(spec: Specification, y: Array) -> None:
    """Warn if responses of 0 and 1 may be proportions. A tally has a row for each outcome, and no row twice."""
    assert spec.formula.left is not None
    in_words = any(spec.columns[name].kind == "truth" for name in spec.formula.left.names.values() if name != "pi")
    if not (spec.tally and is_binary(spec, y)) or in_words:
        return
    covariates = spec.data[spec.position.covariates]
    tabulated = not covariates.assign(**{"": y[:, 0]}).duplicated().any()
    if not (tabulated and (covariates.empty or covariates.duplicated().any())):
        warn(f"{spec.tally_note} That matters here: rows of all successes or none would be badly overdispersed.")
