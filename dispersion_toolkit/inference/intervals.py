"""Confidence intervals, by inverting tests."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import optimize, special

from dispersion_toolkit.inference.maximum import Maximum
from dispersion_toolkit.inference.profiles import NEAR, CombinationProfile, PhiProfile, Profile
from replication.arrays import Array
from replication.errors import coverage, warn
from replication.statistics import TESTS

SIDES = {"lower": -1, "upper": 1}
CLOSE_ENOUGH = 1e-6  # the relative error of a corrected limit, at which the search for it stops
DOUBLINGS = 15  # span FAR; a statistic that would not reject after this many more such rises has levelled off


class Interval(NamedTuple):
    """The values around an estimate that one test accepts."""

    estimate: float
    lower: float
    upper: float
    test: str  # its name
    doubts: list[str]  # on a limit that is infinite, unknown or rough
    note: str = ""  # why the test is not corrected

    @property
    def limits(self) -> dict[str, float]:
        return {"estimate": self.estimate, "lower": self.lower, "upper": self.upper}

    def mapped(self, function: Callable[[Array], Array]) -> "Interval":
        """Under a monotone function."""
        with np.errstate(all="ignore"):
            estimate, lower, upper = function(np.array([self.estimate, self.lower, self.upper]))
        if lower > estimate or upper < estimate:
            lower, upper = upper, lower
        return self._replace(estimate=estimate, lower=lower, upper=upper)

    def moved(self, shift: float) -> "Interval":
        return self._replace(estimate=self.estimate + shift, lower=self.lower + shift, upper=self.upper + shift)


def explained(intervals: list[Interval], level: float) -> list[str]:
    """Notes on how some intervals were found. Any doubts also draw a warning."""
    if doubts := [doubt for each in intervals for doubt in each.doubts]:
        warn(" ".join(doubts))
    tests = " or the ".join(dict.fromkeys(each.test for each in intervals))
    reasons = dict.fromkeys(each.note for each in intervals if each.note)
    return [f"{100 * level:g}% limits, from the {tests} test.", *reasons, *doubts]


def corrected_interval(profile: Profile, level: float, critical: float | None = None) -> Interval:
    """By the corrected LR test or, where there is none, by LR. With a `critical` value, it is LR against that."""
    if critical is not None:
        ends, doubts = _invert(profile, partial(_statistic, profile, "lr"), critical, "The interval", corrected=True)
        return Interval(profile.estimate, profile.value(ends[0]), profile.value(ends[1]), "bootstrap LR", doubts)

    ends, doubts = _invert(profile, profile.corrected_lr, special.chdtri(1, 1 - level), "The interval", corrected=True)
    corrections = [profile.correction(end) for end in ends if np.isfinite(end)] or [profile.correction(1.0)]
    note = next((each.note for each in corrections if each.statistic is None), "")
    if any(each.note and each.statistic is not None for each in corrections):
        doubts.append(f"The interval for {profile.name} is rough, since the correction met its bound at a limit.")
    lower, upper = map(profile.value, ends)
    return Interval(profile.estimate, lower, upper, "uncorrected LR" if note else corrections[0].test, doubts, note)


def _statistic(profile: Profile, test: str, distance: float) -> float:
    return profile.statistics(distance)[TESTS.index(test)]


def coefficient_intervals(maximum: Maximum, name: str, level: float) -> pd.DataFrame:
    j = maximum.spec.coefficients.position(name)
    profile = CombinationProfile(maximum, maximum.spec.names[j], np.eye(len(maximum.beta))[j], careful=True)
    return _four_intervals(profile, level)


def precision_intervals(maximum: Maximum, level: float) -> pd.DataFrame:
    return _four_intervals(PhiProfile(maximum), level)


def _four_intervals(profile: Profile, level: float) -> pd.DataFrame:
    """See `Fit.confint`."""
    critical = special.chdtri(1, 1 - coverage(level))
    limits = pd.DataFrame(index=TESTS, columns=list(SIDES), dtype=float)
    notes = []
    for test in TESTS:
        if test == "wald" and isinstance(profile, CombinationProfile):  # its root is the distance itself
            ends = [sign * np.sqrt(critical) for sign in SIDES.values()]
        else:
            ends, doubts = _invert(
                profile, partial(_statistic, profile, test), critical, f"The {test} interval", corrected=False
            )
            notes += doubts
        if test == "lr":
            notes += _second_stretches(profile, ends, critical)
        limits.loc[test] = [profile.value(end) for end in ends]
    limits.attrs["notes"] = notes
    if notes:
        warn(" ".join(notes))
    return limits


def _second_stretches(profile: Profile, ends: list[float], critical: float) -> list[str]:
    """Values beyond the ends that LR accepts, which means a second peak.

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


