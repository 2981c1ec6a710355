"""Bootstrap samples whose maximum is at the edge of theta's range, against exact results and constrained optimisers."""

import re

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special, stats

from replication import Model, Regression
from replication.simulation import bootstrap
from replication.simulation.outcomes import Outcomes

pytestmark = pytest.mark.filterwarnings("ignore:.*may have no limit")

ARMS = pd.DataFrame({"one": 1.0, "arm": [0.0, 1.0]})
X = np.c_[np.ones(12), np.linspace(0, 1, 12), np.arange(12) % 2, np.arange(12) * 5 % 12 / 12]


def outcomes_of(model, y, null):
    hypothesis = model.hypothesis(null)
    return Outcomes.of_bootstrap(hypothesis, y, hypothesis.search(y))


def two_arms(family, y):
    """LR, for arms of 10. It does not depend on the link."""
    deviance = special.kl_div(y, y.mean(axis=0))
    if family == "binomial":
        deviance += special.kl_div(1 - y, 1 - y.mean(axis=0))
    return 20 * deviance.sum(axis=0)


TABLES = np.indices((11, 11)).reshape(2, -1) / 10
LINKS = [("binomial", "identity"), ("binomial", "log"), ("poisson", "identity"), ("poisson", "sqrt")]


@pytest.mark.parametrize(("family", "link"), LINKS)
def test_every_table_of_two_arms_has_its_exact_lr(family, link):
    outcomes = outcomes_of(Regression(ARMS, family, link, weights=[10, 10]), TABLES, {"arm": 0})
    assert outcomes.converged.all()
    np.testing.assert_allclose(outcomes.statistics[0], two_arms(family, TABLES), rtol=0, atol=bootstrap.TIE)


@np.errstate(all="ignore")
def test_the_other_statistics_have_their_limit_or_none():
    a, b = y = TABLES[:, 1:-1]
    _, wald, score, gradient = outcomes_of(
        Regression(ARMS, "binomial", "identity", weights=[10, 10]), y, "arm=0"
    ).statistics
    exact = 10 * (a - b) ** 2 / (a * (1 - a) + b * (1 - b))
    np.testing.assert_allclose(wald, np.where(np.isinf(exact), np.nan, exact), atol=1e-5)
    pearson = 20 * (a - b) ** 2 / ((a + b) * (2 - a - b))
    np.testing.assert_allclose([score, gradient], [pearson, pearson], atol=1e-6)


@pytest.mark.parametrize(("link", "cured"), [("identity", [1, 5]), ("log", [9, 5])])
def test_the_pvalue_is_that_of_an_enumeration(link, cured):
    y = np.array(cured) / 10
    chance = stats.binom.pmf((10 * TABLES).round(), 10, y.mean()).prod(axis=0)
    exact = chance[two_arms("binomial", TABLES) > two_arms("binomial", y) - 1e-9].sum()
    by_matrix = Regression(ARMS, "binomial", link, weights=[10, 10]).test(y, {"arm": 0}, bootstrap=999, seed=1)
    fit = Model("y ~ arm", ARMS.assign(y=cured, m=10), "binomial", link, trials="m").fit()
    for result in (by_matrix, fit.test({"arm": 0}, bootstrap=999, seed=1)):
        assert result.bootstrap.failures == 0
        assert result.bootstrap_pvalue["lr"] == pytest.approx(exact, abs=3 * np.sqrt(exact / 999))


def least_deviance(model, x, y, start):
    kernel = model.kernel
    low, high = kernel.eta_range

    def deviance(beta):
        return -2 * model.family.t(y, kernel.link.theta(np.clip(x @ beta, low + 1e-12, high - 1e-12))).sum()

    inside = optimize.LinearConstraint(x, low + 1e-7, high - 1e-7)
    beta = np.eye(x.shape[1])[0] * kernel.link.eta(start)
    return optimize.minimize(
        deviance, beta, method="SLSQP", constraints=inside, options={"ftol": 1e-15, "maxiter": 300}
    ).fun


@pytest.mark.parametrize(
    ("family", "link", "theta", "phi"),
    [
        ("poisson", "identity", 0.8, 1),
        ("poisson", "sqrt", 0.6, 1),
        ("binomial", "identity", 0.4, 1),
        ("binomial", "log", 0.6, 1),
        ("inverse_gaussian", "inverse", 1.0, 0.3),
        ("reciprocal_inverse_gaussian", "identity", 1.0, 0.3),
    ],
)
def test_lr_is_that_of_the_constrained_maxima(family, link, theta, phi):
    model = Regression(X, family, link)
    y = model.family.sample(np.random.default_rng(0), np.full((12, 30), theta), phi)
    hypothesis = model.hypothesis({"x4": 0})
    y = y[:, hypothesis.search(y).at_the_edge(hypothesis.likelihood, y)][:, :6]
    small, large = np.array([[least_deviance(model, x, each, theta) for each in y.T] for x in (X[:, :3], X)])
    exact = small - large if model.family._discrete else 12 * np.log(small / large)
    assert len(exact) > 2
    np.testing.assert_allclose(outcomes_of(model, y, {"x4": 0}).statistics[0], exact, atol=1e-4)


