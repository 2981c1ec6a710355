"""An expression at the stated limits works, and one beyond them is refused by the limit's name."""

import ast

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from replication import Model
from replication.arguments.expressions import MOST_NESTING, MOST_OPERATORS, Expression

DATA = pd.DataFrame({"x": [1.0, 2, 3, 4, 5, 6], "y": [2.1, 3.9, 6.3, 7.7, 10.4, 11.8]})
SLOPE, INTERCEPT = np.polyfit(DATA.x, DATA.y, 1)
TERMS = MOST_OPERATORS - 2
SUM = " + ".join(["x"] * TERMS)


@pytest.mark.parametrize(
    ("formula", "start", "slope"),
    [
        (f"y ~ I({SUM})", None, SLOPE / TERMS),
        ("y ~ I(x" + " * x / x" * (MOST_OPERATORS // 2) + ")", None, SLOPE),
        (f"y ~ x + offset({SUM})", None, SLOPE - TERMS),
        (f"y + {SUM} ~ x", None, SLOPE + TERMS),
        (f"y ~ {SUM} + a + b * x", {"a": 0, "b": 0}, SLOPE - TERMS),
        (f"y ~ a + b * x + {SUM}", {"a": 0, "b": 0}, SLOPE - TERMS),
        ("y ~ " + "I(" * MOST_NESTING + "x" + ")" * MOST_NESTING, None, SLOPE),
    ],
    ids=["sum", "product", "offset", "response", "nonlinear, data first", "nonlinear, data last", "nested"],
)
def test_a_formula_at_the_limits(formula, start, slope):
    assert Model(formula, DATA, start=start).fit().coef.tolist() == pytest.approx([INTERCEPT, slope], rel=1e-6)


def test_a_hypothesis_at_the_limits():
    fit = Model("y ~ x", DATA).fit()
    long = fit.test("x" + " + x" * MOST_OPERATORS + f" = {2 * (MOST_OPERATORS + 1)}")
    assert long.statistic.tolist() == pytest.approx(fit.test("x = 2").statistic.tolist())


@pytest.mark.parametrize(
    ("text", "limit"),
    [("x" + " + x" * (MOST_OPERATORS + 1), "400 operators"), ("(" * 26 + "x" + ")" * 26, "25 deep")],
    ids=["long", "deep"],
)
def test_a_refusal_names_the_limit(text, limit):
    with pytest.raises(ValueError, match=limit):
        Model(f"y ~ I({text})", DATA)
    with pytest.raises(ValueError, match=limit):
        Model("y ~ x", DATA).fit().test(f"{text} = 0")


def test_a_product_too_long_to_differentiate():
    with pytest.raises(ValueError, match="50 factors with a parameter, the limit"):
        Model("y ~ " + " * ".join(f"(a + x^{k})" for k in range(51)), DATA, start={"a": 1})


def test_thousands_of_empty_brackets():
    with pytest.raises(ValueError, match="Cannot read"):
        Model("y ~ (x)" + "()" * 4000, DATA)


def combined(parts):
    forms = st.sampled_from(["{}+{}", "{}-{}", "{}*{}", "{}/{}", "{}**{}", "({})", "-{}", "log({})"])
    return st.builds(str.format, forms, parts, parts)


@settings(derandomize=True, deadline=None, database=None)
@given(st.recursive(st.sampled_from(["x", "y", "2", "1e3"]), combined, max_leaves=12))
def test_a_label_is_spelt_as_python_spells_it(text):
    expression = Expression(text)
    assert expression.label(expression.tree) == ast.unparse(ast.parse(text))
