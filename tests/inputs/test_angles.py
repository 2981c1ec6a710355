"""sin, cos and tan take radians, and say so of a column that looks like degrees or hours."""

import numpy as np
import pandas as pd
import pytest

from replication import Model, Regression

RNG = np.random.default_rng(5)
DATA = pd.DataFrame({"wind": RNG.uniform(0, 360, 24), "hour": np.arange(24), "morning": np.arange(24) % 6})
DATA["radians"] = np.radians(DATA.wind)
DATA["y"] = 12 + 3 * np.sin(DATA.radians) + RNG.normal(0, 0.5, 24)
IN_HOURS = {"family": "von_mises", "link": "identity", "angles": "hours"}


@pytest.mark.parametrize("options", [{}, IN_HOURS], ids=["line", "hours"])
@pytest.mark.parametrize(
    ("formula", "more", "column"),
    [
        ("y ~ sin(wind) + cos(wind)", {}, "wind"),
        ("y ~ tan(hour)", {}, "hour"),
        ("y ~ radians:I(cos(2 * (wind - 30))^2)", {}, "wind"),
        ("y ~ radians + offset(sin(-hour))", {}, "hour"),
        ("sin(wind) ~ y", {}, "wind"),
        ("y ~ 1", {"precision": "~ cos(hour)"}, "hour"),
        ("y ~ a + b * cos(wind - c)", {"start": {"a": 1, "b": 1, "c": 1}}, "wind"),
    ],
)
def test_degrees_and_hours_draw_one_warning(formula, more, column, options):
    with pytest.warns(UserWarning, match=rf"takes {column} as radians.*{column} \* pi / 180") as caught:
        Model(formula, DATA, **options, **more)
    assert len(caught) == 1


def test_beside_a_response_in_hours_less_is_enough():
    Model("y ~ sin(morning)", DATA)
    with pytest.warns(UserWarning, match="takes morning as radians"):
        Model("y ~ sin(morning)", DATA, **IN_HOURS)


@pytest.mark.parametrize(
    "term", ["sin(radians)", "cos(2 * radians)", "sin(wind * pi / 180)", "cos(2 * pi * hour / 24)", "sin(I(wind))"]
)
def test_radians_and_conversions_draw_none(term):
    Model(f"y ~ {term}", DATA, **IN_HOURS)


def test_a_regression_warns_unless_a_parameter_sets_the_scale():
    Regression(DATA, predictor="sin(b * wind)", start={"b": 0.02})
    with pytest.warns(UserWarning, match="takes wind as radians"):
        Regression(DATA, predictor="b * sin(wind)", start={"b": 1})


def test_the_meaning_stays_and_the_advice_converts():
    with pytest.warns(UserWarning, match="as radians"):
        as_written = Model("y ~ sin(wind)", DATA).fit()
    assert as_written.coef.iloc[1] == pytest.approx(np.polyfit(np.sin(DATA.wind), DATA.y, 1)[0])
    converted = Model("y ~ sin(wind * pi / 180)", DATA).fit()
    assert converted.coef.iloc[1] == pytest.approx(np.polyfit(np.sin(DATA.radians), DATA.y, 1)[0])
