"""What a study repeats: draw responses and test them, in blocks that each have their own random stream."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from replication.arrays import Array
from replication.dispersion.families import Family
from replication.dispersion.model import DispersionModel
from replication.errors import count
from replication.fitting.estimate import Status, separated
from replication.statistics.checks import require_identified, start_under_null
from replication.statistics.hypotheses import Comparison, Hypothesis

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
    phi: float | Array  # a column, if it varies
    start: Array | None
    seed: int

    @classmethod
    def at_true_values(cls, model: DispersionModel, hypothesis: Hypothesis, beta: Array, phi: float, seed: int) -> Self:
        """Responses drawn at the true values, and fitted by climbing from them."""
        model.require_rows(to_fit=True)
        phi = model.precision.for_drawing(phi)
        theta = model.checked_theta(beta, "At the true values")
        start = start_under_null(hypothesis, beta)
        require_identified(hypothesis, start, model.names)
        return cls(hypothesis, theta, phi, start, seed)

    @property
    def family(self) -> Family:
        return self.hypothesis.likelihood.family

    @property
    def block_size(self) -> int:
        return block_size(len(self.theta), searching=self.start is None)

    def draw(self, block: int) -> Array:
        """A block's responses. It is always drawn whole, so a replication does not depend on how many follow it."""
        rng = np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=(block,)))
        theta = np.broadcast_to(self.theta, (len(self.theta), self.block_size))
        with np.errstate(all="ignore"):
            return self.hypothesis.likelihood.weighted.sample(rng, theta, self.phi)

    def __call__(self, task: tuple[int, int]) -> tuple[Array, Array]:
        """The statistics and statuses of the first `size` replications of a block."""
        block, size = task
        y = np.ascontiguousarray(self.draw(block)[:, :size])
        result = self.hypothesis.search(y) if self.start is None else self.hypothesis.climb(y, self.start)
        return result.statistics, sample_status(self.hypothesis, result)

    def probe(self) -> list[float]:
        """A few numbers that change if the family, the link or NumPy's random streams do."""
        kernel = self.hypothesis.likelihood.kernel
        theta = self.theta[:3]
        phi = np.array([self.phi])
        y = self.draw(0)[:3, :1]
        with np.errstate(all="ignore"):
            eta = kernel.link.eta(theta)
            parts = [y, eta, self.family.logpdf(y, theta, phi), kernel.weight(eta, phi)]
        return np.nan_to_num(np.concatenate(parts, axis=None)).tolist()


def block_size(n: int, searching: bool) -> int:
    size = min(BLOCK_REPLICATIONS, BLOCK_ELEMENTS // n)
    return max(1, size // 10 if searching else size)  # a search holds many copies of each response


def sample_status(hypothesis: Hypothesis, result: Comparison) -> Array:
    """Separated samples count as converged: they have large statistics, so p-values would be too small without them."""
    status = result.status
    finite = np.isfinite(result.statistics).all(axis=0)
    status[separated(hypothesis.likelihood, status) & finite] = Status.CONVERGED
    return status


def choose_seed(seed: int | None) -> int:
    """The user's seed, or a fresh one that the result will report."""
    return int(np.random.default_rng().integers(2**53)) if seed is None else count("seed", seed, 0)
