"""Confidence intervals, by inverting tests.

On each side of the estimate: step outward until the test rejects, and solve for the crossing. If the fits on the way
stayed on a lower maximum of the likelihood, do it again with a search at each step.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import optimize, special

from dispersion_toolkit.inference.maximum import Maximum
from dispersion_toolkit.inference.profiles import NEAR, CombinationProfile, Profile
from dispersion_toolkit.inference.testing import ROUGH_LR, TestResult, critical_value, quoted
from dispersion_toolkit.inputs.options import coverage
from replication.arguments.coefficients import Coefficients
from replication.arrays import Array
from replication.errors import warn
from replication.statistics import TESTS

SIDES = {"lower": -1, "upper": 1}
CLOSE_ENOUGH = 1e-6  # the relative error of a corrected limit, at which the search for it stops
DOUBLINGS = 15  # span FAR; a statistic that would not reject after this many more such rises has levelled off

Statistic = Callable[[Profile, float], float]  # at a signed distance from the estimate


class Interval(NamedTuple):
    """The values around an estimate that one test accepts."""

    estimate: float
    lower: float
    upper: float
    test: str  # its name
    doubts: list[str]  # on a limit that is infinite, unknown or approximate
    note: str = ""  # why the test is not corrected
    rough: bool = False  # whether the correction is rough at a limit
    contradicted: bool = False  # whether a quoted test disagrees with it, as when LR has a second maximum

    @property
    def limits(self) -> dict[str, float]:
        return {"estimate": self.estimate, "lower": self.lower, "upper": self.upper}

    def excludes(self, value: float) -> bool:
        return value < self.lower or value > self.upper

    def mapped(self, function: Callable[[Array], Array]) -> "Interval":
        """The interval for a monotone function of the quantity."""
        with np.errstate(all="ignore"):
            estimate, lower, upper = function(np.array([self.estimate, self.lower, self.upper]))
        if lower > estimate or upper < estimate:
            lower, upper = upper, lower
        return self._replace(estimate=estimate, lower=lower, upper=upper)


def explained(intervals: list[Interval], level: float) -> list[str]:
    """Notes on how some intervals were found. Any doubts also draw a warning."""
    if doubts := [doubt for each in intervals for doubt in each.doubts]:
        warn(" ".join(doubts))
    tests = " or the ".join(dict.fromkeys(each.test for each in intervals))
    reasons = dict.fromkeys(each.note for each in intervals if each.note)
    return [f"{100 * level:g}% limits, from the {tests} test.", *reasons, *doubts]


def corrected_interval(profile: Profile, level: float) -> Interval:
    """By the corrected LR test or, where there is none, by LR."""
    limits = _invert(profile, Profile.corrected_lr, special.chdtri(1, 1 - level), corrected=True)
    doubts = _doubts(limits, "The interval")
    corrections = [limit.profile.correction(limit.distance) for limit in limits if np.isfinite(limit.distance)]
    corrections = corrections or [limits[-1].profile.correction(1.0)]
    note = next((each.note for each in corrections if each.statistic is None), "")
    if rough := any(each.note and each.statistic is not None for each in corrections):
        doubts.append(f"The interval for {profile.name} is rough, since the correction is rough at a limit.")
    lower, upper = (profile.value(limit.distance) for limit in limits)
    test = "uncorrected LR" if note else corrections[0].test
    return Interval(profile.estimate, lower, upper, test, doubts, note, rough)


def agreeing(interval: Interval, profile: Profile, tests: Sequence[tuple[float, TestResult]]) -> Interval:
    """The one interval to give beside the quoted p-values of some `tests`, each of one value of the quantity.

    That is `interval`, unless it contradicts one of them. It is then LR's, at that test's critical value.
    """
    tests = [(value, result) for value, result in tests if quoted(result).stands_apart]

    def contradicted(interval: Interval) -> list[tuple[float, TestResult]]:
        return [(value, result) for value, result in tests if interval.excludes(value) != quoted(result).rejects]

    choices = [interval, *(_at_critical_value(profile, result) for _, result in contradicted(interval))]
    chosen = min(choices, key=lambda each: len(contradicted(each)))
    doubts = [
        f"The interval for {profile.name} is not the whole story: the {quoted(result).kind} test "
        f"{'rejects' if quoted(result).rejects else 'also accepts'} {value:.5g}."
        for value, result in contradicted(chosen)
    ]
    return chosen._replace(doubts=chosen.doubts + doubts, contradicted=bool(doubts))


def _at_critical_value(profile: Profile, result: TestResult) -> Interval:
    limits = _invert(profile, partial(_statistic, "lr"), critical_value(result), corrected=True)
    lower, upper = (profile.value(limit.distance) for limit in limits)
    kind = quoted(result).kind
    return Interval(profile.estimate, lower, upper, kind, _doubts(limits, "The interval"), rough=kind == ROUGH_LR)


def _statistic(test: str, profile: Profile, distance: float) -> float:
    return profile.statistics(distance)[TESTS.index(test)]


def coefficient_intervals(maximum: Maximum, name: str, level: float) -> pd.DataFrame:
    j = Coefficients(maximum.spec.names).position(name)
    profile = CombinationProfile(maximum, maximum.spec.names[j], np.eye(len(maximum.beta))[j], searches=True)
    return four_intervals(profile, level)


def four_intervals(profile: Profile, level: float) -> pd.DataFrame:
    """The lower and upper limit by each of the four tests, as `Fit.confint` returns them."""
    critical = special.chdtri(1, 1 - coverage(level))
    limits = pd.DataFrame(index=TESTS, columns=list(SIDES), dtype=float)
    notes = []
    for test in ["lr", "score"] if profile.unbounded else TESTS:
        if test == "wald" and isinstance(profile, CombinationProfile):  # its root is the distance itself
            ends = [sign * np.sqrt(critical) for sign in SIDES.values()]
        else:
            found = _invert(profile, partial(_statistic, test), critical, corrected=False)
            ends = [limit.distance for limit in found]
            notes += _doubts(found, f"The {test} interval")
        if test == "lr":
            notes += _disjoint_notes(profile, ends, critical)
        limits.loc[test] = [profile.value(end) for end in ends]
    limits.attrs["notes"] = notes
    if notes:
        warn(" ".join(notes))
    return limits


def _disjoint_notes(profile: Profile, ends: list[float], critical: float) -> list[str]:
    """A note for each side on which LR accepts a value beyond its limit, which means a second maximum.

    Score and gradient often fall back far from the estimate, but only because the fit under such a null has lost its
    precision.
    """
    notes = []
    for end in [] if profile.unimodal else ends:
        beyond = [np.copysign(distance, end) for distance in profile.distances if abs(end) < distance <= NEAR[-1]]
        if again := next((distance for distance in beyond if profile.statistics(distance)[0] <= critical), None):
            notes.append(
                f"The lr interval for {profile.name} is not the whole story: the test also accepts "
                f"{profile.value(again):.5g}."
            )
    return notes


class _Limit(NamedTuple):
    """Where the steps along a profile stopped: at the first rejection if `known`, or else where the fits first fail."""

    profile: Profile
    reached: float  # a signed distance; infinite if the test never rejects
    known: bool

    @property
    def distance(self) -> float:
        return self.reached if self.known else np.nan


def _invert(profile: Profile, statistic: Statistic, critical: float, corrected: bool) -> list[_Limit]:
    """The lower and the upper limit of the values that a test accepts."""
    distances = profile.distances
    if corrected:  # each value costs an integration, and LR need not be tried well inside its limits
        distances = [each for each in distances if each >= np.sqrt(critical)] or distances[-1:]
    limits = []
    for sign in SIDES.values():
        ray = _Ray(profile, statistic, sign, critical, CLOSE_ENOUGH if corrected else 0)
        end, known = (np.inf, True) if sign in profile.unbounded else ray.first_rejection(distances)
        searching = profile.searching()
        if searching is not profile and np.isfinite(end):
            jumped = known and not ray.crosses(end)  # from one maximum to another
            if jumped or _fits_better(searching, profile, sign * end):
                profile = searching  # for the other side too
                end, known = replace(ray, profile=searching).first_rejection(distances)
        if corrected and not known and profile.turns_uniform(sign):
            end, known = np.inf, True
        limits.append(_Limit(profile, sign * end, known))
    return limits


def _fits_better(searching: Profile, climbing: Profile, distance: float) -> bool:
    """Whether the search finds a higher maximum under this null than the climb did, and so a smaller LR."""
    _, searched = searching.fit(distance)
    return bool(searched.statistics[0, 0] < climbing.statistics(distance)[0] - 1e-6)


def _doubts(limits: list[_Limit], interval: str) -> list[str]:
    """A sentence for each limit that is unknown or infinite."""
    doubts = []
    for side, (profile, reached, known) in zip(SIDES, limits, strict=True):
        if not known:
            doubts.append(
                f"{interval} for {profile.name} has an unknown {side} limit: the null cannot be fitted beyond "
                f"{profile.value(reached):.5g}."
            )
        elif np.isinf(reached):
            doubts.append(f"{interval} for {profile.name} has no {side} limit: it is unbounded.")
    return doubts


@dataclass(frozen=True)
class _Ray:
    """One test, on one side of the estimate. Its distances are positive."""

    profile: Profile
    statistic: Statistic
    sign: int
    critical: float
    tolerance: float

    def ratio(self, distance: float) -> float:
        """The statistic over its critical value; NaN if the null cannot be fitted."""
        return self.statistic(self.profile, self.sign * distance) / self.critical if distance else 0.0

    def crosses(self, distance: float) -> bool:
        return abs(self.ratio(distance) - 1) < 1e-4

    def accepts_all_beyond(self, distance: float) -> bool:
        return distance > 0 and self.ratio(distance) <= 1 and self.profile.levels_off(self.sign * distance)

    def stops_rising(self, inner: float, outer: float) -> bool:
        return self.ratio(outer) < 1.001 * self.ratio(inner)

    def flat(self, inner: float, outer: float) -> bool:
        """Whether the statistic falls over this step or, far out, rises too slowly ever to reject."""
        rise = self.ratio(outer) - self.ratio(inner)
        return self.stops_rising(inner, outer) or (outer > NEAR[-1] and self.ratio(outer) + DOUBLINGS * rise < 1)

    def first_rejection(self, distances: Sequence[float]) -> tuple[float, bool]:
        """Where the test first rejects, and True; or where its fits first fail, and False."""
        for before, inner, outer in zip([0.0, 0.0, *distances], [0.0, *distances], distances, strict=False):
            was_flat = inner > 0 and self.flat(before, inner)
            if was_flat and (np.isnan(self.ratio(outer)) or inner >= NEAR[-1]):
                break  # it has levelled off below its critical value, and further out only the arithmetic changes
            if not self.ratio(outer) <= 1:
                return self._crossing(inner, outer)
            if self.accepts_all_beyond(outer):
                break
            if not was_flat and self.stops_rising(inner, outer) and self.ratio(inner) > 0.7:
                peak = optimize.minimize_scalar(lambda at: -self.ratio(at), bounds=(before, outer)).x
                if self.ratio(peak) > 1:  # it rejects only between the points tried
                    return self._crossing(before, peak)
        return np.inf, True

    def _crossing(self, inner: float, outer: float) -> tuple[float, bool]:
        """`first_rejection`, within a bracket. A statistic's square root is nearly linear, so few fits are needed."""

        def gap(distance: float) -> float:
            found = np.nan_to_num(np.sqrt(max(self.ratio(distance), 0)) - 1, nan=1.0)
            return 0.0 if abs(found) < self.tolerance or self.accepts_all_beyond(distance) else found

        root = optimize.brentq(gap, inner, outer, xtol=1e-9)
        if self.accepts_all_beyond(root):
            return np.inf, True
        return root, self.crosses(root) or not np.isnan(self.ratio(root + 1e-8))
