"""The check of the mean, against statsmodels' tests of the same squares."""

import json
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from reports import Report, groups, normal_scores
from scipy import optimize, stats

from dispersion_toolkit.inference.maximum import maximum_or_limit
from dispersion_toolkit.report.as_json import as_json
from dispersion_toolkit.report.curvature import check_mean
from replication import Model

RNG = np.random.default_rng(1)
DATA = pd.DataFrame({"x": np.linspace(1, 3, 30), "g": list("abc") * 10, "w": RNG.integers(20, 60, 30)})
DATA["y"] = DATA.x + 0.3 * DATA.x**2 + RNG.normal(0, 0.2, 30)
DATA["k"] = RNG.binomial(DATA.w, 0.1 + 0.06 * DATA.x**2)
DATA["yes"] = RNG.binomial(1, DATA.x / 4)
BENT = DATA.assign(y=np.exp(2 * DATA.x) + RNG.normal(0, 1, 30))

HUMP = pd.DataFrame({"t": np.tile(np.arange(10.0, 40, 3), 2), "g": np.repeat(["a", "b"], 10), "z": RNG.normal(size=20)})
HUMP["y"] = 10 - 0.02 * (HUMP.t - 23.5) ** 2 + 5 * (HUMP.g == "b") + RNG.normal(0, 0.3, 20)
HUMP["k"] = RNG.poisson(50 * HUMP.y)


def mean_check(formula, data, family="normal", **options):
    with warnings.catch_warnings(action="ignore"):
        return check_mean(maximum_or_limit(Model(formula, data, family, **options)._spec))


def check(*model, **options):
    """The test of the squared predictor."""
    return mean_check(*model, **options).tested.get("")


def peers(formula, data, family, **options):
    smaller = sm.GLM.from_formula(formula, data, family=family, **options).fit()
    data = data.assign(square=(smaller.model.exog @ smaller.params) ** 2)
    return smaller, sm.GLM.from_formula(f"{formula} + square", data, family=family, **options).fit()


def f_test(*model, **options):
    smaller, larger = peers(*model, **options)
    dispersion = larger.pearson_chi2 / larger.df_resid
    return stats.f.sf((smaller.deviance - larger.deviance) / dispersion, 1, larger.df_resid)


@pytest.mark.parametrize("formula", ["y ~ x", "y ~ x + g", "y ~ 0 + x"])
def test_a_normal_model_with_weights_is_close_to_the_f_test(formula):
    expected = f_test(formula, DATA, sm.families.Gaussian(), var_weights=DATA.w)
    assert np.log(check(formula, DATA, weights="w").p) == pytest.approx(np.log(expected), rel=0.01)


@pytest.mark.parametrize("family", ["poisson", "quasipoisson"])
def test_counts_have_the_f_test_and_their_offset_is_not_squared(family):
    expected = f_test("k ~ x", DATA, sm.families.Poisson(), offset=np.log(DATA.w))
    assert check("k ~ x + offset(log(w))", DATA, family).p == pytest.approx(expected)
    assert check("k ~ g + offset(log(w))", DATA, family) is None


def test_trials_have_the_f_test_and_binary_responses_the_chi_square():
    expected = f_test("I(k / w) ~ x", DATA, sm.families.Binomial(), var_weights=DATA.w)
    assert check("k ~ x", DATA, "binomial", trials="w").p == pytest.approx(expected)
    smaller, larger = peers("yes ~ x", DATA, sm.families.Binomial())
    assert check("yes ~ x", DATA, "binomial").p == pytest.approx(stats.chi2.sf(smaller.deviance - larger.deviance, 1))


def test_a_tally_has_the_check_of_its_rows():
    tally = DATA.assign(w=[1, 2, 3] * 10)
    rows = tally.loc[tally.index.repeat(tally.w)].reset_index()
    assert check("k ~ x", tally, "poisson", weights="w").p == pytest.approx(check("k ~ x", rows, "poisson").p)


def test_a_group_with_no_events_is_left_out():
    data = DATA.assign(k=DATA.k.where(DATA.g != "a", 0))
    expected = f_test("k ~ x + g", data[data.g != "a"], sm.families.Poisson())
    assert check("k ~ x + g", data, "poisson").p == pytest.approx(expected, rel=1e-4)


def test_the_row_that_moves_most_is_counted_among_all_the_rows():
    x = np.array([1, 2, 3, 4, 5, 6, 7, 8.0])
    data = pd.DataFrame({"g": list("aaaabbbbbbbb"), "x": [*x[:4], *x], "k": [0, 0, 0, 0, *(20 + 5 * (x - 3) ** 2)]})
    smaller, larger = peers("k ~ x", data[4:], sm.families.Poisson())
    row = (larger.fittedvalues - smaller.fittedvalues).abs().idxmax()
    found = check("k ~ x + g", data, "poisson")
    assert found.row == row
    assert [found.before, found.after] == pytest.approx([smaller.fittedvalues[row], larger.fittedvalues[row]], rel=1e-4)


