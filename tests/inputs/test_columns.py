from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest

from replication import Model

Y = [1.0, 2.5, 2.0, 4.5, 4.0, 7.0]


@pytest.mark.parametrize("twin", ["north.", "ｎｏｒｔｈ", "North", "north。"])
def test_similar_levels_are_kept_apart_with_a_warning(twin):
    data = pd.DataFrame({"y": Y, "g": ["north", twin, "south"] * 2})
    with pytest.warns(UserWarning, match=f"kept apart.*{twin}"):
        assert len(Model("y ~ g", data).fit().coef) == 3


@pytest.mark.parametrize("formula", ["y ~ x", "y ~ C(x)", "x ~ y"])
@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ([1, 2], "'x' holds a list in row 2"),
        ({"a": 1}, "'x' holds a dict in row 2"),
        (np.ones(2), "'x' holds a ndarray in row 2"),
        ((1, [2]), "'x' holds a tuple in row 2"),
        (10**400, "'x' holds a number that is too large"),
        (2j, "'x' holds"),
    ],
    ids=lambda value: type(value).__name__,
)
def test_an_odd_cell_is_refused_with_the_cause(formula, cell, message):
    data = pd.DataFrame({"y": Y, "x": pd.Series([1, 2, cell, 1, 2, 3], dtype=object)})
    with pytest.raises(ValueError, match=message):
        Model(formula, data)


@pytest.mark.parametrize("kind", [Decimal, Fraction])
def test_exact_numbers_are_numbers(kind):
    data = pd.DataFrame({"y": Y, "x": [kind(i) for i in range(6)]})
    assert Model("y ~ x", data).fit().coef["x"] == pytest.approx(np.polyfit(range(6), Y, 1)[0])
