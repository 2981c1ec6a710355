"""The four tests, the corrected LR test, and two F tests that need no special software, along a power curve."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from replication.arrays import Array
from replication.fitting.estimate import Estimate
from replication.simulation.experiment import Experiment
from replication.simulation.outcomes import Outcomes, batches_to_search
from replication.simulation.study import Study
from replication.statistics.hypotheses import Comparison, Hypothesis
from replication.suite.curves import MOST_FAILED, TOLERATED, Line, judged, statistics_of

SEVEN = ["lr", "wald", "score", "gradient", "corrected", "lr_f", "wald_f"]
LEVELS = (0.05, 0.01)
PILOT = 0.1  # the share of the samples that are fitted both ways, to learn whether the rest need a search
LEAST_PILOT = 20
FAR_SHORT = 0.2


def seven_statistics(hypothesis: Hypothesis, y: Array, fits: Comparison) -> pd.DataFrame:
    """A row for each response whose fits converged, and whether its correction is `rough` or missing.

    Each F statistic is given as the chi-square value that has its p-value.
    """
    study = Study.of(Outcomes.of(hypothesis, y, fits, corrected=True), hypothesis.df, None)
    table = statistics_of(study)
    n, q = len(y), hypothesis.df
    residual_df = n - hypothesis.likelihood.p
    full = fits.full.take(table.index.to_numpy())
    pearson = _pearson_chi_square(hypothesis, y[:, table.index], full) / residual_df
    with np.errstate(all="ignore"):
        f_statistics = {
            "lr_f": np.expm1(table["lr"].clip(lower=0) / n) * residual_df / q,  # exact in the normal linear model
            "wald_f": table["wald"] / full.phi / pearson / q,
        }
    for test, f in f_statistics.items():
        table[test] = special.chdtri(q, special.fdtrc(q, residual_df, f).clip(lower=1e-300))
    return table.assign(rough=table.index.isin(study.correction_notes.index))


@np.errstate(all="ignore")
def _pearson_chi_square(hypothesis: Hypothesis, y: Array, full: Estimate) -> Array:
    """The squared slopes of the rows, each over its weight. In a GLM that is the sum of (y - mu)^2 / V."""
    likelihood = hypothesis.likelihood
    eta = likelihood.eta(full.gamma)
    _, slope, _ = likelihood.kernel.terms(likelihood.kernel.prepare(y), eta)
    return np.nansum(slope**2 / likelihood.kernel.weight(eta, full.phi), axis=0)


def climbed(setting: Experiment, y: Array) -> pd.DataFrame:
    assert setting.start is not None
    return seven_statistics(setting.hypothesis, y, setting.hypothesis.climb(y, setting.start))


def searched(setting: Experiment, y: Array) -> pd.DataFrame:
    tables = []
    first = 0
    for batch in batches_to_search(y):
        table = seven_statistics(setting.hypothesis, batch, setting.hypothesis.search(batch))
        tables.append(table.set_axis(table.index + first))
        first += batch.shape[1]
    return pd.concat(tables)


def search_matters(setting: Experiment, y: Array) -> bool:
    """Whether a search and a climb from the true values differ on any of these responses."""
    assert setting.start is not None
    hypothesis = setting.hypothesis
    if hypothesis.likelihood.unimodal:
        return False
    for batch in batches_to_search(y):
        by_search = Outcomes.of(hypothesis, batch, hypothesis.search(batch))
        by_climb = Outcomes.of(hypothesis, batch, hypothesis.climb(batch, setting.start))
        same_statistics = np.isclose(by_search.statistics, by_climb.statistics, rtol=1e-3, atol=1e-3, equal_nan=True)
        if not (same_statistics.all() and np.array_equal(by_search.status, by_climb.status)):
            return True
    return False


def simulate_seven(line: Line, effect: float, samples: int, rng: np.random.Generator, pilot: float) -> pd.DataFrame:
    """`seven_statistics` at one effect. All the samples are searched if that matters in the first `pilot` share."""
    setting = line.model.experiment(*line.at(effect), **line.tested)
    with np.errstate(all="ignore"):
        y = setting.hypothesis.likelihood.weighted.sample(rng, np.tile(setting.theta, samples), setting.phi)
    if search_matters(setting, y[:, : max(LEAST_PILOT, round(pilot * samples))]):
        return searched(setting, y).assign(searched=True)
    return climbed(setting, y).assign(searched=False)


class Curves(NamedTuple):
    """What a design's simulations found."""

    power: pd.DataFrame  # by level and effect, with a column for each test. At the effect 0 it is the size
    verdicts: pd.DataFrame  # `judged`, by level and test
    samples: (
        pd.DataFrame
    )  # by effect: how many were `drawn`, and of those how many `failed`, were `rough` or `searched`


def simulate_curves(line: Line, samples: dict[float, int], rng: np.random.Generator, pilot: float = PILOT) -> Curves:
    """Simulate so many samples at each effect, of which one is 0. An effect at which many fits fail is left out."""
    found = {effect: simulate_seven(line, effect, drawn, rng, pilot) for effect, drawn in sorted(samples.items())}
    counts = pd.DataFrame(
        {"drawn": samples[effect], "failed": samples[effect] - len(table), **table[["rough", "searched"]].sum()}
        for effect, table in found.items()
    ).set_axis(pd.Index(found, name="effect"))
    usable = counts.index[(counts.failed <= MOST_FAILED * counts.drawn) | (counts.index == 0)]
    statistics = {effect: found[effect][SEVEN] for effect in usable}
    along = {effect: table for effect, table in statistics.items() if effect}
    df = len(line.tested["null"])
    power = {
        (level, effect): (table > special.chdtri(df, level)).mean()
        for level in LEVELS
        for effect, table in statistics.items()
    }
    verdicts = {level: judged(statistics[0], along, df, level) for level in LEVELS}
    return Curves(
        pd.DataFrame(power).T.rename_axis(["level", "effect"]), pd.concat(verdicts, names=["level", "test"]), counts
    )


def sample_sizes(line: Line, effects: list[float], replications: int) -> dict[float, int]:
    """`replications` under the null, and a sixteenth at each effect. Where no search is needed, twice as many."""
    under_null = replications * (2 if line.model.likelihood.unimodal else 1)
    return {0.0: under_null} | dict.fromkeys(effects, max(under_null // 16, 10))


def faults(verdicts: pd.DataFrame) -> pd.DataFrame:
    """Whether a test is too liberal, and whether it falls far short, each by more than two standard errors."""
    level = verdicts.index.get_level_values("level")
    liberal = verdicts["size"] - 2 * verdicts["size_se"] > TOLERATED * level
    short = verdicts["shortfall"] - 2 * verdicts["se"] > FAR_SHORT
    return pd.DataFrame({"liberal": liberal, "short": short})


def scorecard(verdicts: pd.DataFrame) -> pd.DataFrame:
    """The verdicts of many designs, summed up for each level and test. It holds no extreme, which noise would set."""
    by_test = verdicts.join(faults(verdicts)).groupby(["level", "test"], sort=False)
    card = {
        "Median size (%)": 100 * by_test["size"].median(),
        "Designs too liberal": by_test["liberal"].sum(),
        "Median shortfall": 100 * by_test["shortfall"].median(),
        "Designs far short": by_test["short"].sum(),
    }
    return pd.DataFrame(card).rename(index=lambda level: f"{level:.0%}", level="level").rename_axis([None, None])
