"""A quantity has one interval in a report, and it agrees with the p-value that is quoted."""

import json

import numpy as np
import pandas as pd
import pytest
from reports import Report, groups
from scipy import optimize, special, stats

from dispersion_toolkit.inference.testing import quoted
from dispersion_toolkit.report import analysis
from dispersion_toolkit.report.as_json import as_json
from replication import Model

TRIAL = groups(old=np.arange(10) < 1, pill=np.arange(10) < 5).astype({"y": int})
SKEWED = pd.DataFrame(
    {
        "x": [0.09, 0.8, 0.09, 0.48, 0.73, 0.39, 0.43, 0.74],
        "z": [0.24, 0.58, 0.43, 0.16, 0.11, 0.52, 0.59, 0.96],
        "y": [0.2, 18000, 10, 80, 6000, 0.07, 0.4, 3000],
    }
)


def limits(table, row=0):
    return table.filter(regex="^(your model )?(lower|upper)$").iloc[row].to_numpy()


def lr_at(log_odds_ratio):
    """Of the trial."""

    def deviance(intercept):
        risks = special.expit([intercept, intercept + log_odds_ratio])
        return 2 * np.sum(stats.binom.logpmf([1, 5], 10, [0.1, 0.5]) - stats.binom.logpmf([1, 5], 10, risks))

    return optimize.minimize_scalar(deviance).fun


@pytest.mark.parametrize("null", [None, "g[T.pill] = 0", "-2 * g[T.pill] = 0"])
def test_the_finding_the_tables_and_the_json_have_one_interval(null):
    """LR has a chi-square p-value of 0.044 here, and an exact one of 0.077."""
    report = Report("y ~ g", TRIAL, "binomial", bootstrap=999, pairwise=["g"], null=null)
    lower, upper = found = limits(report.tables["estimates"], 1)
    assert report.verdicts == {"g": "none"}
    assert lower < 0
    assert np.log(limits(report.tables["pairs"])) == pytest.approx(found)
    assert report.numbers("times as large (95% interval # to #)") == pytest.approx(np.exp(found), rel=5e-3)
    in_json = json.loads(as_json(report.analysis, list))["summary"]["intervals"]["g[T.pill]"]
    assert [in_json["lower"], in_json["upper"]] == pytest.approx(found)

    samples = report.analysis.terms["g"][report.analysis.stated].bootstrap.statistics.lr
    assert [lr_at(lower), lr_at(upper)] == pytest.approx([np.sort(samples)[-50]] * 2, rel=1e-4)


def test_so_has_a_pair_whose_term_is_tested_with_other_columns():
    report = Report("y ~ 0 + g", TRIAL, "binomial", bootstrap=999, pairwise=["g"])
    found = limits(report.tables["pairs"])
    assert found[0] < 1
    assert report.numbers("times as large (95% interval # to #)") == pytest.approx(found, rel=5e-3)


def test_a_row_of_holms_table_takes_the_bootstrap_of_its_hypothesis():
    data = pd.concat([TRIAL, groups(rest=[0, 1] * 5)], ignore_index=True)
    report = Report("y ~ g", data, "binomial", bootstrap=999, pairwise=["g"], null="g[T.pill] = 0")
    pairs = report.tables["pairs"]
    assert limits(pairs)[0] < 1 < limits(pairs, 1)[0]
    assert np.log(limits(pairs)) == pytest.approx(limits(report.tables["estimates"], 1))
    assert pairs.p.iloc[0] >= 2 * quoted(report.analysis.stated.hypothesis).p > 0.1
    assert "not on a bootstrap" in report.sections["Levels in pairs"][0]


def test_a_hypothesis_with_another_value_than_zero_has_the_coefficients_interval():
    data = groups(a=[1, 0, 1, 0], b=[3, 2, 4, 1])
    _, _, chi_square_limit = Model("y ~ g", data, "poisson").fit().interval("g[T.b]")
    for value in (chi_square_limit - 0.02, chi_square_limit + 0.02):
        report = Report("y ~ g", data, "poisson", bootstrap=199, null={"g[T.b]": value})
        lower, upper = limits(report.tables["estimates"], 1)
        assert (upper < value) == quoted(report.analysis.stated.hypothesis).rejects
        assert report.numbers("(95% interval # to #)") == pytest.approx([lower - value, upper - value], rel=5e-3)


@pytest.mark.filterwarnings("ignore:The interval for")
def test_a_rough_correction_gives_way_to_the_bootstrap_in_a_report_and_in_python():
    fit = Model("y ~ x + z", SKEWED, "gamma").fit()
    table = fit.summary(bootstrap=199, seed=1)
    assert fit.interval("x")["lower"] < 0 < table.intervals.lower["x"]
    assert "bootstrap LR" in table.intervals.attrs["notes"][0]
    report = Report("y ~ x + z", SKEWED, "gamma", bootstrap=199)
    assert report.verdicts["x"] == "clear"
    assert limits(report.tables["estimates"], 1) == pytest.approx(table.intervals.loc["x"].iloc[1:].to_numpy())


def test_pairs_in_python_agree_with_their_bootstrap():
    pairs = Model("y ~ g", TRIAL, "binomial").fit().pairwise("g", bootstrap=999, seed=1)
    assert pairs.pvalue.lr.iloc[0] < 0.05 < pairs.bootstrap_pvalue.lr.iloc[0]
    assert pairs.intervals.lower.iloc[0] < 0


def test_a_rough_pvalue_whose_bootstrap_would_be_slow_says_so(monkeypatch):
    monkeypatch.setattr(analysis, "SMALL_SEARCH", 0)
    monkeypatch.setattr("replication.dispersion.likelihood.Likelihood.unimodal", False)
    report = Report("y ~ x + z", SKEWED, "gamma", bootstrap=None)
    assert "(rough p = " in report.text
    assert "--bootstrap 1999" in report.text
