"""What testing a batch of responses gives: the statistics of each, and how its fits and its correction went."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from replication.arrays import Array
from replication.fitting.estimate import Status, separated
from replication.statistics import TESTS
from replication.statistics.correction import correct
from replication.statistics.hypotheses import Comparison, Hypothesis

# These two fix which random numbers a replication gets. Changing them changes every seeded result, and makes
# saved studies impossible to resume.
BLOCK_REPLICATIONS = 2500
BLOCK_ELEMENTS = 250_000


class Outcomes(NamedTuple):
    """Each array has a column for each response."""

    statistics: Array  # a row for each of the four tests, and a fifth if LR was corrected
    status: Array
    quality: Array | None = None  # of the correction, if there is one

    @classmethod
    def of(cls, hypothesis: Hypothesis, y: Array, fits: Comparison, corrected: bool = False) -> "Outcomes":
        """Separated counts are kept: they have large statistics, so p-values would be too small without them."""
        status = fits.status
        finite = np.isfinite(fits.statistics).all(axis=0)
        status[separated(hypothesis.likelihood, status) & finite] = Status.CONVERGED
        if not corrected:
            return cls(fits.statistics, status)
        corrected_lr, quality = correct(hypothesis, y, fits)
        return cls(np.vstack([fits.statistics, corrected_lr]), status, quality)

    @classmethod
    def empty(cls, size: int, corrected: bool) -> "Outcomes":
        statistics = np.empty((len(TESTS) + corrected, size))
        return cls(statistics, np.empty(size, np.int8), np.empty(size, np.int8) if corrected else None)

    @classmethod
    def joined(cls, parts: Sequence["Outcomes"]) -> "Outcomes":
        return cls(*map(np.hstack, zip(*(part.arrays().values() for part in parts), strict=True)))

    def arrays(self) -> dict[str, Array]:
        """Those that it has, by name."""
        return {name: array for name, array in self._asdict().items() if array is not None}

    def take(self, span: slice) -> "Outcomes":
        """A view of some of the responses."""
        return Outcomes(*(array[..., span] for array in self.arrays().values()))

    def put(self, first: int, part: "Outcomes") -> None:
        """Overwrite the responses from number `first` on."""
        for whole, new in zip(self.arrays().values(), part.arrays().values(), strict=True):
            whole[..., first : first + len(part.status)] = new

    def agree(self, saved: "Outcomes") -> Array:
        """For each response, whether two runs gave the same statistics and status."""
        four = len(TESTS)  # the correction follows from the fits, and its last digits depend on the batch
        close = np.isclose(self.statistics[:four], saved.statistics[:four], rtol=1e-6, atol=1e-6, equal_nan=True)
        return (self.status == saved.status) & (close.all(axis=0) | (saved.status != Status.CONVERGED))


def block_size(n: int, searching: bool) -> int:
    """How many responses of n rows are fitted at a time."""
    size = min(BLOCK_REPLICATIONS, BLOCK_ELEMENTS // n)
    return max(1, size // 10 if searching else size)  # a search holds many copies of each response


def batches_to_search(y: Array) -> Iterator[Array]:
    """The columns of `y`, as many at a time as a search can hold."""
    size = block_size(len(y), searching=True)
    for first in range(0, y.shape[1], size):
        yield np.ascontiguousarray(y[:, first : first + size])
