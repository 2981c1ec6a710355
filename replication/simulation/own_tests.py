"""A user's own tests in a study: what they are given, and what they must return."""

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from replication.arrays import Array, cholesky, forward
from replication.errors import listing
from replication.simulation.outcomes import Columns
from replication.statistics import TESTS
from replication.statistics.hypotheses import Comparison, Hypothesis

TAKEN = Columns(corrected=True, bootstrap=1).names


class Fits:
    """A batch of samples whose fits converged, with and without the null. A test of your own receives one."""

    def __init__(self, hypothesis: Hypothesis, names: list[str], y: Array, fits: Comparison, which: Array) -> None:
        self._hypothesis = hypothesis
        self._likelihood = hypothesis.likelihood
        self._names = names
        self._comparison = fits = fits.take(which)
        self._full = fits.full
        self._restricted = fits.restricted
        self.y: Array = y[:, which]
        """The responses, with a column for each sample."""
        self.statistic = pd.DataFrame(fits.statistics.T, columns=TESTS, copy=True)
        """The four statistics, with a row for each sample."""
        self.df: int = hypothesis.df
        """The hypothesis's degrees of freedom."""
        self.phi: Array = self._full.phi.copy()
        """Each sample's estimate of the precision."""
        self.null_phi: Array = self._restricted.phi.copy()
        """The same, under the null."""

    @cached_property
    def theta(self) -> Array:
        """The fitted theta, in the shape of `y`."""
        return self._likelihood.theta(self._full.gamma)

    @cached_property
    def null_theta(self) -> Array:
        """The same, under the null."""
        return self._likelihood.theta(self._restricted.gamma)

    @cached_property
    def coef(self) -> pd.DataFrame:
        """The estimates, with a row for each sample and a column for each coefficient."""
        return pd.DataFrame(self._likelihood.to_beta(self._full.gamma).T, columns=self._names)

    @cached_property
    def null_coef(self) -> pd.DataFrame:
        """The same, under the null."""
        return pd.DataFrame(self._likelihood.to_beta(self._restricted.gamma).T, columns=self._names)

    @cached_property
    def se(self) -> pd.DataFrame:
        """The standard errors of `coef`, from the expected information."""
        likelihood, full = self._likelihood, self._full
        root, _ = cholesky(full.phi * likelihood.information(full.gamma, full.phi, likelihood.p))
        multipliers = likelihood.to_beta(np.eye(likelihood.p))  # each coefficient, in the working coordinates
        whitened = [forward(root, np.tile(row[:, None], len(full.phi))) for row in multipliers]
        return pd.DataFrame(np.linalg.norm(whitened, axis=1).T, columns=self._names)


OwnTest = Callable[[Fits], Any]


def checked_tests(tests: Mapping[str, OwnTest] | None) -> dict[str, OwnTest]:
    if tests is None:
        return {}
    if not isinstance(tests, Mapping):
        raise ValueError(f'tests must give each function by name, as in {{"mine": function}}, not {tests!r}.')
    for name, test in tests.items():
        if not isinstance(name, str) or not name:
            raise ValueError(f"A test's name must be text, not {name!r}.")
        if name in TAKEN:
            raise ValueError(f"The name {name!r} is taken. A study keeps these for its own columns: {listing(TAKEN)}.")
        if not callable(test):
            raise ValueError(f"The test {name!r} must be a function of the fits, not {test!r}.")
    return dict(tests)


def checked_pvalues(name: str, test: OwnTest, fits: Fits) -> Array:
    """What a test returns, once it is known to be a p-value, or NaN, for each sample."""
    samples = fits.y.shape[1]
    returned = test(fits)
    if isinstance(returned, pd.Series) and returned.dtype.kind in "fiu":
        returned = returned.astype(float)  # which turns pandas' own missing value into NaN
    values = np.ma.asarray(returned)
    if values.dtype.kind not in "fiu":
        found = "True or False" if values.dtype == bool else f"{type(returned).__name__} of {values.dtype}"
        raise ValueError(f"The test {name!r} must return p-values, as numbers, but it returned {found}.")
    if values.shape != (samples,):
        raise ValueError(
            f"The test {name!r} must return one p-value for each sample, in the shape ({samples},), "
            f"but it returned the shape {values.shape}."
        )
    pvalues = np.ma.filled(values.astype(float), np.nan)
    if (outside := (pvalues < 0) | (pvalues > 1)).any():
        raise ValueError(f"The test {name!r} returned {pvalues[outside][0]}, but a p-value lies in [0, 1].")
    return pvalues
