"""The one rule by which a test is called too liberal, or far short of power. Notebook 08 explains it."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from replication.arrays import Array
from replication.simulation import PowerCurve
from replication.simulation.study import rejects

TOLERATED = 1.4  # times the level: the largest size at which a test still holds it
FAR_SHORT = 0.2  # of power
CLEARLY = 2  # standard errors, by which a size or a shortfall must pass its limit
MOST_FAILED = 0.1  # beyond this share of failed fits, the samples that are left say little about the power
EXACT_LR = "LR at its exact size"


def judge(curve: PowerCurve, level: float) -> pd.DataFrame:
    """For each test: its `size` and `shortfall` with their errors, and whether it is too `liberal` or far `short`.

    Its rivals are the tests that hold their level, and LR with the critical value that makes its size exact. Without
    that last one, a test that never rejects would have no rival where all the others reject too often.
    """
    under_null = curve.studies[0]
    size = under_null.rejection_rate(level)
    table = pd.DataFrame(
        {"size": size, "size_se": under_null.standard_error(level), "holds": size <= TOLERATED * level}
    )

    exact_critical = under_null.statistics["lr"].quantile(1 - level)
    rejections = {}
    for effect in usable_effects(curve).drop(0, errors="ignore"):
        statistics = curve.studies[effect].statistics
        rejected = rejects(statistics, under_null.df, level).astype(float).where(statistics.notna())
        rejections[effect] = rejected.assign(**{EXACT_LR: 1.0 * (statistics["lr"] > exact_critical)})
    table = table.join(shortfalls(rejections, [*size.index[table.holds], EXACT_LR]))

    table["liberal"] = table["size"] - CLEARLY * table["size_se"] > TOLERATED * level
    table["short"] = table["shortfall"] - CLEARLY * table["se"] > FAR_SHORT
    return table.rename_axis("test")


def usable_effects(curve: PowerCurve) -> pd.Index:
    """Those at which few fits failed."""
    return curve.coef.index[[study.failures <= MOST_FAILED * study.replications for study in curve.studies.values()]]


def shortfalls(rejections: Mapping[float, pd.DataFrame], rivals: list[str]) -> pd.DataFrame:
    """Each test's largest loss of power to one of its `rivals`, anywhere on the curve, with its standard error.

    `rejections` holds, for each effect, whether each test (a column) rejected in each sample (a row), or NaN if it gave
    no answer. The largest of many noisy losses would overstate. So each half of the samples chooses an effect and a
    rival, the other half measures the loss there, and the two are averaged. That errs low, if anything. `effect` and
    `rival` are where all the samples put the largest loss.
    """
    arrays = {at: dict(zip(table, table.to_numpy(float).T, strict=True)) for at, table in rejections.items()}
    found = {}
    for test in next(iter(arrays.values()), []):
        losses = {}
        for effect, rejected in arrays.items():
            for rival in rivals:
                loss = rejected[rival] - rejected[test]
                if np.isnan(loss).mean() <= MOST_FAILED and np.isfinite(loss).sum() > 1:
                    losses[effect, rival] = loss[np.isfinite(loss)]
        if not losses:
            continue
        halves = [{where: loss[first::2] for where, loss in losses.items()} for first in (0, 1)]
        measured = [other[_largest(choosing)] for choosing, other in (halves, halves[::-1])]
        shortfall = max(0.0, sum(loss.mean() for loss in measured) / 2)
        se = np.sqrt(sum(loss.var() / len(loss) for loss in measured)) / 2
        found[test] = shortfall, se, *_largest(losses)
    table = pd.DataFrame.from_dict(found, orient="index", columns=["shortfall", "se", "effect", "rival"])
    return table.astype({"shortfall": float, "se": float})


def _largest(losses: Mapping[tuple[float, str], Array]) -> tuple[float, str]:
    return max(losses, key=lambda where: losses[where].mean())


def scorecard(verdicts: pd.DataFrame) -> pd.DataFrame:
    """The verdicts of many designs, summed up for each level and test. It holds no extreme, which noise would set."""
    by_test = verdicts.groupby(["level", "test"], sort=False)
    card = {
        "Median size (%)": 100 * by_test["size"].median(),
        "Designs too liberal": by_test["liberal"].sum(),
        "Median shortfall": 100 * by_test["shortfall"].median(),
        "Designs far short": by_test["short"].sum(),
    }
    return pd.DataFrame(card).rename(index=lambda level: f"{level:.0%}", level="level").rename_axis([None, None])
