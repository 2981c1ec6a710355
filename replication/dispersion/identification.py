"""Which coefficients the data cannot tell apart."""

import numpy as np

from replication.arrays import Array
from replication.dispersion.likelihood import Likelihood
from replication.errors import listing

DEPENDENT = 1e-11  # the share of a column's length that the earlier columns must leave unexplained


def dependent_columns(triangle: Array, names: list[str]) -> str:
    """Which column is a combination of earlier ones, given R of a QR decomposition; empty if none is."""
    lengths = np.hypot.reduce(triangle, axis=0)
    for j, name in enumerate(names):
        if lengths[j] == 0:
            return f"{name} is zero in every row"
        if abs(triangle[j, j]) < DEPENDENT * lengths[j]:
            shares = np.abs(np.linalg.solve(triangle[:j, :j], triangle[:j, j])) * lengths[:j] / lengths[j]
            return f"{name} is collinear with {listing(names[i] for i in np.flatnonzero(shares > 1e-7))}"
    return ""


def unidentified(likelihood: Likelihood, gamma: Array, names: list[str]) -> str:
    """Which parameter the predictor cannot tell from the others at one working point; empty if none."""
    with np.errstate(all="ignore"):
        jacobian = likelihood.predictor.jacobian(gamma[likelihood.in_eta, 0])
    if not np.isfinite(jacobian).all():
        return "the predictor has no finite derivative"
    in_order = [names[j] for j in likelihood.constraints.order if j < likelihood.predictor.p]
    cause = dependent_columns(np.linalg.qr(jacobian).R, in_order)
    return cause and f"the predictor's derivative in {cause}"
