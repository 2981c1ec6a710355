"""Each size in a report is true at the settings that it names."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from helpers import example
from reports import Findings, Report, groups, normal_scores
from scipy import stats
from statsmodels.api import families

from replication import Model

DATA = example("normal", phi=400).assign(g=list("ab") * 20)
DEGREES = {"angles": "degrees"}


def cells(mean, **levels):
    rows = [(*cell, mean(*cell) + error) for cell in product(*levels.values()) for error in normal_scores(5)]
    return pd.DataFrame(rows, columns=[*levels, "y"])


def test_only_an_interaction_is_called_one():
    assert "of an interaction of g and x" in Findings("y ~ g * x", DATA).text
    assert "of an effect of g:x" in Findings("y ~ g / x", DATA).text
    assert "of an effect of N:P" in Findings("y ~ `N:P`", DATA.rename(columns={"x": "N:P"})).text


@pytest.mark.parametrize(("shift", "evidence"), [(-3, "is evidence"), (0.2, "is no clear evidence")])
def test_a_difference_has_students_interval_and_the_residual_sd(shift, evidence):
    data = groups(a=normal_scores(8), b=shift + normal_scores(8))
    report, peer = Report("y ~ g", data), smf.ols("y ~ g", data).fit()
    said = report.numbers("With g = b against a, the mean of y changes by # (95% interval # to #)")
    assert said == pytest.approx([shift, *peer.conf_int().iloc[1]], abs=0.01)
    assert f"{evidence} of an effect of g" in report.text
    assert report.numbers("standard deviation of y is #, on 14 df") == pytest.approx([peer.scale**0.5], rel=1e-3)


def test_a_log_link_gives_a_ratio_and_a_logit_an_odds_ratio():
    shape = np.exp(0.2 * normal_scores(9))
    assert Findings("y ~ g", groups(a=shape, b=2.5 * shape), "gamma").numbers("of y is # times as large") == [2.5]
    report = Findings("y ~ g", groups(a=[0] * 20 + [1] * 10, b=[0] * 10 + [1] * 20), "binomial")
    assert report.numbers("the odds of y are # times as large") == [4]


@pytest.mark.parametrize(("start", "step", "ratio"), [(0, "doubled", 4), (20, "higher by 10%", 1.21)])
def test_a_logarithm_moves_by_a_step_that_the_data_span(start, step, ratio):
    x = start + np.linspace(1, 8, 20)
    report = Findings("y ~ log(x)", pd.DataFrame({"x": x, "y": x**2 * np.exp(np.tile([-0.01, 0.01], 10))}), "gamma")
    assert report.numbers(f"With x {step}, the mean of y is # times") == pytest.approx([ratio], rel=0.01)


def test_an_effect_has_a_column_for_each_setting_that_it_depends_on():
    def mean(g, h, k):
        return (g == "b") * (2 + 5 * (h == "v") - 20 * (k == "q"))

    report = Findings("y ~ g * h + g * k", cells(mean, g="ab", h="uv", k="pq"))
    table = report.tables["effects_4"]
    assert table.index.names == ["g", "h", "k"]
    assert table.estimate.tolist() == pytest.approx([mean("b", h, k) for _, h, k in table.index])
    assert "The effect of g on the mean of y depends on h and k. With g = b against a at h = u, k = q," in report.text
    assert report.numbers("The coefficient g[T.b]:h[T.v] is #") == [5]
    assert "these effects to be the same at k = p" in report.text


def test_a_nested_term_is_described_by_what_it_tests():
    data = cells(lambda g, h: (10 + 2 * (g == "b")) * (1 + (h == "v")), g="ab", h="uv")
    assert Findings("y ~ g / h", data).numbers("With h = v against u at g = b, the mean of y changes by #") == [12]
    main = Findings("y ~ g / h", data, model={"link": "sqrt"}, level=0.5).tables["effects_1"]
    assert main.index.names == ["g"] and main.estimate.tolist() == pytest.approx([15, 18])


@pytest.mark.parametrize("origin", [2024, 1e7])
def test_a_fitted_value_is_true_at_the_setting_that_is_printed(origin):
    data = pd.DataFrame(
        {"t": origin + np.arange(12) / 13, "z": np.arange(12) % 5 / 7, "n": 50, "y": 8 + 3 * np.arange(12)}
    )
    table = Findings("y ~ t + z", data, "binomial", {"link": "probit", "trials": "n"}).tables["effects_1"]
    peer = smf.glm(
        "I(y / n) ~ t + z", data.assign(t=data.t - origin), family=families.Binomial(families.links.Probit())
    )
    printed = table.index.to_frame(index=False).astype(float)
    assert printed.t.nunique() == 3
    np.testing.assert_allclose(table.iloc[:, 0], peer.fit().predict(printed.assign(t=printed.t - origin)), rtol=1e-5)


def test_no_mean_is_given_where_the_model_has_none():
    x = np.r_[np.linspace(0, 1, 10), np.linspace(8, 12, 10)]
    eta = np.where(x < 2, 1, 4) - 0.25 * x
    data = pd.DataFrame({"g": np.where(x < 2, "a", "b"), "x": x, "y": np.tile([0.98, 1.02], 10) / eta})
    report = Report("y ~ g + x", data, "gamma", {"link": "inverse"})
    assert "fits no value at g = a, x = 5.25" in report.text and "infinity" not in report.text
    assert "g = b, x = 5.25 (outside this group's data)" in report.text
    assert all(float(x) <= 1 for _, x in report.tables["effects_2"].index)


@pytest.mark.parametrize("link", ["identity", "sqrt"])
@pytest.mark.parametrize("term", ["I(x^2)", "cos(x)"])
def test_a_symmetric_term_has_a_size(term, link):
    report = Report(f"y ~ {term}", cells(lambda x: 25 - 4 * x**2, x=[-2, 0, 2.0]), model={"link": link})
    assert report.tables["effects_1"].estimate.tolist() == pytest.approx(
        [16, -16] if link == "identity" else [9, 25, 9]
    )
    assert "direction" not in report.text


def test_terms_that_share_a_covariate_are_judged_together():
    x = np.linspace(10, 12, 20)
    data = pd.DataFrame({"x": x, "y": x + np.tile([-0.5, 0.5, 0.5, -0.5], 5)})
    peer = smf.ols("y ~ x + I(x**2)", data).fit()
    assert peer.pvalues.min() > 0.5
    report = Findings("y ~ x + I(x^2)", data)
    assert report.findings[0].startswith("There is evidence of an effect of x, through x and I(x ** 2) together")
    assert report.numbers("together, on the mean of y (p = #)") == pytest.approx([peer.f_pvalue], rel=0.1)


def test_a_factor_with_many_levels_has_one_size_and_a_table():
    data = groups(**{name: place + normal_scores(6) for place, name in enumerate("abcdef")})
    report, pairs = Report("y ~ g", data, pairwise=["g"]), Model("y ~ g", data).fit().pairwise("g")
    assert report.text.count("With g = ") == 1 and "With g = f against a" in report.text
    for table in (report.tables["effects_1"], report.tables["pairs"]):
        np.testing.assert_allclose(table.iloc[:, :3], pairs.intervals)
        np.testing.assert_allclose(table.p, pairs.corrected_pvalue)


def test_without_evidence_the_size_is_the_one_that_could_be_largest():
    report = Findings("y ~ g", groups(a=normal_scores(6), b=0.3 + normal_scores(6), c=-0.2 + normal_scores(6)))
    assert "With g = c against b" in report.findings[0] and "could be the largest" in report.findings[0]


def test_a_nonlinear_parameter_has_no_test_in_the_opening():
    x = np.linspace(0.5, 8, 16)
    data = pd.DataFrame({"x": x, "y": 4 * (1 - np.exp(-0.5 * x)) + np.tile([-0.1, 0.1], 8)})
    report = Report("y ~ a * (1 - exp(-b * x))", data, model={"start": {"a": 4, "b": 0.5}})
    assert report.tables["parameters"].estimate.tolist() == pytest.approx([4, 0.5], abs=0.03)
    assert "evidence" not in report.text and "The four tests" not in report.sections


def test_an_interval_excludes_no_effect_just_where_the_bootstrap_finds_one():
    rng = np.random.default_rng(3)
    verdicts, moved = [], 0
    for _ in range(25):
        data = groups(a=rng.poisson(3, 1) + 1, b=rng.poisson(10, 1) + 1)
        report = Report("y ~ g", data, "poisson", bootstrap=39)
        _, lower, upper = report.numbers("is # times as large (95% interval # to #)")
        assert lower >= 1 if report.verdicts["g"] == "clear" else lower <= 1 <= upper
        verdicts.append(report.verdicts["g"])
        assert (report.tables["estimates"].lower.iloc[1] > 0) == (report.verdicts["g"] == "clear")
        moved += (report.tables["terms"]["LR p"].iloc[0] < 0.05) != (report.verdicts["g"] == "clear")
    assert moved and set(verdicts) == {"clear", "none"}


def test_beside_an_offset_a_mean_is_a_rate():
    data = groups(a=[9, 10, 11], b=[19, 20, 21]).assign(t=[1, 1, 1, 4, 4, 4], log_t=lambda rows: np.log(rows.t))
    assert Findings("y ~ g + offset(log(t))", data, "poisson").numbers("y per unit of t is # times as large") == [0.5]
    assert Findings("y ~ g + offset(t)", data).numbers("the mean of y net of the offset changes by #") == [7]
    assert Findings("y ~ offset(log(t))", data, "poisson").numbers("The mean of y per unit of t is #") == [6]
    assert Findings("y ~ offset(log_t)", data, "poisson").numbers("The mean of y per unit of exp(log_t) is #") == [6]


@pytest.mark.parametrize("names", ["ab", (0, 1)])
def test_two_groups_of_angles_get_their_shift_and_their_directions(names):
    data = groups(a=(350 + 8 * normal_scores(10)) % 360, b=40 + 8 * normal_scores(10))
    report = Report("y ~ g", data.assign(g=np.repeat(list(names), 10)), "von_mises", DEGREES)
    lower, upper = stats.ttest_ind(50 + 8 * normal_scores(10), 8 * normal_scores(10)).confidence_interval()
    assert report.numbers("shifts by # degrees (95% interval # to #)") == pytest.approx([50, lower, upper], abs=0.1)
    assert report.tables["effects_1"].estimate.tolist() == pytest.approx([350, 40])
    adjusted = Report("y ~ g + x", data.assign(x=np.arange(20) % 10 % 3), "von_mises", DEGREES)
    assert adjusted.numbers("a shift of # degrees") == pytest.approx([50], abs=1)


@pytest.mark.parametrize("link", ["tan_half", "identity"])
@pytest.mark.parametrize("formula", ["y ~ 1", "y ~ g"])
def test_uniform_angles_are_given_no_direction(formula, link):
    data = groups(a=np.r_[np.arange(0, 360, 20), 100], b=np.r_[np.arange(5, 360, 20), 60])
    text = Report(formula, data, "von_mises", DEGREES | {"link": link}).text
    assert "no clear direction" in text and "Take care. The angles show no preferred direction" in text
    assert " degrees" not in text


def test_a_groups_spread_is_given_within_its_own_data():
    data = groups(a=normal_scores(24), b=2 + 4 * normal_scores(8))
    data["x"] = np.r_[np.arange(24) % 6, 100 + np.arange(8) % 4]
    places = Findings("y ~ g", data, model={"precision": "~ g + x"}).tables["spreads"].index
    assert {(g, float(x) >= 100) for g, x in places} == {("a", False), ("b", True)}


@pytest.mark.parametrize("name", ["sea is rough", "p", "estimate", "Holm's p"])
def test_a_columns_name_changes_nothing_else(name):
    data = groups(a=[0, 1, 2, 1], b=[2, 3, 5, 4], c=[7, 9, 8, 6])
    plain, named = (Report(f"y ~ `{each}`", data.rename(columns={"g": each})) for each in ("ggg", name))
    assert named.text.split() == plain.text.replace("ggg", name).split()
