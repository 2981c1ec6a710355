"""Ratios of times, peaks of memory, and the usual piece of work."""

import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from dispersion_toolkit.inference import Fit
from dispersion_toolkit.model import Model
from replication.dispersion.families.counts import COUNTS
from replication.paper.grid import Draw, Setting

Work = Callable[[], Any]


def ratio(first: Work, second: Work, rounds: int = 5, clock: Callable[[], float] = time.perf_counter) -> float:
    """The median ratio of two times. They alternate, so that a busy spell slows both."""

    def seconds(work: Work) -> float:
        started = clock()
        work()
        return clock() - started

    return float(np.median([seconds(first) / seconds(second) for _ in range(rounds + 1)][1:]))


def peak(work: Work) -> int:
    """The most bytes that were allocated at once, NumPy's arrays included."""
    tracemalloc.start()
    work()
    most = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return most


def study(family: str, replications: int, n: int = 50, jobs: int = 1) -> Work:
    phi = 1 if family in COUNTS else 2.5
    draw = Draw(Setting(n, 4, phi, family=family), 1, 0, replications)
    return partial(
        draw.model().simulate, draw.truth, phi, draw.null, replications=replications, seed=1, jobs=jobs, progress=False
    )


FORMULA = "y ~ x2 + x3 + x4"


def sample(family: str, n: int) -> pd.DataFrame:
    """One replication of `study`."""
    return study(family, 1, n)().sample(0)


def fitted(family: str, n: int) -> Fit:
    return Model(FORMULA, sample(family, n), family).fit()
