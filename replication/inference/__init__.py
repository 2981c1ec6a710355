"""What a model offers its user, by name: a fit with its tests, intervals and diagnostics, or the power of a design.

`Fit` holds the answers, and calls one module for each job. This folder may import `inputs` and the whole core.
"""

from replication.inference.constancy import ConstancyTest
from replication.inference.fit import Fit
from replication.inference.tables import TestTable
from replication.inference.testing import TestResult

__all__ = ["ConstancyTest", "Fit", "TestResult", "TestTable"]
