"""How often a report calls an effect clear: the whole procedure, on simulated data. It takes several minutes.

Its arguments are the samples for each scenario, and then any words that a scenario's name must hold.
"""

import sys
import warnings
from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import optimize, stats

from dispersion_toolkit.inference.testing import quoted
from dispersion_toolkit.report.analysis import Analysis, Request, verdict
from replication import Model

SAMPLES = 400
BOOTSTRAP = 199  # the command draws 1,999, which gives a little more power
SHIFT = stats.norm.isf(0.025) + stats.norm.isf(0.05)  # in standard errors, for 95% power in a large sample

Draw = Callable[[np.random.Generator], pd.DataFrame]


class Scenario(NamedTuple):
    """The term that is judged is g. Binomial rows have 100 trials."""

    draw: Draw
    formula: str = "y ~ g"
    family: str = "normal"


def noncentrality(df: int, residual_df: int) -> float:
    """That which gives the F test 95% power."""
    critical = stats.f.isf(0.05, df, residual_df)
    return optimize.brentq(lambda value: stats.ncf.sf(critical, df, residual_df, value) - 0.95, 1, 100)


def labels(sizes: list[int]) -> pd.DataFrame:
    return pd.DataFrame({"g": np.repeat(list("abcd")[: len(sizes)], sizes)})


def normal_groups(sizes: list[int], first_sd: float = 1, effect: bool = False) -> Scenario:
    """The first group differs from the rest, in its mean or in its spread."""
    data, n = labels(sizes), sum(sizes)
    first = data.g == "a"
    shift = effect * np.sqrt(noncentrality(len(sizes) - 1, n - len(sizes)) / (n * first.var(ddof=0)))
    return Scenario(lambda rng: data.assign(y=rng.normal(shift * first, np.where(first, first_sd, 1))))


def regression(effect: bool = False, tails: float = np.inf) -> Scenario:
    """Twenty rows, with three covariates that are drawn afresh."""
    errors = stats.t(tails) if np.isfinite(tails) else stats.norm()
    size = effect * np.sqrt(noncentrality(1, 16))

    def draw(rng: np.random.Generator) -> pd.DataFrame:
        x = np.c_[rng.normal(size=(20, 3)), np.ones(20)]
        slope = size * np.sqrt(np.linalg.inv(x.T @ x)[0, 0])
        y = slope * x[:, 0] + errors.rvs(20, random_state=rng)
        return pd.DataFrame(x[:, :3], columns=["g", "u", "v"]).assign(y=y)

    return Scenario(draw, "y ~ g + u + v")


def counts(size: int, dispersion: float = 1, effect: bool = False) -> Scenario:
    """Two groups with a mean of 10, or more in the second. Overdispersed counts are negative binomial."""
    data = labels([size, size])
    mean = (np.sqrt(10) + effect * (data.g == "b") * SHIFT / np.sqrt(2 * size)) ** 2
    counted = stats.nbinom(mean / (dispersion - 1), 1 / dispersion) if dispersion > 1 else stats.poisson(mean)
    return Scenario(lambda rng: data.assign(y=counted.rvs(random_state=rng)), family="poisson")


def centres() -> Scenario:
    data = labels([2, 2]).assign(centre=list("uvuv"), n=100)
    chance = np.sin(np.arcsin(np.sqrt(0.3)) + (data.g == "b") * SHIFT / 20) ** 2
    return Scenario(lambda rng: data.assign(y=rng.binomial(100, chance)), "y ~ g + centre", "binomial")


SCENARIOS = {
    "No effect: groups of 6 and 18, sds 2 and 1": normal_groups([6, 18], first_sd=2),
    "No effect: four groups of 6, the first with sd 3": normal_groups([6] * 4, first_sd=3),
    "No effect: groups of 3 and 18, sds 2 and 1": normal_groups([3, 18], first_sd=2),
    "No effect: three covariates, 20 rows, t errors on 4 df": regression(tails=4),
    "No effect: two groups of 10 counts, dispersion 3": counts(10, 3),
    "No effect: two groups of 4 counts, dispersion 3": counts(4, 3),
    "No effect: two groups of 2 counts, dispersion 3": counts(2, 3),
    "95% power: groups of 6 and 18": normal_groups([6, 18], effect=True),
    "95% power: four groups of 6": normal_groups([6] * 4, effect=True),
    "95% power: three covariates, 20 rows": regression(effect=True),
    "95% power: groups of 4 and 18": normal_groups([4, 18], effect=True),
    "95% power: two groups of 10 Poisson counts": counts(10, effect=True),
    "95% power: two groups of 4 Poisson counts": counts(4, effect=True),
    "95% power: a binomial trial in two centres": centres(),
}


def outcomes(scenario: Scenario, samples: int, rng: np.random.Generator) -> Counter[str]:
    """The verdicts, with how often the user's model alone rejects, and how often it is checked."""
    found: Counter[str] = Counter()
    for seed in range(samples):
        model = Model(
            scenario.formula, scenario.draw(rng), scenario.family, trials="n" if scenario.family == "binomial" else None
        )
        analysis = Analysis(model, Request(bootstrap=BOOTSTRAP, seed=seed, workers={"progress": False}))
        results = {each: each.to_quote(each.terms["g"].test) for each in analysis.each}  # as `analysis.terms` does
        found[verdict(results)] += 1
        found["alone"] += quoted(results[analysis.stated]).p <= 0.05
        found["checked"] += analysis.second is not None
    return found


def main(samples: int | str = SAMPLES, *words: str) -> None:
    warnings.simplefilter("ignore")
    print("| Data | Your model alone rejects | Checked | Depends | Clear (se) |\n|---|--:|--:|--:|--:|")
    for seed, (name, scenario) in enumerate(SCENARIOS.items()):
        if all(word in name for word in words):
            found = outcomes(scenario, int(samples), np.random.default_rng(seed))
            alone, checked, depends, clear = (
                100 * found[key] / int(samples) for key in ("alone", "checked", "depends", "clear")
            )
            se = np.sqrt(clear * (100 - clear) / int(samples))
            print(f"| {name} | {alone:.1f} | {checked:.0f} | {depends:.1f} | {clear:.1f} ({se:.1f}) |", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
