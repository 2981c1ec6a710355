"""How often a report says that a right mean does not follow the data. Its argument is the samples for each design."""

import sys
import warnings
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import special

from dispersion_toolkit.inference.maximum import maximum_or_limit
from dispersion_toolkit.report.curvature import curvature_of
from replication import Model

SAMPLES = 300
X = np.linspace(0, 1, 30)
MEAN = np.exp(1 + 2 * X)

# The family, and how its response is drawn.
DESIGNS: dict[str, tuple[str, Callable[[np.random.Generator], np.ndarray]]] = {
    "Normal": ("normal", lambda rng: rng.normal(5 * X)),
    "Normal, with an sd that rises fivefold along x": ("normal", lambda rng: rng.normal(5 * X, 5 ** (X - 0.5))),
    "Normal, with four times the sd in the last five rows": (
        "normal",
        lambda rng: rng.normal(5 * X, np.where(X > 0.85, 4, 1)),
    ),
    "Gamma, with shape 3": ("gamma", lambda rng: rng.gamma(3, MEAN / 3)),
    "Poisson, with means from 0.3 to 2": ("poisson", lambda rng: rng.poisson(MEAN / 10)),
    "Counts with dispersion 3": ("poisson", lambda rng: rng.negative_binomial(MEAN / 2, 1 / 3)),
    "Counts with a dispersion that rises from 2 to 11": (
        "poisson",
        lambda rng: rng.negative_binomial(2, 2 / (2 + MEAN)),
    ),
    "Responses of 0 and 1": ("binomial", lambda rng: rng.binomial(1, special.expit(3 * X - 1.5))),
}


def main(samples: int | str = SAMPLES) -> None:
    warnings.simplefilter("ignore")
    print("| Data | Checked | False alarms (se) |\n|---|--:|--:|")
    for seed, (name, (family, draw)) in enumerate(DESIGNS.items()):
        rng = np.random.default_rng(seed)
        responses = [draw(rng).astype(float) for _ in range(int(samples))]
        spec = Model("y ~ x", pd.DataFrame({"x": X, "y": responses[0]}), family)._spec
        checks = [curvature_of(maximum_or_limit(replace(spec, y=y[:, None]))) for y in responses]
        checked = 100 * np.mean([each is not None for each in checks])
        alarms = 100 * np.mean([each is not None and each.refutes_the_mean for each in checks])
        se = np.sqrt(alarms * (100 - alarms) / len(checks))
        print(f"| {name} | {checked:.0f} | {alarms:.1f} ({se:.1f}) |", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
