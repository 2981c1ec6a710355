"""Monte Carlo studies of the four statistics (Section 7).

An `experiment` is run in `blocks` by `workers`, kept by `storage`, and reported as a `study`. It may add the
`bootstrap` and a user's `own_tests`. A `power_curve` is a study at each of several points on a `line`.
"""

from replication.simulation.blocks import load_study
from replication.simulation.own_tests import Fits
from replication.simulation.power_curve import PowerCurve
from replication.simulation.study import Study
