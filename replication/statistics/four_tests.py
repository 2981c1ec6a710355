"""The four statistics of Section 2, for coefficients (Section 3) and for the precision (Section 6).

Together they make an array of shape (4, batch), in the order of `TESTS`.
"""

import numpy as np

from replication.arrays import Array, cholesky, forward
from replication.dispersion.likelihood import Likelihood
from replication.fitting.estimate import Estimate, Status

TESTS = ["lr", "wald", "score", "gradient"]
TEST_NAMES = {"lr": "LR", "wald": "Wald", "score": "Score", "gradient": "Gradient"}


@np.errstate(all="ignore")
def coefficient_statistics(
    likelihood: Likelihood, y: Array, restricted: Estimate, full: Estimate, score: Array | None = None
) -> Array:
    """The four statistics, each with its own fit's phi. `score` is the restricted fit's at phi = 1, if known."""
    if score is None:
        score = likelihood.derivatives(likelihood.prepare(y), restricted.gamma, likelihood.p).score
    return np.array(
        [
            likelihood_ratio(likelihood, y, restricted, full),
            wald_statistic(likelihood, restricted, full),
            score_statistic(likelihood, restricted, score),
            gradient_statistic(likelihood, restricted, full, score),
        ]
    )


def likelihood_ratio(likelihood: Likelihood, y: Array, restricted: Estimate, full: Estimate) -> Array:
    """S1: twice the rise in the log-likelihood."""
    return 2 * (full.loglik(likelihood, y) - restricted.loglik(likelihood, y))


def wald_statistic(likelihood: Likelihood, restricted: Estimate, full: Estimate) -> Array:
    """S2: the squared distance of the estimate from the null, measured by the inverse of K^22 at the full fit."""
    q = likelihood.free
    shift = full.gamma[q:] - restricted.gamma[q:]
    root = _information_root(likelihood, full)[q:, q:]
    return full.phi * np.sum(np.einsum("ijb,ib->jb", root, shift) ** 2, axis=0)


def score_statistic(likelihood: Likelihood, restricted: Estimate, score: Array) -> Array:
    """S3: the squared length of the restricted score, measured by K^22 at the restricted fit."""
    standardised = forward(_information_root(likelihood, restricted), score)
    return restricted.phi * np.sum(standardised[likelihood.free :] ** 2, axis=0)


def gradient_statistic(likelihood: Likelihood, restricted: Estimate, full: Estimate, score: Array) -> Array:
    """S4: the restricted score along the step to the full estimate. It can be negative."""
    q = likelihood.free
    shift = full.gamma[q:] - restricted.gamma[q:]
    return restricted.phi * np.sum(score[q:] * shift, axis=0)


def _information_root(likelihood: Likelihood, fit: Estimate) -> Array:
    """The Cholesky factor of K / phi. The tested coordinates come last, so its trailing block factors 1 / K^22."""
    factor, _ = cholesky(likelihood.information(fit.gamma, fit.phi, likelihood.p))
    return factor


@np.errstate(all="ignore")
def precision_statistics(likelihood: Likelihood, y: Array, restricted: Estimate, full: Estimate) -> Array:
    """The four statistics for phi (Section 6). The two estimates differ in phi alone."""
    weighted = likelihood.weighted
    theta = likelihood.theta(full.gamma)
    shift = full.phi - restricted.phi
    score = weighted.total_c(y, restricted.phi, 1) - full.loss
    information_at_full = likelihood.precision.information(weighted, theta, full.phi)
    information_at_null = likelihood.precision.information(weighted, theta, restricted.phi)
    return np.array(
        [
            likelihood_ratio(likelihood, y, restricted, full),
            shift**2 * information_at_full,
            score**2 / information_at_null,
            score * shift,
        ]
    )


def outcome(statistics: Array, *estimates: Estimate) -> Array:
    """The status of each test: that of its first failed fit, or SINGULAR if a statistic is undefined."""
    status = np.where(np.isfinite(statistics).all(axis=0), Status.CONVERGED, Status.SINGULAR)
    for estimate in reversed(estimates):
        status = np.where(estimate.converged, status, estimate.status)
    return status.astype(np.int8)
