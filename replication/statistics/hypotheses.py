"""A null hypothesis, and the fits with and without it: from known values, or by a search."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from replication.arrays import Array, wrap_angle
from replication.dispersion.likelihood import Likelihood
from replication.fitting.edge import rows_at_the_edge
from replication.fitting.estimate import Estimate, Status
from replication.fitting.maximum import Maximum
from replication.fitting.newton import maximise
from replication.fitting.search import Search, beats, best, climb_all, for_each_response, lead_over_next_peak
from replication.statistics.four_tests import coefficient_statistics, outcome, precision_statistics


@dataclass(frozen=True)
class Comparison:
    """The two fits of each response in a batch, the four statistics, and whether all went well."""

    restricted: Estimate
    full: Estimate
    statistics: Array
    lead: Array | None = None  # the lesser of the two fits' `lead_over_next_peak`, if they were searched

    @property
    def status(self) -> Array:
        return outcome(self.statistics, self.restricted, self.full)

    def at_the_edge(self, likelihood: Likelihood, y: Array) -> Array:
        """Which tests failed with a fit at the edge of theta's range. Their status says only slow, stalled or flat."""
        rows = rows_at_the_edge(likelihood, y, self.restricted) | rows_at_the_edge(likelihood, y, self.full)
        return (self.status != Status.CONVERGED) & rows.any(axis=0)

    def take(self, columns: Array) -> "Comparison":
        lead = None if self.lead is None else self.lead[columns]
        return Comparison(self.restricted.take(columns), self.full.take(columns), self.statistics[:, columns], lead)

    @classmethod
    def joined(cls, parts: Sequence["Comparison"]) -> "Comparison":
        """Several batches as one, without their `lead`."""
        restricted = Estimate.joined([part.restricted for part in parts])
        full = Estimate.joined([part.full for part in parts])
        return cls(restricted, full, np.hstack([part.statistics for part in parts]))


@dataclass(frozen=True)
class Hypothesis:
    """phi = phi0 or, if that is None, the coefficients that `likelihood` is arranged for.

    `start` holds the user's starting values if the predictor is nonlinear.
    """

    likelihood: Likelihood
    phi0: float | None
    start: Array | None
    text: str
    turns: Array | None = None  # for each equation, the move of beta in which it is periodic, or zeros

    @property
    def df(self) -> int:
        return self.likelihood.p - self.likelihood.free if self.phi0 is None else 1

    def take(self, columns: Array) -> "Hypothesis":
        """For some responses of a batch, in which each may have its own start."""
        return self if self.start is None or self.start.ndim == 1 else replace(self, start=self.start[:, columns])

    def _precision(self, y: Array, full: Estimate) -> Comparison:
        assert self.phi0 is not None
        restricted = replace(full, phi=np.full(y.shape[1], self.phi0))
        return Comparison(restricted, full, precision_statistics(self.likelihood, y, restricted, full))

    def _nearest_turn(self, full: Estimate) -> Estimate:
        """The same fits, with each tested angle within half a turn of its null value, as Wald and gradient need it."""
        if self.turns is None or not self.turns.any():
            return full
        likelihood = self.likelihood
        gaps = likelihood.constraints.matrix @ likelihood.to_beta(full.gamma) - likelihood.null_values[:, None]
        return replace(full, gamma=full.gamma + likelihood.to_working(self.turns.T @ (wrap_angle(gaps) - gaps)))

    @np.errstate(all="ignore")
    def climb(self, y: Array, gamma: Array) -> Comparison:
        """Both fits and their statistics. The restricted fit climbs from `gamma`, and the full fit from there."""
        likelihood = self.likelihood
        data = likelihood.prepare(y)
        first = maximise(likelihood, y, for_each_response(gamma, y), likelihood.free, data)
        if self.phi0 is not None:
            return self._precision(y, first)
        at_null = likelihood.derivatives(data, first.gamma, likelihood.p)
        full = maximise(likelihood, y, first.gamma, likelihood.p, data, at_null)
        return Comparison(first, full, coefficient_statistics(likelihood, y, first, full, at_null.score))

    @np.errstate(all="ignore")
    def search(
        self, y: Array, known: Maximum | None = None, climb: Search = climb_all, more: Sequence[Array] = ()
    ) -> Comparison:
        """Fit from several starts, and keep the best. `known` is the unrestricted fit, if it has been made.

        `climb` makes each search, and `more` are further starts for the restricted one.
        """
        likelihood = self.likelihood
        if known is None:
            climbs = climb(likelihood, y, likelihood.p, self.start)
            full = self._nearest_turn(best(climbs))
        else:
            climbs = known.climbs
            full = known.estimate_for(likelihood)
        if self.phi0 is not None:
            return replace(self._precision(y, full), lead=lead_over_next_peak(likelihood, y, full, climbs))
        null_climbs = climb(likelihood, y, likelihood.free, self.start, likelihood.restrict(full.gamma), *more)
        restricted = best(null_climbs)
        if likelihood.multimodal or (restricted.loss < full.loss).any():
            again = maximise(likelihood, y, restricted.gamma, likelihood.p)
            climbs = [*climbs, again]
            # A maximum below the restricted one is no estimate, even if the climb from there finds no other.
            beaten = beats(restricted, full)
            full = full.replaced(beaten | likelihood.multimodal, best([full.replaced(beaten, again), again]))
        statistics = coefficient_statistics(likelihood, y, restricted, full)
        lead = lead_over_next_peak(likelihood, y, full, climbs)
        null_lead = lead_over_next_peak(likelihood, y, restricted, null_climbs)
        return Comparison(restricted, full, statistics, np.minimum(lead, null_lead))


def compare(maximum: Maximum, hypothesis: Hypothesis, climb: Search = climb_all) -> Comparison:
    """Fit under a hypothesis, and compute the four statistics."""
    return hypothesis.search(maximum.y, maximum, climb)
