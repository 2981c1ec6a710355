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


def test_a_header_in_capitals_is_matched(read):
    data = read("Trial,A\nDOSE,Y\n0,1\n1,3.5\n2,5\n", columns=["y", "dose"])
    fit = Model("y ~ dose", data).fit()
    assert fit.coef["dose"] == pytest.approx(2)
    assert fit.predict(pd.DataFrame({"Dose": [1]})).tolist() == pytest.approx([9.5 / 3])


@pytest.mark.parametrize(("formula", "names"), [("y ~ dose", ["Dose", "DOSE"]), ("y ~ x + X", ["x", "z"])])
def test_case_matters_where_it_tells_columns_apart(formula, names):
    data = pd.DataFrame({"y": Y} | dict.fromkeys(names, range(6)))
    with pytest.raises(ValueError, match="Unknown column"):
        Model(formula, data)


def test_a_column_called_pi_in_capitals_is_not_the_constant():
    data = pd.DataFrame({"y": Y, "x": range(6), "PI": Y})
    assert Model("y ~ I(pi * x)", data).fit().coef.iloc[1] == pytest.approx(np.polyfit(range(6), Y, 1)[0] / np.pi)


def test_a_signalling_nan_is_missing():
    data = pd.DataFrame({"y": Y, "x": [Decimal(text) for text in ("sNaN", "1", "2", "3", "4", "5")]})
    with pytest.warns(UserWarning, match="Dropped 1 of 6"):
        Model("y ~ x", data)


@pytest.mark.parametrize("dtype", [np.float16, np.longdouble, ">f8", ">i4"])
def test_rare_types_of_number_can_be_levels(dtype):
    data = pd.DataFrame({"y": Y, "x": np.array([1, 1, 1, 2, 2, 2], dtype=dtype)})
    assert Model("y ~ C(x)", data).fit().coef.tolist() == pytest.approx([5.5 / 3, 10 / 3])


def test_raw_bytes_are_refused():
    with pytest.raises(ValueError, match="'x' holds records or raw bytes"):
        Model("y ~ x", pd.DataFrame({"y": Y, "x": np.zeros(6, "V2")}))
