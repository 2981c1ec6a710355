"""The fitted theta at some covariates, with an interval for it or for a new response."""

from typing import Any

import numpy as np
import pandas as pd
import scipy  # which imports scipy.stats, a slow import, only when it is used
from scipy import special

from dispersion_toolkit.inference.directions import about_the_cut, has_a_cut, is_only_groups, reaches_the_cut, uncut
from dispersion_toolkit.inference.influence import leverages
from dispersion_toolkit.inference.maximum import Maximum
from dispersion_toolkit.inputs.columns import as_frame, complete_rows, select
from dispersion_toolkit.inputs.options import coverage
from dispersion_toolkit.inputs.specification import Specification
from replication.arrays import Array
from replication.dispersion.weights import Weighted
from replication.errors import name_rows, unknown, warn
from replication.regression import Regression

# A prediction interval simulates this many values of phi, and for each of them this many of the predictor.
PRECISIONS = 100
PREDICTORS = 400
NEAR_THE_CUT = 6  # standard errors
CHUNK = 100  # rows at a time, which bounds the memory


def predictions(
    maximum: Maximum, data: pd.DataFrame | None, interval: str | None, level: float
) -> pd.Series | pd.DataFrame:
    """theta for each row, with its limits if an `interval` is asked for, as `Fit.predict` returns it."""
    if interval not in (None, "confidence", "prediction"):
        raise unknown("interval", interval, ["confidence", "prediction"])
    spec = maximum.spec
    rows = spec.data if data is None else _new_rows(spec, as_frame(data), with_precision=interval == "prediction")
    complete = complete_rows(rows, "Predicted NaN in")
    table = pd.DataFrame(np.nan, rows.index, ["theta", "lower", "upper"] if interval else ["theta"])
    if complete.any():
        if interval and _groups_near_the_cut(maximum):
            maximum = uncut(maximum)
            spec = maximum.spec
        regression = spec.regression if data is None else spec.at(rows[complete])
        table.iloc[complete] = _theta_and_limits(maximum, rows[complete], regression, interval, level).T
    return table if interval else table["theta"]


def _groups_near_the_cut(maximum: Maximum) -> bool:
    """Well before it is reached, the cut distorts an interval that is symmetric in eta."""
    if not (has_a_cut(maximum) and is_only_groups(maximum)):
        return False
    regression = maximum.spec.regression
    se = maximum.se_of(regression.jacobian(maximum.beta))
    return bool(reaches_the_cut(maximum, regression.eta(maximum.beta), NEAR_THE_CUT * se).any())


def _theta_and_limits(
    maximum: Maximum, rows: pd.DataFrame, regression: Regression, interval: str | None, level: float
) -> Array:
    """theta and, for an interval, its two limits, on the user's scale."""
    spec = maximum.spec
    kernel = regression.kernel
    eta = regression.eta(maximum.beta)
    if (outside := ~kernel.inside(eta)).any():
        raise ValueError(f"The prediction for {name_rows(rows.index[outside])} leaves {kernel.range_text}.")
    theta = kernel.link.theta(eta)
    if interval is None:
        return spec.scale.outward(theta[None])

    tail = (1 - coverage(level)) / 2
    whitened = regression.jacobian(maximum.beta) @ maximum.vcov_root
    se = np.hypot.reduce(np.abs(whitened), axis=1)
    half_width = _half_width(maximum, whitened, se, tail)
    if (cut := reaches_the_cut(maximum, eta, half_width)).any():
        warn(about_the_cut(maximum, max(eta[cut], key=abs)))
    if interval == "confidence":
        lower, upper = _confidence_limits(maximum, rows, eta, half_width)
    else:
        maximum.likelihood.precision.require_likelihood("a new response has no prediction interval.")
        chunks = [slice(top, top + CHUNK) for top in range(0, len(rows), CHUNK)]
        lower, upper = np.hstack([_prediction_limits(maximum, rows[at], eta[at], se[at], tail) for at in chunks])
    return spec.scale.outward(np.array([theta, lower, upper]))


def _new_rows(spec: Specification, data: pd.DataFrame, with_precision: bool) -> pd.DataFrame:
    for_phi = spec.weighting.columns + spec.submodels[-1].covariates if with_precision else []
    rows = select(data, dict.fromkeys(spec.position.covariates + for_phi))
    if not len(rows):
        raise ValueError("The new data have no rows.")
    if "pi" in spec.position.covariates and "pi" not in rows:
        raise ValueError("The model uses a column called 'pi', which the new data lack.")
    return rows


