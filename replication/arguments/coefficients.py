"""Values of the coefficients, given by name."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from replication.arguments.expressions import normalise
from replication.arrays import Array
from replication.errors import listing, number, unknown


@dataclass(frozen=True)
class Coefficients:
    """The names of a model's coefficients, in order."""

    names: list[str]

    def position(self, name: str) -> int:
        """Where a coefficient stands.

        Spaces, backticks, the spelling of a power and the order of an interaction's factors need not match.
        """
        for spelling in (str, _plain, _in_any_order, lambda text: _in_any_order(_plain(text))):
            wanted = spelling(str(name))
            matches = [j for j, known in enumerate(self.names) if spelling(known) == wanted]
            if len(matches) == 1:
                return matches[0]
        raise unknown("coefficient", name, self.names)

    def values(self, what: str, named: Any) -> dict[int, float]:
        """Values by coefficient name, as values by position."""
        if not isinstance(named, Mapping | pd.Series) or not len(named):
            raise ValueError(f"{what} must give values by name, as in {{{self.names[-1]!r}: 0}}, not {named!r}.")
        values = {self.position(str(name)): number(f"{name} in {what}", value) for name, value in named.items()}
        if len(values) < len(named):
            raise ValueError(f"{what} names a coefficient twice.")
        return values

    def vector(self, coef: Any) -> Array:
        """A value for every coefficient."""
        values = self.values("coef", coef)
        if absent := [name for j, name in enumerate(self.names) if j not in values]:
            raise ValueError(f"coef lacks a value for {listing(absent)}.")
        return np.array([values[j] for j in range(len(self.names))])


def factors_of(name: str) -> list[str]:
    """The parts of an interaction's name. A colon inside a level, as in `time[T.12:30]`, does not split it."""
    return [part.strip() for part in re.findall(r"(?:\[.*?\](?=\s*(?::|$))|[^:])+", name)]


def _in_any_order(name: str) -> str:
    return ":".join(sorted(factors_of(name)))


def _plain(name: object) -> str:
    return "".join(normalise(name).replace("^", "**").replace("`", "").split())
