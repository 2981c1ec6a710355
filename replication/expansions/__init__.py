"""The power of the four tests to order n^(-1/2) (Sections 4 to 6).

`coefficients` has the b_ik, and `power` is the result. `cumulants`, `polynomials`, `small_terms` and `next_order`
derive the `series` to order 1/n. `refined` centres it on the `normal_model`, whose rates are known exactly.
"""

from replication.expansions.power import LocalPower
