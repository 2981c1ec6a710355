"""Numbers as a sentence or a table gives them."""

import numpy as np

from dispersion_toolkit.inference.intervals import Interval
from replication.printing import WORDS


def word(name: str) -> str:
    """A family or a link."""
    return WORDS.get(name, name)


def p_text(p: float, at_floor: bool = False) -> str:
    """A bootstrap's p-value is `at_floor` if no sample reached the statistic."""
    if np.isnan(p):
        return ""
    if at_floor:
        return f"at most {p:.2g}"
    return "< 0.0001" if p < 1e-4 else f"{p:#.2g}"


def p_clause(p: float, at_floor: bool = False) -> str:
    text = p_text(p, at_floor)
    return f"p = {text}" if text[0].isdigit() else f"p {text}"


def percent(level: float) -> str:
    """The coverage that goes with a test's level."""
    return f"{100 * (1 - level):g}%"


def coverage(interval: Interval, level: float) -> str:
    rough = any("is rough" in doubt for doubt in interval.doubts)
    return f"{'rough ' if rough else ''}{percent(level)} interval"


def with_limits(interval: Interval, level: float, unit: str = "") -> str:
    estimate, lower, upper = rounded(interval)
    return f"{estimate}{unit} ({coverage(interval, level)} {lower} to {upper})"


def rounded(interval: Interval) -> list[str]:
    """The estimate and the limits, to three digits or as many as it takes to tell them apart."""
    width = abs(interval.upper - interval.lower)
    digits = 3
    if 0 < width < abs(interval.estimate):
        digits = max(3, int(np.log10(abs(interval.estimate) / width)) + 3)
    return [_number(value, digits) for value in interval.limits.values()]


def _number(value: float, digits: int) -> str:
    if not np.isfinite(value):
        return "unknown" if np.isnan(value) else "infinity" if value > 0 else "-infinity"
    if value and not 1e-5 < abs(value) < 1e12:
        return f"{value:.{digits - 1}e}"
    decimals = digits - 1 - int(np.floor(np.log10(abs(value) or 1)))
    return f"{round(value, decimals) + 0.0:,.{max(decimals, 0)}f}"
