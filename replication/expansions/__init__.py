"""The power of the four tests to order n^(-1/2) (Sections 4 to 6).

`coefficients` has the b_ik, and `power` is the result. `cumulants`, `polynomials` and `next_order` add order 1/n.
`normal_model` has the one case in which the rates are known exactly.
"""

from replication.expansions.power import LocalPower
