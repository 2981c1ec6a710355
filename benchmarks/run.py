"""`make benchmark`: each figure is a ratio to a peer in the same run, with one thread for each process."""

import tempfile
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import peers
import statsmodels.api as sm
from threadpoolctl import threadpool_limits
from timing import FORMULA, Work, fitted, peak, ratio, sample, study

from replication import Model, read_table
from replication.paper.grid import Draw, Setting


def against_loop(family: str, peer: Callable[..., list[float]]) -> float:
    """The speed-up over a loop, which is first shown to give the same statistics."""
    ours = study(family, 50_000)
    truth = np.array([1.0, 1, 0, 0])
    result = ours()
    samples = [result.sample(i) for i in range(200)]
    x = samples[0].drop(columns="y").to_numpy()
    responses = [sample.y.to_numpy() for sample in samples]

    def loop() -> list[list[float]]:
        return [peer(x, y, truth) for y in responses]

    np.testing.assert_allclose(loop(), result.statistics[:200], atol=0.01)
    return ratio(loop, ours) * 50_000 / 200


def against_drawing() -> float:
    rng = np.random.default_rng(1)
    eta = 1 + Draw(Setting(50, 4, 2.5), 1, 0, 1).covariates.x2.to_numpy()
    theta = np.broadcast_to(2 * np.arctan(eta)[:, None], (50, 2500))
    return ratio(study("von_mises", 50_000), lambda: [rng.vonmises(theta, 2.5).size for _ in range(20)])


def one_large_fit() -> tuple[float, float]:
    """Both start from a DataFrame or an array in memory, and end with standard errors."""
    rng = np.random.default_rng(1)
    x = np.c_[np.ones(10**6), rng.random((10**6, 9))]
    y = rng.gamma(2.5, np.exp(x @ np.linspace(-1, 1, 10)) / 2.5)
    data = pd.DataFrame(x[:, 1:], columns=list("abcdefghi")).assign(y=y)

    def ours() -> Any:
        return Model("y ~ " + " + ".join("abcdefghi"), data, "gamma").fit().coef

    def theirs() -> Any:
        result = sm.GLM(y, x, family=peers.GAMMA).fit()
        return result.params, result.bse

    np.testing.assert_allclose(ours(), theirs()[0], atol=1e-6)
    return ratio(theirs, ours, 3), peak(ours) / peak(theirs)


def reading() -> float:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "clean.csv")
        pd.DataFrame(np.random.default_rng(1).normal(size=(100_000, 10)), columns=list("abcdefghij")).to_csv(
            path, index=False
        )
        return ratio(partial(read_table, path), partial(pd.read_csv, path))


def memory_of_reading() -> float:
    """Semicolons, decimal commas and quoted labels leave the reader no shortcut."""
    rng = np.random.default_rng(1)
    data = pd.DataFrame(rng.normal(size=(100_000, 3)).round(5), columns=list("abc"))
    data["g"] = rng.choice(["dry", "wet; warm"], len(data))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "semicolons.csv")
        data.to_csv(path, sep=";", decimal=",", index=False)
        with pd.option_context("mode.string_storage", "python"):  # tracemalloc does not see Arrow's memory
            return peak(partial(read_table, path)) / peak(partial(pd.read_csv, path, sep=";", decimal=","))


def interval_beside_a_factor() -> float:
    data = sample("gamma", 3000).assign(g=[f"g{row % 300}" for row in range(3000)])
    model = Model("y ~ x2 + g", data, "gamma")
    return ratio(partial(model.fit().confint, "x2"), model.fit, 3)


def envelope(family: str) -> float:
    return ratio(partial(fitted(family, 50).envelope, seed=1), study(family, 199))


def correction(n: int) -> Work:
    fit = fitted("gamma", n)
    result = fit.test("x4 = 0")
    return lambda: replace(result).corrected_lr  # a copy has not computed it yet


def memory_of_the_correction(n: int) -> float:
    return peak(correction(n)) / peak(Model(FORMULA, sample("gamma", n), "gamma").fit)


def main() -> None:
    def line(work: str, found: float) -> None:
        print(f"| {work} | {found:.3g} |", flush=True)

    print("| Work | Ratio |\n|---|---|")
    line("von Mises study: time over `Generator.vonmises` drawing the samples", against_drawing())
    line("von Mises study: speed over a `scipy.optimize.minimize` loop", against_loop("von_mises", peers.von_mises))
    line("Gamma study: speed over a statsmodels loop", against_loop("gamma", peers.gamma))
    line(
        "Hyperbolic secant study: time over the gamma study",
        ratio(study("hyperbolic_secant", 10_000), study("gamma", 10_000)),
    )
    speed, memory = one_large_fit()
    line("One gamma fit, n = 1,000,000, p = 10: speed over statsmodels", speed)
    line("The same: peak memory over statsmodels'", memory)
    line("Two workers: speed over one", ratio(*(study("von_mises", 500_000, jobs=j) for j in (1, 2)), 3))
    short = study("von_mises", 25_000)
    long = study("von_mises", 250_000)
    line("Ten times the replications: time", ratio(long, short, 3))
    line("Ten times n: time", ratio(study("von_mises", 25_000, n=500), short, 3))
    line("Extra peak memory over the extra stored statistics", (peak(long) - peak(short)) / (225_000 * 32))
    line("`read_table`, 100,000 rows of 10 numbers: time over `pandas.read_csv`", reading())
    line("`read_table`, semicolons, decimal commas and labels: peak memory over pandas'", memory_of_reading())
    line("`confint` beside a factor of 300 levels: time over the fit", interval_beside_a_factor())
    line("`envelope`, gamma: time over a simulation as long", envelope("gamma"))
    line("`envelope`, von Mises: the same", envelope("von_mises"))
    line(
        "Corrected LR, gamma, n = 50: time over the fit",
        ratio(correction(50), Model(FORMULA, sample("gamma", 50), "gamma").fit, 25),
    )
    line("The same at its limit of 100,000 rows: peak memory over the fit's", memory_of_the_correction(100_000))
    line("The same at 1,000,000 rows, where it is skipped", memory_of_the_correction(1_000_000))


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
