"""Run a study block by block, or open one that was saved."""

import warnings
from collections.abc import Callable, Sequence
from contextlib import nullcontext, suppress
from dataclasses import replace
from functools import partial
from itertools import islice
from os import PathLike
from os.path import expanduser
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import scipy

from replication.errors import ConvergenceError, listing, warn
from replication.fitting.estimate import Estimate
from replication.simulation import failures
from replication.simulation.bootstrap import can_be_drawn
from replication.simulation.experiment import Experiment
from replication.simulation.outcomes import Columns, Outcomes
from replication.simulation.storage import CODE, Store
from replication.simulation.study import Study
from replication.simulation.workers import run_tasks
from replication.statistics.hypotheses import Hypothesis

AGREEING = 0.99  # of a block that is computed again; on another machine, a rare fit ends at another maximum
SAMPLERS = f"numpy {np.__version__}, scipy {scipy.__version__}"
CLIMBED = (
    "These fits climbed from the true values, but this likelihood can have several peaks. So the rates may differ from "
    'those of the tests that you would run, which simulate(fits="search") gives.'
)
SEARCHED_NEAR_START = (
    "These fits started from the nonlinear predictor's `start`, as Regression's own do, but this likelihood can have "
    "several peaks. dispersion_toolkit.Model searches more widely, and its rates can be very different."
)
EARLIER_RULE = (
    "The release that began this study called a correction rough only at its floor or its ceiling, and the study keeps "
    "that rule. Its rates do not depend on it. To count rough corrections as `test` now does, use a new directory."
)
EARLIER_START = "start, which the release that saved it did not record, or in its " + CODE
PERHAPS_CLIMBED = (
    "These fits climbed from the true values, and the release that saved them did not record whether the likelihood "
    "can have several peaks. Repeat the study's simulate call to find out."
)


class _Blocks:
    """The results of a study while its blocks come in. `missing` lists (block, size) for those not in the store."""

    def __init__(self, replications: int, block_size: int, columns: Columns, store: Store | None) -> None:
        try:
            self.outcomes = Outcomes.empty(replications, columns)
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
        plain = replace(experiment, corrected=False, bootstrap=0, own_tests={})
        alone = plain.tested(plain.response(replication)[:, None])
        if alone.agree(self.outcomes.take(slice(replication, replication + 1)))[0]:
            return True
        # A rare fit on a very flat likelihood ends elsewhere when it is made alone, so its block has the last word.
        block, column = divmod(replication, self.block_size)
        held = self.outcomes.take(slice(block * self.block_size, (block + 1) * self.block_size))
        return bool(plain((block, len(held.status))).agree(held)[column])


class Run(NamedTuple):
    """A study to be run, and where it is saved."""

    experiment: Experiment
    replications: int
    store: Store | None = None


def run_study(experiment: Experiment, replications: int, **workers: Any) -> Study:
    return run_studies([Run(experiment, replications)], **workers)[0]


def run_studies(runs: Sequence[Run], **workers: Any) -> list[Study]:
    """Run the blocks that the stores lack, saving each as it finishes. They share the `workers` of `run_tasks`."""
    experiments = [run.experiment for run in runs]
    results = [_Blocks(size, experiment.block_size, experiment.columns, store) for experiment, size, store in runs]
    for run, blocks in zip(runs, results, strict=True):
        if run.store and blocks.missing:
            run.store.require_writable()
    stores = [store and _verified(experiment, store, **workers) for experiment, _, store in runs]
    tasks = [(place, task) for place, blocks in enumerate(results) for task in blocks.missing]
    for (place, (block, _)), outcomes in run_tasks(partial(_run_block, experiments), tasks, **workers):
        if store := stores[place]:
            outcomes = store.as_recorded(outcomes)
            store.save(block, outcomes)
        results[place].put(block, outcomes)
    return list(map(_finished, experiments, results, stores))


def _run_block(experiments: list[Experiment], task: tuple[int, tuple[int, int]]) -> Outcomes:
    place, block_and_size = task
    return experiments[place](block_and_size)


def _finished(experiment: Experiment, blocks: _Blocks, store: Store | None) -> Study:
    study = Study.of(blocks.outcomes, experiment.hypothesis.df, experiment.seed, experiment.columns)
    study = replace(study, _notes=_cautions(experiment.may_miss_a_peak, experiment.climbs, store))
    if not store:
        return study
    with nullcontext() if blocks.missing else suppress(OSError):  # a finished study may be read-only
        store.record(study.replications)
    return replace(study, _is_as_tested=partial(blocks.is_as_tested, experiment))


def _cautions(may_miss_a_peak: bool | None, climbs: bool, store: Store | None) -> tuple[str, ...]:
    """What a printed study says of its fits. `may_miss_a_peak` is None if an earlier release did not record it."""
    cautions = []
    if may_miss_a_peak is None:
        cautions.append(PERHAPS_CLIMBED)
    elif may_miss_a_peak:
        cautions.append(CLIMBED if climbs else SEARCHED_NEAR_START)
    if store and store.has_earlier_rule:
        cautions.append(EARLIER_RULE)
    return tuple(cautions)


