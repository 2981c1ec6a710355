"""Separated counts, such as a group with no events: some estimates are infinite, but the likelihood has a limit."""

from dataclasses import fields, replace

import numpy as np

from dispersion_toolkit.counts import Discrete
from dispersion_toolkit.inference.counts import escape, infinite_ends
from dispersion_toolkit.inference.maximum import Maximum, find_maximum
from dispersion_toolkit.inputs.specification import Specification
from replication.arrays import Array
from replication.errors import ConvergenceError

NUDGE = 1e-6  # of one event. A count moved inward by this has a finite fit, whose LR is within 1e-4 of the limit


class SeparatedMaximum(Maximum):
    """The fit to nudged counts, which stands for that limit. `spec` keeps the counts as they were."""

    def unbounded(self, multipliers: Array) -> list[int]:
        x = self.spec.regression.jacobian(self.beta)
        size = np.abs(x).max(axis=0)
        aim = multipliers / size / np.abs(multipliers / size).max()
        return [sign for sign in (-1, 1) if escape(x / size, infinite_ends(self.spec), sign * aim) is not None]


def maximum_or_limit(spec: Specification, which: str = "The fit") -> Maximum:
    """`find_maximum`, but separated counts are not refused."""
    try:
        return find_maximum(spec, which)
    except ConvergenceError:
        regression = spec.regression
        if not (isinstance(regression.family, Discrete) and regression.likelihood.linear and spec.y is not None):
            raise
        inward = np.where(spec.y == 0, 1, -1) * np.abs(infinite_ends(spec))[:, None]
        near = find_maximum(replace(spec, y=spec.y + NUDGE * inward / regression.weighted.times(np.ones(1))), which)
        near = replace(near, spec=replace(near.spec, y=spec.y))
        limit = SeparatedMaximum(**{field.name: getattr(near, field.name) for field in fields(near)})
        if not (inward.any() and any(map(limit.unbounded, np.eye(len(limit.beta))))):
            raise
        return limit
