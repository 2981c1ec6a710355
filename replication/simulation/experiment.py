"""What a study repeats: draw responses and test them, in blocks that each have their own random stream."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from replication.arrays import Array
from replication.dispersion.families import Family
from replication.dispersion.model import DispersionModel
from replication.errors import count
from replication.fitting.search import Search, climb_all
from replication.simulation.outcomes import Outcomes, batches_to_search, block_size
from replication.statistics.checks import require_identified, start_under_null
from replication.statistics.hypotheses import Hypothesis


@dataclass(frozen=True)
class Experiment:
    """Responses drawn at `theta` and `phi`, and tested.

    The fits climb from the working point `start`, unless there is a `search`, such as a user's own fit makes.
    A bootstrap has no start: it always searches, and draws smaller blocks.
    """

    hypothesis: Hypothesis
    theta: Array
    phi: float | Array  # a column, if it varies
    start: Array | None
    seed: int
    search: Search | None = None
    corrected: bool = False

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

    def response(self, replication: int) -> Array:
        block, column = divmod(replication, self.block_size)
        return self.draw(block)[:, column]

    @property
    def climbs(self) -> bool:
        return self.start is not None and self.search is None

    @property
    def may_miss_a_peak(self) -> bool:
        """Whether a user's fit of the same response could end elsewhere."""
        return self.climbs and not self.hypothesis.likelihood.unimodal

    def __call__(self, task: tuple[int, int]) -> Outcomes:
        """The outcomes of the first `size` replications of a block."""
        block, size = task
        y = np.ascontiguousarray(self.draw(block)[:, :size])
        if self.start is None or self.search is not None:
            return self.searched(y, self.search or climb_all)
        return Outcomes.of(self.hypothesis, y, self.hypothesis.climb(y, self.start), self.corrected)

    def searched(self, y: Array, search: Search) -> Outcomes:
        """The outcomes of some responses, whose fits know nothing of the true values."""
        hypothesis = self.hypothesis
        fits = ((batch, hypothesis.search(batch, climb=search)) for batch in batches_to_search(y))
        return Outcomes.joined([Outcomes.of(hypothesis, batch, fitted, self.corrected) for batch, fitted in fits])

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


def choose_seed(seed: int | None) -> int:
    """The user's seed, or a fresh one that the result will report."""
    return int(np.random.default_rng().integers(2**53)) if seed is None else count("seed", seed, 0)
