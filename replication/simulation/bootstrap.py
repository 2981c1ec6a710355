"""The parametric bootstrap.

Samples are drawn from the fit under the null, and are fitted by a search. If b of the B samples that have a
statistic reach the observed one, the p-value is (b + 1)/(B + 1). `Outcomes.of_bootstrap` decides which have.

One response's samples are an ordinary study (`blocks.run_bootstrap`). A study of the test itself bootstraps thousands
of data sets, and needs only their decisions. So it leaves each as soon as that is settled (`lr_pvalues`).
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from replication.arrays import Array, is_whole
from replication.dispersion.families.counts import Binomial
from replication.dispersion.likelihood import Likelihood
from replication.dispersion.precision import Pearson
from replication.dispersion.weights import Weighted
from replication.fitting.estimate import Estimate, Status
from replication.simulation.outcomes import Columns, Outcomes, block_size, spans
from replication.statistics.hypotheses import Comparison, Hypothesis

TIE = 1e-8  # counts often repeat a statistic exactly, but for rounding
HIGHEST_LEVEL = 0.1  # in a study, a data set stops drawing once its p-value is sure to exceed this

# These two fix which random numbers a study's bootstrap gets. Changing them changes its seeded results.
GROUP = 50  # data sets that share a random stream
LONGEST_ROUND = 25  # samples that are drawn for each at a time


def can_be_drawn(likelihood: Likelihood) -> bool:
    """Whether there is a distribution to simulate from. A quasi family has none, nor has a fraction of a trial."""
    fractional = isinstance(likelihood.family, Binomial) and not is_whole(likelihood.weighted.times(np.ones(1))).all()
    return not (fractional or isinstance(likelihood.precision, Pearson))


def reaches(statistic: Any, observed: Any) -> Any:
    return statistic >= observed - TIE * (1 + abs(observed))


def pvalue(reached: Any, samples: Any) -> Any:
    return (reached + 1) / (samples + 1)


def lr_pvalues(
    hypothesis: Hypothesis, fits: Comparison, wanted: Array, samples: int, seed: np.random.SeedSequence
) -> tuple[Array, Array]:
    """LR's bootstrap p-value for each `wanted` data set, or NaN; and how many samples it rests on.

    A p-value above `HIGHEST_LEVEL` may rest on fewer than `samples`.
    """
    groups = spans(len(wanted), GROUP)
    streams = [np.random.default_rng(stream) for stream in seed.spawn(len(groups))]
    with np.errstate(all="ignore"):  # a fit that failed may have no theta
        theta = hypothesis.likelihood.theta(fits.restricted.gamma).T
    precision = hypothesis.likelihood.weighted.times(np.broadcast_to(fits.restricted.phi, theta.T.shape)).T
    reached = np.zeros(len(wanted), np.int32)
    converged = np.zeros(len(wanted), np.int32)

    for size in _rounds(samples):
        # 1. Find the data sets whose p-value may yet be small.
        unsettled = wanted & (pvalue(reached, samples) <= HIGHEST_LEVEL)
        which = np.flatnonzero(unsettled)
        if not which.size:
            break
        # 2. Draw `size` more samples for each, from its group's stream. Each sample becomes a column of y.
        drawn = []
        for group, rng in zip(groups, streams, strict=True):
            members = group.start + np.flatnonzero(unsettled[group])
            if members.size:
                drawn.append(_draw(hypothesis.likelihood, theta[members], precision[members], size, rng))
        by_data_set = np.concatenate(drawn)  # the axes are the data set, the row and the sample
        y = by_data_set.transpose(1, 0, 2).reshape(theta.shape[1], -1)
        # 3. Fit them, and count those whose LR reaches that of their own data set.
        source = np.repeat(which, size)
        again = _refit(hypothesis, y, fits.restricted.take(source), fits.full.take(source))
        is_reached = again.converged & reaches(again.statistics[0], fits.statistics[0, source])
        reached[which] += is_reached.reshape(-1, size).sum(axis=1)
        converged[which] += again.converged.reshape(-1, size).sum(axis=1)
    return np.where(converged > 0, pvalue(reached, converged), np.nan), converged


def _rounds(samples: int) -> Iterator[int]:
    """How many samples to draw at a time. The first rounds are short, since most true nulls are settled in those."""
    drawn = 0
    while drawn < samples:
        size = min(max(2, drawn * 3 // 4), LONGEST_ROUND, samples - drawn)
        yield size
        drawn += size


@np.errstate(all="ignore")
def _draw(likelihood: Likelihood, theta: Array, precision: Array, size: int, rng: np.random.Generator) -> Array:
    """`size` responses for each element of theta, along a new last axis."""
    rows = Weighted(likelihood.family, precision.reshape(-1, 1))
    return rows.sample(rng, np.broadcast_to(theta.reshape(-1, 1), (theta.size, size)), 1.0).reshape(*theta.shape, size)


def _refit(hypothesis: Hypothesis, y: Array, restricted: Estimate, full: Estimate) -> Outcomes:
    """Fit bootstrap samples as `test` does. `restricted` and `full` are the fits of each one's own data set."""
    likelihood = hypothesis.likelihood
    parts = []
    for span in spans(y.shape[1], block_size(len(y), searching=not likelihood.unimodal)):
        batch = np.ascontiguousarray(y[:, span])
        if not likelihood.linear:
            hypothesis = replace(hypothesis, start=likelihood.to_beta(full.gamma[:, span]))
        outcomes = Outcomes.empty(batch.shape[1], Columns())
        to_search = np.arange(batch.shape[1])
        if likelihood.unimodal:  # a climb that converges ends where a search would, and sooner
            fits = hypothesis.climb(batch, restricted.gamma[:, span])
            outcomes = Outcomes.of(hypothesis, batch, fits)
            to_search = np.flatnonzero(fits.status != Status.CONVERGED)
        if to_search.size:
            rest = batch.take(to_search, axis=1)
            searched = Outcomes.of_bootstrap(hypothesis, rest, hypothesis.search(rest))
            outcomes.statistics[:, to_search], outcomes.status[to_search] = searched.statistics, searched.status
        parts.append(outcomes)
    return Outcomes.joined(parts)
