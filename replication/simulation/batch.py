"""Test many given responses at once."""

from functools import partial

import numpy as np
import pandas as pd

from replication.arrays import Array
from replication.errors import warn
from replication.fitting.estimate import Status
from replication.fitting.search import Search
from replication.simulation.outcomes import Outcomes, batches_to_search
from replication.simulation.study import BatchResult, Study
from replication.statistics.hypotheses import Comparison, Hypothesis


def run_batch(hypothesis: Hypothesis, y: Array, search: Search, labels: pd.Index) -> BatchResult:
    """Each column of `y` is searched from several starts. `labels` names the columns."""
    fits = [hypothesis.search(batch, climb=search) for batch in batches_to_search(y)]
    outcomes = partial(_outcomes, hypothesis, np.array(y), fits)  # a copy, as the correction may come much later
    study = Study.of(outcomes(corrected=False), hypothesis.df, None)
    if study.failures:
        warn(f"{study.failures} of {y.shape[1]} fits failed, so their statistics are NaN. `failed` says why.")
    statistics = study.statistics.set_axis(labels[study.statistics.index])
    failed = study.failed.set_axis(labels[study.failed.index])
    correct = partial(outcomes, corrected=True)
    return BatchResult(
        statistics, failed, study.df, None, _labels=labels, _fitted=study.statistics.index, _correct=correct
    )


def _outcomes(hypothesis: Hypothesis, y: Array, fits: list[Comparison], corrected: bool) -> Outcomes:
    parts = []
    for batch, fitted in zip(batches_to_search(y), fits, strict=True):
        parts.append(Outcomes.of(hypothesis, batch, fitted, corrected))
        parts[-1].status[fitted.at_the_edge(hypothesis.likelihood, batch)] = Status.STALLED  # its reason names the edge
    return Outcomes.joined(parts)
