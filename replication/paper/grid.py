"""Section 7's study: each row of a grid is simulated on many draws of the covariates."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from math import ceil
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from replication.arrays import Array
from replication.dispersion.families import Family, find_family
from replication.errors import ConvergenceError, count, number, replication_count
from replication.paper.sources import KEY
from replication.regression import Regression
from replication.simulation.blocks import run_study
from replication.simulation.experiment import Experiment
from replication.simulation.study import Study
from replication.simulation.workers import map_tasks
from replication.statistics import TESTS

LEVELS = {"10%": 0.1, "5%": 0.05, "1%": 0.01}
PAPER_REPLICATIONS = 10_000


@dataclass(frozen=True)
class Setting:
    """A setting. The last two of the p coefficients are zero, and are tested unless phi is; the others are 1."""

    n: int
    p: int
    phi: float
    tests_phi: bool = False
    family: str | Family = "von_mises"
    link: str | float | None = None

    def __post_init__(self) -> None:
        count("n", self.n, count("p", self.p, 3) + 1)
        object.__setattr__(self, "phi", number("phi", self.phi, 0))  # so that equal rows print alike

    @property
    def label(self) -> str:
        """The key of its row, in our results and in the published numbers."""
        return f"n={self.n} p={self.p} phi={self.phi:g}"

    @property
    def heading(self) -> str:
        return f"n = {self.n}, p = {self.p}, φ = {self.phi:g}"


PAPER_ROWS = {
    "Table 2": [Setting(50, p, phi) for phi in (1.5, 2.5, 4) for p in range(3, 9)],
    "Table 3": [Setting(n, 4, 3) for n in (20, 30, 40, 50, 70, 100, 150)],
    "Table 4": [Setting(35, 4, 2)],
    "Test of phi": [Setting(35, 3, 2, tests_phi=True)],
}


def with_intercept(covariates: pd.DataFrame) -> pd.DataFrame:
    """A model matrix: a column of ones called Intercept, and then the covariates."""
    return covariates.assign(Intercept=1.0)[["Intercept", *covariates]]


class Draw:
    """A row with one draw of its uniform covariates. The random numbers do not depend on the rest of the grid."""

    def __init__(self, row: Setting, seed: int, index: int, replications: int) -> None:
        rng = np.random.default_rng([seed, row.n, row.p, round(1000 * row.phi), index])
        names = [f"x{j}" for j in range(2, row.p + 1)]
        self.row = row
        self.replications = replications
        self.covariates = pd.DataFrame(rng.random((row.n, row.p - 1)), columns=names)
        self.seed = int(rng.integers(2**53))
        self.null = dict.fromkeys(names[-2:], 0.0)
        self.truth = dict.fromkeys(["Intercept", *names], 1.0) | self.null

    def model(self) -> Regression:
        return Regression(with_intercept(self.covariates), self.row.family, self.row.link)

    @property
    def tested(self) -> dict[str, Any]:
        return {"phi0": self.row.phi} if self.row.tests_phi else {"null": self.null}

    def study(self) -> Study:
        """The row's simulation on these covariates. It does not warn of failed fits, since the tables count them."""
        return run_study(self.experiment(), self.replications)

    def simulate(self) -> Array:
        """The statistics of `study`, with a row for each test and a column for each converged replication."""
        return self.study().statistics.to_numpy().T

    def experiment(self) -> Experiment:
        """What `simulate` runs, for a study that fits the same responses in another way."""
        return self.model().experiment(self.truth, self.row.phi, **self.tested, seed=self.seed)

    def responses(self) -> Array:
        """The very responses that `simulate` draws, a column for each replication."""
        setting = self.experiment()
        blocks = range(ceil(self.replications / setting.block_size))
        drawn = np.hstack([setting.draw(block) for block in blocks])
        return np.ascontiguousarray(drawn[:, : self.replications])


Grid = Mapping[str, Sequence[Setting]]
Simulator = Callable[[Draw], Mapping[str, Array]]


def as_stated(draw: Draw) -> dict[str, Array]:
    return {"as stated": draw.simulate()}


