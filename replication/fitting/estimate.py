"""Where a batch of fits ended, and why."""

from dataclasses import dataclass, fields
from enum import IntEnum

import numpy as np

from replication.arrays import Array
from replication.dispersion.likelihood import Likelihood

MOST_STEPS = 400  # a sound fit takes about five; one that creeps along a curved valley can take hundreds


class Status(IntEnum):
    """How a fit ended. Saved studies hold these numbers, so they never change."""

    CONVERGED = 0
    UNDEFINED = 1
    SINGULAR = 2
    UNBOUNDED = 3
    STALLED = 4
    SLOW = 5
    NO_PRECISION = 6


REASONS = {
    Status.UNDEFINED: "the likelihood is undefined at the starting values",
    Status.SINGULAR: "the likelihood is flat in some direction, so a coefficient is undetermined or infinite",
    Status.UNBOUNDED: "the likelihood keeps rising as a coefficient goes to infinity",
    Status.STALLED: "no step raises the likelihood, as happens when its maximum is at the edge of the family's range",
    Status.SLOW: f"no maximum was reached in {MOST_STEPS} steps",
    Status.NO_PRECISION: "the responses are so dispersed that the precision has no positive estimate",
}


def separated(likelihood: Likelihood, status: Array) -> Array:
    """Which fits ended as separated counts do. Those have no estimate, but their statistics have limits."""
    return likelihood.family._discrete & np.isin(status, [Status.UNBOUNDED, Status.SINGULAR])


@dataclass(frozen=True)
class Estimate:
    """Where each fit of a batch ended: working coordinates, the loss -sum(t), the precision and a `Status`."""

    gamma: Array
    loss: Array
    phi: Array
    status: Array

    @classmethod
    def unfinished(cls, start: Array) -> "Estimate":
        batch = start.shape[1]
        return cls(start.copy(), np.full(batch, np.inf), np.full(batch, np.nan), np.full(batch, Status.SLOW, np.int8))

    @classmethod
    def joined(cls, parts: list["Estimate"]) -> "Estimate":
        return cls(*(np.hstack([getattr(part, field.name) for part in parts]) for field in fields(cls)))

    @property
    def converged(self) -> Array:
        return self.status == Status.CONVERGED

    def take(self, columns: Array) -> "Estimate":
        return Estimate(*(getattr(self, field.name)[..., columns] for field in fields(self)))

    def replaced(self, where: Array, other: "Estimate") -> "Estimate":
        return Estimate(*(np.where(where, getattr(other, f.name), getattr(self, f.name)) for f in fields(self)))

    def loglik(self, likelihood: Likelihood, y: Array) -> Array:
        """The log-likelihood, less its terms in y alone."""
        return likelihood.precision.normaliser(likelihood.weighted, y, self.phi) - self.phi * self.loss
