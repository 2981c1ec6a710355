"""The power of the four tests to order n^(-1/2) (Sections 4 to 6).

`traces` takes a model to a few sums, `coefficients` takes those to the b_ik, and `power` is the result. `cumulants`,
`polynomials` and `next_order` go one order beyond the paper.
"""

from replication.expansions.power import LocalPower

__all__ = ["LocalPower"]