@pytest.mark.parametrize(
    ("family", "options"), [("normal", {"precision": "~ g"}), ("von_mises", {"link": "identity", "angles": "degrees"})]
)
def test_with_one_covariate_it_is_the_test_of_its_square(family, options):
    data = DATA.assign(y=10 * DATA.y, z=DATA.x**2)
    expected = Model("y ~ x + z", data, family, **options).fit().test("z = 0").corrected_pvalue
    assert check("y ~ x", data, family, **options).p == pytest.approx(expected, rel=1e-3)


def test_a_nonlinear_predictor_is_checked():
    assert check("y ~ a + b * x", DATA, start={"a": 0, "b": 1}).p == pytest.approx(check("y ~ x", DATA).p)


def test_the_level_and_the_units_of_the_data_do_not_matter():
    moved = DATA.assign(y=1e-9 * (DATA.y + 1e6), x=DATA.x + 1e6)
    assert check("y ~ x", moved).p == pytest.approx(check("y ~ x", DATA).p, rel=1e-3)


@pytest.mark.parametrize(("formula", "rows"), [("y ~ 1", 30), ("y ~ g", 30), ("y ~ x", 3)])
def test_there_is_no_check_without_a_new_column_and_a_residual_df(formula, rows):
    assert check(formula, DATA.head(rows)) is None


def test_a_misfit_comes_first_with_its_size_and_no_analysis_is_trusted():
    report = Report("y ~ x", BENT)
    smaller, larger = peers("y ~ x", BENT, sm.families.Gaussian())
    assert report.text.startswith("- The model does not follow the data") and report.text.count("does not follow") == 1
    said = report.numbers("from # to #. The sizes")
    furthest = (larger.fittedvalues - smaller.fittedvalues).abs().idxmax()
    assert any(
        said == pytest.approx([smaller.fittedvalues[row], larger.fittedvalues[row]], rel=0.01)
        for row in (furthest, 29 - furthest)  # the two ends move alike
    )
    assert "trust" not in report.analysis.check._replace(p=1e-9, df=50).advice()
    assert json.loads(as_json(report.analysis, list))["conclusions"]["curvature_p"] < 1e-4


def test_nothing_is_said_where_there_is_no_check():
    report = Report("y ~ g", groups(a=normal_scores(6), b=1 + normal_scores(6)))
    assert "curve" not in str(report.sections)
    assert json.loads(as_json(report.analysis, list))["conclusions"]["curvature_p"] is None


def test_events_that_the_square_separates_refute_the_mean():
    data = DATA.assign(yes=DATA.x.between(1.4, 2.2).astype(int))
    smaller = sm.GLM.from_formula("yes ~ x", data, family=sm.families.Binomial()).fit()
    assert check("yes ~ x", data, "binomial").p == pytest.approx(stats.chi2.sf(smaller.deviance, 1), rel=1e-3)


@pytest.mark.parametrize("hump", ["t", "np.log(t)"])
@pytest.mark.parametrize(
    ("response", "family", "link", "peer"),
    [
        ("y", "normal", None, sm.families.Gaussian()),
        ("y", "gamma", "log", sm.families.Gamma(sm.families.links.Log())),
        ("k", "poisson", None, sm.families.Poisson()),
        ("k", "quasipoisson", None, sm.families.Poisson()),
    ],
)
def test_a_hump_beside_other_terms_is_found_by_its_own_square(response, family, link, peer, hump):
    formula = f"{response} ~ z + g + {hump}"
    smaller, larger = (sm.GLM.from_formula(formula + more, HUMP, family=peer).fit() for more in ("", f"+ I({hump}**2)"))
    f = (smaller.deviance - larger.deviance) / (larger.pearson_chi2 / larger.df_resid)
    found = mean_check(formula.replace("np.", ""), HUMP, family, link=link)
    p = found.tested[hump.removeprefix("np.")].p
    assert np.log(p) == pytest.approx(np.log(stats.f.sf(f, 1, larger.df_resid)), rel=0.03)
    assert found.refuted and found.p == pytest.approx(3 * p, abs=0)  # the predictor, z and the hump


def test_the_report_names_the_square_and_curvature_p_stays_the_predictors():
    report = Report("y ~ t + g", HUMP)
    assert "test of the square of t, p < 0.0001, allowing for the 2 squares tried" in report.findings[0]
    said = json.loads(as_json(report.analysis, list))["conclusions"]["curvature_p"]
    assert said == pytest.approx(f_test("y ~ t + g", HUMP, sm.families.Gaussian()), rel=0.02)


