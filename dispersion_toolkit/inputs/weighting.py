"""How much each row counts: its weight, and its number of trials."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from dispersion_toolkit.inputs.kinds import Column
from replication.arguments.expressions import normalise
from replication.arrays import Array, is_whole
from replication.dispersion.families import Family
from replication.dispersion.families.counts import Binomial
from replication.errors import name_rows, warn


@dataclass(frozen=True)
class Weighting:
    """The columns that say how much each row counts: its weight, and its number of trials. Either may be None."""

    weights: str | None
    trials: str | None

    @classmethod
    def checked(cls, weights: str | None, trials: str | None, family: Family) -> "Weighting":
        for argument, name in {"weights": weights, "trials": trials}.items():
            if not isinstance(name, str | None):
                raise ValueError(f"{argument} must be the name of a column, not {type(name).__name__}.")
        if trials is not None and not isinstance(family, Binomial):
            raise ValueError(f"trials is for the binomial family, not the {family.name}.")
        if weights and weights == trials:
            warn(f"{trials} is both the trials and the weights, so each row counts as its square. Leave weights out.")
        return cls(weights and normalise(weights), trials and normalise(trials))

    @property
    def columns(self) -> list[str]:
        return list(dict.fromkeys(name for name in (self.weights, self.trials) if name))

    def counted_rows(self, data: pd.DataFrame) -> Array:
        """A row with no weight or no trials says nothing."""
        kept = np.ones(len(data), dtype=bool)
        for name in self.columns:
            if (zero := kept & (_amounts(data, name) == 0)).any():
                rows = name_rows(data.index[zero])
                warn(f"Dropped {zero.sum()} of {kept.sum()} rows in which {name} is zero: {rows}.")
                kept &= ~zero
        return kept

    def trial_counts(self, data: pd.DataFrame) -> Array:
        if not self.trials:
            return np.ones(len(data))
        trials = _amounts(data, self.trials)
        if (broken := ~is_whole(trials)).any():
            raise ValueError(f"The trials in {self.trials} are not a whole number in {name_rows(data.index[broken])}.")
        return trials

    def of(self, data: pd.DataFrame) -> Array | None:
        """The column by which phi is multiplied; None if there is none."""
        if not self.columns:
            return None
        weights = _amounts(data, self.weights) if self.weights else 1
        return (weights * self.trial_counts(data))[:, None]


def _amounts(data: pd.DataFrame, name: str) -> Array:
    values = Column(name).numbers(data[name])
    if (negative := values < 0).any():
        raise ValueError(f"Column {name!r} is negative in {name_rows(data.index[negative])}.")
    return values
