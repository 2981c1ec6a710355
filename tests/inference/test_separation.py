"""Separated counts have the LR and score tests, and a limit on one side."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy import optimize, special, stats

from dispersion_toolkit.inference.contrasts import Contrast, coefficients, terms
from dispersion_toolkit.inference.maximum import maximum_or_limit
from replication import ConvergenceError, Model
from replication.arguments.options import TestOptions

CRITICAL = stats.chi2.isf(0.05, 1)
TRIAL = pd.DataFrame({"arm": ["a", "b"], "y": [7, 0], "n": [25, 20]})


def limit(*model, **options):
    return maximum_or_limit(Model(*model, **options)._spec)


@pytest.mark.parametrize("link", ["logit", "probit", "cloglog", "log"])
def test_lr_and_score_are_those_of_the_table_and_the_others_are_missing(link):
    (term,) = terms(limit("y ~ arm", TRIAL, "binomial", link, trials="n"))
    result = term.test(TestOptions(bootstrap=99, seed=1))
    lr, score = (stats.chi2_contingency([[7, 18], [0, 20]], False, power).statistic for power in (0, 1))
    assert result.statistic[["lr", "score"]].tolist() == pytest.approx([lr, score], abs=1e-4)
    for values in (result.statistic, result.pvalue, result.bootstrap_pvalue):
        assert values.isna().tolist() == [False, True, False, True]


@pytest.mark.parametrize("sign", [1, -1])
def test_the_one_limit_of_an_odds_ratio_is_where_the_profile_likelihood_falls_far_enough(sign):
    def lr(log_ratio):
        def loss(first):
            return -stats.binom.logpmf(TRIAL.y, TRIAL.n, special.expit([first, first + log_ratio])).sum()

        return 2 * (optimize.minimize_scalar(loss, bounds=(-5, 5)).fun + stats.binom.logpmf(7, 25, 7 / 25))

    upper = optimize.brentq(lambda value: lr(value) - CRITICAL, -8, 0)
    data = TRIAL if sign == 1 else TRIAL.assign(y=TRIAL.n - TRIAL.y)
    found = coefficients(limit("y ~ arm", data, "binomial", trials="n"))[1].interval(0.95)
    assert found.estimate == -sign * np.inf
    assert sorted([sign * found.lower, sign * found.upper]) == pytest.approx([-np.inf, upper], abs=1e-3)


def test_what_the_other_rows_determine_stays_finite():
    data = pd.DataFrame({"g": list("aaabbbcccddd"), "y": [0, 0, 0, 3, 5, 4, 9, 7, 8, 0, 0, 0]})
    maximum = limit("y ~ g", data, "poisson")
    estimates = [each.estimate for each in coefficients(maximum)]
    np.testing.assert_equal(estimates, [-np.inf, np.inf, np.inf, np.nan])
    between = Contrast(maximum, "c - b", np.array([0, -1, 1, 0.0]))
    peer = smf.poisson("y ~ g", data[data.y > 0]).fit(disp=False)
    assert between.test(TestOptions()).statistic["wald"] == pytest.approx(peer.tvalues.iloc[1] ** 2, rel=1e-4)
    assert coefficients(maximum)[0].interval(0.95).upper == pytest.approx(np.log(CRITICAL / 6), abs=1e-3)


def test_a_slope_that_separates_completely_gains_the_whole_null_deviance():
    data = pd.DataFrame({"x": 1000 * np.arange(12.0), "y": [0] * 6 + [1] * 6})
    slope = coefficients(limit("y ~ x", data, "binomial"))[1]
    assert slope.test(TestOptions()).statistic["lr"] == pytest.approx(24 * np.log(2), abs=0.01)
    assert 0 < slope.interval(0.95).lower < slope.interval(0.95).upper == np.inf


def test_a_fit_is_still_refused_and_so_is_a_maximum_at_the_edge():
    with pytest.raises(ConvergenceError, match="separation"):
        Model("y ~ arm", TRIAL, "binomial", trials="n").fit()
    with pytest.raises(ConvergenceError, match="edge"):
        limit("y ~ arm", TRIAL, "binomial", "identity", trials="n")
