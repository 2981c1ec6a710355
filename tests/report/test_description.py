"""Each sentence of a report is true, and no part is at odds with another."""

import re
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from helpers import example
from scipy import stats
from statsmodels.api import families

from dispersion_toolkit.report.analysis import Request, analyse
from dispersion_toolkit.report.description import describe
from dispersion_toolkit.report.findings import _dissent
from dispersion_toolkit.report.parts import Table
from replication import Model

DATA = example("normal", phi=400).assign(g=list("ab") * 20)
NUMBER = r"(-?[\d,]+\.?\d*)"


def analysis(formula, data=DATA, family="normal", model=None, **request):
    with warnings.catch_warnings(action="ignore"):
        fit = Model(formula, data, family, **model or {}).fit()
        return analyse(fit, Request(in_full=True, **{"bootstrap": 0} | request))


def report(*args, **options):
    with warnings.catch_warnings(action="ignore"):
        return describe(analysis(*args, **options), figures=False)


def conclusions(*args, **options):
    parts = report(*args, **options)["What the tests found"]
    return "\n".join(part if isinstance(part, str) else "\n".join(part) for part in parts)


def tables(sections):
    return {part.name: part for parts in sections.values() for part in parts if isinstance(part, Table)}


def numbers(pattern, text):
    found = re.search(re.escape(pattern).replace(r"\#", NUMBER), text)
    assert found, text
    return [float(number.replace(",", "")) for number in found.groups()]


def groups(**values):
    return pd.DataFrame([(name, y) for name, each in values.items() for y in each], columns=["g", "y"])


def normal_scores(n):
    return stats.norm.ppf((np.arange(n) + 0.5) / n)


def test_only_an_interaction_is_called_one():
    assert "of an interaction of g and x" in conclusions("y ~ g * x")
    assert "of an effect of g:x" in conclusions("y ~ g / x")
    assert "of an effect of N:P" in conclusions("y ~ `N:P`", DATA.rename(columns={"x": "N:P"}))


def test_a_difference_has_students_interval_and_the_residual_sd():
    data = groups(a=10 + normal_scores(8), b=7 + normal_scores(8))
    text = conclusions("y ~ g", data)
    peer = smf.ols("y ~ g", data).fit()
    lower, upper = peer.conf_int().iloc[1]
    said = numbers("With g = b against a, the mean of y is # lower (95% interval # to #)", text)
    assert said == pytest.approx([3, -upper, -lower], abs=0.01)
    assert numbers("standard deviation of y is #, on 14 df", text) == pytest.approx([peer.scale**0.5], rel=1e-3)


def test_a_term_without_evidence_gets_its_interval():
    text = conclusions("y ~ g", groups(a=normal_scores(8), b=0.2 + normal_scores(8)))
    estimate, lower, upper = numbers("is # higher (95% interval # lower to # higher)", text)
    assert "no clear evidence of an effect of g" in text
    assert estimate == 0.2 == pytest.approx((upper - lower) / 2, abs=0.01)


def test_a_log_link_gives_a_ratio_and_a_logit_an_odds_ratio():
    shape = np.exp(0.2 * normal_scores(9))
    text = conclusions("y ~ g", groups(a=shape, b=2.5 * shape), "gamma")
    assert numbers("the mean of y is # times as large", text) == [2.5]
    text = conclusions("y ~ g", groups(a=[0] * 20 + [1] * 10, b=[0] * 10 + [1] * 20), "binomial")
    assert numbers("the odds of y are # times as large", text) == [4]
    assert "cannot show a dispersion" in text


def test_a_logarithm_moves_by_a_step_that_the_data_span():
    x = np.linspace(1, 8, 20)
    noise = np.exp(0.01 * np.tile([-1, 1], 10))
    text = conclusions("y ~ log(x)", pd.DataFrame({"x": x, "y": x**2 * noise}), "gamma")
    assert numbers("With x doubled, the mean of y is # times", text) == pytest.approx([4], rel=0.01)
    text = conclusions("y ~ log(x)", pd.DataFrame({"x": x + 20, "y": (x + 20) ** 2 * noise}), "gamma")
    assert numbers("With x higher by 10%, the mean of y is # times", text) == pytest.approx([1.21], rel=0.01)


