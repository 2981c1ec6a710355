"""The four statistics of Section 2, for coefficients (Section 3) and for the precision (Section 6).

Each function returns an array of shape (4, batch), in the order of `TESTS`.
"""

import numpy as np

from replication.arrays import Array, cholesky, forward
from replication.dispersion.likelihood import Likelihood
from replication.fitting.newton import Estimate, Status

TESTS = ["lr", "wald", "score", "gradient"]
TEST_NAMES = {"lr": "LR", "wald": "Wald", "score": "Score", "gradient": "Gradient"}


def _likelihood_ratio(likelihood: Likelihood, y: Array, restricted: Estimate, full: Estimate) -> Array:
    """Twice the difference of the log-likelihoods; their terms in y alone cancel."""
    low, high = (likelihood.family.total_c(y, fit.phi, 0) - fit.phi * fit.loss for fit in (restricted, full))
    return 2 * (high - low)


@np.errstate(all="ignore")
def coefficient_statistics(
    likelihood: Likelihood, y: Array, restricted: Estimate, full: Estimate, score: Array | None = None
) -> Array:
    """Each fit brings its own phi. The gradient statistic can be negative. `score` is the restricted one, if known.

    With the tested coordinates last, the trailing block of the information's Cholesky factor is the factor of
    the inverse of K^22, which is all that the Wald and score statistics need.
    """
    p, q = likelihood.p, likelihood.free
    shift = full.gamma[q:] - restricted.gamma[q:]
    if score is None:
        score = likelihood.derivatives(likelihood.kernel.prepare(y), restricted.gamma, p)[1]
    at_null, at_full = (cholesky(likelihood.information(fit.gamma, fit.phi, p))[0] for fit in (restricted, full))
    return np.array(
        [
            _likelihood_ratio(likelihood, y, restricted, full),
            full.phi * np.sum(np.einsum("ijb,ib->jb", at_full[q:, q:], shift) ** 2, axis=0),
            restricted.phi * np.sum(forward(at_null, score)[q:] ** 2, axis=0),
            restricted.phi * np.sum(score[q:] * shift, axis=0),
        ]
    )


@np.errstate(all="ignore")
def precision_statistics(likelihood: Likelihood, y: Array, restricted: Estimate, full: Estimate) -> Array:
    """The two estimates differ in phi alone."""
    family, theta = likelihood.family, likelihood.theta(full.gamma)
    shift, score = full.phi - restricted.phi, family.total_c(y, restricted.phi, 1) - full.loss
    return np.array(
        [
            _likelihood_ratio(likelihood, y, restricted, full),
            -(shift**2) * family.alphas(theta, full.phi)[0],
            -(score**2) / family.alphas(theta, restricted.phi)[0],
            score * shift,
        ]
    )


def outcome(statistics: Array, *estimates: Estimate) -> Array:
    """The status of each test: that of its first failed fit, or SINGULAR if a statistic is undefined."""
    status = np.where(np.isfinite(statistics).all(axis=0), Status.CONVERGED, Status.SINGULAR)
    for estimate in reversed(estimates):
        status = np.where(estimate.converged, status, estimate.status)
    return status.astype(np.int8)
