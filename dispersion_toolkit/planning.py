"""The sample size at which each test reaches a wanted power, when a design is repeated."""

from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from math import ceil
from typing import Any

import numpy as np
import pandas as pd
import scipy

from replication.errors import listing
from replication.expansions.power import LocalPower, corrected_power, refined_power, repeated, without
from replication.printing import Printable
from replication.simulation.outcomes import Columns
from replication.simulation.study import Study
from replication.statistics import TESTS

MOST_ROWS = 10_000_000
NOTABLE_GAP = 0.02  # a simulated rate that misses its aim by less, beyond Monte Carlo error, draws no caution
FORMULA_GAP = 0.03  # nor does a power to order 1/n that falls short of the aim by less
MOST_RAISES = 8  # of the corrected test's plan, while simulation finds its power short
LARGE_REMAINDER = 0.1  # of a rejection's standard deviation: 4 points for a power of 80%
LARGE_REMAINDER_IN_BULK = 0.1  # of a probability, anywhere in the middle 90% of the statistic's distribution

Simulate = Callable[[int], tuple[Study, Study]]  # for some repeats, the studies under the alternative and the null


@dataclass(frozen=True, repr=False, eq=False)
class Plan(Printable):
    """The rows that each test needs."""

    table: pd.DataFrame
    """For each test: `n`, the `repeats` of the design, its `power` at the true level and, if simulation was asked for,
    `simulated_power` with its `se`, `simulated_size`, and the `failures` in the two simulations."""
    cautions: list[str]
    """Where the expansion is doubtful, or the simulation does not confirm it."""
    _heading: str

    @property
    def n(self) -> pd.Series:
        """The sample size for each test."""
        return self.table["n"]

    def _parts(self) -> tuple[str, pd.DataFrame, list[str]]:
        return self._heading, self.table.round(4), self.cautions


