"""What a study repeats: draw responses and test them, in blocks that each have their own random stream."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from math import ceil
from typing import Self

import numpy as np

from replication.arrays import Array
from replication.dispersion.families import Family
from replication.dispersion.model import DispersionModel
from replication.errors import count
from replication.fitting.search import Search, climb_all
from replication.simulation.bootstrap import GROUP, lr_pvalues
from replication.simulation.outcomes import Columns, Outcomes, batches_to_search, block_size
from replication.simulation.own_tests import Fits, OwnTest, checked_pvalues
from replication.statistics.checks import require_identified, start_under_null
from replication.statistics.hypotheses import Comparison, Hypothesis


@dataclass(frozen=True)
class Experiment:
    """Responses drawn at `theta` and `phi`, and tested.

    The fits climb from the working point `start`, unless the experiment `searches` as a user's own fit does.
    One response's bootstrap has no start: it always searches, and draws smaller blocks.
    """

    hypothesis: Hypothesis
    theta: Array
    phi: float | Array  # a column, if it varies
    start: Array | None
    seed: int
    names: list[str] = field(default_factory=list)  # of the coefficients
    search: Search = climb_all
    searches: bool = False
    corrected: bool = False
    bootstrap: int = 0
    own_tests: Mapping[str, OwnTest] = field(default_factory=dict)

    @classmethod
    def at_true_values(cls, model: DispersionModel, hypothesis: Hypothesis, beta: Array, phi: float, seed: int) -> Self:
        """Responses drawn at the true values, and fitted by climbing from them."""
        model.require_rows(to_fit=True)
        phi = model.precision.for_drawing(phi)
        theta = model.checked_theta(beta, "At the true values")
        start = start_under_null(hypothesis, beta)
        require_identified(hypothesis, start, model.names)
        return cls(hypothesis, theta, phi, start, seed, model.names)

    @property
    def columns(self) -> Columns:
        return Columns(self.corrected, self.bootstrap, tuple(self.own_tests))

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
        return self.start is not None and not self.searches

    @property
    def may_miss_a_peak(self) -> bool:
        """Whether `Model`'s fit of the same response could end elsewhere."""
        likelihood = self.hypothesis.likelihood
        if self.climbs:
            return not likelihood.unimodal
        return self.start is not None and not likelihood.linear and self.search is climb_all

    def __call__(self, task: tuple[int, int]) -> Outcomes:
        """The outcomes of the first `size` replications of a block."""
        block, size = task
        if not self.bootstrap:
            return self.tested(self.draw(block)[:, :size])
        y = self.draw(block)[:, : GROUP * ceil(size / GROUP)]  # whole groups, so that a longer study extends this
        batches = list(self.fitted(y))
        outcomes = Outcomes.joined([self.outcomes(*batch) for batch in batches])
        if self.climbs and self.may_miss_a_peak:  # the bootstrap test is a user's, whose fits know no true values
            batches = list(replace(self, searches=True).fitted(y))
        pvalues, samples = self.bootstrapped(block, batches)
        outcomes = outcomes.with_pvalues(pvalues, self.hypothesis.df)._replace(bootstrap_samples=samples)
        return outcomes.take(slice(size))

    def fitted(self, y: Array) -> Iterator[tuple[Array, Comparison]]:
        """The responses in batches, each with its fits."""
        if self.climbs:
            assert self.start is not None
            y = np.ascontiguousarray(y)
            yield y, self.hypothesis.climb(y, self.start)
        else:
            for batch in batches_to_search(y):
                yield batch, self.hypothesis.search(batch, climb=self.search)

    def tested(self, y: Array) -> Outcomes:
        """The outcomes of some responses, in every test but the bootstrap."""
        return Outcomes.joined([self.outcomes(*batch) for batch in self.fitted(y)])

    def outcomes(self, y: Array, fits: Comparison) -> Outcomes:
        if self.start is None:
            return Outcomes.of_bootstrap(self.hypothesis, y, fits)
        outcomes = Outcomes.of(self.hypothesis, y, fits, self.corrected)
        converged = np.flatnonzero(outcomes.converged)
        for name, test in self.own_tests.items():
            pvalues = np.full(y.shape[1], np.nan)
            if converged.size:  # each test gets its own copy, which it may change
                pvalues[converged] = checked_pvalues(name, test, Fits(self.hypothesis, self.names, y, fits, converged))
            outcomes = outcomes.with_pvalues(pvalues, self.hypothesis.df)
        return outcomes

    def bootstrapped(self, block: int, batches: list[tuple[Array, Comparison]]) -> tuple[Array, Array]:
        """`lr_pvalues`, for the first replications of a block."""
        fitted = np.hstack([Outcomes.of(self.hypothesis, *batch).converged for batch in batches])
        fits = Comparison.joined([fits for _, fits in batches])
        seed = np.random.SeedSequence(self.seed, spawn_key=(block,))  # its children's streams are apart from its own
        return lr_pvalues(self.hypothesis, fits, fitted, self.bootstrap, seed)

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
