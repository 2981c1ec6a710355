"""Monte Carlo studies of the four statistics (Section 7).

An `experiment` is run in `blocks` by `workers`, kept by `storage`, and reported as a `study`. This folder may import
`statistics`, `fitting` and `dispersion`.
"""

from replication.simulation.blocks import load_study
from replication.simulation.study import Study
