"""Whole power curves: the true values along a line from the null, and how far each test falls short on it."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from replication.dispersion.precision import Known
from replication.regression import Regression
from replication.simulation.study import Study

EFFECTS = (1, 2, 3, 4, 6, 9, 16)  # in standard errors at the null, each way
NEAR_THE_EDGE = 0.9  # the share of the way to the edge of the model's range at which a curve ends
TOLERATED = 1.4  # a test holds its level if its size is at most this many times the level
MOST_FAILED = 0.1  # beyond this share of failed fits, the samples that are left say little about the power
EXACT_LR = "LR at its exact size"


class Point(NamedTuple):
    """True values."""

    coef: pd.Series
    phi: float


@dataclass(frozen=True)
class Line:
    """The true values on a line from a point on the null, through another. phi moves on the scale of its logarithm.

    `tested` holds `null` or `phi0`. An effect is a signed distance along the line, in standard errors at the null.
    """

    model: Regression
    tested: Mapping[str, Any]
    null: Point
    through: Point

    @cached_property
    def length(self) -> float:
        """The effect at `through`. Its square is the noncentrality."""
        likelihood = self.model.hypothesis(**self.tested, near=self.null.coef).likelihood
        beta = self.null.coef.to_numpy()
        phi = np.array([self.null.phi])
        if self.through.phi != self.null.phi:
            theta = self.model.theta(self.null.coef).to_numpy()[:, None]
            information = self.model.precision.information(self.model.weighted, theta, phi)
            return float(abs(np.log(self.through.phi / self.null.phi)) * self.null.phi * np.sqrt(information[0]))
        jacobian = np.sqrt(phi * likelihood.w(self.model.eta(beta)[:, None], phi)) * self.model.jacobian(beta)
        move = jacobian @ (self.through.coef.to_numpy() - beta)
        nuisance = jacobian @ likelihood.constraints.inverse[:, : likelihood.free]
        return float(np.linalg.norm(move - nuisance @ np.linalg.lstsq(nuisance, move)[0]))

    def at(self, effect: float) -> Point:
        times = effect / self.length
        coef = self.null.coef + times * (self.through.coef - self.null.coef)
        return Point(coef, self.null.phi * (self.through.phi / self.null.phi) ** times)

    def allows(self, effect: float) -> bool:
        """Whether theta stays in range. An angle whose link has no ends may move by half a turn: then it comes back."""
        try:
            theta = self.model.theta(self.at(effect).coef)
        except ValueError:
            return False
        if self.model.family.circular and np.isinf(self.model.kernel.theta_range).any():
            return bool((theta - self.model.theta(self.null.coef)).abs().max() <= np.pi)
        return True

    def effects(self) -> list[float]:
        """Effects from large and negative to large and positive, as far as the model allows. Zero is not among them."""
        return sorted([*self._outward(-1), *self._outward(1)])

    def _outward(self, sign: int) -> list[float]:
        inside = 0.0
        for outside in map(float, EFFECTS):
            if not self.allows(sign * outside):
                break
            inside = outside
        else:
            return [sign * float(effect) for effect in EFFECTS]
        for _ in range(30):  # bisect for the edge
            middle = (inside + outside) / 2
            inside, outside = (middle, outside) if self.allows(sign * middle) else (inside, middle)
        last = NEAR_THE_EDGE * inside
        return [sign * float(effect) for effect in [*EFFECTS, last] if 0 < effect <= last]


def as_a_user(model: Regression) -> dict[str, Any]:
    """The options of `simulate` for the tests that a user would run. With one peak, no search is needed."""
    return {
        "fits": "climb" if model.likelihood.unimodal else "search",
        "corrected": not isinstance(model.precision, Known),
    }


def statistics_of(study: Study) -> pd.DataFrame:
    """The study's statistics. Where a sample has no corrected LR, its user is left with LR, which stands in."""
    statistics = study.statistics
    return statistics.fillna({"corrected": statistics["lr"]})


def judged(under_null: pd.DataFrame, along: Mapping[float, pd.DataFrame], df: int, level: float) -> pd.DataFrame:
    """Each test's size and shortfall, from its chi-square statistics under the null and at each effect.

    Its rivals are the tests that hold their level, and LR with the critical value that makes its size exact. Without
    that last one, a test that never rejects would have no rival where all the others reject too often.
    """
    critical = stats.chi2.isf(level, df)
    size = (under_null > critical).mean()
    exact_critical = under_null["lr"].quantile(1 - level)
    rejections = {
        effect: (statistics > critical).assign(**{EXACT_LR: statistics["lr"] > exact_critical})
        for effect, statistics in along.items()
    }
    holds = size <= TOLERATED * level
    table = pd.DataFrame({"size": size, "size_se": np.sqrt(size * (1 - size) / len(under_null)), "holds": holds})
    return table.join(shortfalls(rejections, [*size.index[holds], EXACT_LR]))


def shortfalls(rejections: Mapping[float, pd.DataFrame], rivals: list[str]) -> pd.DataFrame:
    """Each test's largest loss of power to one of its `rivals`, anywhere on the curve, with its standard error.

    `rejections` holds, for each effect, whether each test (a column) rejected in each sample (a row). The largest of
    many noisy losses would overstate. So each half of the samples chooses an effect and a rival, the other half
    measures the loss there, and the two are averaged. That errs low, if anything. `effect` and `rival` are where all
    the samples put the largest loss.
    """
    if not rejections:
        return pd.DataFrame(columns=["shortfall", "se", "effect", "rival"], dtype=float)
    found = {}
    for test in next(iter(rejections.values())):
        losses = {
            (effect, rival): rejected[rival].to_numpy(float) - rejected[test].to_numpy(float)
            for effect, rejected in rejections.items()
            for rival in rivals
        }
        halves = [{where: loss[first::2] for where, loss in losses.items()} for first in (0, 1)]
        measured = [other[_largest(choosing)] for choosing, other in (halves, halves[::-1])]
        effect, rival = _largest(losses)
        found[test] = {
            "shortfall": max(0.0, sum(loss.mean() for loss in measured) / 2),
            "se": np.sqrt(sum(loss.var() / len(loss) for loss in measured)) / 2,
            "effect": effect,
            "rival": rival,
        }
    return pd.DataFrame.from_dict(found, orient="index")


def _largest(losses: Mapping[tuple[float, str], Any]) -> tuple[float, str]:
    return max(losses, key=lambda where: losses[where].mean())
