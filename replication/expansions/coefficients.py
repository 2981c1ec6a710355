"""The coefficients b_ik of Section 4 and k of Section 5, from a model's traces. Sympy symbols will do for those."""

from typing import Any

from replication.expansions.traces import Traces

PAIRS = [(0, 3), (1, 3), (2, 3), (0, 1), (0, 2), (1, 2)]  # the order in which Section 5 numbers k_1 to k_12


def coefficients(traces: Traces) -> list[list[Any]]:
    """Section 4's b_ik: a row for each test, with k = 0 to 3."""
    ttt, btt, z, z1, wtc, wtp, wtj, wtu, wh = traces

    def tr(triple: Any, e: int, f: int, g: int) -> Any:
        return e * triple[0] + f * triple[1] + g * triple[2]

    def tested(e: int, f: int, g: int) -> Any:
        return tr(z, e, f, g) - tr(z1, e, f, g)

    # LR has b11 and b12. The score statistic moves b32 and b12 up by two degrees of freedom.
    b11 = (tr(btt, 1, 0, 2) + tr(ttt, 2, -1, 2) + wtc + 2 * wtp + tr(z1, 2, -1, 2) + wtj) / 2
    b12 = -tr(ttt, 3, -2, 2) / 6
    b32 = -tested(3, -2, 2) / 2
    # The Wald and gradient statistics differ from LR by multiples of these two, in the ratio -2 to 1.
    bias = (tested(0, 1, 2) + wtu - wtj + 2 * wh) / 4
    b43 = (tr(ttt, 0, 1, 2) + 3 * wtc) / 12
    rows = [
        [b11, b12, 0 * b12],
        [b11 + 2 * bias, b12 + 2 * b43 - 2 * bias, -2 * b43],
        [b11 - b32, b32, b12],
        [b11 - bias, b12 - b43 + bias, b43],
    ]
    return [[-sum(row), *row] for row in rows]


def differences(b: Any) -> list[Any]:
    """Section 5's k_1 to k_12: Pi_i - Pi_j is k g(df + 4) + k' g(df + 6), since 2 g(m + 2) = G(m) - G(m + 2)."""
    k = []
    for i, j in PAIRS:
        second = b[i][2] - b[j][2]
        third = b[i][3] - b[j][3]
        k += [2 * (second + third), 2 * third]
    return k
