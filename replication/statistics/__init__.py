"""The LR, Wald, score and gradient statistics of Section 2.

`four_tests` has their formulas, and `hypotheses` makes the two fits that they compare.
"""

from replication.statistics.four_tests import TEST_NAMES, TESTS