def _measure(simulator: Simulator, seed: int, replications: int, task: tuple[Setting, int]) -> list[tuple[Any, ...]]:
    """Each quantity is the mean of a variable over the replications. That variable's variance gives its error."""
    row, index = task
    df = 1 if row.tests_phi else 2
    records = []
    for reading, statistics in simulator(Draw(row, seed, index, replications)).items():
        used = statistics.shape[1]
        if used < 2:
            family = find_family(row.family).name
            raise ConvergenceError(f"Only {used} of {replications} fits converged in {family}, {row.label}.")
        variables = {name: 100.0 * (statistics > special.chdtri(df, level)) for name, level in LEVELS.items()}
        variables["mean"] = statistics
        variables["variance"] = (statistics - statistics.mean(axis=1, keepdims=True)) ** 2 * used / (used - 1)
        for quantity, values in variables.items():
            for test, value, variance in zip(TESTS, values.mean(axis=1), values.var(axis=1, ddof=1), strict=True):
                records.append((reading, row.label, quantity, test, index, value, variance, used, replications))
    return records


def _per_draw(draws: int, replications: int) -> int:
    return ceil(replication_count("replications", replications, 2 * count("draws", draws, 2)) / draws)


def measure_draws(
    grid: Grid, draws: int, replications: int, seed: int, simulator: Simulator = as_stated, **workers: Any
) -> pd.DataFrame:
    """Rates (in percent) and moments, as `value`, by reading, table, row, quantity, test and covariate draw.

    `replications` is each row's total, which the draws share. `workers` go to `map_tasks`.
    """
    each = _per_draw(draws, replications)
    tasks = [(table, (row, index)) for table, rows in grid.items() for row in rows for index in range(draws)]
    measure = partial(_measure, simulator, count("seed", seed, 0), each)
    done = map_tasks(measure, [task for _, task in tasks], **workers)
    records = [(table, *record) for (table, _), found in zip(tasks, done, strict=True) for record in found]
    columns = ["table", "reading", "row", "quantity", "test", "draw", "value", "variance", "used", "drawn"]
    return pd.DataFrame(records, columns=columns).set_index(["reading", *KEY, "draw"])


def simulate_grid(
    grid: Grid, draws: int, replications: int, seed: int, simulator: Simulator = as_stated, **workers: Any
) -> pd.DataFrame:
    """`measure_draws`, averaged over the draws.

    `ours` is the mean and `se` its standard error. `sd` is the tolerance rule's standard deviation of a published
    value about `ours`.
    """
    found = measure_draws(grid, draws, replications, seed, simulator, **workers)
    cells = found.assign(noise=found.variance / found.used).groupby(["reading", *KEY], sort=False)
    noise = cells["noise"].mean()
    between_draws = (cells["value"].var() - noise).clip(lower=0)
    of_our_mean = (between_draws + noise) / draws
    of_the_papers_run = cells["variance"].mean() / PAPER_REPLICATIONS
    return pd.DataFrame(
        {
            "ours": cells["value"].mean(),
            "se": np.sqrt(of_our_mean),
            "sd": np.sqrt(of_the_papers_run + between_draws + of_our_mean),
            "replications": cells["drawn"].sum(),
            "failures": cells["drawn"].sum() - cells["used"].sum(),
        }
    )


def papers_rows_in(saved: Sequence[pd.DataFrame], draws: int, replications: int, seed: int) -> pd.DataFrame | None:
    """What `simulate_grid` would give for the paper's rows, from the first saved run that has them all; else None."""
    wanted = [(table, row.label) for table, rows in PAPER_ROWS.items() for row in rows]
    total = draws * _per_draw(draws, replications)
    for run in saved:
        same = run[(run.seed == seed) & (run.draws == draws) & (run.replications == total)]
        by_row = dict(iter(same.groupby(["table", "row"])))
        if set(wanted) <= set(by_row):
            rates = pd.concat(by_row[key] for key in wanted).set_index(KEY)
            return rates[["ours", "se", "sd", "replications", "failures"]]
    return None
