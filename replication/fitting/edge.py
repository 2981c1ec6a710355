"""Maxima at the edge of theta's range, as when the identity link meets a group with no events.

Newton's method stops where it first meets the edge, which need not be where the edge is highest. So a barrier is added
to the loss, and is weakened in stages: the fits then approach the highest point from inside. For a concave likelihood
each stage is within its strength of that maximum, for each row at the edge.
"""

from copy import copy
from dataclasses import replace

import numpy as np

from replication.arrays import Array
from replication.dispersion.kernels import Kernel
from replication.dispersion.likelihood import Likelihood
from replication.fitting.estimate import Estimate
from replication.fitting.newton import maximise
from replication.fitting.search import best, climb_all, typical_eta

STRENGTHS = (1e-2, 1e-4, 1e-6, 1e-8)  # of the barrier, in units of the log-likelihood
NEAR = 1e-4  # of a typical row's distance from the edge


@np.errstate(all="ignore")
def rows_at_the_edge(likelihood: Likelihood, y: Array, estimate: Estimate) -> Array:
    """For each row and response, whether the fit ended with its eta at an end of the range."""
    kernel = likelihood.kernel
    near = np.zeros(y.shape, bool)
    for end in filter(np.isfinite, kernel.eta_range):
        near |= np.abs(likelihood.eta(estimate.gamma) - end) < NEAR * np.abs(typical_eta(kernel, y) - end)
    return near & np.isfinite(estimate.loss)


def about_the_edge(kernel: Kernel, rows: str) -> str:
    """The reason to give for one such fit."""
    reason = f"its maximum is at the edge of {kernel.range_text}, in {rows}"
    default = kernel.family.default_link
    return (
        reason if kernel.link.name == default else f"{reason}. The family's default link, {default}, has no such edge"
    )


class _Barrier(Kernel):
    """A kernel whose loss gains -strength log(1 - exp(-d)) at a distance d from the edge.

    That is the usual -log(d) near the edge. But it is positive and dies away, so it pushes no estimate to infinity.
    """

    def __init__(self, kernel: Kernel, strength: Array) -> None:
        super().__init__(kernel.family, kernel.link)
        self.kernel = kernel
        self.concave = kernel.concave
        self.strength = strength

    def prepare(self, y: Array) -> Array:
        _, strength, typical = np.broadcast_arrays(y, self.strength, typical_eta(self.kernel, y))
        return np.stack([*self.kernel.prepare(y), strength, typical])

    def terms(self, data: Array, eta: Array) -> tuple[Array, Array, Array]:
        loss, slope, bend = self.kernel.terms(data[:-2], eta)
        strength, typical = data[-2:]
        for end in filter(np.isfinite, self.eta_range):
            unit = typical - end
            distance = (eta - end) / unit
            push = 1 / np.expm1(distance)
            loss = loss + strength * np.log1p(push)
            slope = slope + strength * push / unit
            bend = bend + strength * push * (1 + push) / unit**2
        return loss, slope, bend


@np.errstate(all="ignore")
def approach(likelihood: Likelihood, y: Array, free: int, start: Array | None, stopped: Estimate) -> list[Estimate]:
    """The fits at each of the `STRENGTHS`, with the loss and phi of the likelihood itself.

    `stopped` is where a search without the barrier ended, and `free` and `start` are as for that search.
    """
    data = likelihood.prepare(y)
    precision = likelihood.weighted.times(likelihood.row_phi(stopped.gamma, 1 / likelihood.dispersion(stopped.loss)))
    barred = copy(likelihood)
    stages: list[Estimate] = []
    for strength in STRENGTHS:
        barred.kernel = _Barrier(likelihood.kernel, strength / precision)
        fit = maximise(barred, y, stages[-1].gamma, free) if stages else best(climb_all(barred, y, free, start))
        loss = likelihood.derivatives(data, fit.gamma, 0).loss
        stages.append(replace(fit, loss=loss, phi=likelihood.estimate_phi(y, fit.gamma, loss)))
    return stages
