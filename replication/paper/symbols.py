"""Section 4's traces as symbols.

Every matrix in them is diagonal, so a trace is a sum over the observations, and two sums agree for every design
exactly when their terms do. Each symbol here is therefore one observation's entry of the matrix of that name.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import sympy as sp

from replication.expansions.coefficients import Traces, coefficients
from replication.suite.typesetting import tr

MATRICES = E, F, G, W, T, B, Z, Z1, C, P, H, J, U = sp.symbols("E F G W T B Z_d Z_1d C P H J U")
phi = sp.Symbol("phi", positive=True)

# A generalised linear model's variance function and its derivative, and the derivatives of its mean in eta.
V, V1, mu1, mu2 = sp.symbols(r"V V' \mu' \mu''")


def named(rows: Sequence[Sequence[Any]]) -> dict[str, Any]:
    """A row of b_i1, b_i2 and b_i3 for each test, by their names in LaTeX."""
    return {f"b_{{{i}{k}}}": sp.sympify(b) for i, row in enumerate(rows, 1) for k, b in enumerate(row, 1)}


def general() -> list[list[Any]]:
    """The b_ik that the package computes, as expressions: a row for each test, with k = 0 to 3."""
    efg = np.array([E, F, G])
    traces = Traces(
        ttt=efg * phi * T**3,
        btt=efg * phi * B * T**2,
        z=efg * Z * T,
        z1=efg * Z1 * T,
        wtc=phi * W * T * C,
        wtp=phi * W * T * P,
        wtj=W * T * J,
        wtu=W * T * U,
        wh=W * H,
    )
    return [[sp.expand(entry) for entry in row] for row in coefficients(traces)]


def efg(first: Any, second: Any, d2: Any, d3: Any, d2_slope: Any) -> dict[Any, Any]:
    """Section 4's definitions of E, F and G, from the derivatives of theta in eta and D2, D3 and D2'."""
    return {E: -(first**3) * d2_slope, F: -first * second * d2 - first**3 * d3, G: -first * second * d2}


GLM = efg(mu1, mu2, -1 / V, 2 * V1 / V**2, V1 / V**2) | dict.fromkeys([C, P, H, J, U], 0)
"""The general quantities in a generalised linear model."""
GLM_REDEFINED = {F: mu1 * mu2 / V, G: mu1 * mu2 / V - V1 * mu1**3 / V**2}
"""What F and G mean in the paper's passages on generalised linear models."""


def _column(formulas: Any) -> sp.Matrix:
    if isinstance(formulas, Mapping):
        return sp.Matrix([formulas[name] for name in sorted(formulas)])
    return sp.Matrix(formulas if isinstance(formulas, list) else [formulas])


def equal(ours: Any, printed: Any, *cases: Mapping[Any, Any]) -> bool:
    """Whether two expressions, or lists or dictionaries of them, are identical once each of `cases` is substituted."""
    gap = (_column(ours) - _column(printed)).replace(tr, lambda inside: inside)
    for case in cases:
        gap = gap.subs(case, simultaneous=True)
    return all(sp.expand(entry) == 0 or sp.simplify(entry) == 0 for entry in gap)
