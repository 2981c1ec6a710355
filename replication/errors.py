"""The package's exception, and the wording that its messages share."""

import warnings
from collections.abc import Iterable
from difflib import get_close_matches
from math import inf
from numbers import Integral, Real
from pathlib import Path
from sys import _getframe
from typing import Any


class ConvergenceError(RuntimeError):
    """A maximum likelihood fit failed. The message says how."""


def warn(message: str) -> None:
    """Issue a `UserWarning` that points at the first caller outside this package."""
    package = str(Path(__file__).parent)
    frame = _getframe()
    level = 1
    while frame.f_back and frame.f_code.co_filename.startswith(package):
        frame = frame.f_back
        level += 1
    warnings.warn(message, stacklevel=level)


def listing(items: Iterable[object], most: int = 12) -> str:
    """Join items with commas, counting those past the first `most`."""
    words = [str(item) for item in items]
    return ", ".join(words[:most]) + (f" and {len(words) - most} more" if len(words) > most else "")


def name_rows(labels: Iterable[object]) -> str:
    """'row 3' or 'rows 3, 8'."""
    rows = list(labels)
    return f"rows {listing(rows)}" if len(rows) > 1 else f"row {listing(rows)}"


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
