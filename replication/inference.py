"""A released path to the toolkit's results."""

from dispersion_toolkit.inference import ConstancyTest, Fit, TestResult, TestTable

__all__ = ["ConstancyTest", "Fit", "TestResult", "TestTable"]
