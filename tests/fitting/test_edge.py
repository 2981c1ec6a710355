"""Maxima at the edge of theta's range, against optimisers that know the constraints."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize

from replication import ConvergenceError, Model, Regression

DOSE = np.arange(8.0)
X = pd.DataFrame({"Intercept": 1.0, "dose": DOSE})
DECAY = np.array([60, 25, 9, 3, 1, 0.4, 0.1, 0.04])


@pytest.mark.parametrize(
    ("family", "link", "y", "row"),
    [
        ("inverse_gaussian", "inverse", DECAY * [0.5, 1, 1, 1, 1, 1, 0.1, 0.1], 0),
        ("inverse_gaussian", "inverse", DECAY * [0.5, 1, 1, 1, 1, 1, 0.1, 0.1] * 1e9, 0),
        ("reciprocal_inverse_gaussian", "identity", 1 / (DECAY * [0.5, 1, 1, 1, 1, 1, 0.1, 0.1]), 0),
        ("normal", "sqrt", DECAY - 1, 7),
        ("mccullagh", "identity", np.array([-0.6, -0.2, 0.2, 0.6, 0.9, 0.95, 0.9, 0.6]), 7),
        ("poisson", "identity", DECAY.round(), 7),
        ("binomial", "log", np.array([0, 1, 0, 0, 1, 1, 1, 1]), 7),
    ],
)
def test_the_edge_and_its_row_are_named(family, link, y, row):
    said = f"its maximum is at the edge of .* {link} link, in row {row}\\. The family's default link"
    with pytest.raises(ConvergenceError, match=said):
        Regression(X, family, link).fit(y)
    with pytest.raises(ConvergenceError, match=said):
        Model("y ~ dose", X.assign(y=y), family, link).fit()
    with pytest.warns(UserWarning, match="1 of 1 fits failed"):
        assert "edge" in Regression(X, family, link).test(y[:, None], {"dose": 0}).failed[0]


def test_the_rows_are_those_of_the_maximum_and_not_where_the_climb_stopped():
    """With the inverse link, an inverse Gaussian fit is least squares for 1/y with weights y, under X beta >= 0."""
    rng = np.random.default_rng(1)
    x = np.c_[np.ones(10), rng.random((10, 3))]
    named = 0
    for y in rng.wald(1, 0.2, (40, 10)):
        q, r = np.linalg.qr(x * np.sqrt(y)[:, None])
        multipliers, _ = optimize.nnls(np.linalg.solve(r.T, x.T), -q.T @ y**-0.5)  # the dual problem
        if (rows := np.flatnonzero(multipliers > 1e-9)).size:
            named += 1
            with pytest.raises(ConvergenceError, match=f"in rows? {', '.join(map(str, rows))}\\."):
                Regression(x, "inverse_gaussian", "inverse").fit(y)
    assert named > 5


def test_the_edge_is_named_under_a_null_and_beside_a_precision_that_varies():
    data = pd.DataFrame({"dose": DOSE, "y": [9, 6, 7, 3, 2, 1, 1, 0], "g": list("abababab")})
    with pytest.raises(ConvergenceError, match="under the null.*at the edge.*row 7"):
        Model("y ~ dose", data.assign(y=[3, 4, 3, 4, 2, 3, 4, 0]), "poisson", "identity").fit().test("dose = -2")
    with pytest.raises(ConvergenceError, match="at the edge.*row 7"):
        Model("y ~ dose", data.assign(y=DECAY - 1), "normal", "sqrt", precision="~ g").fit()
