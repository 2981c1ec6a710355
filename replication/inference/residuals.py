"""Quantile residuals (Dunn and Smyth), for any family."""

import numpy as np
import pandas as pd
from scipy import integrate, special
from tqdm import tqdm

from replication.arrays import Array
from replication.dispersion.families import Family
from replication.dispersion.families.counts import Discrete
from replication.dispersion.likelihood import Likelihood
from replication.errors import ConvergenceError, count, coverage, warn
from replication.fitting.estimate import Estimate
from replication.fitting.search import best, climb_all
from replication.inference.maximum import Maximum
from replication.inputs.responses import wrap
from replication.simulation.experiment import choose_seed

MOST_DRAWS = 10**9
CHUNK = 2000  # integrals at a time, which bounds the memory


def residuals(maximum: Maximum, seed: int = 0) -> pd.Series:
    rng = np.random.default_rng(count("seed", seed, 0))
    values = quantile_residuals(maximum.likelihood, maximum.y, maximum.estimate, rng)
    return pd.Series(values[:, 0], maximum.spec.data.index, name="residual")


def leverages(maximum: Maximum) -> Array:
    """How strongly each row draws its own fitted value towards itself. They add up to p."""
    regression = maximum.spec.regression
    information = maximum.phi * maximum.likelihood.w(regression.eta(maximum.beta)[:, None], maximum.estimate.phi)
    variance = np.sum((regression.predictor.jacobian(maximum.beta) @ maximum.spread) ** 2, axis=1)
    return information[:, 0] * variance


def cooks_distances(maximum: Maximum) -> pd.Series:
    """How far the coefficients would move without each row, by one scoring step. NaN if a row has one to itself."""
    likelihood = maximum.likelihood
    eta = likelihood.predictor.eta(maximum.estimate.gamma)
    leverage = leverages(maximum)
    with np.errstate(all="ignore"):
        slope = likelihood.weighted.times(likelihood.kernel.terms(likelihood.kernel.prepare(maximum.y), eta)[1])
        squared = np.nan_to_num(maximum.phi * slope**2 / likelihood.w(eta, maximum.estimate.phi))[:, 0]
        distance = squared * leverage / (likelihood.p * (1 - leverage) ** 2)
    return pd.Series(np.where(leverage < 1 - 1e-8, distance, np.nan), maximum.spec.data.index)


def envelope(maximum: Maximum, replications: int, level: float, seed: int | None) -> pd.DataFrame:
    """See `Fit.envelope`."""
    likelihood = maximum.likelihood
    tail = (1 - coverage(level)) / 2
    rng = np.random.default_rng(choose_seed(seed))
    replications = count("replications", replications, 19)
    if replications * likelihood.n > MOST_DRAWS:
        raise ValueError(
            f"An envelope of {replications:,} replications of {likelihood.n:,} rows exceeds the limit of "
            f"{MOST_DRAWS:,} values. Ask for fewer replications."
        )
    y = likelihood.weighted.sample(rng, np.tile(maximum.theta, replications), maximum.phi)

    refits = best(climb_all(likelihood, y, likelihood.p, maximum.spec.regression.start))
    good = np.flatnonzero(refits.converged)
    if not good.size:
        raise ConvergenceError("Every fit for the envelope failed.")
    if failures := replications - good.size:
        warn(f"{failures} of {replications} fits for the envelope failed; the band rests on the others.")
    simulated = quantile_residuals(likelihood, y[:, good], refits.take(good), rng)

    table = residuals(maximum).sort_values().to_frame()
    table["expected"] = special.ndtri((np.arange(likelihood.n) + 0.625) / (likelihood.n + 0.25))
    table["lower"], table["upper"] = np.quantile(np.sort(simulated, axis=0), [tail, 1 - tail], axis=1, method="weibull")
    table.attrs["failures"] = failures
    return table


def quantile_residuals(likelihood: Likelihood, y: Array, fit: Estimate, rng: np.random.Generator) -> Array:
    """The normal quantile of each response's distribution function. An angle counts from opposite its mean.

    The tail on the far side of theta is integrated, in logarithms, so an outlier keeps its size.
    """
    family = likelihood.family
    y, theta, phi = np.broadcast_arrays(y, likelihood.theta(fit.gamma), likelihood.weighted.times(fit.phi))
    if isinstance(family, Discrete):
        return _randomised_residuals(family, np.round(y * phi, 6), theta, phi, rng.random(y.shape))
    parts = zip(*(np.array_split(array.ravel(), 1 + y.size // CHUNK) for array in (y, theta, phi)), strict=True)
    return np.concatenate(
        [_residuals(family, *part) for part in tqdm(list(parts), unit="block", delay=3, leave=False)]
    ).reshape(y.shape)


def _randomised_residuals(family: Discrete, count: Array, theta: Array, weight: Array, share: Array) -> Array:
    """A count's distribution function jumps, so a random `share` of the jump is taken."""
    at_most, more = family.tails(count, theta, weight)
    fewer, at_least = family.tails(np.maximum(count - 1, 0), theta, weight)
    lower = share * at_most + (1 - share) * np.where(count < 1, 0, fewer)
    upper = share * more + (1 - share) * np.where(count < 1, 1, at_least)
    size = -special.ndtri(np.maximum(np.minimum(lower, upper), 1e-300))
    return np.where(lower < upper, -size, size)


@np.errstate(all="ignore")
def _residuals(family: Family, y: Array, theta: Array, phi: Array) -> Array:
    low, high = (theta - np.pi, theta + np.pi) if family.circular else family.support
    y = theta + wrap(y - theta) if family.circular else y
    sign = np.where(y > theta, 1.0, -1.0)
    end = np.where(y > theta, high, low)
    # A finite tail is measured from its end, where the density may be singular; an infinite one from y.
    finite, spread = np.isfinite(end), 1 / np.sqrt(-phi * family.expectations(theta, phi)[0])
    origin, unit = np.where(finite, end, y), np.where(finite, y - end, sign * spread)

    def log_density(u: Array, origin: Array, unit: Array, theta: Array, phi: Array) -> Array:
        return np.nan_to_num(family.logpdf(origin + unit * u, theta, phi), nan=-1e300, neginf=-1e300, posinf=-1e300)

    limit, arguments = np.where(finite, 1, np.inf), (origin, unit, theta, phi)
    tail = integrate.tanhsinh(log_density, 0, limit, args=arguments, log=True, rtol=np.log(1e-9), minlevel=4)
    return -sign * special.ndtri_exp(np.minimum(tail.integral.real + np.log(np.abs(unit)), -1e-16))
