"""`make benchmark`: each figure is a ratio to a peer in the same run, with one thread for each process."""

import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import peers
import statsmodels.api as sm
from threadpoolctl import threadpool_limits

from replication import Model
from replication.paper.grid import Draw, Row

Work = Callable[[], Any]


def ratio(first: Work, second: Work, rounds: int = 5) -> float:
    """The median ratio of two times. They alternate, so that a busy spell slows both."""

    def seconds(work: Work) -> float:
        started = time.perf_counter()
        work()
        return time.perf_counter() - started

    return float(np.median([seconds(first) / seconds(second) for _ in range(rounds + 1)][1:]))


def peak(work: Work) -> int:
    """The most bytes that were allocated at once, NumPy's arrays included."""
    tracemalloc.start()
    work()
    most = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return most


def study(family: str, replications: int, n: int = 50, jobs: int = 1) -> Work:
    draw = Draw(Row(n, 4, 2.5, family=family), 1, 0, replications)
    return partial(
        draw.model().simulate, draw.truth, 2.5, draw.null, replications=replications, seed=1, jobs=jobs, progress=False
    )


def against_loop(family: str, peer: Callable[..., list[float]]) -> float:
    """The speed-up over a loop, which is first shown to give the same statistics."""
    ours, truth = study(family, 50_000), np.array([1.0, 1, 0, 0])
    result = ours()
    samples = [result.sample(i) for i in range(200)]
    x, responses = np.c_[np.ones(50), samples[0].drop(columns="y")], [sample.y.to_numpy() for sample in samples]

    def loop() -> list[list[float]]:
        return [peer(x, y, truth) for y in responses]

    np.testing.assert_allclose(loop(), result.statistics[:200], atol=0.01)
    return ratio(loop, ours) * 50_000 / 200


def against_drawing() -> float:
    rng, eta = np.random.default_rng(1), 1 + Draw(Row(50, 4, 2.5), 1, 0, 1).covariates.x2.to_numpy()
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


def main() -> None:
    def line(work: str, found: float, target: str) -> None:
        print(f"| {work} | {found:.3g} | {target} |", flush=True)

    print("| Work | Ratio | Target |\n|---|---|---|")
    line("von Mises study: time over `Generator.vonmises` drawing the samples", against_drawing(), "at most 4")
    line(
        "von Mises study: speed over a `scipy.optimize.minimize` loop",
        against_loop("von_mises", peers.von_mises),
        "at least 100",
    )
    line("Gamma study: speed over a statsmodels loop", against_loop("gamma", peers.gamma), "at least 150")
    speed, memory = one_large_fit()
    line("One gamma fit, n = 1,000,000, p = 10: speed over statsmodels", speed, "at least 3")
    line("The same: peak memory over statsmodels'", memory, "at most 0.5")
    line(
        "Two workers: speed over one", ratio(*(study("von_mises", 500_000, jobs=j) for j in (1, 2)), 3), "at least 1.7"
    )
    short, long = study("von_mises", 25_000), study("von_mises", 250_000)
    line("Ten times the replications: time", ratio(long, short, 3), "about 10")
    line("Ten times n: time", ratio(study("von_mises", 25_000, n=500), short, 3), "about 10")
    line("Extra peak memory over the extra stored statistics", (peak(long) - peak(short)) / (225_000 * 32), "about 1")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
