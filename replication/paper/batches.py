"""Test a whole batch of given responses at once, which the public interface does only for responses that it draws."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from replication.arrays import Array
from replication.inference.design import make_experiment
from replication.inference.nulls import null_hypothesis
from replication.model import Model
from replication.simulation.experiment import Experiment
from replication.statistics.four_tests import coefficient_statistics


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
