"""Confidence intervals by inverting the four tests."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
from scipy import optimize, special

from replication.arrays import Array
from replication.errors import number, warn
from replication.fitting.estimate import Status
from replication.inference.maximum import Maximum
from replication.inference.nulls import null_hypothesis
from replication.statistics import TESTS

# Distances from the estimate, in standard errors. The near ones are all visited, to see whether the accepted values
# form one interval; the far ones only in search of an end.
NEAR = (1, 1.5, 2, 2.5, 3, 4, 5, 7, 10, 14, 20, 30, 50)
FAR = (100, 300, 1e3, 1e4, 1e6)


def _end(excess: Callable[[float], float], side: int, value: Callable[[float], float]) -> tuple[float, str]:
    """Where a test first rejects on one side, and a note. `excess` is positive on rejection and NaN on failure."""
    inner, word = 0.0, "upper" if side > 0 else "lower"
    for outer in (side * distance for distance in NEAR + FAR):
        if not excess(outer) <= 0:
            break
        inner = outer
    else:
        return value(side * np.inf), f"has no {word} limit: it is unbounded"
    root = optimize.brentq(lambda u: np.nan_to_num(excess(u), nan=1.0), inner, outer, xtol=1e-9)
    if not abs(excess(root)) < 1e-4 and np.isnan(excess(root + side * 1e-8)):
        return np.nan, f"is broken: its {word} limit is unknown, as the null cannot be fitted beyond {value(root):.5g}"
    if again := [side * distance for distance in NEAR if distance > abs(outer) and excess(side * distance) <= 0]:
        return value(root), f"is broken: beyond its {word} limit the test again accepts {value(again[0]):.5g}"
    return value(root), ""


def invert(
    name: str, statistics: Callable[[float], Array], value: Callable[[float], float], level: float
) -> pd.DataFrame:
    """The stretch around the estimate that each test accepts.

    `value` maps a signed distance in standard errors to the parameter, and `statistics` tests a value of it.
    """
    critical = special.chdtri(1, 1 - number("level", level, 0, 1))
    excess = cache(lambda u: statistics(value(u)) - critical)
    limits, notes = pd.DataFrame(index=TESTS, columns=["lower", "upper"], dtype=float), []
    for i, test in enumerate(TESTS):
        for side, column in ((-1, "lower"), (1, "upper")):
            limits.loc[test, column], note = _end(lambda u, i=i: excess(u)[i], side, value)  # type: ignore[misc]
            notes += [f"The {test} interval for {name} {note}."] * bool(note)
    limits.attrs["notes"] = notes
    if notes:
        warn(" ".join(notes))
    return limits


def coefficient_intervals(maximum: Maximum, name: str, level: float) -> pd.DataFrame:
    j = maximum.spec.coefficients.position(name)
    hypothesis = null_hypothesis(maximum.spec, {name: 0}, None)

    def statistics(value: float) -> Array:
        likelihood = hypothesis.likelihood.with_null_values(np.array([value]))
        comparison = maximum.compare(replace(hypothesis, likelihood=likelihood))
        found = comparison.statistics[:, 0] if comparison.status[0] == Status.CONVERGED else np.full(4, np.nan)
        found[TESTS.index("wald")] = ((value - maximum.beta[j]) / maximum.se[j]) ** 2  # needs no null fit
        return found

    return invert(maximum.spec.names[j], statistics, lambda u: maximum.beta[j] + u * maximum.se[j], level)


def precision_intervals(maximum: Maximum, level: float) -> pd.DataFrame:
    def statistics(value: float) -> Array:
        return maximum.compare(null_hypothesis(maximum.spec, None, value)).statistics[:, 0]

    def value(u: float) -> float:
        return maximum.phi * np.exp(u if np.isinf(u) else np.clip(u * maximum.phi_se / maximum.phi, -12, 20))

    return invert("phi", statistics, value, level)
