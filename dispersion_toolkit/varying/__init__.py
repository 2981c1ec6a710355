"""A precision that varies with covariates: its likelihood, and the starts from which the one fitter climbs it."""

from dispersion_toolkit.varying import starts  # which registers them with the search
from dispersion_toolkit.varying.likelihood import JointLikelihood, Varying, VaryingRegression

__all__ = ["JointLikelihood", "Varying", "VaryingRegression"]
