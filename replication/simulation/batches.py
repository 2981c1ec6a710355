"""The four tests on many given responses at once."""

import numpy as np
import pandas as pd
from scipy import special

from replication.arrays import Array
from replication.errors import warn
from replication.simulation.experiment import block_size, sample_status
from replication.simulation.study import Study, split_by_status
from replication.statistics.hypotheses import Hypothesis


class BatchResult(Study):
    """A `Study` of given responses, which has no seed. Here a sample whose fit failed keeps its row, with NaN."""

    @property
    def statistic(self) -> pd.DataFrame:
        """The four statistics, with a row for each sample."""
        return self.statistics.reindex(range(self.replications))

    @property
    def pvalue(self) -> pd.DataFrame:
        """Their p-values from the chi-square distribution."""
        return special.chdtrc(self.df, self.statistic.clip(lower=0))


def run_batch(hypothesis: Hypothesis, y: Array) -> BatchResult:
    """Each column of `y` is searched from several starts, a block of columns at a time."""
    size = block_size(len(y), searching=True)
    blocks = np.split(y, range(size, y.shape[1], size), axis=1)
    fits = [hypothesis.search(np.ascontiguousarray(block)) for block in blocks]
    status = np.concatenate([sample_status(hypothesis, each) for each in fits])
    statistics, failed = split_by_status(np.hstack([each.statistics for each in fits]), status)
    if len(failed):
        warn(f"{len(failed)} of {len(status)} fits failed, so their statistics are NaN. `failed` says why.")
    return BatchResult(statistics, failed, hypothesis.df, None)
