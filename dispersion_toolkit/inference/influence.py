"""How much each row moves the fit: its leverage, and Cook's distance."""

import numpy as np
import pandas as pd

from dispersion_toolkit.inference.maximum import Maximum
from replication.arrays import Array


def leverages(maximum: Maximum) -> Array:
    """The diagonal of the hat matrix. It adds up to p."""
    likelihood = maximum.likelihood
    information = maximum.row_phi * likelihood.w(likelihood.eta(maximum.estimate.gamma), maximum.row_phi)
    return information[:, 0] * maximum.se_of(maximum.spec.regression.jacobian(maximum.beta)) ** 2


def cooks_distances(maximum: Maximum) -> pd.Series:
    """How far the coefficients would move without each row, by one scoring step. NaN if a row has one to itself."""
    likelihood = maximum.likelihood
    eta = likelihood.eta(maximum.estimate.gamma)
    leverage = leverages(maximum)
    with np.errstate(all="ignore"):
        slope = likelihood.weighted.times(likelihood.kernel.terms(likelihood.kernel.prepare(maximum.y), eta)[1])
        squared = np.nan_to_num(maximum.row_phi * slope**2 / likelihood.w(eta, maximum.row_phi))[:, 0]
        distance = squared * leverage / (likelihood.predictor.p * (1 - leverage) ** 2)
    return pd.Series(np.where(leverage < 1 - 1e-8, distance, np.nan), maximum.spec.data.index)
