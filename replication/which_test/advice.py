"""Our advice, as a test that a study can measure, and the fresh designs on which it was tried."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy import special

from replication.arrays import Array
from replication.dispersion.families import FAMILIES
from replication.simulation import Fits
from replication.simulation.bootstrap import lr_pvalues
from replication.statistics.correction import Quality, correct
from replication.which_test.designs import DesignRule, RandomDesign, usual_models

ADVICE = "Use LR. Take its corrected p-value, unless that is called rough or is missing; then take the bootstrap's."

FRESH_DESIGNS = 112  # eight for each family and link
FRESH_SEED = 3  # no other run has used it
FRESH_RULE = DesignRule(n_values=[12, 16, 24, 40, 60], p_values=[2, 3, 4, 6, 8], phi_values=[1, 3, 10, 30])
FRESH_MODELS = usual_models(list(FAMILIES))
TRIAL = Path(__file__).with_name("trial.csv")  # benchmarks/which_test.py writes it


def as_advised(fits: Fits, bootstrap: int = 99) -> Array:
    """The p-value that a user who follows `ADVICE` would quote. Above 10%, a bootstrap may have stopped early."""
    corrected, quality = correct(fits._hypothesis, fits.y, fits._comparison)
    rough = quality != Quality.SOUND
    seed = np.random.SeedSequence(np.ascontiguousarray(fits.y[:, 0], np.float32).view(np.uint32))  # the batch's own
    by_bootstrap, _ = lr_pvalues(fits._hypothesis, fits._comparison, rough, bootstrap, seed)
    return np.where(rough, by_bootstrap, special.chdtrc(fits.df, corrected))


def fresh_design(number: int) -> RandomDesign:
    return FRESH_RULE.draw(*FRESH_MODELS[number % len(FRESH_MODELS)], np.random.default_rng([FRESH_SEED, number]))


def trial() -> pd.DataFrame:
    """The verdicts in the fresh designs and in the paper's rows, with a row for each design, level and test."""
    return pd.read_csv(TRIAL)
