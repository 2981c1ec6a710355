"""How often a report says that a right mean does not follow the data. Its argument is the samples for each design."""

import sys
import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from dispersion_toolkit.inference.maximum import maximum_or_limit
from dispersion_toolkit.report.curvature import check_mean
from replication import Model

SAMPLES = 1000
X = np.linspace(0, 1, 30)
MEAN = np.exp(1 + 2 * X)
DILUTED = 300 * 10 ** (-5 * X)
DATA = pd.DataFrame(np.random.default_rng(0).normal(size=(30, 3)), columns=["a", "b", "c"]).assign(x=X)
FOUR = "y ~ x + a + b + c"
SUM = (X + (DATA.a + DATA.b) / 4).to_numpy()


class Design(NamedTuple):
    family: str
    draw: Callable[[np.random.Generator], np.ndarray]
    formula: str = "y ~ x"
    start: dict[str, float] | None = None


DESIGNS = {
    "Normal": Design("normal", lambda rng: rng.normal(5 * X)),
    "Normal, with four covariates": Design("normal", lambda rng: rng.normal(5 * SUM), FOUR),
    "Normal, about a Michaelis-Menten curve": Design(
        "normal", lambda rng: rng.normal(10 * X / (0.2 + X), 0.5), "y ~ v * x / (k + x)", {"v": 10, "k": 0.2}
    ),
    "Normal, with an sd that rises fivefold along x": Design("normal", lambda rng: rng.normal(5 * X, 5 ** (X - 0.5))),
    "Normal, with four times the sd in the last five rows": Design(
        "normal", lambda rng: rng.normal(5 * X, np.where(X > 0.85, 4, 1))
    ),
    "Gamma, with shape 3": Design("gamma", lambda rng: rng.gamma(3, MEAN / 3)),
    "Von Mises, with φ = 2": Design("von_mises", lambda rng: rng.vonmises(2 * np.arctan(X - 0.5), 2)),
    "Poisson, with means from 0.3 to 2": Design("poisson", lambda rng: rng.poisson(MEAN / 10)),
    "Poisson, with means from 300 to 0.003": Design("poisson", lambda rng: rng.poisson(DILUTED)),
    "The same means, with dispersion 3": Design("poisson", lambda rng: rng.negative_binomial(DILUTED / 2, 1 / 3)),
    "Poisson, with four covariates": Design("poisson", lambda rng: rng.poisson(np.exp(2 * SUM)), FOUR),
    "Counts with dispersion 3": Design("poisson", lambda rng: rng.negative_binomial(MEAN / 2, 1 / 3)),
    "Counts with a dispersion that rises from 2 to 11": Design(
        "poisson", lambda rng: rng.negative_binomial(2, 2 / (2 + MEAN))
    ),
    "Responses of 0 and 1": Design("binomial", lambda rng: rng.binomial(1, special.expit(3 * X - 1.5))),
    "Responses of 0 and 1, with four covariates": Design(
        "binomial", lambda rng: rng.binomial(1, special.expit(2 * SUM - 1)), FOUR
    ),
}


def main(samples: int | str = SAMPLES) -> None:
    warnings.simplefilter("ignore")
    print("| Data | Checked | False alarms (se) |\n|---|--:|--:|")
    for seed, (name, design) in enumerate(DESIGNS.items()):
        rng = np.random.default_rng(seed)
        responses = [design.draw(rng).astype(float) for _ in range(int(samples))]
        spec = Model(design.formula, DATA.assign(y=responses[0]), design.family, start=design.start)._spec
        checks = [check_mean(maximum_or_limit(replace(spec, y=y[:, None]))) for y in responses]
        checked = 100 * np.mean([each.complete for each in checks])
        alarms = 100 * np.mean([each.refuted for each in checks])
        se = np.sqrt(alarms * (100 - alarms) / len(checks))
        print(f"| {name} | {checked:.0f} | {alarms:.1f} ({se:.1f}) |", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
