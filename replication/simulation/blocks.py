"""Run a study block by block, open one that was saved, or test given responses."""

import warnings
from dataclasses import replace
from functools import partial
from itertools import islice
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import scipy

from replication.arrays import Array
from replication.errors import listing, warn
from replication.fitting.estimate import Status
from replication.simulation.experiment import Experiment, block_size, sample_status
from replication.simulation.storage import CODE, Store
from replication.simulation.study import BatchResult, Study, split_by_status
from replication.simulation.workers import run_tasks
from replication.statistics.hypotheses import Hypothesis

SAMPLERS = f"numpy {np.__version__}, scipy {scipy.__version__}"


class _Blocks:
    """The results of a study while its blocks come in. `missing` lists (block, size) for those not in the store."""

    def __init__(self, replications: int, block_size: int, store: Store | None) -> None:
        try:
            self.statistics = np.empty((4, replications))
            self.status = np.empty(replications, dtype=np.int8)
        except MemoryError:
            raise ValueError(
                f"There is too little memory for the statistics of {replications:,} replications."
            ) from None
        self.block_size = block_size
        self.missing = []
        for block, first in enumerate(range(0, replications, block_size)):
            size = min(block_size, replications - first)
            saved = store.load(block) if store else None
            if saved and len(saved.status) >= size:
                self.put(block, saved.statistics[:, :size], saved.status[:size])
            else:
                self.missing.append((block, size))

    def put(self, block: int, statistics: Array, status: Array) -> None:
        first = block * self.block_size
        span = slice(first, first + len(status))
        self.statistics[:, span] = statistics
        self.status[span] = status

    def is_as_tested(self, experiment: Experiment, replication: int) -> bool:
        """Whether a replication that is drawn and tested again gives what is held here."""
        block, column = divmod(replication, self.block_size)
        span = slice(block * self.block_size, (block + 1) * self.block_size)
        held = self.statistics[:, span], self.status[span]
        return bool(_agree(experiment((block, len(held[1]))), held)[column])

    def study(self, df: int, seed: int) -> Study:
        return Study(*split_by_status(self.statistics, self.status), df, seed)


def run_study(experiment: Experiment, replications: int, store: Store | None = None, **workers: Any) -> Study:
    """Run the blocks that `store` lacks, saving each as it finishes. `workers` go to `run_tasks`."""
    blocks = _Blocks(replications, experiment.block_size, store)
    if store:
        store = _verified(experiment, store, **workers)
    for (block, _), result in run_tasks(experiment, blocks.missing, **workers):
        blocks.put(block, *result)
        if store:
            store.save(block, *result)
    study = blocks.study(experiment.hypothesis.df, experiment.seed)
    if not store:
        return study
    store.record(replications)
    return replace(study, _is_as_tested=partial(blocks.is_as_tested, experiment))


def _agree(found: tuple[Array, Array], saved: tuple[Array, Array]) -> Array:
    """For each replication, whether two runs gave the same statistics and status."""
    close = np.isclose(found[0], saved[0], rtol=1e-6, atol=1e-6, equal_nan=True).all(axis=0)
    return (found[1] == saved[1]) & (close | (saved[1] != Status.CONVERGED))


def _verified(experiment: Experiment, store: Store, **workers: Any) -> Store:
    """The store, once a saved block is computed again and agrees. That checks more than the manifest's probe can.

    A sampler of another version may differ in a few blocks only, so then all of them are computed again, once.
    """
    with warnings.catch_warnings(action="ignore"):  # a damaged block is reported when it is needed
        tasks = ((block, len(saved.status)) for block in store.blocks() if (saved := store.load(block)))
        tasks_to_check = list(islice(tasks, 1) if store.manifest["samplers"] == SAMPLERS else tasks)
    for (block, _), found in run_tasks(experiment, tasks_to_check, **workers):
        saved = store.load(block)
        if saved and _agree(found, saved).mean() < 0.99:  # on another machine, a rare fit ends at another maximum
            raise store.different(CODE)
    store = replace(store, manifest=store.manifest | {"samplers": SAMPLERS})
    store.record(0)
    return store


def open_store(directory: Path, experiment: Experiment, design: dict[str, Any], replications: int) -> Store:
    """The store of this study, new or begun. `design` identifies the study."""
    manifest = {
        "design": design,
        "probe": experiment.probe(),
        "samplers": SAMPLERS,
        "df": experiment.hypothesis.df,
        "block_size": experiment.block_size,
        "replications": replications,
    }
    return Store.resume(directory, manifest)


def load_study(directory: str | PathLike[str]) -> Study:
    """Open a finished study that `simulate` saved, without the model."""
    store = Store.open(Path(directory))
    manifest = store.manifest
    blocks = _Blocks(manifest["replications"], manifest["block_size"], store)
    if blocks.missing:
        raise ValueError(
            f"The study in {directory} lacks blocks {listing(block for block, _ in blocks.missing)}. "
            "Repeat its Model.simulate call to finish it."
        )
    return blocks.study(manifest["df"], manifest["design"]["seed"])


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
