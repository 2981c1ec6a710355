"""Notebook 08's advice, tried on fresh designs and on the paper's Table 2. This rewrites the committed results.

It takes about 20 minutes of CPU time. The advice, the rule for "rough" and this script were fixed before its one
run. After a change to any of them, that run is no longer a fresh trial: choose a new `FRESH_SEED`.
"""

import argparse
import warnings

import numpy as np
import pandas as pd
from scipy import stats

from replication.paper.grid import PAPER_ROWS, Draw
from replication.simulation import Fits, PowerCurve
from replication.simulation.workers import map_tasks
from replication.which_test.advice import FRESH_DESIGNS, FRESH_SEED, TRIAL, as_advised, fresh_design
from replication.which_test.judging import judge, scorecard

LEVELS = (0.1, 0.05)
UNDER_NULL = 1000  # four times as many where the likelihood has one peak, since no search is needed there
EFFECTS = (3, 6)  # each way, or as far as the model's range allows
PER_EFFECT = 100


def lr_as_f(fits: Fits) -> np.ndarray:
    n, p = len(fits.y), fits.coef.shape[1]
    return stats.f.sf(np.expm1(fits.statistic["lr"] / n) * (n - p) / fits.df, fits.df, n - p)


OPTIONS = {"corrected": True, "tests": {"lr_f": lr_as_f, "advised": as_advised}, "progress": False}


def verdicts(curve: PowerCurve) -> pd.DataFrame:
    null = curve.studies[0]
    table = pd.concat({level: judge(curve, level) for level in LEVELS}, names=["level"]).reset_index()
    rough = len(null.correction_notes) / len(null.statistics)
    unanswered = null.statistics["advised"].isna().sum()
    return table.assign(samples=null.replications, failures=null.failures, rough=rough, unanswered=unanswered)


def in_fresh_design(number: int) -> pd.DataFrame:
    model, coef, phi, null, features = fresh_design(number)
    furthest = model.line(coef, phi, null).effects()
    effects = np.clip([sign * size for size in EFFECTS for sign in (-1, 1)], furthest[0], furthest[-1])
    times = 4 if model.likelihood.unimodal else 1

    def replications(effect: float) -> int:
        return times * (PER_EFFECT if effect else UNDER_NULL)

    curve = model.power_curve(coef, phi, null, effects=effects, replications=replications, seed=number, **OPTIONS)
    return verdicts(curve).assign(source="fresh", design=number, **features)


def in_papers_row(number: int) -> pd.DataFrame:
    """Its size alone, on one new draw of the covariates."""
    row = PAPER_ROWS["Table 2"][number]
    draw = Draw(row, FRESH_SEED, 0, UNDER_NULL)
    given = draw.truth, row.phi, draw.null
    curve = draw.model().power_curve(*given, effects=[], replications=UNDER_NULL, seed=draw.seed, **OPTIONS)
    return verdicts(curve).assign(source="paper", design=number, n=row.n, p=row.p, phi=row.phi)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, default=-1)
    workers = {"jobs": parser.parse_args().jobs, "progress": True}
    with warnings.catch_warnings(action="ignore"):  # the results count the failed fits and the rough corrections
        fresh = map_tasks(in_fresh_design, range(FRESH_DESIGNS), **workers)
        papers = map_tasks(in_papers_row, range(len(PAPER_ROWS["Table 2"])), **workers)
    results = pd.concat(fresh + papers).set_index(["source", "design", "level", "test"])
    results.to_csv(TRIAL, float_format="%.4g", lineterminator="\n")
    for source, part in results.groupby("source"):
        print(f"\n{source}\n{scorecard(part).round(1).to_string()}")


if __name__ == "__main__":
    main()
