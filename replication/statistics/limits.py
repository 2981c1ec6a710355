"""The four statistics of a response whose likelihood is highest at the edge of theta's range."""

from dataclasses import replace

import numpy as np

from replication.arrays import Array
from replication.fitting.edge import STRENGTHS, approach, rows_at_the_edge
from replication.fitting.estimate import Estimate, separated
from replication.statistics.four_tests import coefficient_statistics, precision_statistics
from replication.statistics.hypotheses import Comparison, Hypothesis

SETTLED = 0.01  # a statistic has a limit if the last stage moves it by less than this share; Wald may grow 100-fold
SLACK = 1e-5  # in the log-likelihood: more than the last stage can fall short of the maximum


@np.errstate(all="ignore")
def limits_at_the_edge(hypothesis: Hypothesis, y: Array, fits: Comparison) -> Array:
    """Their limits as the fits approach their maxima. A statistic that has none is NaN, as are all if a fit fails."""
    likelihood = hypothesis.likelihood
    full, found = _last_stages(hypothesis, y, fits.full, likelihood.p)
    if hypothesis.phi0 is not None:
        restricted = [replace(each, phi=fits.restricted.phi) for each in full]
        before, last = (precision_statistics(likelihood, y, *pair) for pair in zip(restricted, full, strict=True))
    else:
        restricted, found_under_null = _last_stages(hypothesis, y, fits.restricted, likelihood.free)
        found &= found_under_null
        before, last = (coefficient_statistics(likelihood, y, *pair) for pair in zip(restricted, full, strict=True))
        # Score and gradient take the free coefficients' score to be 0 under the null. At the edge it is not.
        last[2:, rows_at_the_edge(likelihood, y, restricted[-1]).any(axis=0)] = np.nan

    # What is left of the error is in proportion to the barrier's strength. Removing it keeps ties exact.
    limits = last + (last - before) / (STRENGTHS[-2] / STRENGTHS[-1] - 1)
    limits[~(np.abs(last - before) < SETTLED * (1 + np.abs(last)))] = np.nan
    limits[:, ~(found & (limits[0] > -SLACK))] = np.nan
    limits[0] = np.maximum(limits[0], 0)
    return limits


def _last_stages(hypothesis: Hypothesis, y: Array, stopped: Estimate, free: int) -> tuple[list[Estimate], Array]:
    """The last two stages of each fit's approach, and whether it led to a maximum. One inside stays as it is."""
    likelihood = hypothesis.likelihood
    inside = stopped.converged & ~rows_at_the_edge(likelihood, y, stopped).any(axis=0)
    if inside.all():
        return [stopped, stopped], inside
    stages = [each.replaced(inside, stopped) for each in approach(likelihood, y, free, hypothesis.start, stopped)]
    last = stages[-1]
    no_lower = last.loss < stopped.loss + SLACK * likelihood.dispersion(stopped.loss)
    return stages[-2:], no_lower & (last.converged | separated(likelihood, last.status))
