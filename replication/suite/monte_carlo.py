"""Check a notebook's sentence about simulated numbers. The two other names were released here, and are forwarded."""

from typing import Any

import numpy as np

from replication.simulation.equal_size import size_adjusted_power, size_adjusted_pvalues

__all__ = ["check", "size_adjusted_power", "size_adjusted_pvalues"]

MARGIN = 4  # standard errors


def check(expected: str, value: Any, se: Any, above: Any = -np.inf, below: Any = np.inf) -> None:
    """Fail, saying what was `expected`, if a value lies outside its bounds by more than Monte Carlo error allows."""
    holds = np.asarray((value + MARGIN * se - above >= 0) & (value - MARGIN * se - below <= 0))
    if not (holds.size and holds.all()):
        found = f"Found\n{np.round(value, 4)}\nwith standard errors of up to {np.max(np.asarray(se), initial=0):.2g}"
        raise AssertionError(f"Expected, to within {MARGIN} standard errors, that {expected}. {found}.")
