"""`make benchmark`: how often the expansion to order 1/n misses, how well its caution tells, and its speed."""

import warnings

import numpy as np
import pandas as pd
from scipy import optimize
from threadpoolctl import threadpool_limits
from timing import Work, ratio, study

from replication import Regression
from replication.dispersion.families import FAMILIES
from replication.paper.grid import Draw, Setting

SEED = 2  # the caution's two thresholds were chosen on the designs of seed 1
DESIGNS = 400
REPLICATIONS = 10_000
MISS = 0.02  # the largest of the four errors, against a simulation whose standard error is at most 0.005
MODELS = [(name, family.default_link) for name, family in FAMILIES.items()]
MODELS += [("gamma", "identity"), ("gamma", "inverse")]


def random_design(rng: np.random.Generator) -> tuple[Regression, dict[str, float], float, dict[str, float]]:
    """A model, its true coefficients and precision, and the null. The effect is 0, or 1.5 or 3 se either way."""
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
    effect = rng.choice([0, 0, -3, -1.5, 1.5, 3]) * 0.001 / nudged.noncentrality**0.5
    return model, coef | dict.fromkeys(null, effect), phi, null


def trial(seed: int, index: int) -> dict[str, object]:
    rng = np.random.default_rng([seed, index])
    while True:
        try:
            model, coef, phi, null = random_design(rng)
            local = model.local_power(coef, phi, null)
            break
        except ValueError:  # the effect took theta out of its range
            continue
    with warnings.catch_warnings(record=True, action="always") as cautions:
        third = local.third_order
    simulated = model.simulate(coef, phi, null, replications=REPLICATIONS, seed=index, progress=False).rejection_rate()
    errors = {"first": local.first_order, "paper": local.power, "third": third}
    found = {name: (power - simulated).abs().max() for name, power in errors.items()}
    return found | {"cautioned": bool(cautions), "rate": "power" if local.noncentrality else "size"}


def expansion(family: str, n: int) -> Work:
    draw = Draw(Setting(n, 4, 2.5, family=family), 1, 0, 1)
    model = draw.model()

    def both() -> tuple[pd.Series, pd.Series]:
        local = model.local_power(draw.truth | {"x4": 0.2}, 2.5, draw.null)
        return local.third_order, local.size

    return both


def main() -> None:
    trials = pd.DataFrame([trial(SEED, index) for index in range(DESIGNS)])
    print(
        "| Rate | Designs | Median error: first order, paper's, 1/n | Misses caught | False alarms | Worst uncaught |"
    )
    print("|---|---|---|---|---|---|")
    for rate, part in trials.groupby("rate"):
        medians = ", ".join(f"{100 * part[order].median():.1f}" for order in ("first", "paper", "third"))
        missed, sound = part.cautioned[part.third > MISS], part.cautioned[part.third <= MISS]
        counts = f"{missed.sum()} of {len(missed)} | {sound.sum()} of {len(sound)}"
        print(f"| {rate} | {len(part)} | {medians} | {counts} | {100 * part.third[~part.cautioned].max():.1f} |")

    print("\n| Family | Two studies of 40,000, over power and size to order 1/n | The latter, n = 500 over n = 50 |")
    print("|---|---|---|")
    for family in ("normal", "gamma", "von_mises", "inverse_gaussian"):
        gain = 2 * ratio(study(family, 40_000), expansion(family, 50), 3)
        print(f"| {family} | {gain:.3g} | {ratio(expansion(family, 500), expansion(family, 50)):.3g} |")


if __name__ == "__main__":
    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        main()