def test_a_link_without_a_scale_gives_fitted_values_in_the_users_unit():
    data = groups(a=(350 + 8 * normal_scores(10)) % 360, b=40 + 8 * normal_scores(10))
    text = conclusions("y ~ g", data, "von_mises", {"angles": "degrees"})
    first, lower, upper, second = numbers("is # degrees (95% interval # to #) at g = a; # degrees", text)
    assert [first, second] == [350, 40]
    assert 340 < lower < 350 < upper < 360


def test_terms_that_share_a_covariate_are_judged_together():
    x = np.linspace(10, 12, 20)
    data = pd.DataFrame({"x": x, "y": x + np.tile([-0.5, 0.5, 0.5, -0.5], 5)})
    peer = smf.ols("y ~ x + I(x**2)", data).fit()
    assert peer.pvalues.min() > 0.5
    text = conclusions("y ~ x + I(x^2)", data)
    assert text.startswith("There is evidence of an effect of x, through x and I(x ** 2) together")
    assert numbers("together, on the mean of y (p = #)", text) == pytest.approx([peer.f_pvalue], rel=0.1)


def test_a_clear_interaction_gives_each_effect_at_each_setting():
    cells = {("a", "u"): 0, ("a", "v"): 5, ("b", "u"): 2, ("b", "v"): 15}
    data = pd.DataFrame([(*cell, mean + e) for cell, mean in cells.items() for e in normal_scores(5)], columns=[*"ghy"])
    text = conclusions("y ~ g * h", data)
    assert "an effect of g" not in text
    for where, size in {"g = b against a at h = v": 10, "h = v against u at g = a": 5}.items():
        assert numbers(f"With {where}, the mean of y is # higher", text) == [size]


def test_a_factor_with_many_levels_has_a_few_sentences_and_a_table():
    data = groups(**{name: place + normal_scores(6) for place, name in enumerate("abcdef")})
    sections = report("y ~ g", data)
    assert str(sections["What the tests found"]).count("With g = ") == 3
    assert "With g = f against a" in str(sections["What the tests found"])
    fit = Model("y ~ g", data).fit()
    table = tables(sections)["effects_1"].values
    np.testing.assert_allclose(table.iloc[:, :3], fit.pairwise("g").intervals)
    np.testing.assert_allclose(table.iloc[:, 3], fit.pairwise("g").corrected_pvalue)


def test_a_nonlinear_parameter_has_no_test_in_the_headline():
    text = conclusions("y ~ a + b * exp(x)", model={"start": {"a": 0, "b": 1}})
    assert "b is " in text and "95% interval" in text
    assert "evidence" not in text and "p =" not in text


@pytest.mark.parametrize("family", ["normal", "gamma", "poisson"])
def test_every_interval_excludes_zero_just_where_its_p_value_is_small(family):
    rng = np.random.default_rng(3)
    verdicts = []
    for _ in range(6):
        data = pd.DataFrame({"x": rng.random(12), "z": rng.random(12)})
        data["y"] = 1 + rng.poisson(np.exp(1.5 + 0.7 * data.x))
        table = tables(report("y ~ x + z", data, family, bootstrap=199))["estimates"].values
        p = table.filter(regex="^p$| p$").drop(columns="kind of p", errors="ignore").iloc[:, 0]
        assert ((table.lower > 0) | (table.upper < 0)).tolist() == (p <= 0.05).tolist()
        verdicts += (p.loc[["x", "z"]] <= 0.05).tolist()
    assert any(verdicts) and not all(verdicts)


def test_overdispersed_counts_are_judged_by_the_f_test():
    data = groups(a=[0, 1, 2, 4, 9, 20], b=[1, 3, 6, 9, 17, 36])
    poisson = smf.glm("y ~ g", data, family=families.Poisson()).fit()
    dispersion = poisson.pearson_chi2 / 10
    assert poisson.pvalues.iloc[1] < 0.001
    text = conclusions("y ~ g", data, "poisson")
    assert numbers("The dispersion is #, on 10 df", text) == pytest.approx([dispersion], rel=0.01)
    assert "rest on the quasi-Poisson analysis" in text
    p = stats.f.sf((poisson.null_deviance - poisson.deviance) / dispersion, 1, 10)
    assert numbers("no clear evidence of an effect of g on the mean of y (p = #)", text) == [round(p, 2)]


