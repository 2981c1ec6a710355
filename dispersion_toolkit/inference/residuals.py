"""Quantile residuals (Dunn and Smyth), and their simulated envelope."""

import numpy as np
import pandas as pd
from scipy import special

from dispersion_toolkit.inference.maximum import Maximum
from dispersion_toolkit.inputs.options import coverage
from replication.arrays import Array, wrap_angle
from replication.dispersion.families import Family
from replication.dispersion.families.counts import Discrete, Quasi
from replication.dispersion.likelihood import Likelihood
from replication.dispersion.quadrature import stretched
from replication.errors import ConvergenceError, count, warn
from replication.fitting.estimate import Estimate, separated
from replication.fitting.newton import maximise
from replication.printing import progress_bar
from replication.simulation.bootstrap import can_be_drawn
from replication.simulation.experiment import choose_seed

MOST_DRAWS = 10**9
CHUNK = 400  # integrals at a time, so that their nodes stay in cache


def residuals(maximum: Maximum, seed: int = 0) -> pd.Series:
    rng = np.random.default_rng(count("seed", seed, 0))
    values = quantile_residuals(maximum.likelihood, maximum.y, maximum.estimate, rng)
    return pd.Series(values[:, 0], maximum.spec.data.index, name="residual")


def envelope(maximum: Maximum, replications: int, level: float, seed: int | None) -> pd.DataFrame:
    """The sorted residuals with a simulated band, as `Fit.envelope` returns them."""
    likelihood = maximum.likelihood
    likelihood.precision.require_likelihood("no samples can be drawn for an envelope.")
    tail = (1 - coverage(level)) / 2
    rng = np.random.default_rng(choose_seed(seed))
    replications = count("replications", replications, 19)
    if replications * likelihood.n > MOST_DRAWS:
        raise ValueError(
            f"An envelope of {replications:,} replications of {likelihood.n:,} rows exceeds the limit of "
            f"{MOST_DRAWS:,} values. Ask for fewer replications."
        )
    phi = likelihood.row_phi(maximum.estimate.gamma, maximum.estimate.phi.item())
    y = likelihood.weighted.sample(rng, np.tile(maximum.theta, replications), phi)

    refits = maximise(likelihood, y, np.tile(maximum.estimate.gamma, replications), likelihood.p)
    good = np.flatnonzero(refits.converged | separated(likelihood, refits.status))
    if not good.size:
        raise ConvergenceError("Every fit for the envelope failed.")
    if failures := replications - good.size:
        warn(f"{failures} of {replications} fits for the envelope failed; the band rests on the others.")
    simulated = quantile_residuals(likelihood, y[:, good], refits.take(good), rng, coarse=True)

    table = _beside_normal_quantiles(maximum)
    table["lower"], table["upper"] = np.quantile(np.sort(simulated, axis=0), [tail, 1 - tail], axis=1, method="weibull")
    table.attrs["failures"] = failures
    return table


def envelope_if_any(maximum: Maximum, replications: int, seed: int | None) -> pd.DataFrame:
    """The 95% envelope. Where no samples can be drawn, its limits are NaN."""
    if not can_be_drawn(maximum.likelihood):
        return _beside_normal_quantiles(maximum).assign(lower=np.nan, upper=np.nan)
    return envelope(maximum, replications, 0.95, seed)


def _beside_normal_quantiles(maximum: Maximum) -> pd.DataFrame:
    n = maximum.likelihood.n
    expected = special.ndtri((np.arange(n) + 0.625) / (n + 0.25))
    return residuals(maximum).sort_values().to_frame().assign(expected=expected)


def quantile_residuals(
    likelihood: Likelihood, y: Array, fit: Estimate, rng: np.random.Generator, coarse: bool = False
) -> Array:
    """The normal quantile of each response's distribution function. An angle counts from opposite its mean."""
    family = likelihood.family
    precision = likelihood.weighted.times(likelihood.row_phi(fit.gamma, fit.phi))
    y, theta, phi = np.broadcast_arrays(y, likelihood.theta(fit.gamma), precision)
    if isinstance(family, Quasi):
        return np.sign(y - theta) * np.sqrt(2 * phi * np.abs(family.t(y, theta)))
    if isinstance(family, Discrete):
        return _randomised_residuals(family, np.round(y * phi, 6), theta, phi, rng.random(y.shape))
    flat = np.array([y, theta, phi]).reshape(3, -1)
    parts = progress_bar(np.array_split(flat, 1 + y.size // CHUNK, axis=1), "block")
    return np.concatenate([_continuous_residuals(family, part, coarse) for part in parts]).reshape(y.shape)


def _randomised_residuals(family: Discrete, count: Array, theta: Array, weight: Array, share: Array) -> Array:
    """Quantile residuals of counts. The distribution function jumps, so a random `share` of the jump is taken."""
    at_most, more = family.tails(count, theta, weight)
    fewer, at_least = family.tails(np.maximum(count - 1, 0), theta, weight)
    lower = share * at_most + (1 - share) * np.where(count < 1, 0, fewer)
    upper = share * more + (1 - share) * np.where(count < 1, 1, at_least)
    size = -special.ndtri(np.maximum(np.minimum(lower, upper), 1e-300))
    return np.where(lower < upper, -size, size)


def _continuous_residuals(family: Family, part: Array, coarse: bool) -> Array:
    y, theta, phi = part
    if family.circular:
        y = theta + wrap_angle(y - theta)
    tail = np.minimum(_log_tail(family, y, theta, phi, coarse), -1e-16)
    return np.where(y > theta, -1, 1) * special.ndtri_exp(tail)


@np.errstate(all="ignore")
def _log_tail(family: Family, y: Array, theta: Array, phi: Array, coarse: bool) -> Array:
    """The log probability beyond each y, on its side of theta. For an angle, the tail ends opposite theta.

    The nodes crowd towards y and thin out doubly exponentially, so they suit a tail of any length. In logarithms, an
    outlier keeps its size. A `coarse` result is right to about three digits, and takes a fifth of the time.
    """
    step = 1 / 8 if coarse else 1 / 32
    reach = 2.6 if coarse else 3.6
    evenly = np.arange(-reach, reach, step)[:, None]
    v = np.exp(np.pi / 2 * np.sinh(evenly))
    log_width = np.log(v * np.pi / 2 * np.cosh(evenly) * step)
    support = (-np.pi, np.pi) if family.circular else family.support
    scale = 1 / np.sqrt(-phi * family.expectations(theta, phi)[0])
    origin = theta if family.circular else 0
    beyond, slope = stretched(support, y - origin, theta - origin, scale, np.where(y > theta, v, -v))
    terms = family.logpdf(origin + beyond, theta, phi) + np.log(slope) + log_width
    terms = np.where(np.isfinite(terms), terms, -1e300)
    largest = terms.max(axis=0)
    return largest + np.log(np.exp(terms - largest).sum(axis=0))
