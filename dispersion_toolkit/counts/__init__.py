"""Counts and proportions, which the paper leaves out. Importing this registers them with the core."""

from dispersion_toolkit.counts.families import COUNTS, QUASI, Binomial, Discrete, Quasi
from dispersion_toolkit.counts.likelihood import Known, Pearson

__all__ = ["COUNTS", "QUASI", "Binomial", "Discrete", "Known", "Pearson", "Quasi"]