def run_bootstrap(
    hypothesis: Hypothesis, restricted: Estimate, observed: pd.Series, samples: int, seed: int, **workers: Any
) -> Study | None:
    """The statistics of samples from one response's fit under the null; None, with a warning, if none can be drawn."""
    likelihood = hypothesis.likelihood
    if not can_be_drawn(likelihood):
        warn(
            "No bootstrap samples were drawn, since a binomial sample needs each row's weight times its trials to be a "
            "whole number. The chi-square p-values stand alone, and take a weight for that many trials."
        )
        return None
    theta = likelihood.theta(restricted.gamma)
    phi = likelihood.row_phi(restricted.gamma, restricted.phi.item())
    experiment = Experiment(hypothesis, theta, phi, None, seed)
    study = run_study(experiment, samples, **workers)
    cause = failures.examined_cause(study, experiment, restricted.gamma) if study.failures else ""
    if study.failures == samples:
        raise ConvergenceError(f"Every bootstrap fit for the null {hypothesis.text} failed. {cause}")
    if not (note := failures.about_bootstrap(study, observed, cause)):
        return study
    if (samples - study.statistics.count()[observed.notna()] > failures.NOTABLE_SHARE * samples).any():
        warn(f"In the test of {hypothesis.text}: {note}")
    return replace(study, _notes=(note,))


def with_warnings(study: Study, cause: Callable[[Study], str]) -> Study:
    """Warn of what the rates leave out, and print it with them. `cause` says why fits failed, if many did."""
    for message in failures.about_missing_answers(study):
        warn(message)
    if not failures.many_failed(study):
        return study
    message = failures.about_failures(study, cause(study))
    warn(message)
    return replace(study, _notes=(message, *study._notes))


def _verified(experiment: Experiment, store: Store, **workers: Any) -> Store:
    """The store, once a saved block is computed again and agrees. That checks more than the manifest's probe can.

    Another version's sampler, or a start that was not recorded, may change a few blocks only. So then all of them are
    computed again, once.
    """
    start = recorded_start(experiment)
    unknown_start = start is not None and store.manifest["design"].get("start") is None
    in_doubt = unknown_start or store.manifest["samplers"] != SAMPLERS
    with warnings.catch_warnings(action="ignore"):  # a damaged block is reported when it is needed
        tasks = ((block, len(saved.status)) for block in store.blocks() if (saved := store.load(block)))
        tasks_to_check = list(tasks if in_doubt else islice(tasks, 1))
    without_bootstrap = replace(experiment, bootstrap=0)  # it is slow, and follows from the sampler and the fits
    for (block, _), found in run_tasks(without_bootstrap, tasks_to_check, **workers):
        if not (saved := store.load(block)):
            continue
        if found.agree(saved).mean() < AGREEING:
            raise store.different(EARLIER_START if unknown_start else CODE)
        for name in experiment.own_tests:
            if found.agree(saved, [experiment.columns.names.index(name)]).mean() < AGREEING:
                raise store.different(f"test {name!r}, which no longer gives the saved p-values")
    design = store.manifest["design"] | ({"start": start} if unknown_start else {})
    now_known = {"design": design, "samplers": SAMPLERS, "may_miss_a_peak": experiment.may_miss_a_peak}
    store = replace(store, manifest=store.manifest | now_known)
    with suppress(OSError):  # the record only spares the next call these checks
        store.record(0)
    return store


def recorded_start(experiment: Experiment) -> dict[str, float] | None:
    """A nonlinear predictor's starting values, if the study's fits use them."""
    start = experiment.hypothesis.start
    if start is None or (experiment.climbs and not experiment.bootstrap):
        return None
    return dict(zip(experiment.names, start.tolist(), strict=True))


def open_store(directory: Path, experiment: Experiment, design: dict[str, Any], replications: int) -> Store:
    """The store of this study, new or begun. `design` identifies its model, true values and null."""
    options = {
        "seed": experiment.seed,
        "fits": "climb" if experiment.climbs else "search",
        "corrected": experiment.corrected,
        "bootstrap": experiment.bootstrap,
        "tests": list(experiment.own_tests),
        "start": recorded_start(experiment),
    }
    manifest = {
        "design": design | options,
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
    blocks = _Blocks(manifest["replications"], manifest["block_size"], store.columns, store)
    if blocks.missing:
        raise ValueError(
            f"The study in {directory} lacks blocks {listing(block for block, _ in blocks.missing)}. "
            "Repeat its simulate call to finish it."
        )
    study = Study.of(blocks.outcomes, manifest["df"], manifest["design"]["seed"], store.columns)
    climbs = manifest["design"]["fits"] == "climb"
    study = replace(study, _notes=_cautions(manifest["may_miss_a_peak"], climbs, store))
    return with_warnings(study, failures.reported_cause)
