"""Monte Carlo studies of the four statistics, in blocks that each have their own random stream."""

from collections.abc import Callable
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from replication.arrays import Array
from replication.dispersion.families import Family
from replication.errors import ConvergenceError, count, listing, number
from replication.fitting.estimate import REASONS, Status
from replication.printing import Printable
from replication.simulation.storage import Store
from replication.simulation.workers import run_tasks
from replication.statistics import TESTS
from replication.statistics.hypotheses import Hypothesis

# These two fix which random numbers a replication gets. Changing them changes every seeded result, and makes
# saved studies impossible to resume.
BLOCK_REPLICATIONS = 2500
BLOCK_ELEMENTS = 250_000


@dataclass(frozen=True)
class Experiment:
    """Responses drawn at `theta` and `phi`, and tested.

    The fits climb from the working point `start`. Without one they search, as they do for a user's data.
    """

    hypothesis: Hypothesis
    theta: Array
    phi: float
    start: Array | None
    seed: int

    @property
    def family(self) -> Family:
        return self.hypothesis.likelihood.family

    @property
    def block_size(self) -> int:
        size = min(BLOCK_REPLICATIONS, BLOCK_ELEMENTS // len(self.theta))
        return max(1, size // 10 if self.start is None else size)  # a search holds many copies of each response

    def draw(self, block: int) -> Array:
        """A whole block is always drawn, so a replication's data do not depend on how many follow it."""
        rng = np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=(block,)))
        theta = np.broadcast_to(self.theta, (len(self.theta), self.block_size))
        with np.errstate(all="ignore"):
            return self.family.sample(rng, theta, self.phi)

    def __call__(self, task: tuple[int, int]) -> tuple[Array, Array]:
        """The statistics and statuses of the first `size` replications of a block."""
        block, size = task
        y = np.ascontiguousarray(self.draw(block)[:, :size])
        result = self.hypothesis.search(y) if self.start is None else self.hypothesis.climb(y, self.start)
        return result.statistics, result.status

    def probe(self) -> list[float]:
        """A few numbers that change if the family, the link or NumPy's random streams do."""
        likelihood, theta, y = self.hypothesis.likelihood, self.theta[:3], self.draw(0)[:3, :1]
        with np.errstate(all="ignore"):
            eta, phi = likelihood.kernel.link.eta(theta), np.array([self.phi])
            parts = [y, eta, likelihood.family.logpdf(y, theta, phi), likelihood.kernel.weight(eta, phi)]
        return np.nan_to_num(np.concatenate(parts, axis=None)).tolist()


@dataclass(frozen=True, repr=False, eq=False)
class Study(Printable):
    """The four statistics over the replications of a simulation."""

    statistics: pd.DataFrame
    """A row for each converged replication, indexed by its number, and a column for each test."""
    failed: pd.Series
    """The reason for each failed replication, indexed by its number. These are left out, never redrawn."""
    df: int
    """Degrees of freedom of the chi-square reference distribution."""
    seed: int
    """The seed, also when the study chose its own."""
    _regenerate: Callable[[int], pd.DataFrame] | None = field(default=None)

    @property
    def failures(self) -> int:
        """How many replications failed."""
        return len(self.failed)

    @property
    def replications(self) -> int:
        """How many replications were drawn."""
        return len(self.statistics) + self.failures

    def rejection_rate(self, level: float = 0.05) -> pd.Series:
        """The proportion of converged replications that each chi-square test rejects."""
        critical = special.chdtri(self.df, number("level", level, 0, 1))
        if self.statistics.empty:
            raise ConvergenceError(f"All {self.failures} replications failed, most because {self.failed.mode()[0]}.")
        return (self.statistics > critical).mean()

    def standard_error(self, level: float = 0.05) -> pd.Series:
        """The Monte Carlo standard error of `rejection_rate`."""
        rate = self.rejection_rate(level)
        return (rate * (1 - rate) / len(self.statistics)) ** 0.5

    def sample(self, replication: int) -> pd.DataFrame:
        """The covariates and the response of one replication (counted from 0), drawn again."""
        if count("replication", replication, 0) >= self.replications:
            raise ValueError(f"The replications are numbered 0 to {self.replications - 1}, not {replication}.")
        if self._regenerate is None:
            raise ValueError("A loaded study has no covariates. Repeat its Model.simulate call, with its directory.")
        return self._regenerate(int(replication))

    def _parts(self) -> tuple[str, pd.DataFrame, list[str]]:
        table = pd.DataFrame(index=TESTS)
        for level in (0.1, 0.05, 0.01) if len(self.statistics) else ():
            table[f"{level:.0%}"], table[f"se {level:.0%}"] = self.rejection_rate(level), self.standard_error(level)
        notes = [f"{n:,} failed because {reason}." for reason, n in self.failed.value_counts().items()]
        return f"Rejection rates in {self.replications:,} replications, {self.failures:,} failed", table.round(4), notes


def _study(statistics: Array, status: Array, df: int, seed: int) -> Study:
    numbers, good = pd.RangeIndex(len(status), name="replication"), status == Status.CONVERGED
    failed = pd.Series([REASONS[Status(code)] for code in status[~good]], index=numbers[~good], dtype=object)
    if not good.all():
        statistics, numbers = statistics[:, good], numbers[good]  # type: ignore[assignment]
    return Study(pd.DataFrame(statistics.T, index=numbers, columns=TESTS, copy=False), failed, df, seed)


class _Blocks:
    """The results of a study while its blocks come in. `missing` lists (block, size) for those not in the store."""

    def __init__(self, replications: int, block_size: int, store: Store | None) -> None:
        self.statistics, self.status = np.empty((4, replications)), np.empty(replications, dtype=np.int8)
        self.block_size, self.missing = block_size, []
        for block, first in enumerate(range(0, replications, block_size)):
            size, saved = min(block_size, replications - first), store and store.load(block)
            if saved and len(saved[1]) >= size:
                self.put(block, saved[0][:, :size], saved[1][:size])
            else:
                self.missing.append((block, size))

    def put(self, block: int, statistics: Array, status: Array) -> None:
        span = slice(block * self.block_size, block * self.block_size + len(status))
        self.statistics[:, span], self.status[span] = statistics, status


def run_study(experiment: Experiment, replications: int, store: Store | None = None, **workers: Any) -> Study:
    """Run the blocks that `store` lacks, saving each as it finishes. `workers` go to `run_tasks`."""
    blocks = _Blocks(replications, experiment.block_size, store)
    for (block, _), result in run_tasks(experiment, blocks.missing, **workers):
        blocks.put(block, *result)
        if store:
            store.save(block, *result)
    return _study(blocks.statistics, blocks.status, experiment.hypothesis.df, experiment.seed)


def choose_seed(seed: int | None) -> int:
    """The user's seed, or a fresh one that the result will report."""
    return int(np.random.default_rng().integers(2**53)) if seed is None else count("seed", seed, 0)


def load_study(directory: str | PathLike[str]) -> Study:
    """Open a finished study that `Model.simulate` saved, without the model."""
    store = Store.open(Path(directory))
    manifest = store.manifest
    blocks = _Blocks(manifest["replications"], manifest["block_size"], store)
    if blocks.missing:
        raise ValueError(
            f"The study in {directory} lacks blocks {listing(block for block, _ in blocks.missing)}. "
            "Repeat its Model.simulate call to finish it."
        )
    return _study(blocks.statistics, blocks.status, manifest["df"], manifest["design"]["seed"])
