"""The four tests on many given responses at once."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
import pandas as pd
from scipy import special

from replication.arrays import Array
from replication.errors import warn
from replication.fitting.estimate import Status
from replication.fitting.search import Search
from replication.simulation.experiment import block_size, sample_status
from replication.simulation.study import Study, split_by_status
from replication.statistics.correction import correct
from replication.statistics.hypotheses import Comparison, Hypothesis


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class BatchResult(Study):
    """A `Study` of given responses, which has no seed. Here a sample whose fit failed keeps its row, with NaN."""

    _correct: Callable[[], pd.DataFrame]

    @property
    def statistic(self) -> pd.DataFrame:
        """The four statistics, with a row for each sample."""
        return self.statistics.reindex(range(self.replications))

    @property
    def pvalue(self) -> pd.DataFrame:
        """Their p-values from the chi-square distribution."""
        return special.chdtrc(self.df, self.statistic.clip(lower=0))

    @cached_property
    def _corrections(self) -> pd.DataFrame:
        return self._correct().reindex(self.statistic.index)

    @property
    def corrected_lr(self) -> pd.Series:
        """Each sample's corrected LR, or NaN. It is computed when it is first used."""
        return self._corrections["statistic"].astype(float)

    @property
    def correction_note(self) -> pd.Series:
        """Why a sample's corrected LR is missing or rough; empty if it is neither."""
        return self._corrections["note"].fillna("A fit failed.")


def run_batch(hypothesis: Hypothesis, y: Array, climb: Search) -> BatchResult:
    """Each column of `y` is searched from several starts, a block of columns at a time."""
    size = block_size(len(y), searching=True)
    blocks = np.split(y, range(size, y.shape[1], size), axis=1)
    fits = [hypothesis.search(np.ascontiguousarray(block), climb=climb) for block in blocks]
    status = np.concatenate([sample_status(hypothesis, each) for each in fits])
    statistics, failed = split_by_status(np.hstack([each.statistics for each in fits]), status)
    if len(failed):
        warn(f"{len(failed)} of {len(status)} fits failed, so their statistics are NaN. `failed` says why.")
    return BatchResult(
        statistics, failed, hypothesis.df, None, _correct=partial(_corrections, hypothesis, blocks, fits)
    )


def _corrections(hypothesis: Hypothesis, blocks: list[Array], fits: list[Comparison]) -> pd.DataFrame:
    found = []
    for y, fit in zip(blocks, fits, strict=True):
        if (good := np.flatnonzero(fit.status == Status.CONVERGED)).size:
            found += correct(hypothesis, y[:, good], fit.take(good))
    converged = np.concatenate([fit.status == Status.CONVERGED for fit in fits])
    return pd.DataFrame(found, np.flatnonzero(converged), ["statistic", "note", "test"])
