"""A linear hypothesis on the coefficients, as a change of coordinates."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import linalg

from replication.arrays import Array


@dataclass(frozen=True, eq=False)
class Constraints:
    """The hypothesis `matrix @ beta = values`. Its rows are independent, and there may be none."""

    matrix: Array
    values: Array

    @classmethod
    def fixing(cls, values: Mapping[int, float], p: int) -> "Constraints":
        """The hypothesis that the coefficients at some positions have given values."""
        tested = sorted(values)
        return cls(np.eye(p)[tested], np.array([values[j] for j in tested]))

    @cached_property
    def order(self) -> list[int]:
        """The positions of the coefficients that stay free, and then of those that the constraints determine."""
        tested, p = self.matrix.shape
        determined = sorted(linalg.qr(self.matrix, mode="r", pivoting=True)[1][:tested]) if tested else []
        return [j for j in range(p) if j not in determined] + determined

    @cached_property
    def basis(self) -> Array:
        """The matrix that takes beta to the free coefficients, followed by the left sides of the constraints."""
        tested, p = self.matrix.shape
        return np.vstack([np.eye(p)[self.order[: p - tested]], self.matrix])

    @cached_property
    def inverse(self) -> Array:
        return np.linalg.inv(self.basis)

    @property
    def directions(self) -> Array:
        """For each constraint, a row: the move in beta that raises its left side by 1, and changes no other."""
        return self.inverse.T[len(self.order) - len(self.values) :]

    @property
    def named(self) -> Array:
        """For each coefficient, whether some constraint involves it."""
        return np.count_nonzero(self.matrix, axis=0) > 0

    @property
    def slides(self) -> Array:
        """Columns that span the moves of the named coefficients which change no constraint. There may be none."""
        free = self.order[: len(self.order) - len(self.values)]
        return self.inverse[:, np.flatnonzero(self.named[free])]

    def impose(self, beta: Array) -> Array:
        """`beta` with its free coefficients as they are, and the others moved onto the hypothesis.

        Which are free can depend on their order. `null_point` starts here, and finds a point that does not.
        """
        free = (self.basis @ beta)[: len(beta) - len(self.values)]
        return self.inverse @ np.concatenate([free, self.values])
