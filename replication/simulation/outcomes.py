"""What testing a batch of responses gives: the statistics of each, and how its fits and its correction went."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from replication.arrays import Array
from replication.fitting.estimate import Status, separated
from replication.statistics import TESTS
from replication.statistics.correction import correct
from replication.statistics.hypotheses import Comparison, Hypothesis
from replication.statistics.limits import limits_at_the_edge

# These two fix which random numbers a replication gets. Changing them changes every seeded result, and makes
# saved studies impossible to resume.
BLOCK_REPLICATIONS = 2500
BLOCK_ELEMENTS = 250_000

THE_FOUR = slice(len(TESTS))  # rows of the statistics


class Columns(NamedTuple):
    """The tests that a study has beyond the four."""

    corrected: bool = False
    bootstrap: int = 0  # samples for each data set
    own: tuple[str, ...] = ()  # the names of a user's tests

    @property
    def names(self) -> list[str]:
        corrected = ["corrected"] if self.corrected else []
        bootstrap = ["bootstrap"] if self.bootstrap else []
        return [*TESTS, *corrected, *self.own, *bootstrap]


class Outcomes(NamedTuple):
    """Each array has a column for each response."""

    statistics: Array  # a row for each of the `Columns`
    status: Array
    quality: Array | None = None  # of the correction, if there is one
    bootstrap_samples: Array | None = None  # how many were drawn and converged, if there is a bootstrap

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
    def of_bootstrap(cls, hypothesis: Hypothesis, y: Array, fits: Comparison) -> "Outcomes":
        """A sample counts wherever LR has a limit: if it is separated, or at the edge of theta's range.

        Another statistic may then be NaN. A study's data sets stand for a user's, and keep to the rule of `of`.
        """
        likelihood = hypothesis.likelihood
        statistics = np.where(np.isfinite(fits.statistics), fits.statistics, np.nan)
        status = np.where(separated(likelihood, fits.status) & ~np.isnan(statistics[0]), Status.CONVERGED, fits.status)
        outcomes = cls(statistics, status.astype(np.int8))
        if (edge := np.flatnonzero(fits.at_the_edge(likelihood, y))).size:
            limits = limits_at_the_edge(hypothesis.take(edge), y[:, edge], fits.take(edge))
            outcomes.statistics[:, edge] = limits
            outcomes.status[edge] = np.where(np.isnan(limits[0]), Status.STALLED, Status.CONVERGED)
        return outcomes

    @classmethod
    def empty(cls, size: int, columns: Columns) -> "Outcomes":
        return cls(
            statistics=np.empty((len(columns.names), size)),
            status=np.empty(size, np.int8),
            quality=np.empty(size, np.int8) if columns.corrected else None,
            bootstrap_samples=np.empty(size, np.int32) if columns.bootstrap else None,
        )

    @classmethod
    def joined(cls, parts: Sequence["Outcomes"]) -> "Outcomes":
        return cls(**{name: np.hstack([getattr(part, name) for part in parts]) for name in parts[0].arrays()})

    @property
    def converged(self) -> Array:
        return self.status == Status.CONVERGED

    def with_pvalues(self, pvalues: Array, df: int) -> "Outcomes":
        """With a further row of statistics: the chi-square values that have these p-values."""
        return self._replace(statistics=np.vstack([self.statistics, special.chdtri(df, pvalues)]))

    def arrays(self) -> dict[str, Array]:
        """Those that it has, by name."""
        return {name: array for name, array in self._asdict().items() if array is not None}

    def take(self, span: slice) -> "Outcomes":
        """A view of some of the responses."""
        return Outcomes(**{name: array[..., span] for name, array in self.arrays().items()})

    def put(self, first: int, part: "Outcomes") -> None:
        """Overwrite the responses from number `first` on."""
        for name, whole in self.arrays().items():
            whole[..., first : first + len(part.status)] = getattr(part, name)

    def agree(self, saved: "Outcomes", rows: slice | list[int] = THE_FOUR) -> Array:
        """For each response, whether two runs gave the same status, and the same statistics: by default, the four."""
        close = np.isclose(self.statistics[rows], saved.statistics[rows], rtol=1e-6, atol=1e-6, equal_nan=True)
        return (self.status == saved.status) & (close.all(axis=0) | ~saved.converged)


def block_size(n: int, searching: bool) -> int:
    """How many responses of n rows are fitted at a time."""
    size = min(BLOCK_REPLICATIONS, BLOCK_ELEMENTS // n)
    return max(1, size // 10 if searching else size)  # a search holds many copies of each response


def batches_to_search(y: Array) -> Iterator[Array]:
    """The columns of `y`, as many at a time as a search can hold."""
    for columns in spans(y.shape[1], block_size(len(y), searching=True)):
        yield np.ascontiguousarray(y[:, columns])


def spans(total: int, size: int) -> list[slice]:
    return [slice(first, first + size) for first in range(0, total, size)]
