"""Test many given responses at once."""

from functools import partial

import numpy as np

from replication.arrays import Array
from replication.errors import warn
from replication.fitting.search import Search
from replication.simulation.outcomes import Outcomes, batches_to_search
from replication.simulation.study import BatchResult, Study
from replication.statistics.hypotheses import Comparison, Hypothesis


def run_batch(hypothesis: Hypothesis, y: Array, search: Search) -> BatchResult:
    """Each column of `y` is searched from several starts."""
    fits = [hypothesis.search(batch, climb=search) for batch in batches_to_search(y)]
    outcomes = partial(_outcomes, hypothesis, np.array(y), fits)  # a copy, as the correction may come much later
    study = Study.of(outcomes(corrected=False), hypothesis.df, None)
    if study.failures:
        warn(f"{study.failures} of {y.shape[1]} fits failed, so their statistics are NaN. `failed` says why.")
    return BatchResult(study.statistics, study.failed, study.df, None, _correct=partial(outcomes, corrected=True))


def _outcomes(hypothesis: Hypothesis, y: Array, fits: list[Comparison], corrected: bool) -> Outcomes:
    pairs = zip(batches_to_search(y), fits, strict=True)
    return Outcomes.joined([Outcomes.of(hypothesis, batch, fitted, corrected) for batch, fitted in pairs])
