"""An interaction's factors may be named in any order, wherever a coefficient is named."""

from itertools import permutations

import numpy as np
import pandas as pd
import pytest

from replication import Model, Regression
from replication.arguments.coefficients import Coefficients
from replication.arguments.equations import read_constraints

RNG = np.random.default_rng(1)
DATA = pd.DataFrame(RNG.uniform(1, 3, (24, 3)), columns=["age", "dose", "y"]).assign(g=list("ab") * 12)


@pytest.mark.parametrize(
    "factors",
    [
        ["age", "dose"],
        ["g[T.b]", "log(age)", "C(dose)[T.2]"],
        ["start[T.12:30]", "end[T.13:45]"],
        ["band[T.(0, 5]]", "other[T.[5, 9)]", "I(x ** 2)"],
        ["wind speed", "wind", "2020"],
    ],
)
def test_every_order_names_one_coefficient(factors):
    names = ["Intercept", *factors, "start[T.12:45]:end[T.13:30]", ":".join(factors)]
    for order in permutations(factors):
        for text in (":".join(order), " : ".join(order), f"`{':'.join(order)}`", ":".join(f"`{f}`" for f in order)):
            assert Coefficients(names).position(text) == len(names) - 1
            (row,) = read_constraints(f"Intercept - 2*{text} = 0", names).matrix
            assert row.tolist() == [1, *[0] * (len(names) - 2), -2]


def test_a_name_that_exists_means_itself():
    names = ["a:b", "b:a", "g[T.x y]:a", "g[T.xy]:a"]
    assert read_constraints("a:b=0, b : a=0, a:g[T.x y]=0, a:g[T.xy]=0", names).matrix.tolist() == np.eye(4).tolist()


def test_tests_and_intervals_are_those_of_least_squares():
    x = np.column_stack([np.ones(24), DATA.age, DATA.dose, DATA.age * DATA.dose])
    smaller, larger = (np.linalg.lstsq(x[:, :p], DATA.y) for p in (3, 4))
    fit = Model("y ~ age * dose", DATA).fit()
    matrix = Regression(pd.DataFrame(x, columns=fit.coef.index))
    for result in (fit.test("dose:age=0"), fit.test({"dose:age": 0}), matrix.test(DATA.y, "dose:age=0")):
        assert result.statistic["lr"] == pytest.approx(24 * np.log(smaller[1][0] / larger[1][0]))
        assert result.hypothesis == "age:dose = 0"
    assert fit.interval("dose:age")["estimate"] == pytest.approx(larger[0][3])
    assert fit.confint("dose:age").loc["wald"].mean() == pytest.approx(larger[0][3])


def test_true_values_and_the_precision():
    design, rest = Model("~ age * g", DATA), {"Intercept": 1, "age": 1, "g[T.b]": 1}
    first, second = (design.local_power(rest | {name: 0.3}, 5, {name: 0}) for name in ("age:g[T.b]", "g[T.b]:age"))
    assert first.noncentrality == second.noncentrality > 0
    with pytest.raises(ValueError, match="twice"):
        design.local_power(rest | {"age:g[T.b]": 1, "g[T.b]:age": 2}, 5, "age = 0")

    fit = Model("y ~ 1", DATA, precision="~ age * g").fit()
    expected = fit.test(precision={"age:g[T.b]": 0}).statistic.tolist()
    assert fit.test(precision="g[T.b]:age = 0").statistic.tolist() == expected
    assert fit.test("log(phi): g[T.b]:age = 0").statistic.tolist() == expected


@pytest.mark.parametrize("name", ["dose:g[T.b]", "age:age", "age:dose:g[T.b]", "dose:agee"])
def test_an_interaction_that_the_model_lacks_is_shown_the_choices(name):
    with pytest.raises(ValueError, match="Unknown coefficient.*age:dose"):
        Model("y ~ age * dose + g", DATA).fit().test(f"{name} = 0")
