"""Notebook 08's advice, tried on 200 designs that it was not written from.

They follow the notebook's rule, with another seed, all ten families, a higher dispersion and more coefficients.
"""

import argparse

import numpy as np
import pandas as pd

from replication.dispersion.families import FAMILIES
from replication.simulation.workers import run_tasks
from replication.suite.display import words
from replication.suite.random_designs import Design, Rule, usual_models
from replication.suite.seven_tests import Curves, faults, sample_sizes, scorecard, simulate_curves

DESIGNS = 200
SEED = 2
REPLICATIONS = 2000
RULE = Rule(n_values=[12, 16, 24, 40, 60], p_values=[2, 3, 4, 6, 8], phi_values=[1, 3, 10, 30])
MODELS = usual_models(list(FAMILIES))


def design(number: int) -> Design:
    return RULE.draw(*MODELS[number % len(MODELS)], np.random.default_rng([SEED, number]))


def measured(number: int) -> Curves:
    line = design(number).line
    samples = sample_sizes(line, line.effects(), REPLICATIONS)
    return simulate_curves(line, samples, np.random.default_rng([SEED, number, 1]))


def measured_again(number: int) -> Curves:
    """On fresh samples, twice as many, and with every fit searched if that matters in any."""
    line = design(number).line
    samples = sample_sizes(line, line.effects(), 2 * REPLICATIONS)
    return simulate_curves(line, samples, np.random.default_rng([SEED, number, 2]), pilot=1)


def print_table(title: str, table: pd.DataFrame) -> None:
    print(f"\n{title}\n{table.rename(index=words).round(1).to_string()}", flush=True)


def print_worst_cases(verdicts: pd.DataFrame, features: pd.DataFrame, jobs: int) -> None:
    """The first run chooses corrected LR's worst designs at 5%, and a second measures them, so that noise sets none."""
    own = verdicts.xs((0.05, "corrected"), level=["level", "test"])
    worst = {own["size"].idxmax(), own["size"].idxmin(), own["shortfall"].idxmax()}
    for number, curves in sorted(run_tasks(measured_again, sorted(worst), jobs), key=lambda done: done[0]):
        rough = curves.samples.rough[0] / curves.samples.drawn[0]
        title = f"{features.loc[number].to_dict()}; {rough:.0%} of the corrections under the null are rough"
        print_table(title, 100 * curves.verdicts.loc[0.05, ["size", "size_se", "shortfall", "se"]])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, default=-1)
    parser.add_argument("--save", help="a CSV file for each design's verdicts")
    arguments = parser.parse_args()

    found = dict(run_tasks(measured, range(DESIGNS), arguments.jobs, progress=True))
    features = pd.DataFrame(design(number).features for number in range(DESIGNS)).rename_axis("design")
    features["rough"] = [found[j].samples.rough[0] / found[j].samples.drawn[0] for j in features.index]
    features["failed"] = [found[j].samples.failed[0] / found[j].samples.drawn[0] for j in features.index]
    verdicts = pd.concat({number: found[number].verdicts for number in features.index}, names=["design"])
    if arguments.save:
        verdicts.join(faults(verdicts)).join(features).to_csv(arguments.save)

    in_range = (features.gamma_phi >= 3) & (features.p <= 6)
    groups = {
        "All": features.index,
        "Within the notebook's dispersions and coefficients": features.index[in_range],
        "Beyond them": features.index[~in_range],
        "Six or more rows for each coefficient, phi of 10 or more": features.query(
            "n >= 6 * p and gamma_phi >= 10"
        ).index,
    }
    for name, numbers in groups.items():
        print_table(f"{name}: {len(numbers)} designs", scorecard(verdicts.loc[numbers]))
    lost = sum((curves.samples.index.size - curves.power.loc[0.05].index.size) for curves in found.values())
    points = sum(len(curves.samples) for curves in found.values())
    print(f"\nOver 1% of the fits under the null failed in {(features.failed > 0.01).sum()} designs.")
    print(f"Of {points} points on the curves, {lost} are left out for their failed fits.")
    print_worst_cases(verdicts, features, arguments.jobs)


if __name__ == "__main__":
    main()