def test_counts_that_vary_less_than_poissons_keep_the_poisson_analysis():
    text = conclusions("y ~ g", groups(a=[9, 10, 11] * 3, b=[11, 12, 13] * 3), "poisson")
    assert "rest on the Poisson analysis" in text
    assert "no clear evidence" in text


STEADY_COUNTS = DATA.assign(y=np.exp(3 * DATA.x).round())


def test_a_bootstrap_too_small_to_reach_the_level_does_not_hide_an_effect():
    assert "There is evidence of an effect of x" in conclusions("y ~ x", STEADY_COUNTS, "poisson", bootstrap=9)


def test_a_bootstrap_p_value_at_its_floor_is_a_bound():
    text = conclusions("y ~ x", STEADY_COUNTS, "poisson", bootstrap=99)
    assert "(p at most 0.01)" in text and "Quote the bootstrap LR" in text


def test_a_term_is_bootstrapped_only_if_that_is_quoted_or_asked_for():
    def bootstrapped(*args, **options):
        return analysis(*args, bootstrap=39, **options).trusted.term_table.bootstrap_pvalue is not None

    assert not bootstrapped("y ~ x")
    assert bootstrapped("y ~ x", every_term=True)
    assert bootstrapped("y ~ x", STEADY_COUNTS, "poisson")


UNEQUAL = groups(a=normal_scores(24), b=2 + 4 * normal_scores(8))


def test_unequal_spreads_are_fitted_and_named():
    a, b = (UNEQUAL.y[UNEQUAL.g == name] for name in "ab")
    assert stats.ttest_ind(a, b).pvalue < 0.05
    text = conclusions("y ~ g", UNEQUAL)
    assert "rest on a larger model, in which the precision varies with g" in text
    p = numbers("no clear evidence of an effect of g on the mean of y (p = #)", text)
    assert p == pytest.approx([stats.ttest_ind(a, b, equal_var=False).pvalue], abs=0.02)
    sds = numbers("standard deviation of y is # (95% interval # to #) at g = a; # (", text)
    assert [sds[0], sds[3]] == pytest.approx([a.std(ddof=0), b.std(ddof=0)], rel=0.005)


def test_a_hypothesis_is_judged_in_the_larger_model_and_shown_in_both():
    sections = report("y ~ g", UNEQUAL, null="g[T.b] = 0")
    assert "is not rejected" in str(sections["What the tests found"])
    found = tables(sections)
    assert found["tests"].values.loc["LR", "chi-square p"] < 0.05 < found["cautious_tests"].values.iloc[0, 1]


def test_a_larger_model_that_cannot_be_fitted_is_owned_up_to_first():
    data = pd.concat([UNEQUAL, groups(c=[1.0])], ignore_index=True)
    opening = conclusions("y ~ g", data).splitlines()[0]
    assert "could not be fitted" in opening and "g = c" in opening and "still assume one precision" in opening


@pytest.mark.parametrize("link", ["tan_half", "identity"])
def test_a_group_of_uniform_angles_is_given_no_direction(link):
    scattered = np.r_[np.arange(0, 360, 20), 100]
    data = groups(a=20 + 15 * normal_scores(15), b=scattered, c=25 + 15 * normal_scores(15))
    text = conclusions("y ~ g", data, "von_mises", {"angles": "degrees", "link": link})
    _, spread, direction, *_ = text.splitlines()
    assert spread.startswith("There is evidence of an effect of g on the spread of y")
    assert numbers("at g = a; # (95% interval # to #) at g = b", spread)[1] == 0
    assert "the angles at g = b show no preferred direction" in text
    assert "no clear evidence" in direction
    assert not re.search(r"\) at g = b|g = b against|against b", direction)


def test_a_bootstrap_that_does_not_bear_out_the_quoted_p_value_is_mentioned():
    result = Model("y ~ x", DATA).fit().test({"x": 0}, bootstrap=999, seed=1)
    assert result.bootstrap_pvalue["lr"] == 0.001
    assert _dissent(result, 1e-9) == ""  # the bootstrap is at its floor
    assert "borderline" in _dissent(result, 0.06)
    weaker = replace(result, statistic=result.bootstrap.statistics.quantile(0.98))
    assert _dissent(weaker, 0.018) == ""
    assert "may be weaker" in _dissent(weaker, 0.002)


