"""Regression pins: this package's own rates to order 1/n, in small designs that have no exact result.

They show that the numbers have not moved, and not that they are right: `test_exact_groups` and
`test_published_corrections` do that. Each row is LR, Wald, score and gradient, at 5%.
"""

import numpy as np
import pandas as pd
import pytest

from replication import Regression

pytestmark = pytest.mark.filterwarnings("ignore:.*may mislead")
ROWS = np.arange(24)
X = pd.DataFrame({"a": 1.0, "b": ROWS / 23, "c": np.cos(ROWS), "d": ROWS % 4 == 0}, dtype=float)
TRUTH = {"a": 1, "b": 0.4, "c": 0.2, "d": -0.2}
PINS = [
    pytest.param(
        "gamma",
        "identity",
        8,
        {"null": "c = 0, d = 0"},
        [0.077464, 0.108176, 0.054942, 0.056143],
        [0.573066, 0.689792, 0.468616, 0.479734],
        id="gamma",
    ),
    pytest.param(
        "inverse_gaussian",
        "log",
        20,
        {"null": "b + d = 0.6"},
        [0.072415, 0.088556, 0.058318, 0.061389],
        [0.315647, 0.369164, 0.258291, 0.276667],
        id="inverse_gaussian",
    ),
    pytest.param(
        "von_mises",
        "tan_half",
        12,
        {"null": "b = 0, c = 0, d = 0"},
        [0.076087, 0.102889, 0.04794, 0.048266],
        [0.813793, 0.884221, 0.75201, 0.744765],
        id="von_mises",
    ),
    pytest.param(
        "hyperbolic_secant",
        "log",
        6,
        {"phi0": 4},
        [0.107596, 0.052692, 0.053648, 0.140673],
        [0.495461, 0.29332, 0.296072, 0.593509],
        id="hyperbolic_secant",
    ),
]


@pytest.mark.parametrize(("family", "link", "phi", "hypothesis", "size", "power"), PINS)
def test_the_rates_have_not_moved(family, link, phi, hypothesis, size, power):
    local = Regression(X, family, link, weights=1 + ROWS % 2).local_power(TRUTH, phi, **hypothesis)
    np.testing.assert_allclose([local.size, local.third_order], [size, power], rtol=0, atol=1e-5)
