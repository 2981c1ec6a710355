"""The F tests against outside answers, the pilot that decides on a search, and the rule for random designs."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats

from replication import Regression
from replication.dispersion.families import find_family
from replication.suite.curves import Line, Point, judged
from replication.suite.random_designs import Rule, matched_phi
from replication.suite.seven_tests import faults, seven_statistics, simulate_curves, simulate_seven

X = np.column_stack([np.ones(14), np.random.default_rng(0).random((14, 3))])
Y = np.random.default_rng(1).gamma(4, 1, (14, 1))
NULL = {"x3": 0, "x4": 0}


def pvalues(model):
    hypothesis = model.hypothesis(NULL)
    return seven_statistics(hypothesis, Y, hypothesis.search(Y)).iloc[0, :7].map(stats.chi2(2).sf)


def test_both_f_tests_are_exact_in_the_normal_model():
    exact = float(sm.OLS(Y[:, 0], X).fit().f_test(np.eye(4)[2:]).pvalue)
    assert pvalues(Regression(X))[["lr_f", "wald_f"]].tolist() == pytest.approx([exact, exact])


@pytest.mark.parametrize(("family", "peer"), [("gamma", "Gamma"), ("inverse_gaussian", "InverseGaussian")])
def test_wald_as_f_is_that_of_a_glm_with_pearsons_dispersion(family, peer):
    fit = sm.GLM(Y[:, 0], X, getattr(sm.families, peer)(sm.families.links.Log())).fit(tol=1e-13, use_t=True)
    assert pvalues(Regression(X, family, "log"))["wald_f"] == pytest.approx(fit.f_test(np.eye(4)[2:]).pvalue, rel=1e-4)


def line(family, link, phi, coef):
    null = pd.Series(coef, ["x1", "x2", "x3", "x4"], dtype=float)
    return Line(Regression(X, family, link), {"null": NULL}, Point(null, phi), Point(null + np.eye(4)[3], phi))


@pytest.mark.parametrize(("phi", "needed"), [(0.3, True), (300, False)])
def test_the_samples_are_searched_where_a_climb_ends_elsewhere(phi, needed):
    table = simulate_seven(line("inverse_gaussian", "log", phi, [1, 1, 0, 0]), 0, 40, np.random.default_rng(0), 0.5)
    assert (table.searched == needed).all()


def test_the_curves_of_the_normal_model_are_the_noncentral_f():
    curves = simulate_curves(line("normal", None, 2, [1, 1, 0, 0]), {0: 2000, 3: 2000}, np.random.default_rng(0))
    exact = stats.ncf.sf(stats.f.isf(0.05, 2, 10), 2, 10, 9)
    assert curves.power.lr_f[0.05, 3] == pytest.approx(exact, abs=4 * 0.5 / 2000**0.5)
    assert faults(curves.verdicts).liberal[0.05][["lr", "wald", "lr_f"]].tolist() == [True, True, False]


def test_a_matched_inverse_gaussian_has_the_gammas_coefficient_of_variation():
    assert np.e / matched_phi(find_family("inverse_gaussian"), 10) == pytest.approx(1 / 10)  # mean / phi, at the mean e


def test_theta_covers_the_same_values_whatever_the_link():
    rule = Rule([200], [6], [3])
    for link in ("log", "inverse", "identity"):
        drawn = rule.draw("gamma", link, np.random.default_rng(0))
        theta = drawn.line.model.theta(drawn.line.null.coef)
        assert np.log([theta.min(), theta.max()]) == pytest.approx([0.5, 1.5], abs=0.03)
        assert (len(drawn.line.model.names), len(drawn.line.tested["null"])) == (6, drawn.features["tested"])


def test_a_size_is_too_liberal_only_beyond_two_of_its_standard_errors():
    """Of 2,500 samples, 210 and 190 reject: 8.4% and 7.6%, with standard errors of 0.55 and 0.53, against 7%."""
    under_null = pd.DataFrame({test: 10.0 * (np.arange(2500) < n) for test, n in {"lr": 210, "wald": 190}.items()})
    verdicts = pd.concat({0.05: judged(under_null, {}, 1, 0.05)}, names=["level", "test"])
    assert verdicts.size_se.tolist() == pytest.approx([0.0055478, 0.0053000], abs=1e-6)
    assert faults(verdicts).liberal.tolist() == [True, False]