def test_tallied_counts_have_the_conclusions_of_the_rows_that_they_stand_for():
    tally = groups(a=[0, 3, 12], b=[2, 9, 25]).assign(w=[4, 3, 2, 2, 4, 3])
    rows = tally.loc[tally.index.repeat(tally.w)].reset_index(drop=True)
    short = conclusions("y ~ g", tally, "poisson", {"weights": "w"})
    assert "a tally of 18 responses" in short
    assert short.splitlines()[1] == conclusions("y ~ g", rows, "poisson").splitlines()[1]


def test_beside_an_offset_the_ratio_is_one_of_rates():
    data = groups(a=[9, 10, 11], b=[19, 20, 21]).assign(t=[1, 1, 1, 4, 4, 4])
    text = conclusions("y ~ g + offset(log(t))", data, "poisson")
    assert numbers("the mean of y per unit of t is # times as large", text) == [0.5]
    assert numbers("the mean of y net of the offset is # higher", conclusions("y ~ g + offset(t)", data)) == [7]


def test_a_quasi_family_says_that_it_does_not_read_weights_as_a_tally():
    tally = groups(a=[0, 3, 12], b=[2, 9, 25]).assign(w=[4, 3, 2, 2, 4, 3])
    assert "on 4 df. All tests and intervals allow for it. Each row counts once" in conclusions(
        "y ~ g", tally, "quasipoisson", {"weights": "w"}
    )


NESTED = pd.DataFrame(
    [(g, h, mean + e) for g, h, mean in zip("aabb", "uvuv", [10, 20, 12, 24], strict=True) for e in normal_scores(5)],
    columns=[*"ghy"],
)


def test_a_nested_term_is_described_by_what_it_tests():
    assert numbers("With h = v against u at g = b, the mean of y is # higher", conclusions("y ~ g / h", NESTED)) == [12]


def test_a_fitted_value_is_not_put_at_a_covariate_that_its_model_lacks():
    text = conclusions("y ~ g / h", NESTED, model={"link": "sqrt"})
    (main,) = [line for line in text.splitlines() if "an effect of g on" in line]
    assert numbers("The mean of y is # (", main) == [15]
    assert "h = " not in main


@pytest.mark.parametrize("link", ["tan_half", "identity"])
@pytest.mark.parametrize("formula", ["y ~ 1", "y ~ g"])
def test_uniform_angles_are_given_no_direction(formula, link):
    data = groups(a=np.r_[np.arange(0, 360, 20), 100], b=np.r_[np.arange(5, 360, 20), 60])
    text = conclusions(formula, data, "von_mises", {"angles": "degrees", "link": link})
    assert "clear direction" in text and "Take care. The angles show no preferred direction" in text
    assert "degrees (" not in text and "degrees lower" not in text


def test_a_groups_spread_is_given_within_its_own_data():
    data = UNEQUAL.assign(x=np.r_[np.arange(24) % 6, 100 + np.arange(8) % 4])
    text = conclusions("y ~ g", data, model={"precision": "~ g + x"})
    places = re.findall(r"at g = (\w), x = (\d+)", text)
    assert [(g, int(x) >= 100) for g, x in places] == [("a", False)] * 2 + [("b", True)] * 2


def test_a_report_with_nothing_to_test_has_no_empty_table_of_tests():
    x = np.linspace(0.5, 8, 16)
    data = pd.DataFrame({"x": x, "y": 4 * (1 - np.exp(-0.5 * x)) + np.tile([-0.1, 0.1], 8)})
    sections = report("y ~ a * (1 - exp(-b * x))", data, model={"start": {"a": 4, "b": 0.5}})
    assert "The four tests" not in sections
    assert "a has no test" in str(sections["The estimates"])


def test_a_covariates_name_does_not_change_a_sentences_words():
    data = groups(a=np.r_[np.arange(0, 360, 20), 100], b=np.r_[np.arange(5, 360, 20), 60])
    text = conclusions("y ~ allele", data.rename(columns={"g": "allele"}), "von_mises", {"angles": "degrees"})
    assert "At allele = a the angles have no clear direction" in text
