"""Section 7's study: each row of a grid is simulated on many draws of the covariates."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from replication.arrays import Array
from replication.errors import ConvergenceError, count, number
from replication.model import Model
from replication.statistics import TESTS
from replication.workers import run_tasks

LEVELS = {"10%": 0.1, "5%": 0.05, "1%": 0.01}
PAPER_REPLICATIONS = 10_000


@dataclass(frozen=True)
class Row:
    """A setting. The last two of the p coefficients are zero, and are tested unless phi is; the others are 1."""

    n: int
    p: int
    phi: float
    tests_phi: bool = False
    family: str = "von_mises"
    link: str | None = None

    def __post_init__(self) -> None:
        count("n", self.n, count("p", self.p, 3) + 1)
        number("phi", self.phi, 0)

    @property
    def label(self) -> str:
        return f"n={self.n} p={self.p} phi={self.phi:g}"


PAPER_ROWS = {
    "Table 2": [Row(50, p, phi) for phi in (1.5, 2.5, 4) for p in range(3, 9)],
    "Table 3": [Row(n, 4, 3) for n in (20, 30, 40, 50, 70, 100, 150)],
    "Table 4": [Row(35, 4, 2)],
    "Test of phi": [Row(35, 3, 2, tests_phi=True)],
}


class Draw:
    """A row with one draw of its uniform covariates. The random numbers do not depend on the rest of the grid."""

    def __init__(self, row: Row, seed: int, index: int, replications: int) -> None:
        rng = np.random.default_rng([seed, row.n, row.p, round(1000 * row.phi), index])
        names = [f"x{j}" for j in range(2, row.p + 1)]
        self.row, self.replications, self.formula = row, replications, "~ " + " + ".join(names)
        self.covariates = pd.DataFrame(rng.random((row.n, row.p - 1)), columns=names)
        self.seed = int(rng.integers(2**53))
        self.null = dict.fromkeys(names[-2:], 0.0)
        self.truth = dict.fromkeys(["Intercept", *names], 1.0) | self.null

    def model(self, shift: float = 0) -> Model:
        return Model(self.formula, self.covariates + shift, self.row.family, self.row.link)

    def simulate(self, shift: float = 0, **changes: Any) -> Array:
        """The statistics of the converged replications. `changes` replace arguments of `Model.simulate`."""
        arguments: dict[str, Any] = {"phi0": self.row.phi} if self.row.tests_phi else {"null": self.null}
        arguments |= {"coef": self.truth, "phi": self.row.phi, "replications": self.replications, "seed": self.seed}
        return self.model(shift).simulate(**arguments | changes, progress=False).statistics.to_numpy().T


Simulator = Callable[[Draw], Mapping[str, Array]]


def as_stated(draw: Draw) -> dict[str, Array]:
    return {"as stated": draw.simulate()}


def _measure(simulator: Simulator, seed: int, replications: int, task: tuple[Row, int]) -> list[tuple[Any, ...]]:
    """Each quantity is the mean of a variable over the replications. That variable's variance gives its error."""
    (row, index), records = task, []
    for reading, statistics in simulator(Draw(row, seed, index, replications)).items():
        if (used := statistics.shape[1]) < 2:
            raise ConvergenceError(f"Only {used} of {replications} fits converged in {row.family}, {row.label}.")
        df = 1 if row.tests_phi else 2
        variables = {name: 100.0 * (statistics > special.chdtri(df, level)) for name, level in LEVELS.items()}
        variables["mean"] = statistics
        variables["variance"] = (statistics - statistics.mean(axis=1, keepdims=True)) ** 2 * used / (used - 1)
        for quantity, values in variables.items():
            for test, each in zip(TESTS, values, strict=True):
                records.append((reading, row.label, quantity, test, each.mean(), each.var(ddof=1), used))
    return records


def simulate_grid(
    grid: Mapping[str, Sequence[Row]],
    draws: int,
    replications: int,
    seed: int,
    simulator: Simulator = as_stated,
    **workers: Any,
) -> pd.DataFrame:
    """Rates (in percent) and moments by reading, table, row, quantity and test. `replications` is each row's total.

    `ours` is the mean over the draws and `se` its standard error. `sd` is the tolerance rule's standard deviation
    of a published value about `ours`. `workers` go to `run_tasks`.
    """
    each = -(-count("replications", replications, 2 * count("draws", draws, 2)) // draws)
    tasks = [(table, (row, index)) for table, rows in grid.items() for row in rows for index in range(draws)]
    work = partial(_measure, simulator, count("seed", seed, 0), each)
    done = dict(run_tasks(work, list(dict.fromkeys(task for _, task in tasks)), **workers))
    columns = ["table", "reading", "row", "quantity", "test", "value", "variance", "used"]
    found = pd.DataFrame([(table, *record) for table, task in tasks for record in done[task]], columns=columns)
    groups = found.assign(noise=found.variance / found.used).groupby(["reading", "table", *columns[2:5]], sort=False)
    noise = groups["noise"].mean()
    between = (groups["value"].var() - noise).clip(lower=0)
    own = (between + noise) / draws
    sd = np.sqrt(groups["variance"].mean() / PAPER_REPLICATIONS + between + own)
    summary = pd.DataFrame({"ours": groups["value"].mean(), "se": np.sqrt(own), "sd": sd})
    return summary.assign(replications=each * draws, failures=each * draws - groups["used"].sum())
