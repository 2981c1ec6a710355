"""`make benchmark`: how often the formulas of order 1/n miss, how well their cautions tell, and their speed."""

import warnings
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import optimize
from threadpoolctl import threadpool_limits
from timing import Work, ratio, study

from replication import Regression
from replication.dispersion.families import FAMILIES
from replication.paper.grid import Draw, Setting
from replication.simulation.workers import run_tasks
from replication.suite.monte_carlo import size_adjusted_power

SEED = 2  # the cautions' thresholds were chosen on the designs of seed 1
DESIGNS = 200  # of which every fourth tests phi
REPLICATIONS = 10_000
LEVELS = (0.05, 0.01)
MISS = 0.02  # an error, against a simulation whose standard error is at most 0.005
RELATIVE_MISS = 0.4  # of a rate below 5%
MODELS = [(name, family.default_link) for name, family in FAMILIES.items()]
MODELS += [("gamma", "identity"), ("gamma", "inverse")]


def random_design(rng: np.random.Generator) -> tuple[Regression, dict[str, float], float, dict[str, float]]:
    """A model, its true coefficients and precision, and the null. The effect is 1.5 or 3 se, either way."""
    p = rng.choice([2, 3, 5, 8])
    n = rng.choice([size for size in (10, 15, 20, 30, 50, 100) if size >= 2 * p])
    x = np.column_stack([np.ones(n), rng.random((n, p - 1))])
    if rng.random() < 0.5:  # the last covariate marks a group of a quarter of the rows
        x[:, -1] = np.arange(n) < n / 4
    model = Regression(x, *MODELS[rng.integers(len(MODELS))])
    null = dict.fromkeys(model.names[-min(rng.choice([1, 2]), p - 1) :], 0.0)
    coef = dict.fromkeys(model.names, 0.3 / p) | {"x1": 0.7} | null

    def information(phi: float) -> float:
        """About the predictor, in one row: for the gamma with the log link, phi."""
        return phi * model.kernel.weight(np.array([0.85]), np.array([phi])).item()

    wanted = rng.choice([1.5, 3, 10, 30])
    phi = optimize.brentq(lambda phi: information(phi) - wanted, 1e-3, 1e4)
    nudged = model.local_power(coef | dict.fromkeys(null, 0.001), phi, null)
    effect = rng.choice([-3, -1.5, 1.5, 3]) * 0.001 / nudged.noncentrality**0.5
    return model, coef | dict.fromkeys(null, effect), phi, null


def setting(seed: int, index: int) -> tuple[Regression, dict[str, Any], tuple[Any, float], tuple[Any, float]]:
    """A model, its hypothesis, and the coefficients and phi with an effect and without."""
    rng = np.random.default_rng([seed, index])
    while True:
        try:
            model, coef, phi, null = random_design(rng)
            model.theta(coef)
            break
        except ValueError:  # the effect took theta out of its range
            continue
    if index % 4:
        return model, {"null": null}, (coef, phi), (coef | null, phi)
    ratio = np.exp(rng.choice([-3, -1.5, 1.5, 3]) * np.sqrt(2 / len(model.rows)))  # in the normal model's se
    return model, {"phi0": phi}, (coef | null, phi * ratio), (coef | null, phi)


def trial(seed: int, index: int) -> list[dict[str, object]]:
    """For each level, rate and formula: the largest of the four errors, whether it is a miss, and if it warns."""
    model, tested, truth, at_null = setting(seed, index)
    simulate = partial(model.simulate, **tested, replications=REPLICATIONS, progress=False)
    with_effect, without = simulate(*truth, seed=2 * index), simulate(*at_null, seed=2 * index + 1)
    design = {"of": "phi" if "phi0" in tested else "coefficients", "crowded": len(model.rows) <= 5 * len(model.names)}
    records = []
    for level in LEVELS:
        local = model.local_power(*truth, **tested, level=level)
        simulated = {
            "size": without.rejection_rate(level),
            "power": with_effect.rejection_rate(level),
            "adjusted": size_adjusted_power(with_effect.statistics, without.statistics, level),
        }
        with warnings.catch_warnings(record=True, action="always") as about_adjusted:
            adjusted = local.size_adjusted
        formulas = {
            ("size", "series"): (local.size, local.third_order_cautions),
            ("size", "refined"): (local.refined["size"], local.refined_cautions),
            ("power", "paper"): (local.power, []),
            ("power", "series"): (local.third_order, local.third_order_cautions),
            ("power", "refined"): (local.refined["power"], local.refined_cautions),
        }
        answers = {key: (rates, any(key[0] in text for text in said)) for key, (rates, said) in formulas.items()}
        answers["power", "paper"] = local.power, bool(local.cautions)
        answers["adjusted", "series"] = adjusted, bool(about_adjusted)
        for (rate, formula), (rates, warned) in answers.items():
            errors = (rates - simulated[rate]).abs()
            allowed = np.minimum(MISS, RELATIVE_MISS * simulated[rate].clip(lower=level))
            found = {"error": 100 * errors.max(), "miss": (errors > allowed).any(), "warned": warned}
            records.append(design | {"design": index, "level": level, "rate": rate, "formula": formula} | found)
    return records


def quiet_trial(seed: int, index: int) -> list[dict[str, object]]:
    with warnings.catch_warnings(action="ignore"):  # a worker has filters of its own
        return trial(seed, index)


def summary(part: pd.DataFrame) -> pd.Series:
    missed, sound = part.warned[part.miss], part.warned[~part.miss]
    return pd.Series(
        {
            "designs": len(part),
            "median error": part.error.median(),
            "with 5 or fewer rows each": part.error[part.crowded].median(),
            "misses that warn": f"{missed.sum()} of {len(missed)}",
            "sound answers that warn": f"{sound.sum()} of {len(sound)}",
            "worst error without a warning": part.error[~part.warned].max(),
        }
    )


def expansion(family: str, n: int) -> Work:
    draw = Draw(Setting(n, 4, 2.5, family=family), 1, 0, 1)
    model = draw.model()

    def both() -> tuple[pd.Series, pd.Series]:
        local = model.local_power(draw.truth | {"x4": 0.2}, 2.5, draw.null)
        return local.third_order, local.size

    return both


def main() -> None:
    done = run_tasks(partial(quiet_trial, SEED), range(DESIGNS), jobs=-1)
    trials = pd.DataFrame([record for _, records in done for record in records])
    print(trials.groupby(["of", "rate", "level", "formula"]).apply(summary).to_string(float_format="{:.1f}".format))

    print("\n| Family | Two studies of 40,000, over power and size to order 1/n | The latter, n = 500 over n = 50 |")
    print("|---|---|---|")
    for family in ("normal", "gamma", "von_mises", "inverse_gaussian"):
        gain = 2 * ratio(study(family, 40_000), expansion(family, 50), 3)
        print(f"| {family} | {gain:.3g} | {ratio(expansion(family, 500), expansion(family, 50)):.3g} |")


if __name__ == "__main__":
    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        main()
