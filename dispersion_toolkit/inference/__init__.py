"""What a model offers its user, by name: a fit with its tests, intervals and diagnostics, or the power of a design.

`Fit` holds the answers, and calls one module for each job. This folder may import `inputs` and the whole core.
"""

from dispersion_toolkit.inference.constancy import ConstancyTest
from dispersion_toolkit.inference.fit import Fit
from dispersion_toolkit.inference.tables import TestTable
from dispersion_toolkit.inference.testing import TestResult