def test_a_test_of_phi_has_its_limit():
    """The second group's mean is held at 0."""
    y = np.array([[1.0, 2, 3, -1, -2, 0.5]]).T
    model = Regression(np.c_[np.ones(6), np.arange(6) > 2], "normal", "sqrt")
    hypothesis = model.hypothesis(phi0=2)
    ratio = 2 * (2 + 5.25) / 6
    found = Outcomes.of_bootstrap(hypothesis, y, hypothesis.search(y)).statistics[0, 0]
    assert found == pytest.approx(6 * (ratio - 1 - np.log(ratio)))


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("curve", [{}, {"predictor": "one + exp(arm * x) - 1", "start": {"one": 0.4, "arm": 0.1}}])
def test_a_study_keeps_the_samples_that_test_keeps(curve, monkeypatch):
    model = Regression(
        pd.DataFrame({"x": [0, 1]}) if curve else ARMS, "binomial", "identity", weights=[10, 10], **curve
    )
    y = np.array([[0.1], [0.5]])
    samples = np.array([[0, 0, 0, 6, 3, 2, 10, 4, 0], [6, 1, 0, 0, 3, 4, 2, 5, 2]]) / 10
    exact = bootstrap.pvalue((two_arms("binomial", samples) > two_arms("binomial", y)).sum(), 9)
    monkeypatch.setattr(type(model.family), "sample", lambda *_: samples)
    assert model.test(y[:, 0], {"arm": 0}, bootstrap=9, seed=1).bootstrap_pvalue["lr"] == exact
    monkeypatch.setattr(bootstrap, "_rounds", lambda samples: [samples])
    monkeypatch.setattr("replication.simulation.experiment.Experiment.draw", lambda *_: y)
    study = model.simulate({"one": 0.3, "arm": 0}, 1, {"arm": 0}, replications=1, seed=1, bootstrap=9)
    assert special.chdtrc(1, study.statistics.bootstrap[0]) == pytest.approx(exact)


@pytest.mark.parametrize("link", ["logit", "log"])
def test_both_routes_keep_samples_that_are_separated_under_the_null_too(link):
    """Their information is singular, so that Wald may be undefined."""
    model = Regression(np.c_[X[:, :1], np.eye(3)[np.arange(12) % 3, 1:], X[:, 2]], "binomial", link)
    y = model.family.sample(np.random.default_rng(0), np.full((12, 60), 0.3), 1)
    hypothesis = model.hypothesis({"x4": 0})
    source = hypothesis.search(np.full((12, 60), 0.3))
    in_a_study = bootstrap._refit(hypothesis, y, source.restricted, source.full)
    assert in_a_study.converged.all()
    np.testing.assert_allclose(in_a_study.statistics[0], outcomes_of(model, y, {"x4": 0}).statistics[0], atol=1e-8)


def test_a_statistic_without_a_limit_is_left_out_with_its_range():
    """With 0 of 2 against 2 of 2, Wald is infinite."""
    model = Regression(ARMS, "binomial", "identity", weights=[2, 2])
    with pytest.warns(UserWarning, match="edge of theta's range.*LR's counts every sample"):
        result = model.test([0.5, 0.5], {"arm": 0.2}, bootstrap=999, seed=1)
    missing = result.bootstrap.statistics.wald.isna().sum()
    assert missing / 999 > 0.1
    least, most = map(float, re.search(r"([\d.]+) to ([\d.]+) for Wald", repr(result)).groups())
    assert most - least == pytest.approx(missing / 1000, abs=2e-3)
    assert least <= result.bootstrap_pvalue["wald"] <= most


def test_fits_that_still_fail_get_their_cause_and_the_range_of_p():
    """With the log link, a group whose mean is negative has no finite estimate."""
    data = pd.DataFrame({"g": list("aaabbb"), "y": [2, -1, 0.5, 3, -0.5, 1]})
    with pytest.warns(UserWarning, match="bootstrap fits failed. The commonest cause is that .* infinit"):
        table = Model("y ~ g", data, "normal", "log").fit().anova(bootstrap=99, seed=1)
    study = table._results["g"].bootstrap
    reached = (study.statistics.lr >= table.statistic.lr["g"]).sum()
    assert f"{(reached + 1) / 100:.3g} to {(reached + study.failures + 1) / 100:.3g} for LR" in repr(table)