def test_for_responses_of_0_and_1_a_covariates_square_must_pass_the_score_test_too():
    data = HUMP.assign(yes=HUMP.t.between(15, 29).astype(int))
    smaller = sm.GLM.from_formula("yes ~ t + z", data, family=sm.families.Binomial()).fit()
    expected = smaller.score_test(exog_extra=(data[["t"]] ** 2).to_numpy())[1][0]
    found = mean_check("yes ~ t + z", data, "binomial")
    assert found.refuted and found.tested["t"][:2] == (pytest.approx(expected, rel=1e-4), "score")


def test_a_square_is_tried_once_and_two_values_have_none():
    assert mean_check("y ~ x", DATA).tried == 1
    assert mean_check("y ~ x + x:yes", DATA).tried == 2


def test_a_michaelis_menten_curve_is_checked_though_it_spans_its_own_square():
    s = np.repeat([0.5, 1, 2, 4, 8, 16], 3)
    v = 10 * s / (1 + s + s * s / 100) + 0.2 * np.tile([-1, 0, 1], 6)
    (a, b), _ = optimize.curve_fit(lambda s, a, b: a * s / (b + s), s, v, [8, 1])
    expected = sm.OLS(v - a * s / (b + s), np.column_stack([s / (b + s), s / (b + s) ** 2, s**2])).fit().pvalues[2]
    found = mean_check("v ~ a * s / (b + s)", pd.DataFrame({"s": s, "v": v}), start={"a": 8, "b": 1})
    assert np.log(found.p) == pytest.approx(np.log(expected), rel=0.02) and found.p_of_predictor is None


def test_a_mean_that_could_not_be_checked_is_not_trusted():
    """The line misses the first group, and the square of a covariate with two values adds nothing."""
    data = groups(a=5 + 0.05 * normal_scores(12), b=normal_scores(12)).assign(x=np.repeat([0, 1], 12))
    unchecked, saturated = Report("y ~ 0 + x", data), Report("y ~ x", data)
    assert "trust" not in unchecked.text and "could not be checked" in unchecked.text
    assert "could not be checked" in unchecked.sections["Does the model fit?"][0]
    assert "trust the second analysis" in saturated.text


@pytest.mark.parametrize("family", ["poisson", "quasipoisson"])
def test_counts_with_means_near_zero_are_no_evidence_of_a_small_dispersion(family):
    data = pd.DataFrame({"x": np.repeat(range(6), 3), "k": [290, 310, 300, 36, 33, 38, 1, 1, 1, *[0] * 9]})
    assert f_test("k ~ x", data, sm.families.Poisson()) < 0.001
    smaller, larger = peers("k ~ x", data, sm.families.Poisson())
    assert check("k ~ x", data, family).p == pytest.approx(stats.chi2.sf(smaller.deviance - larger.deviance, 1))


def test_rows_of_certain_zeros_add_no_degrees_of_freedom():
    data = pd.DataFrame({"x": np.repeat([0, 1, 2, 12], 3), "k": [200, 400, 300, 90, 170, 120, 0, 9, 1, 0, 0, 0]})
    line = sm.GLM.from_formula("k ~ x", data, family=sm.families.Poisson()).fit()
    parabola = sm.GLM.from_formula("k ~ C(x)", data[:9], family=sm.families.Poisson()).fit()  # and 0 at x = 12
    expected = stats.f.sf((line.deviance - parabola.deviance) / (parabola.pearson_chi2 / 6), 1, 6)
    assert check("k ~ x", data, "poisson").p == pytest.approx(expected, rel=1e-4)


def test_counts_that_vary_little_keep_the_power_of_the_f_test():
    data = DATA.assign(k=np.round(20 - 3 * (DATA.x - 1.8) ** 2))
    assert check("k ~ x", data, "poisson").p == pytest.approx(f_test("k ~ x", data, sm.families.Poisson()), 1e-4, 0)


def test_the_unit_of_a_quasi_response_does_not_matter():
    tiny = DATA.assign(y=DATA.y / 1000)
    assert check("y ~ x", tiny, "quasipoisson").p == pytest.approx(f_test("y ~ x", DATA, sm.families.Poisson()))


def test_a_rival_peak_in_the_users_fit_makes_the_check_rough():
    data = DATA.assign(y=np.random.default_rng(2).normal(np.sin(3 * DATA.x) / 2, 0.5))
    with warnings.catch_warnings(action="ignore"):
        maximum = maximum_or_limit(Model("y ~ a * sin(b * x)", data, start={"a": 0.5, "b": 3})._spec)
    rival = replace(maximum.estimate, loss=1.05 * maximum.estimate.loss, phi=maximum.estimate.phi / 1.05)
    alone, rivalled = (check_mean(replace(maximum, climbs=[maximum.estimate, *more])) for more in ([], [rival]))
    assert (alone.tested[""].test, rivalled.tested[""].test) == ("corrected LR", "rough corrected LR")