@dataclass(frozen=True)
class RepeatedDesign:
    """A design of `rows` rows and `p` coefficients, with the expansion for one repeat of it."""

    local: LocalPower
    rows: int
    p: int
    tests_phi: bool

    def power(self, test: str, repeats: int) -> float:
        """The second-order power, less what a test gives up to hold its level.

        That loss is taken from the normal linear model, in which the exact test is known. The corrected test has a
        finer formula.
        """
        local = repeated(self.local, repeats)
        if test == "corrected":
            return corrected_power(local) if self.has_corrected_formula else self.power("lr", repeats)
        residual_df = repeats * self.rows - self.p
        if self.tests_phi:  # the residuals hold the information of `residual_df` rows, and are too small by as much
            unbiased = without(self.local, "wtj", "wtu")
            return float(repeated(unbiased, residual_df / self.rows).power[test])
        critical = scipy.stats.f.isf(local.level, local.df, residual_df)
        exact = scipy.stats.ncf.sf(critical, local.df, residual_df, local.noncentrality)
        return float(local.power[test] - local.first_order + exact)

    @cached_property
    def has_corrected_formula(self) -> bool:
        """It is for tests of coefficients, and needs the term of order 1/n. Otherwise LR's formula stands in."""
        try:
            return not self.tests_phi and bool(np.isfinite(corrected_power(repeated(self.local, 2))))
        except ValueError:  # there are too many coefficients, or the integration failed
            return False

    def fewest_repeats(self, test: str, power: float) -> int:
        """The repeats from which the power stays at `power` or above. Below that it need not be monotone."""
        least = self.p // self.rows + 1
        grid = np.unique(np.geomspace(least, max(2, MOST_ROWS // self.rows), 60).astype(int))
        if test == "corrected":  # its formula is slow, and its answer lies near LR's
            near = self.fewest_repeats("lr", power)
            least = max(least, near // 2)
            grid = np.unique([least, near, 2 * near, grid[-1]])
        short = [int(repeats) for repeats in grid if not self.power(test, repeats) >= power]
        if not short:
            return least
        if short[-1] == grid[-1]:
            raise ValueError(f"The effect is too small: a power of {power:g} needs more than {MOST_ROWS:,} rows.")
        between = range(short[-1], int(grid[grid > short[-1]][0]) + 1)
        return between[bisect_left(between, True, key=lambda repeats: self.power(test, repeats) >= power)]

    def finer_power(self, repeats: int) -> pd.DataFrame:
        """Each test's `power` to order 1/n at its chi-square critical value, and whether that is `doubtful`."""
        power, remainder, _ = refined_power(repeated(self.local, repeats))
        doubtful = remainder.doubtful(self.local.level, LARGE_REMAINDER, LARGE_REMAINDER_IN_BULK)
        return pd.DataFrame({"power": power, "doubtful": doubtful}, index=TESTS)

    def formula_doubts(self, planned: pd.Series, power: float) -> list[str]:
        """Where the next order casts doubt on each test's reaching `power` at its `planned` repeats."""
        try:
            finer = {repeats: self.finer_power(repeats) for repeats in set(planned)}
        except ValueError:  # there are too many coefficients, or the integration failed
            return [_may_mislead("there is no term of order 1/n to check this plan by")]
        doubtful = []
        short = []
        for test, repeats in planned.items():
            found = finer[repeats].loc["lr" if test == "corrected" else test]
            if found.doubtful:
                doubtful.append(test)
            elif not found.power >= power - FORMULA_GAP:
                short.append(f"{test} ({max(found.power, 0):.2f})")
        doubts = []
        if doubtful:
            doubts.append(_may_mislead(f"its term of order 1/n is not small for {listing(doubtful)}"))
        if short:
            doubts.append(_may_mislead(f"a finer formula gives less power for {listing(short)}"))
        return doubts

    def confirmed_repeats(self, repeats: int, power: float, simulate: Simulate) -> int:
        """`repeats`, raised until the corrected test's simulated power is within two standard errors of `power`."""
        level = self.local.level
        for _ in range(MOST_RAISES):
            alternative, _ = simulate(repeats)
            found = alternative.rejection_rate(level)["corrected"]
            if not found + 2 * alternative.standard_error(level)["corrected"] < power:
                break
            # The normal quantile of the power grows about as the root of the rows.
            reached, wanted = scipy.stats.norm.isf(level / 2) + scipy.stats.norm.ppf([max(found, level), power])
            repeats = ceil(repeats * min((wanted / reached) ** 2, 2))
        return repeats

    def plan(self, power: float, simulate: Simulate | None, corrected: bool) -> Plan:
        """Each test's sample size. Without `simulate`, the plan is checked by the next order of the expansion."""
        level = self.local.level
        records = {}
        cautions = []
        for test in Columns(corrected).names:
            repeats = self.fewest_repeats(test, power)
            if simulate and test == "corrected":
                repeats = self.confirmed_repeats(repeats, power, simulate)
            records[test] = {"n": repeats * self.rows, "repeats": repeats, "power": self.power(test, repeats)}
            cautions += repeated(self.local, repeats).cautions
            if simulate:
                measured, doubts = _check(test, *simulate(repeats), power, level)
                records[test] |= measured
                cautions += doubts
        table = pd.DataFrame.from_dict(records, orient="index")
        if not simulate:
            cautions += self.formula_doubts(table.repeats, power)
        heading = f"Rows needed for power {power:g} at level {level:g}, in repeats of a design of {self.rows} rows"
        return Plan(table, list(dict.fromkeys(cautions)), heading)


def _may_mislead(reason: str) -> str:
    return f"The expansion may mislead here: {reason}. Check the plan by simulation."


def _check(test: str, alternative: Study, null: Study, power: float, level: float) -> tuple[dict[str, Any], list[str]]:
    """What the simulations found for a test, and where that casts doubt on the plan."""
    found = alternative.rejection_rate(level)[test]
    se = alternative.standard_error(level)[test]
    size = null.rejection_rate(level)[test]
    doubts = []
    if found < power - NOTABLE_GAP - 2 * se:
        doubts.append(f"Simulation does not confirm the {test} test's power: it is {found:.3f}. Plan more rows.")
    if size > level + NOTABLE_GAP + 2 * null.standard_error(level)[test]:
        doubts.append(
            f"The {test} test rejects a true null {size:.1%} of the time, which flatters its simulated power."
        )
    failures = alternative.failures + null.failures
    return {"simulated_power": found, "se": se, "simulated_size": size, "failures": failures}, doubts
