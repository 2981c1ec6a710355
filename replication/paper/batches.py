"""Test a whole batch of given responses at once, which the public interface does only for responses that it draws."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from dispersion_toolkit.inference.design import make_experiment
from dispersion_toolkit.inference.nulls import null_hypothesis
from dispersion_toolkit.model import Model
from replication.arrays import Array
from replication.fitting.estimate import Estimate, Status
from replication.simulation.experiment import Experiment
from replication.statistics import TESTS
from replication.statistics.correction import correct_coefficients
from replication.statistics.four_tests import coefficient_statistics
from replication.statistics.hypotheses import Comparison, Hypothesis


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


def each_test(
    model: Model,
    y: Array,
    null: Mapping[str, float] | str | None = None,
    precision: str | None = None,
    rng: np.random.Generator | None = None,
) -> pd.DataFrame:
    """What `Fit.test` gives for each column of `y`: the four statistics, `corrected` LR, and whether that is `rough`.

    A response whose fit fails has no row. Where there is no correction LR stands in for it, and counts as rough.
    With `rng`, the column `again` has LR in one bootstrap sample from each response, or NaN if its fit fails.
    """
    hypothesis = null_hypothesis(model._spec, null, None, np.zeros(len(model._spec.names)), precision)
    fits = hypothesis.search(y, thorough=hypothesis.likelihood.linear)
    good = np.flatnonzero(fits.status == Status.CONVERGED)
    fits = Comparison(fits.restricted.take(good), fits.full.take(good), fits.statistics[:, good])
    corrections = correct_coefficients(hypothesis.likelihood, fits)
    table = pd.DataFrame(fits.statistics.T, good, TESTS)
    table["corrected"] = pd.Series([each.statistic for each in corrections], good, float).fillna(table["lr"])
    table["rough"] = [bool(each.note) for each in corrections]
    if rng is not None:
        table["again"] = _lr_of_redrawn(hypothesis, fits.restricted, rng)
    return table


def _lr_of_redrawn(hypothesis: Hypothesis, restricted: Estimate, rng: np.random.Generator) -> Array:
    likelihood = hypothesis.likelihood
    phi = likelihood.row_phi(restricted.gamma, restricted.phi)
    again = hypothesis.search(likelihood.weighted.sample(rng, likelihood.theta(restricted.gamma), phi))
    return np.where(again.status == Status.CONVERGED, again.statistics[0], np.nan)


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
