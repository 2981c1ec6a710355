"""Run a study block by block, or open one that was saved."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import islice
from os import PathLike
from os.path import expanduser
from pathlib import Path
from typing import Any

import numpy as np
import scipy

from replication.errors import listing, warn
from replication.simulation import failures
from replication.simulation.experiment import Experiment
from replication.simulation.outcomes import Outcomes
from replication.simulation.storage import CODE, Store
from replication.simulation.study import Study
from replication.simulation.workers import run_tasks

SAMPLERS = f"numpy {np.__version__}, scipy {scipy.__version__}"
CLIMBED = (
    "These fits climbed from the true values, but this likelihood can have several peaks. So the rates may differ from "
    'those of the tests that you would run, which simulate(fits="search") gives.'
)
PERHAPS_CLIMBED = (
    "These fits climbed from the true values, and the release that saved them did not record whether the likelihood "
    "can have several peaks. Repeat the study's simulate call to find out."
)


class _Blocks:
    """The results of a study while its blocks come in. `missing` lists (block, size) for those not in the store."""

    def __init__(self, replications: int, block_size: int, corrected: bool, store: Store | None) -> None:
        try:
            self.outcomes = Outcomes.empty(replications, corrected)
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
                self.put(block, saved.take(slice(size)))
            else:
                self.missing.append((block, size))

    def put(self, block: int, outcomes: Outcomes) -> None:
        self.outcomes.put(block * self.block_size, outcomes)

    def is_as_tested(self, experiment: Experiment, replication: int) -> bool:
        """Whether a replication that is drawn and tested again gives what is held here."""
        block, column = divmod(replication, self.block_size)
        held = self.outcomes.take(slice(block * self.block_size, (block + 1) * self.block_size))
        return bool(experiment((block, len(held.status))).agree(held)[column])


def run_study(experiment: Experiment, replications: int, store: Store | None = None, **workers: Any) -> Study:
    """Run the blocks that `store` lacks, saving each as it finishes. `workers` go to `run_tasks`."""
    blocks = _Blocks(replications, experiment.block_size, experiment.corrected, store)
    if store:
        store = _verified(experiment, store, **workers)
    for (block, _), outcomes in run_tasks(experiment, blocks.missing, **workers):
        blocks.put(block, outcomes)
        if store:
            store.save(block, outcomes)
    study = Study.of(blocks.outcomes, experiment.hypothesis.df, experiment.seed)
    if experiment.may_miss_a_peak:
        study = replace(study, _notes=(CLIMBED,))
    if not store:
        return study
    store.record(replications)
    return replace(study, _is_as_tested=partial(blocks.is_as_tested, experiment))


def with_warnings(study: Study, cause: Callable[[Study], str]) -> Study:
    """Warn of what the rates leave out, and print it with them. `cause` says why fits failed, if many did."""
    if missing := failures.about_missing_corrections(study):
        warn(missing)
    if not failures.many_failed(study):
        return study
    message = failures.about_failures(study, cause(study))
    warn(message)
    return replace(study, _notes=(message, *study._notes))


def _verified(experiment: Experiment, store: Store, **workers: Any) -> Store:
    """The store, once a saved block is computed again and agrees. That checks more than the manifest's probe can.

    A sampler of another version may differ in a few blocks only, so then all of them are computed again, once.
    """
    with warnings.catch_warnings(action="ignore"):  # a damaged block is reported when it is needed
        tasks = ((block, len(saved.status)) for block in store.blocks() if (saved := store.load(block)))
        tasks_to_check = list(islice(tasks, 1) if store.manifest["samplers"] == SAMPLERS else tasks)
    for (block, _), found in run_tasks(experiment, tasks_to_check, **workers):
        saved = store.load(block)
        if saved and found.agree(saved).mean() < 0.99:  # on another machine, a rare fit ends at another maximum
            raise store.different(CODE)
    now_known = {"samplers": SAMPLERS, "may_miss_a_peak": experiment.may_miss_a_peak}
    store = replace(store, manifest=store.manifest | now_known)
    store.record(0)
    return store


def open_store(directory: Path, experiment: Experiment, design: dict[str, Any], replications: int) -> Store:
    """The store of this study, new or begun. `design` identifies the study."""
    manifest = {
        "design": design,
        "probe": experiment.probe(),
        "samplers": SAMPLERS,
        "may_miss_a_peak": experiment.may_miss_a_peak,
        "df": experiment.hypothesis.df,
        "block_size": experiment.block_size,
        "replications": replications,
    }
    return Store.resume(directory, manifest)


def load_study(directory: str | PathLike[str]) -> Study:
    """Open a finished study that `simulate` saved, without the model."""
    store = Store.open(Path(expanduser(directory)))
    manifest = store.manifest
    blocks = _Blocks(manifest["replications"], manifest["block_size"], store.corrected, store)
    if blocks.missing:
        raise ValueError(
            f"The study in {directory} lacks blocks {listing(block for block, _ in blocks.missing)}. "
            "Repeat its simulate call to finish it."
        )
    study = Study.of(blocks.outcomes, manifest["df"], manifest["design"]["seed"])
    if manifest["may_miss_a_peak"] is None:
        study = replace(study, _notes=(PERHAPS_CLIMBED,))
    elif manifest["may_miss_a_peak"]:
        study = replace(study, _notes=(CLIMBED,))
    return with_warnings(study, failures.reported_cause)
