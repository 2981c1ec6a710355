"""The package's exception, and the wording that its messages share."""

import re
import warnings
from collections.abc import Iterable
from difflib import get_close_matches
from math import inf
from numbers import Integral, Real
from sys import _getframe
from typing import Any

MOST_REPLICATIONS = 10**9  # their statistics fill 33 GB
_PACKAGES = ("replication", "dispersion_toolkit", "functools")  # the last calls our cached properties
_CONTROL = re.compile("[\\x00-\\x1f\\x7f-\\x9f\\u202a-\\u202e\\u2066-\\u2069]")


class ConvergenceError(RuntimeError):
    """A maximum likelihood fit failed. The message says how."""


def visible(text: object) -> str:
    """Text in which a control character is spelt out, so that a user's name cannot command a terminal."""
    return _CONTROL.sub(lambda sign: sign[0].encode("unicode_escape").decode(), str(text))


def warn(message: str) -> None:
    """Issue a `UserWarning` that points at the first caller outside this package and the toolkit."""
    frame = _getframe()
    level = 1
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] in _PACKAGES:
        frame = frame.f_back
        level += 1
    warnings.warn(visible(message), stacklevel=level)


def is_false_alarm(message: object) -> bool:
    """Whether a warning is one that some versions of NumPy give for a sound matrix product, on Apple's processors."""
    return isinstance(message, RuntimeWarning) and str(message).endswith("encountered in matmul")


def listing(items: Iterable[object], most: int = 12) -> str:
    """Join items with commas, counting those past the first `most`."""
    words = [visible(item) for item in items]
    return ", ".join(words[:most]) + (f" and {len(words) - most} more" if len(words) > most else "")


def name_rows(labels: Iterable[object], most: int = 12) -> str:
    """'row 3' or 'rows 3, 8'."""
    rows = list(labels)
    return f"rows {listing(rows, most)}" if len(rows) > 1 else f"row {listing(rows)}"


def unknown(kind: str, name: object, known: Iterable[str]) -> ValueError:
    """The error for a name that is not known, with the nearest one that is."""
    choices = {choice.casefold(): choice for choice in known}
    nearest = get_close_matches(str(name).casefold(), choices, n=1)
    hint = f" Did you mean {choices[nearest[0]]!r}?" if nearest else ""
    return ValueError(f"Unknown {kind} {name!r}.{hint} The choices are: {listing(choices.values(), 40)}.")


def number(name: str, value: Any, low: float = -inf, high: float = inf) -> float:
    """Check that an argument is a number strictly between two bounds."""
    if isinstance(value, bool) or not isinstance(value, Real) or not low < float(value) < high:
        wanted = {(-inf, inf): "a finite number", (0, inf): "a positive number"}.get((low, high))
        raise ValueError(f"{name} must be {wanted or f'between {low:g} and {high:g}'}, not {value!r}.")
    return float(value)


def count(name: str, value: Any, least: int = 1) -> int:
    """Check that an argument is a whole number of at least `least`; 1e4 is one."""
    whole = isinstance(value, Integral) or (isinstance(value, float) and value.is_integer())
    if isinstance(value, bool) or not whole or value < least:
        raise ValueError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    return int(value)


def flag(name: str, value: Any) -> bool:
    if value not in (True, False):
        raise ValueError(f"{name} must be True or False, not {value!r}.")
    return bool(value)


def replication_count(name: str, value: Any, least: int = 1) -> int:
    if count(name, value, least) > MOST_REPLICATIONS:
        raise ValueError(f"{name} is {value:,.0f}, but the limit is {MOST_REPLICATIONS:,}: each is kept in memory.")
    return int(value)


def significance(level: Any) -> float:
    """Check a `level` that is the size of a test."""
    if number("level", level, 0, 1) >= 0.75:
        warn(f"level={level:g} rejects {100 * level:g}% of true nulls. Did you mean level={1 - level:.3g}?")
    return float(level)