def _invert(
    profile: Profile, statistic: Callable[[float], float], critical: float, opening: str, corrected: bool
) -> tuple[list[float], list[str]]:
    """The two signed distances at which a test first rejects, and what to say of one that is infinite or unknown."""
    distances = profile.distances
    if corrected:  # each value costs an integration, and LR need not be tried well inside its limits
        distances = [each for each in distances if each >= np.sqrt(critical)] or distances[-1:]
    ends = []
    doubts = []
    for side, sign in SIDES.items():
        ray = _Ray(profile, statistic, sign, critical, CLOSE_ENOUGH if corrected else 0)
        end, known = ray.end(distances)
        if np.isfinite(end) and profile.missed_a_peak(sign * end, jumped=known and not ray.crosses(end)):
            end, known = ray.end(distances)
        if corrected and not known and profile.turns_uniform(sign):
            end, known = np.inf, True
        ends.append(sign * end if known else np.nan)
        if not known:
            doubts.append(
                f"{opening} for {profile.name} has an unknown {side} limit: the null cannot be fitted beyond "
                f"{profile.value(sign * end):.5g}."
            )
        elif np.isinf(end):
            doubts.append(f"{opening} for {profile.name} has no {side} limit: it is unbounded.")
    return ends, doubts


@dataclass(frozen=True)
class _Ray:
    """One test, on one side of the estimate."""

    profile: Profile
    statistic: Callable[[float], float]
    sign: int
    critical: float
    tolerance: float

    def ratio(self, distance: float) -> float:
        """The statistic over its critical value; NaN if the null cannot be fitted."""
        return self.statistic(self.sign * distance) / self.critical if distance else 0.0

    def crosses(self, distance: float) -> bool:
        return abs(self.ratio(distance) - 1) < 1e-4

    def accepts_all_beyond(self, distance: float) -> bool:
        return distance > 0 and self.ratio(distance) <= 1 and self.profile.levels_off(self.sign * distance)

    def end(self, distances: Sequence[float]) -> tuple[float, bool]:
        """Where the test first rejects, and True; or where its fits first fail, and False."""
        before = inner = 0.0
        turned = False  # whether the statistic has stopped rising
        for outer in distances:
            if turned and (np.isnan(self.ratio(outer)) or inner >= NEAR[-1]):
                break  # it has levelled off below its critical value, and further out only the arithmetic changes
            if not self.ratio(outer) <= 1:
                return self._crossing(inner, outer)
            if self.accepts_all_beyond(outer):
                break
            falling = self.ratio(outer) < 1.001 * self.ratio(inner)
            if falling and not turned and self.ratio(inner) > 0.7:  # its peak may lie between the points tried
                peak = optimize.minimize_scalar(lambda at: -self.ratio(at), bounds=(before, outer)).x
                if self.ratio(peak) > 1:
                    return self._crossing(before, peak)
            rise = self.ratio(outer) - self.ratio(inner)
            turned = falling or (outer > NEAR[-1] and self.ratio(outer) + DOUBLINGS * rise < 1)
            before, inner = inner, outer
        return np.inf, True

    def _crossing(self, inner: float, outer: float) -> tuple[float, bool]:
        """The root of a statistic is nearly linear in the distance, so a few fits find the crossing."""

        def gap(distance: float) -> float:
            found = np.nan_to_num(np.sqrt(max(self.ratio(distance), 0)) - 1, nan=1.0)
            return 0.0 if abs(found) < self.tolerance or self.accepts_all_beyond(distance) else found

        root = optimize.brentq(gap, inner, outer, xtol=1e-9)
        if self.accepts_all_beyond(root):
            return np.inf, True
        return root, self.crosses(root) or not np.isnan(self.ratio(root + 1e-8))
