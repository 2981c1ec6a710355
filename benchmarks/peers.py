"""The same work as `Model.simulate`, done one replication at a time with other libraries."""

import numpy as np
import statsmodels.api as sm
from scipy import optimize, special

from replication.arrays import Array

GAMMA = sm.families.Gamma(sm.families.links.Log())


def _statistics(null: tuple, full: tuple) -> list[float]:
    """From each fit's coefficients, log-likelihood, score and information. The last two coefficients are tested."""
    shift = full[0][-2:]
    score = null[2][-2:]
    at_null, at_full = (np.linalg.inv(fit[3])[-2:, -2:] for fit in (null, full))
    return [2 * (full[1] - null[1]), shift @ np.linalg.solve(at_full, shift), score @ at_null @ score, score @ shift]


def von_mises(x: Array, y: Array, truth: Array) -> list[float]:
    """Two calls of `scipy.optimize.minimize`, with analytic gradients."""

    def cosines(beta: Array) -> tuple[float, Array]:
        columns = x[:, : len(beta)]
        eta = columns @ beta
        error = y - 2 * np.arctan(eta)
        return -np.cos(error).sum(), -columns.T @ (2 * np.sin(error) / (1 + eta**2))

    def fit(start: Array) -> tuple:
        result = optimize.minimize(cosines, start, jac=True)
        beta = np.r_[result.x, np.zeros(len(truth) - len(start))]
        length = -result.fun / len(y)
        phi = optimize.brentq(lambda phi: special.i1e(phi) / special.i0e(phi) - length, 1e-6, 1e3)
        information = phi * length * (x.T * 4 / (1 + (x @ beta) ** 2) ** 2) @ x
        return beta, len(y) * (phi * length - np.log(special.i0(phi))), -phi * cosines(beta)[1], information

    null = fit(truth[:-2])
    return _statistics(null, fit(null[0]))


def gamma(x: Array, y: Array, truth: Array) -> list[float]:
    """Two statsmodels fits on arrays, with the shape by maximum likelihood."""

    def fit(start: Array) -> tuple:
        beta = sm.GLM(y, x[:, : len(start)], family=GAMMA).fit(start_params=start).params
        beta = np.r_[beta, np.zeros(len(truth) - len(start))]
        ratio = y / np.exp(x @ beta)
        mean = np.mean(np.log(ratio) - ratio)
        phi = optimize.brentq(lambda phi: np.log(phi) + 1 - special.digamma(phi) + mean, 1e-3, 1e3)
        return (
            beta,
            len(y) * (phi * (np.log(phi) + mean) - special.gammaln(phi)) - np.log(y).sum(),
            phi * x.T @ (ratio - 1),
            phi * x.T @ x,
        )

    null = fit(truth[:-2])
    return _statistics(null, fit(null[0]))
