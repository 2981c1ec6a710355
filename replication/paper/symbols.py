"""Section 4's traces as symbols.

Every matrix in them is diagonal, so a trace is a sum over the observations, and two sums agree for every design
exactly when their terms do. Each symbol here is therefore one observation's entry of the matrix of that name.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import sympy as sp

from replication.expansions import Traces, coefficients

E, F, G, W, T, B, Z, Z1, C, P, H, J, U = sp.symbols("E F G W T B Z_d Z_1d C P H J U")
phi = sp.Symbol("phi", positive=True)
LINEAR = dict.fromkeys([C, P, H, J, U], 0)

# A generalised linear model's variance function and its derivative, and the derivatives of its mean in eta.
V, V1, mu1, mu2 = sp.symbols("V V' mu' mu''")


def general() -> list[list[Any]]:
    """The b_ik that the package computes, as expressions."""
    efg = np.array([E, F, G])
    linear = [efg * factor for factor in (phi * T**3, phi * B * T**2, Z * T, Z1 * T)]
    traces = Traces(*linear, phi * W * T * C, phi * W * T * P, W * T * J, W * T * U, W * H)  # type: ignore[call-arg]
    return [[sp.expand(entry) for entry in row] for row in coefficients(traces)]


def efg(first: Any, second: Any, d2: Any, d3: Any, d2_slope: Any) -> dict[Any, Any]:
    """Section 4's definitions of E, F and G, from the derivatives of theta in eta and D2, D3 and D2'."""
    return {E: -(first**3) * d2_slope, F: -first * second * d2 - first**3 * d3, G: -first * second * d2}


GLM = efg(mu1, mu2, -1 / V, 2 * V1 / V**2, V1 / V**2) | LINEAR
"""The general quantities in a generalised linear model."""
GLM_REDEFINED = {F: mu1 * mu2 / V, G: mu1 * mu2 / V - V1 * mu1**3 / V**2}
"""What F and G mean in the paper's passages on generalised linear models."""


def equal(ours: Any, printed: Any, *cases: Mapping[Any, Any]) -> bool:
    """Whether two expressions, or nested lists of them, are identical once each of `cases` is substituted in turn."""
    gap = sp.Matrix(ours if isinstance(ours, list) else [ours]) - sp.Matrix(
        printed if isinstance(printed, list) else [printed]
    )
    for case in cases:
        gap = gap.subs(case, simultaneous=True)
    return all(sp.expand(entry) == 0 or sp.simplify(entry) == 0 for entry in gap)
