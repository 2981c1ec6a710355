"""The LR, Wald, score and gradient statistics of Section 2.

`four_tests` has their formulas, and `hypotheses` makes the two fits that they compare. `correction` adds a fifth
test, which is not in the paper: LR corrected for a small sample.
"""

from replication.statistics.four_tests import TEST_NAMES, TESTS

# What a table or a figure calls each test.
LABELS = TEST_NAMES | {
    "corrected": "Corrected LR",
    "bootstrap": "Bootstrap LR",
    "advised": "As advised",
    "lr_f": "LR as F",
    "wald_f": "Wald as F",
}
