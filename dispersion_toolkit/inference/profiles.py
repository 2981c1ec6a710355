"""The tests of one quantity, at values ever further from its estimate. Every interval inverts these."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from copy import copy
from dataclasses import replace

import numpy as np
from scipy import optimize

from dispersion_toolkit.inference.maximum import Maximum
from dispersion_toolkit.inference.nulls import null_hypothesis
from dispersion_toolkit.scouting import explore
from replication.arrays import Array
from replication.dispersion.constraints import Constraints
from replication.fitting.estimate import Status
from replication.fitting.newton import maximise
from replication.fitting.search import climb_all
from replication.statistics.correction import Correction, correct_one
from replication.statistics.four_tests import coefficient_statistics
from replication.statistics.hypotheses import Comparison, Hypothesis, compare

# Distances from the estimate, in standard errors, at which a test is tried until it rejects.
NEAR = (1, 1.5, 2, 2.5, 3, 4, 5, 7, 10, 14, 20, 30, 50)
FAR = (100, 300, 1e3, 1e4, 1e6)


class Profile(ABC):
    """A profile likelihood. Its methods take a signed distance from the estimate, in standard errors."""

    estimate: float
    distances: Sequence[float] = NEAR + FAR
    unimodal = True
    unbounded: Sequence[int] = ()  # the sides on which the estimate is infinite

    def __init__(self, maximum: Maximum, name: str) -> None:
        self.maximum = maximum
        self.name = name
        self._fits: dict[float, tuple[Hypothesis, Comparison]] = {}
        self._corrections: dict[float, Correction] = {}

    @abstractmethod
    def value(self, distance: float) -> float: ...

    @abstractmethod
    def _fit(self, distance: float) -> tuple[Hypothesis, Comparison]: ...

    def fit(self, distance: float) -> tuple[Hypothesis, Comparison]:
        """The null hypothesis at this distance, and the fits with and without it. Each is computed once."""
        if distance not in self._fits:
            self._fits[distance] = self._fit(distance)
        return self._fits[distance]

    def statistics(self, distance: float) -> Array:
        """The four statistics; NaN if the null cannot be fitted."""
        _, comparison = self.fit(distance)
        if not (comparison.restricted.converged[0] and comparison.full.converged[0]):
            return np.full(4, np.nan)
        return comparison.statistics[:, 0]

    def correction(self, distance: float) -> Correction:
        if np.isnan(self.statistics(distance)[0]):
            return Correction(np.nan)
        if distance not in self._corrections:
            hypothesis, comparison = self.fit(distance)
            self._corrections[distance] = correct_one(hypothesis, self.maximum.y, comparison)
        return self._corrections[distance]

    def corrected_lr(self, distance: float) -> float:
        """The corrected LR statistic, or the plain one where no correction exists."""
        statistic = self.correction(distance).statistic
        return self.statistics(distance)[0] if statistic is None else statistic

    def turns_uniform(self, sign: int) -> bool:
        """Whether the fits on one side fail because their precision falls to 0. LR can then rise no further."""
        ends = [fits.restricted.status[0] for distance, (_, fits) in self._fits.items() if sign * distance > 0]
        return Status.NO_PRECISION in ends

    def levels_off(self, distance: float) -> bool:
        """Whether LR can rise no further beyond this distance."""
        hypothesis, fits = self.fit(distance)
        return self.maximum.lr_levels_off(hypothesis.likelihood, fits.restricted.gamma)

    def searching(self) -> "Profile":
        """A profile that searches for the highest maximum under each null: this one, if it cannot miss that."""
        return self


class CombinationProfile(Profile):
    """A linear combination of the coefficients. Each fit climbs from the nearest one, unless the profile `searches`."""

    def __init__(self, maximum: Maximum, name: str, multipliers: Array, searches: bool = False) -> None:
        super().__init__(maximum, name)
        regression = maximum.spec.regression
        constraints = Constraints(multipliers[None], np.zeros(1))
        self.hypothesis = Hypothesis(regression.under(constraints), None, regression.start, name)
        self.full = maximum.estimate_for(self.hypothesis.likelihood)
        self.path = {0.0: self.full.gamma}  # the fits under the null so far
        self.unimodal = maximum.likelihood.unimodal
        self.searches = searches and not self.unimodal
        self.multipliers = multipliers

        self.estimate = float(multipliers @ maximum.beta)
        self.unbounded = maximum.unbounded(multipliers)
        # An infinite estimate has a large number in its place, and no standard error to step by.
        self.se = max(abs(self.estimate) / 10, 1e-9) if self.unbounded else float(maximum.se_of(multipliers))
        self.periodic = regression.periodic(maximum.beta, constraints.directions[0])
        if self.periodic:
            half_turn = np.pi / self.se
            self.distances = (*(each for each in self.distances if each < half_turn), half_turn)

    def value(self, distance: float) -> float:
        return self.estimate + distance * self.se

    def nearest(self, value: float) -> float:
        """The same null value, but for an angle within half a turn of the estimate."""
        return value + 2 * np.pi * round((self.estimate - value) / (2 * np.pi)) if self.periodic else value

    def _fit(self, distance: float) -> tuple[Hypothesis, Comparison]:
        likelihood = copy(self.hypothesis.likelihood)
        likelihood.null_values = np.array([self.value(distance)])
        hypothesis = replace(self.hypothesis, likelihood=likelihood)
        nearest = min(self.path, key=lambda known: abs(known - distance))
        comparison = self._follow(hypothesis, likelihood.restrict(self.path[nearest]))
        if comparison.restricted.converged[0] and comparison.full.converged[0]:
            self.path[distance] = comparison.restricted.gamma
        return hypothesis, comparison

    @np.errstate(all="ignore")
    def _follow(self, hypothesis: Hypothesis, start: Array) -> Comparison:
        """The fits with and without a null. A `start` from the fit under a nearby null saves most of the work."""
        likelihood, y = hypothesis.likelihood, self.maximum.y
        if self.searches:
            return hypothesis.search(y, self.maximum, explore if likelihood.linear else climb_all, more=[start])
        restricted = maximise(likelihood, y, start, likelihood.free)
        if not restricted.converged[0]:
            return hypothesis.search(y, self.maximum)
        statistics = coefficient_statistics(likelihood, y, restricted, self.full)
        return Comparison(restricted, self.full, statistics, self.maximum.lead)

    def searching(self) -> Profile:
        if self.unimodal or self.searches:
            return self
        searching = CombinationProfile(self.maximum, self.name, self.multipliers, searches=True)
        searching.path.update(self.path)
        return searching


class PhiProfile(Profile):
    """The precision, on the scale of its logarithm."""

    def __init__(self, maximum: Maximum, centre: float | None = None) -> None:
        maximum.likelihood.precision.require_one_phi("a value of phi cannot be tested, and it has no interval.")
        super().__init__(maximum, "phi")
        self.estimate = maximum.phi
        self.centre = maximum.phi if centre is None else centre

    def value(self, distance: float) -> float:
        log_ratio = distance * self.maximum.phi_se / self.maximum.phi
        return self.centre * np.exp(log_ratio if np.isinf(distance) else np.clip(log_ratio, -12, 20))

    def _fit(self, distance: float) -> tuple[Hypothesis, Comparison]:
        hypothesis = null_hypothesis(self.maximum.spec, None, self.value(distance), self.maximum.beta)
        return hypothesis, compare(self.maximum, hypothesis)

    def unbiased(self) -> "PhiProfile":
        """The profile centred where r* is 0, since the corrected test may reject the biased estimate itself."""
        likelihood = self.maximum.likelihood
        bias = np.log(1 - likelihood.p / likelihood.n) * self.maximum.phi / self.maximum.phi_se
        best = optimize.minimize_scalar(self.corrected_lr, bounds=(2 * bias - 1, 1), options={"xatol": 1e-3}).x
        return PhiProfile(self.maximum, centre=self.value(best))
