"""What can go wrong with counts: separation, and overdispersion."""

from itertools import compress
from typing import NamedTuple

import numpy as np
from scipy import special
from scipy.optimize import linprog

from dispersion_toolkit.counts import Binomial, Discrete
from dispersion_toolkit.inputs.specification import Specification
from replication.arrays import Array, is_whole
from replication.dispersion.likelihood import Likelihood
from replication.errors import ConvergenceError, listing, name_rows, warn
from replication.fitting.estimate import Estimate

NOTABLE = 1.2  # a ratio of variances below this moves a standard error by less than a tenth


def refuse_separation(which: str, spec: Specification, likelihood: Likelihood, y: Array, estimate: Estimate) -> None:
    """Raise if some direction fits the responses at the ends of the range ever better, and leaves the others alone."""
    with np.errstate(all="ignore"):
        eta = likelihood.predictor.eta(estimate.gamma)
        extreme = likelihood.w(eta, estimate.phi).min() < 1e-7
        ideal = likelihood.kernel.link.eta(y[:, 0])
    if not extreme and (estimate.converged[0] or not likelihood.linear):
        return
    side = np.sign(ideal) * np.isinf(ideal)  # -1 or 1 for a response that only an infinite predictor fits
    x = likelihood.predictor.jacobian(estimate.gamma[:, 0])[:, : likelihood.free]
    outward = side[side != 0, None] * x[side != 0]
    if not outward.size or not np.isfinite(x).all():
        return
    held = x[side == 0]
    solution = linprog(
        -outward.sum(axis=0), -outward, np.zeros(len(outward)), held, np.zeros(len(held)), bounds=(-1, 1)
    )
    if not solution.success or -solution.fun < 1e-6:
        return
    direction = likelihood.to_beta(np.pad(solution.x, (0, likelihood.p - likelihood.free)))
    beta = likelihood.to_beta(estimate.gamma)[:, 0]
    moves = np.abs(direction) * np.abs(spec.regression.predictor.jacobian(beta)).max(axis=0)
    growing = listing(compress(spec.names, moves > 1e-7 * moves.max()))
    rows = name_rows(spec.data.index[side * (x @ solution.x) > 1e-7])
    raise ConvergenceError(
        f"{which} failed because of separation: it predicts {rows} ever better as these coefficients grow without "
        f"bound: {growing}. Drop a term, or merge the levels of a factor."
    )


def refuse_edge(which: str, spec: Specification, likelihood: Likelihood, estimate: Estimate) -> None:
    """Raise if theta reaches an end of its range, as the identity link allows. The tests' theory fails there."""
    eta = likelihood.predictor.eta(estimate.gamma)
    distance = np.abs(eta - np.array(likelihood.kernel.eta_range)).min(axis=1)
    if (at_edge := distance < 1e-6 * np.abs(eta).max()).any():
        raise ConvergenceError(
            f"{which} failed: its maximum is at the edge of {likelihood.kernel.range_text}, in "
            f"{name_rows(spec.data.index[at_edge])}. The family's default link cannot reach that edge."
        )


def is_binary(spec: Specification, y: Array) -> bool:
    """Whether each response is one success or one failure. Such responses cannot be overdispersed."""
    single = (spec.weighting.trial_counts(spec.data) == 1).all()
    return isinstance(spec.regression.family, Binomial) and bool(single and np.isin(y, [0, 1]).all())


class Dispersion(NamedTuple):
    """Pearson's statistic over its degrees of freedom."""

    ratio: float
    df: int
    reading: str  # what to add to a sentence, if the weights were taken as a tally


def dispersion(spec: Specification, y: Array, theta: Array) -> Dispersion | None:
    """Pearson's estimate of the dispersion; None for binary responses, or with no residual degrees of freedom."""
    family = spec.regression.family
    assert isinstance(family, Discrete)
    total = _frequency_total(spec, y)
    residual_df = (total or len(y)) - len(spec.names)
    if residual_df <= 0 or is_binary(spec, y):
        return None
    reading = f", with the weights taken as a tally of {total:,} responses" if total else ""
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


def _frequency_total(spec: Specification, y: Array) -> int:
    """The number of responses, if the weights can be frequencies of whole counts; else 0."""
    if not (name := spec.weighting.weights):
        return 0
    times = spec.columns[name].numbers(spec.data[name])
    counts = y[:, 0] * spec.weighting.trial_counts(spec.data)
    return round(times.sum()) if is_whole(times).all() and is_whole(counts).all() else 0
