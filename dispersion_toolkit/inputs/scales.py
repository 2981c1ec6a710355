"""The scale of the user's response: a line, or a circle with its unit and its origin."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from replication.arguments.matrices import require_in_support
from replication.arrays import Array, wrap_angle
from replication.dispersion.families import Family
from replication.dispersion.links import Link, TanHalf
from replication.errors import name_rows, number, unknown, warn

FULL_TURN = {"radians": 2 * np.pi, "hours": 24.0, "degrees": 360.0}
NEAR_THE_CUT = np.radians(25)


@dataclass(frozen=True)
class Scale:
    """The scale of the user's response. This one is a line, on which nothing is converted; see `Circle`."""

    family: Family
    angles: str
    origin: float
    uniform_loss = np.inf  # that of a row, if the responses have no position at all

    @property
    def unit(self) -> str:
        """The text that follows a number."""
        return ""

    def label(self, name: str) -> str:
        """The title of an axis."""
        return f"{name} ({self.angles})" if self.unit else name

    def sentences(self) -> list[str]:
        """What a report says of the scale."""
        return []

    def inward(self, y: Array, name: str, rows: pd.Index) -> Array:
        """The response as the family takes it, checked."""
        require_in_support(self.family, y, name, rows)
        return y

    def outward(self, theta: Array) -> Array:
        """Values of theta or y on the user's scale. Angles lie within half a turn of the origin."""
        return theta

    def around(self, centre: Array, y: Array) -> Array:
        """Values on the family's scale, with angles written within half a turn of `centre`."""
        return y

    def unrolled(self, values: Array, y: Array) -> Array:
        """Values on the user's scale, with angles written within half a turn of the mean direction of `y`."""
        return values

    def band(self, curve: Array, y: Array, joined: bool) -> Array:
        """A curve and its two limits, for a plot. `joined` angles break where they cross the edge of the plot."""
        return curve

    def near_uniform(self, loglik: Callable[[], float], n: int, parameters: int) -> bool:
        """Whether n responses are angles whose log-likelihood is not significantly above that of uniform ones."""
        return False

    def confined(self, theta: Array, limits: Array, no_direction: Array) -> Array:
        """Limits for theta. An arc is at most the whole circle, and is just that in the rows with `no_direction`."""
        return limits

    def as_written(self, theta: Array, data: Array) -> Array:
        """An estimate and its two limits, spelt as the user's `data` are. An arc runs upward from its lower limit."""
        return theta

    def origin_advice(self, link: Link, y: Array, always: bool) -> str:
        """What to do about angles that lie near the tan-half link's cut."""
        return ""


class Circle(Scale):
    """Angles, in the user's unit and from the user's origin."""

    uniform_loss = 1.0

    @property
    def turn(self) -> float:
        return FULL_TURN[self.angles]

    @property
    def unit(self) -> str:
        return f" {self.angles}"

    def sentences(self) -> list[str]:
        return [f"Angles are in {self.angles}, and the model measures them from {self.origin:g}."]

    def inward(self, y: Array, name: str, rows: pd.Index) -> Array:
        y = super().inward(y, name, rows)
        turn = self.turn
        if (beyond := np.abs(y) > 1.01 * turn).any():
            units = [unit for unit, size in FULL_TURN.items() if np.abs(y).max() <= 1.01 * size]
            hints = [f'If they are {unit}, set angles to "{unit}".' for unit in units]
            hint = " ".join(hints) or "Is it a code for a missing value?"
            raise ValueError(f"{name} is more than a full turn in {self.angles} in {name_rows(rows[beyond])}. {hint}")
        if turn == 360 and np.abs(y).max() <= 2 * np.pi:
            warn(f'Every {name} is within 2 pi of zero. If they are radians, set angles to "radians".')
        elif turn == 360 and 0 <= y.min() < 3 and 21 < y.max() <= 24:
            warn(f'{name} runs from about 0 to 24. If they are times of day, set angles to "hours".')
        return wrap_angle((y - self.origin) * (2 * np.pi / turn))

    def outward(self, theta: Array) -> Array:
        return self.origin + wrap_angle(theta) * (self.turn / (2 * np.pi))

    def around(self, centre: Array, y: Array) -> Array:
        return centre + wrap_angle(y - centre)

    def unrolled(self, values: Array, y: Array) -> Array:
        centre = self.outward(self.family.centre(y))
        return centre + (values - centre + self.turn / 2) % self.turn - self.turn / 2

    def band(self, curve: Array, y: Array, joined: bool) -> Array:
        below = (curve[0] - curve[1]) % self.turn
        above = (curve[2] - curve[0]) % self.turn
        theta = self.unrolled(curve[0], y)
        if joined:
            theta[np.abs(np.diff(theta, prepend=theta[0])) > self.turn / 2] = np.nan
        return np.array([theta, theta - below, theta + above])

    def near_uniform(self, loglik: Callable[[], float], n: int, parameters: int) -> bool:
        return bool(2 * (loglik() + n * np.log(2 * np.pi)) < special.chdtri(parameters, 0.05))

    def confined(self, theta: Array, limits: Array, no_direction: Array) -> Array:
        whole_circle = theta + np.array([[-1], [1]]) * (np.pi - 1e-9)
        return np.where(no_direction | (limits[1] - limits[0] >= 2 * np.pi), whole_circle, limits)

    def as_written(self, theta: Array, data: Array) -> Array:
        half_turn = np.pi * (1 - 1e-9)
        arc = np.clip(theta, theta[0] - half_turn, theta[0] + half_turn)
        least = 0 if data.min() >= 0 else -self.turn / 2
        return least + (self.outward(arc) - least) % self.turn

    def origin_advice(self, link: Link, y: Array, always: bool) -> str:
        mean = self.family.centre(y)[0]
        near = np.pi - abs(mean) < NEAR_THE_CUT
        may_help = isinstance(link, TanHalf) and np.mean(np.cos(y - mean)) >= 1e-8
        if not (may_help and (near or (always and abs(mean) > NEAR_THE_CUT))):
            return ""
        where = ", where these angles centre" if near else ""
        return (
            f"The tan-half link cannot reach the direction opposite the origin{where}. "
            f"Try origin={float(self.outward(mean)):.4g}, their mean direction in {self.angles}."
        )


def scale_of(family: Family, angles: str, origin: float) -> Scale:
    if angles not in FULL_TURN:
        raise unknown("unit of angle", angles, FULL_TURN)
    number("origin", origin)
    if family.circular:
        return Circle(family, angles, origin)
    if (angles, origin) != ("radians", 0):
        raise ValueError(f"angles and origin are for directions; the {family.name} family has none.")
    return Scale(family, angles, origin)
