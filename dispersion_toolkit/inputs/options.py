"""Options of the command, of a notebook or of a method, checked."""

import re
from collections.abc import Mapping
from typing import Any

from replication.arguments.equations import read_constraints
from replication.arguments.expressions import normalise
from replication.errors import number, warn

_PAIR = re.compile(r"\s*(.+?)\s*=\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(?:[,;]|$)")


def assignments(what: str, text: str | Mapping[str, float] | None) -> dict[str, float] | None:
    """'a=0, b=1.5' as a dictionary. Empty text gives None."""
    if not text:
        return None
    if isinstance(text, Mapping):
        return dict(text)
    if not isinstance(text, str):
        raise ValueError(f"{what} needs a name for each number, as in 'a=0, b=1.5', not {text!r}.")
    values = {}
    rest = normalise(text).strip()
    while rest:
        pair = _PAIR.match(rest)
        if not pair or "=" in re.sub(r"\[.*\]|`.*`", "", pair[1]):
            raise ValueError(
                f"Cannot read {what} {text!r}. Write name=number, with commas between, as in 'a=0, b=1.5'."
            )
        name = re.sub(r"^`([^`]*)`$", r"\1", pair[1])
        if name in values:
            raise ValueError(f"{what} names {name} twice.")
        values[name] = number(f"{name} in {what}", float(pair[2]))
        rest = rest[pair.end() :]
    return values


def coefficients_in(null: str | Mapping[str, float], names: list[str]) -> list[str]:
    """The coefficients that a hypothesis mentions."""
    if not null or isinstance(null, Mapping):
        return list(null)
    matrix = read_constraints(null, names).matrix
    return [name for j, name in enumerate(names) if matrix[:, j].any()]


def coverage(level: Any) -> float:
    """Check a `level` that is the coverage of an interval or a band."""
    if number("level", level, 0, 1) <= 0.25:
        warn(f"level={level:g} gives a coverage of only {100 * level:g}%. Did you mean level={1 - level:g}?")
    return float(level)
