"""The check of the mean, against statsmodels' tests of the squared predictor."""

import json
import warnings

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from reports import Report, groups, normal_scores
from scipy import stats

from dispersion_toolkit.inference.maximum import maximum_or_limit
from dispersion_toolkit.report.as_json import as_json
from dispersion_toolkit.report.curvature import curvature_of
from replication import Model

RNG = np.random.default_rng(1)
DATA = pd.DataFrame({"x": np.linspace(1, 3, 30), "g": list("abc") * 10, "w": RNG.integers(20, 60, 30)})
DATA["y"] = DATA.x + 0.3 * DATA.x**2 + RNG.normal(0, 0.2, 30)
DATA["k"] = RNG.binomial(DATA.w, 0.1 + 0.06 * DATA.x**2)
DATA["yes"] = RNG.binomial(1, DATA.x / 4)
BENT = DATA.assign(y=np.exp(2 * DATA.x) + RNG.normal(0, 1, 30))


def check(formula, data, family="normal", **options):
    with warnings.catch_warnings(action="ignore"):
        return curvature_of(maximum_or_limit(Model(formula, data, family, **options)._spec))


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