def _df_and_inflation(maximum: Maximum, z: Array | None) -> tuple[Any, Any]:
    """The degrees of freedom behind an estimate of 1/phi, and the factor that frees it of its bias.

    They are those of the normal linear model. A varying precision has its own for each row of its design, `z`.
    """
    likelihood = maximum.likelihood
    if z is None:
        return likelihood.precision.degrees(likelihood.n, likelihood.p)
    regress = np.linalg.pinv(maximum.spec.submodels[1].design(maximum.spec.data, likelihood.p))
    rows = 1 / np.maximum(np.sum(z @ (regress @ regress.T) * z, axis=1), 1 / likelihood.n)  # that the estimate is worth
    kept = 1 - np.clip(z @ (regress @ leverages(maximum)), 0, 0.9)  # the share of them that fitting eta leaves
    return np.maximum(rows * kept, 1), 1 / kept


def _half_width(maximum: Maximum, whitened: Array, se: Array, tail: float) -> Array:
    """Half of Student's interval for eta. If the precision varies, its degrees of freedom are Satterthwaite's."""
    z = None
    if submodel := maximum.spec.log_phi:  # the mean of the design's rows, by their shares in the variance of each eta
        likelihood = maximum.likelihood
        information = maximum.row_phi * likelihood.w(likelihood.eta(maximum.estimate.gamma), maximum.row_phi)
        own = np.sqrt(information) * maximum.spec.regression.jacobian(maximum.beta) @ maximum.vcov_root
        design = submodel.design(submodel.data, len(maximum.beta))
        shares = np.transpose([np.vecdot(whitened @ ((own.T * column) @ own), whitened) for column in design.T])
        z = shares / np.where(se > 0, se, 1)[:, None] ** 2
    df, inflation = _df_and_inflation(maximum, z)
    return se * scipy.stats.t.isf(tail, df) * np.sqrt(inflation)


def _confidence_limits(maximum: Maximum, rows: pd.DataFrame, eta: Array, half_width: Array) -> Array:
    """Limits for theta, from those for eta. They are exact in the normal linear model."""
    kernel = maximum.likelihood.kernel
    limits = np.sort(kernel.theta_within_range(np.array([eta - half_width, eta + half_width])), axis=0)
    return maximum.spec.scale.confined(kernel.link.theta(eta), limits, has_no_direction(maximum, rows))


def has_no_direction(maximum: Maximum, rows: pd.DataFrame) -> Array:
    """Which rows are of a group that has a mean direction of its own, and whose angles show none."""
    position = maximum.spec.position
    own = [group for group in maximum.directionless if set(group) <= set(position.covariates)]
    return np.any([np.zeros(len(rows), bool), *(position.matches(rows, group) for group in own)], axis=0)


def _prediction_limits(maximum: Maximum, rows: pd.DataFrame, eta: Array, se: Array, tail: float) -> Array:
    """Quantiles of responses that are drawn with the uncertainty of phi and of the predictor, with a fixed seed.

    In the normal linear model their distribution is the exact t.
    """
    likelihood = maximum.likelihood
    weights = maximum.spec.weighting.of(rows)
    if weights is not None and len(empty := rows.index[weights[:, 0] == 0]):
        raise ValueError(f"Cannot predict a response in {name_rows(empty)}: it has no weight or no trials.")
    weighted = Weighted(likelihood.family, weights)
    rng = np.random.default_rng(0)
    phi, ratios = _precisions(maximum, rows)
    low, high = likelihood.kernel.theta_range
    far = 1e9 * (1 + np.abs(maximum.y).max())  # beyond this, theta counts as infinite
    drawable = max(np.nextafter(low, high) + 1e-100, -far), min(np.nextafter(high, low), far)
    draws = []
    for ratio in ratios:
        errors = special.ndtri((np.arange(PREDICTORS) + rng.random(PREDICTORS)) / PREDICTORS)
        theta = likelihood.kernel.theta_within_range(eta[:, None] + se[:, None] * errors / np.sqrt(ratio))
        with np.errstate(all="ignore"):
            y = weighted.sample(rng, np.clip(theta, *drawable), phi * ratio)
        draws.append(np.where(np.abs(theta) > far, np.copysign(np.inf, theta), y))
    y = maximum.spec.scale.around(likelihood.kernel.link.theta(eta)[:, None], np.hstack(draws))
    return np.nanquantile(y, [tail, 1 - tail], axis=1, method="inverted_cdf")


def _precisions(maximum: Maximum, rows: pd.DataFrame) -> tuple[Any, Array]:
    """phi at some rows, and evenly spaced quantiles of the ratio by which the true one may differ from it."""
    if not maximum.likelihood.precision.parameters:
        return maximum.phi, np.ones(PRECISIONS)
    probabilities = (np.arange(PRECISIONS) + 0.5) / PRECISIONS
    if not (submodel := maximum.spec.log_phi):
        df, inflation = _df_and_inflation(maximum, None)
        return maximum.phi, scipy.stats.chi2.ppf(probabilities, df) / (df * inflation)
    log_phi, z = submodel.evaluate(rows, maximum.beta)
    df, inflation = _df_and_inflation(maximum, z)
    return np.exp(log_phi)[:, None], (scipy.stats.chi2.ppf(probabilities[:, None], df) / (df * inflation))[..., None]
