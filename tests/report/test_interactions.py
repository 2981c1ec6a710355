"""A term inside an interaction, or one without a test, still has its effects; and what is called clearest is clear."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from reports import Findings, groups, normal_scores
from scipy import stats


def cells(mean, **levels):
    rows = [(*cell, mean(*cell) + error) for cell in product(*levels.values()) for error in normal_scores(4)]
    return pd.DataFrame(rows, columns=[*levels, "y"])


def test_effects_that_cancel_are_given_at_each_setting():
    data = cells(lambda g, h: 3 * (g == "b") * (1 if h == "u" else -1) + 2 * (h == "v"), g="ab", h="uv")
    report, peer = Findings("y ~ g * h", data), smf.ols("y ~ g * h", data).fit()
    assert report.verdicts["g"] == "none" and "no clear evidence" not in report.text
    assert "The effect of g on the mean of y depends on h." in report.text
    assert report.tables["effects_3"].estimate.tolist() == pytest.approx([3, -3])
    assert "effects_1" not in report.tables and "The table for the interaction of g and h" in report.text
    said = report.numbers("With h = v against u at g = b, the mean of y changes by # (95% interval # to #)")
    limits = peer.t_test("h[T.v] + g[T.b]:h[T.v] = 0").conf_int()[0]
    assert said == pytest.approx([-4, *limits], abs=0.01)


def test_a_factor_is_compared_along_the_slope_that_it_changes():
    data = cells(lambda g, x: 1 + 2 * x * (g == "b"), g="ab", x=[0.0, 1, 2, 3])
    table = Findings("y ~ g * x", data).tables["effects_1"]
    assert table.estimate.tolist() == pytest.approx([2 * float(x) for _, x in table.index])


def test_a_two_way_term_inside_a_three_way_one_depends_on_the_third():
    data = pd.DataFrame(product("pq", repeat=3), columns=list("abc")).assign(y=[40, 10, 10, 40, 10, 40, 40, 10])
    report = Findings("y ~ a * b * c", data, "poisson")
    assert "The interaction of a and b on the mean of y depends on c." in report.text
    assert "The effect of c on the mean of y depends on a and b." in report.text
    assert "no clear evidence" not in report.text
    assert report.tables["effects_3"].estimate.tolist() == pytest.approx([1 / 4, 4, 4, 1 / 4])


def test_a_link_without_ratios_gives_the_effects_on_its_own_scale():
    data = pd.DataFrame({"g": list("abab"), "h": list("uuvv"), "y": [10, 30, 30, 10], "n": 40})
    report = Findings("y ~ g * h", data, "binomial", {"link": "probit", "trials": "n"})
    assert report.tables["effects_1"].estimate.tolist() == pytest.approx(2 * stats.norm.ppf([0.75, 0.25]))


def test_no_row_is_called_clearest_if_its_interval_covers_zero():
    means = dict(zip("abcdefghi", [0, 1.1, -1.1, 1.1, -1.1, 1.1, -1.1, 1.1, -1.1], strict=True))
    report = Findings("y ~ g", groups(**{name: mean + normal_scores(4) for name, mean in means.items()}))
    assert report.verdicts["g"] == "clear" and "clearest" not in report.text


def test_a_line_through_the_origin_has_its_rate_and_one_reason():
    data = pd.DataFrame({"x": np.arange(1.0, 11), "y": [1, 8, 2, 14, 4, 20, 6, 25, 9, 21]})
    report = Findings("y ~ 0 + x", data, "poisson", {"link": "identity"})
    assert report.analysis.second and report.text.count("has no test") == 1
    assert report.numbers("the mean of y changes by #") == [data.y.sum() / data.x.sum()]


def test_a_misfit_comes_before_what_was_asked(monkeypatch):
    monkeypatch.setattr("dispersion_toolkit.report.findings.misfit_warning", lambda analysis: "It does not fit.")
    first, second, *_ = Findings("y ~ g", groups(a=[1, 2, 3], b=[2, 3, 4]), null="g[T.b] = 0").findings
    assert first == "It does not fit." and second.startswith("The hypothesis")
