"""The sample size at which each test reaches a wanted power, when a design is repeated."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from replication.expansions import LocalPower
from replication.printing import Printable
from replication.simulation.study import Study
from replication.statistics import TESTS

MOST_ROWS = 10_000_000
NOTABLE_GAP = 0.02  # a simulated rate that misses its aim by less, beyond Monte Carlo error, draws no caution


@dataclass(frozen=True, repr=False, eq=False)
class Plan(Printable):
    """The rows that each test needs."""

    table: pd.DataFrame
    """For each test: `n`, the `repeats` of the design, its second-order `power` and, if simulation was asked for,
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


def _fewest_repeats(local: LocalPower, test: str, power: float, least: int, most: int) -> int:
    """The repeats from which the power stays at `power` or above. Below that the expansion need not be monotone."""
    grid = np.unique(np.geomspace(least, most, 60).astype(int))
    short = [int(times) for times in grid if not local._repeated(times).power[test] >= power]
    if not short:
        return least
    if short[-1] == grid[-1]:
        raise ValueError(f"The effect is too small: a power of {power:g} needs more than {MOST_ROWS:,} rows.")
    low, high = short[-1], int(grid[grid > short[-1]][0])
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if local._repeated(middle).power[test] >= power else (middle, high)
    return high


def make_plan(
    local: LocalPower, power: float, rows: int, p: int, simulate: Callable[[int], tuple[Study, Study]] | None
) -> Plan:
    """`simulate` gives studies under the alternative and under the null, for a number of repeats."""
    records, cautions = {}, []
    for test in TESTS:
        times = _fewest_repeats(local, test, power, p // rows + 1, max(2, MOST_ROWS // rows))
        records[test] = {"n": times * rows, "repeats": times, "power": local._repeated(times).power[test]}
        cautions += local._repeated(times).cautions
    for test, record in records.items() if simulate else ():
        assert simulate is not None
        alternative, null = simulate(record["repeats"])
        found, se = alternative.rejection_rate(local.level)[test], alternative.standard_error(local.level)[test]
        size = null.rejection_rate(local.level)[test]
        record |= {"simulated_power": found, "se": se, "simulated_size": size}
        record["failures"] = alternative.failures + null.failures
        if found < power - NOTABLE_GAP - 2 * se:
            cautions.append(f"Simulation does not confirm the {test} test's power: it is {found:.3f}. Plan more rows.")
        if size > local.level + NOTABLE_GAP + 2 * null.standard_error(local.level)[test]:
            cautions.append(f"The {test} test rejects a true null {size:.1%} of the time, which flatters its power.")
    heading = f"Rows needed for power {power:g} at level {local.level:g}, in repeats of a design of {rows} rows"
    return Plan(pd.DataFrame.from_dict(records, orient="index"), list(dict.fromkeys(cautions)), heading)
