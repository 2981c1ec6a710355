"""Linear hypotheses, against the same test in a model that is written to make them plain."""

import numpy as np
import pytest
import statsmodels.formula.api as smf
from helpers import example

from replication import Model
from replication.dispersion.families import FAMILIES


def statistics(fit, null):
    return fit.test(null).statistic.to_numpy()


@pytest.mark.parametrize("family", FAMILIES)
def test_a_difference_is_a_coefficient_of_the_reparametrised_model(family):
    data = example(family)
    plain = Model("y ~ x + I(x + z)", data, family).fit()
    fit = Model("y ~ x + z", data, family).fit()
    assert statistics(fit, "x - z = 0.1") == pytest.approx(statistics(plain, {"x": 0.1}), rel=1e-6)


def test_the_same_with_a_nonlinear_predictor_and_in_the_expansion():
    data = example("gamma")
    model = Model("y ~ a * exp(b * x) + c * z", data, "gamma", "identity", start={"a": 1, "b": 0, "c": 0})
    plain = Model("y ~ a * exp(b * x) + (2 * b - d) * z", data, "gamma", "identity", start={"a": 1, "b": 0, "d": 0})
    assert statistics(model.fit(), "2 * b - c = 0.5") == pytest.approx(statistics(plain.fit(), {"d": 0.5}), rel=1e-6)
    ours = model.local_power({"a": 1, "b": 0.3, "c": 0.08}, 900, "2 * b - c = 0.5").power
    assert ours.to_numpy() == pytest.approx(
        plain.local_power({"a": 1, "b": 0.3, "d": 0.52}, 900, {"d": 0.5}).power, abs=1e-3
    )


def test_the_bootstrap_of_two_constraints_is_the_f_test():
    data = example("normal", n=12)
    null = "Intercept + x = 1.5, x = 3 * z"
    result = Model("y ~ x + z", data).fit().test(null, bootstrap=9999, seed=1)
    assert result.df == 2
    assert result.bootstrap_pvalue.to_numpy() == pytest.approx(
        smf.ols("y ~ x + z", data).fit().f_test(null).pvalue, abs=0.02
    )


ODD = example("normal").assign(
    g=["a", "a-b", "c, d", "e=1"] * 10, **{"2020": lambda d: d.z**2, "wind speed": lambda d: d.x**3}
)
FIT = Model("y ~ g * x + I(z^3) + `2020` + `wind speed`", ODD).fit()


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("g[T.a-b] = 0, g[T.c, d]=1; g[T.e=1] = -2", {"g[T.a-b]": 0, "g[T.c, d]": 1, "g[T.e=1]": -2}),
        ("g[T.a-b]:x = x = 0", {"g[T.a-b]:x": 0, "x": 0}),
        ("I(z^3) = log(2), 2020 = 2020", {"I(z ** 3)": np.log(2), "2020": 2020}),
        ("(wind speed - 1) / 2 = 3e-1", {"wind speed": 1.6}),
        ("0 = \N{MINUS SIGN}`wind speed` * 2 + pi", {"wind speed": np.pi / 2}),
    ],
)
def test_spellings(text, values):
    assert statistics(FIT, text) == pytest.approx(statistics(FIT, values))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x = Intercept, Intercept = 1, 3 * x = 3", "redundant.*constraint 3"),
        ("x + Intercept = 0.1, 2 * x + 2 * Intercept = 0.3", "contradictory.*constraint 2"),
        ("x - x = 0", "restricts no coefficient"),
        ("x * Intercept = 0", "linear equation"),
        ("x > 0", "linear equation"),
        ("x = 1 / 0", "infinite"),
        ("g[T.b] = 0", r"Unknown coefficient 'g\[T.b\]'"),
        ("__import__('os') = 0", "Unknown coefficient"),
        (" ", "empty"),
    ],
)
def test_bad_hypotheses(text, message):
    with pytest.raises(ValueError, match=message):
        FIT.test(text)
