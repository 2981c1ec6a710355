import formulaic
import numpy as np
import pandas as pd
import pytest
from helpers import example

from replication import Model

DATA = example("normal").assign(g=list("abcd") * 10, k=[1, 2, 3, 4, 10] * 8)


@pytest.mark.parametrize(
    "terms",
    ["g * x", "0 + g + x:g", "g / x", "C(k) + log(x) + I(z ** 2)", "(x + z + g) ** 2 - x:z", "x - 1", "1", "x * z"],
)
def test_coefficients_are_least_squares_on_formulaics_matrix(terms):
    matrix = formulaic.model_matrix(terms, DATA)
    expected = dict(zip(matrix.columns, np.linalg.lstsq(matrix.to_numpy(dtype=float), DATA.y)[0], strict=True))
    assert Model(f"y ~ {terms}", DATA).fit().coef.to_dict() == pytest.approx(expected)


@pytest.mark.parametrize(
    "name",
    ["E", "I", "S", "N", "C", "lambda", "gamma", "phi", "pi", "log", "température", "a.b", "`wind speed`", "`1+1`"],
)
def test_any_column_name_is_only_a_name(name):
    data, slope = DATA.rename(columns={"x": name.strip("`")}), np.polyfit(DATA.x, DATA.y, 1)[0]
    assert Model(f"y ~ {name}", data).fit().coef[name.strip("`")] == pytest.approx(slope)
    assert Model(f"y ~ a + b * {name}", data, start={"a": 0, "b": 0}).fit().coef["b"] == pytest.approx(slope)


def test_a_caret_is_a_square_or_is_refused():
    slope = np.polyfit(DATA.x**2, DATA.y, 1)[0]
    assert Model("y ~ I(x^2)", DATA).fit().coef.iloc[1] == pytest.approx(slope)
    assert Model("y ~ a + b * x^2", DATA, start={"a": 0, "b": 0}).fit().coef["b"] == pytest.approx(slope)
    for terms in ("x^2", "x**2", "x * x", "(x + 1)^2", "log(x)^2"):
        with pytest.raises(ValueError, match="Write I"):
            Model(f"y ~ {terms}", DATA)


@pytest.mark.parametrize("start", [None, {"a": 1}])
@pytest.mark.parametrize(
    "term",
    ["open('made', 'w')", "__import__('os')", "x.sum()", "{x + 1}", "x[0]", "(lambda: x)()", "DATA", "x if x else z"],
)
def test_code_is_refused_before_it_runs(term, start, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(ValueError, match="cannot hold|Unknown|Cannot read"):
        Model(f"y ~ {'a' if start else 'z'} + {term}", DATA, start=start)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "terms",
    ["x" + " " * 10_000, "log(" * 30 + "x" + ")" * 30, "+".join(["x"] * 500), "*".join(f"I(x+{i})" for i in range(20))],
)
def test_limits(terms):
    with pytest.raises(ValueError, match="limit"):
        Model(f"y ~ {terms}", DATA)


def test_names_and_cells_are_escaped_in_html():
    data = DATA.assign(**{"<b>": ["<script>", "a"] * 20})
    fit = Model("y ~ `<b>` - 1", data).fit()
    for page in (fit._repr_html_(), fit.test({fit.coef.index[0]: 0})._repr_html_()):
        assert "&lt;script&gt;" in page
        assert "<script>" not in page
        assert "<b>" not in page


def test_coefficients_are_counted_before_they_are_built():
    data = pd.DataFrame(np.random.default_rng(0).choice(["u", "v"], (50, 13)), columns=list("abcdefghijklm"))
    with pytest.raises(ValueError, match="more than 1000 coefficients"):
        Model("~ " + ":".join(data), data)
    with pytest.raises(ValueError, match="more than 1000 coefficients"):
        Model("~ a:b:c:d:e:f:g:h:i + e:f:g:h:i:j:k:l:m + a:b:c:d:j:k:l:m", data)


def test_the_constant_pi_is_no_factor():
    with pytest.raises(ValueError, match="none called 'pi'"):
        Model("y ~ C(pi)", DATA)


BRACKETS = pd.DataFrame({"y": [1.0, 3, 2, 6, 4, 9], "x": [1, 2, 3, 4, 5, 6], "t": [2, 1, 5, 3, 3, 8]})


@pytest.mark.parametrize("terms", ["(x - 1) + t", "t + (0 + x)", "(x + 0) * t", "(x + t + 0)^2"])
def test_an_intercept_that_r_would_remove_draws_a_warning(terms):
    with pytest.warns(UserWarning, match="has an intercept here, but none in R"):
        assert "Intercept" in Model(f"y ~ {terms}", BRACKETS).names
    assert "Intercept" in Model(f"y ~ {terms} + 1", BRACKETS).names
    assert "Intercept" not in Model(f"y ~ {terms} - 1", BRACKETS).names


@pytest.mark.parametrize("terms", ["-1 + x", "0 + (x + t)", "x + I(t - 1)", "(x + t)^1", "x + offset(t - 1)", "x - 0"])
def test_an_intercept_on_which_tools_agree_draws_none(terms):
    assert ("Intercept" in Model(f"y ~ {terms}", BRACKETS).names) != terms.startswith(("-1", "0"))
