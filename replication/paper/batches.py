"""Test a whole batch of given responses at once, which the public interface does only for responses that it draws."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from replication.arrays import Array
from replication.fitting.estimate import Status
from replication.inference.design import make_experiment
from replication.inference.nulls import null_hypothesis
from replication.model import Model
from replication.simulation.experiment import Experiment
from replication.statistics.correction import Correction, correct_coefficients
from replication.statistics.four_tests import coefficient_statistics
from replication.statistics.hypotheses import Comparison


def experiment(
    model: Model,
    coef: Mapping[str, float],
    phi: float,
    null: Mapping[str, float] | None = None,
    phi0: float | None = None,
    seed: int = 0,
) -> Experiment:
    """What `Model.simulate` runs: theta at the true values, the hypothesis, and where the fits start."""
    spec = model._spec
    beta = spec.coefficients.vector(coef)
    return make_experiment(spec, null_hypothesis(spec, null, phi0, beta), beta, phi, seed)


def corrected_lr(setting: Experiment, fits: Comparison) -> list[Correction]:
    """What `TestResult.corrected_lr` gives for each response of a batch, in a test of coefficients."""
    likelihood = setting.hypothesis.likelihood
    restricted = fits.restricted
    return [
        correct_coefficients(likelihood, restricted.gamma[:, [j]], restricted.phi[j], fits.statistics[0, j])
        for j in range(len(restricted.phi))
    ]


def search(setting: Experiment, y: Array) -> Comparison:
    """Fit each column of `y` as a user's data are fitted, and keep those that converge."""
    fits = setting.hypothesis.search(y)
    good = np.flatnonzero(fits.status == Status.CONVERGED)
    return Comparison(fits.restricted.take(good), fits.full.take(good), fits.statistics[:, good])


def redraw(setting: Experiment, fits: Comparison, rng: np.random.Generator) -> Array:
    """One bootstrap sample from each fit under the null."""
    likelihood = setting.hypothesis.likelihood
    theta = likelihood.theta(fits.restricted.gamma)
    return np.column_stack(
        [setting.family.sample(rng, column, phi) for column, phi in zip(theta.T, fits.restricted.phi, strict=True)]
    )


def statistics_at_known_phi(setting: Experiment, y: Array) -> Array:
    """The four statistics of each column of `y`, with the true precision in place of its two estimates."""
    assert setting.start is not None
    fits = setting.hypothesis.climb(y, setting.start)
    known = []
    for fit in (fits.restricted, fits.full):
        perfect = setting.phi * fit.loss < 1e-12  # the fitter calls this a failure, since phi has no estimate
        assert (fit.converged | perfect).all(), "a fit failed"
        known.append(replace(fit, phi=np.full(y.shape[1], setting.phi)))
    restricted, full = known
    return coefficient_statistics(setting.hypothesis.likelihood, y, restricted, full)
