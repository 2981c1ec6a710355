"""Intervals for a mean direction near the tan-half link's cut. Turning all the data must only turn the answer."""

import numpy as np
import pandas as pd
import pytest
from reports import Findings, Report, groups
from scipy import stats

from replication import Model

SCATTER = np.degrees(stats.vonmises.ppf((np.arange(12) + 0.5) / 12, 3))
LOFTS = groups(a=(60 + SCATTER) % 360, b=(172 + SCATTER) % 360)
DEGREES = {"angles": "degrees"}


def limits(formula, data, **options):
    return Findings(formula, data, "von_mises", DEGREES | options).tables["effects_1"].iloc[:, :3].to_numpy()


def test_a_groups_interval_crosses_the_cut_as_it_would_with_another_origin():
    found = limits("y ~ g", LOFTS)
    assert found == pytest.approx(limits("y ~ g", LOFTS, origin=116), abs=0.01)
    assert 180 < found[1, 2] < 200


def test_so_does_that_of_a_constant():
    estimate, lower, upper = Report("y ~ 1", LOFTS[12:], "von_mises", DEGREES).numbers(
        "is # degrees (95% interval # to #)"
    )
    assert (lower + upper) / 2 == pytest.approx(estimate, abs=1)
    assert 180 < upper < 200


@pytest.mark.parametrize("interval", ["confidence", "prediction"])
def test_so_does_a_prediction(interval):
    near, far = (
        Model("y ~ g", data, "von_mises", link, **DEGREES).fit().predict(LOFTS.tail(1), interval).to_numpy()
        for data, link in [(LOFTS, "tan_half"), (LOFTS.assign(y=LOFTS.y - 116), "identity")]
    )
    assert (near - 116) % 360 == pytest.approx(far % 360, abs=0.01)


def test_elsewhere_the_interval_is_called_cut_and_the_origin_that_is_named_mends_it():
    x = np.tile([0.0, 0.01, 1.0], 12)
    direction = np.degrees(2 * np.arctan(0.5 + 13.8 * x))  # 172 degrees at x = 1
    data = pd.DataFrame({"x": x, "y": (direction + np.repeat(SCATTER, 3)) % 360})
    report = Report("y ~ x", data, "von_mises", DEGREES)
    assert "around 172 degrees is cut" in report.text
    (origin,) = report.numbers("Try origin=#, the middle")
    assert "is cut" not in Report("y ~ x", data, "von_mises", DEGREES | {"origin": origin}).text
    with pytest.warns(UserWarning, match="rival maximum"):
        fit = Model("y ~ x", data, "von_mises", **DEGREES).fit()
    with pytest.warns(UserWarning, match="around 172 degrees is cut"):
        fit.predict(interval="confidence")
