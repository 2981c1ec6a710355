import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from helpers import covariates
from scipy import stats

from replication import ConvergenceError, Model

LINKS = sm.families.links
DATA = covariates(60).assign(m=np.tile([3, 8, 20], 20))
DATA["events"] = np.random.default_rng(1).poisson(np.exp(2 * DATA.x))
DATA["dead"] = np.random.default_rng(1).binomial(DATA.m, 0.2 + 0.5 * DATA.x)
X = sm.add_constant(DATA[["x", "z"]])


@pytest.mark.parametrize(
    ("response", "options", "peer"),
    [
        ("events", {"family": "poisson"}, sm.families.Poisson()),
        ("events", {"family": "poisson", "link": "sqrt"}, sm.families.Poisson(LINKS.Sqrt())),
        ("dead", {"family": "binomial", "trials": "m"}, sm.families.Binomial()),
        ("dead", {"family": "binomial", "trials": "m", "link": "probit"}, sm.families.Binomial(LINKS.Probit())),
        ("dead", {"family": "binomial", "trials": "m", "link": "cloglog"}, sm.families.Binomial(LINKS.CLogLog())),
    ],
)
@pytest.mark.filterwarnings("ignore:The Sqrt link")
def test_statsmodels_agrees(response, options, peer):
    y = np.c_[DATA.dead, DATA.m - DATA.dead] if response == "dead" else DATA.events
    full, null = (sm.GLM(y, x, peer).fit(tol=1e-13) for x in (X, X[["const", "x"]]))
    fit = Model(f"{response} ~ x + z", DATA, **options).fit()
    assert (fit.phi, fit.loglik, fit.deviance, fit.aic) == pytest.approx((1, full.llf, full.deviance, full.aic))
    assert fit.vcov.to_numpy() == pytest.approx(full.cov_params().to_numpy(), rel=1e-5)
    score = null.score_test(exog_extra=X[["z"]].to_numpy(), observed=False)[0].item()
    expected = [null.deviance - full.deviance, full.tvalues["z"] ** 2, score]
    assert fit.test({"z": 0}).statistic.to_numpy()[:3] == pytest.approx(expected, rel=1e-4)
    assert stats.kstest(fit.residuals(), "norm").pvalue > 0.01


@pytest.mark.parametrize("link", ["logit", "probit", "cloglog"])
def test_a_row_whose_probability_rounds_to_one_changes_nothing(link):
    data = pd.DataFrame({"x": [0, 1, 2, 3, 4, 5, 300], "y": [0, 0, 1, 0, 1, 1, 1]})
    near, far = (Model("y ~ x", rows, "binomial", link).fit() for rows in (data[:-1], data))
    assert far.coef.to_numpy() == pytest.approx(near.coef.to_numpy())
    assert np.isfinite(far.residuals()).all()


def test_a_two_by_two_table_and_its_exact_bootstrap_with_ties_and_separated_samples():
    table = pd.DataFrame({"g": ["a", "b"], "y": [1, 4], "m": 5})
    result = Model("y ~ g", table, "binomial", trials="m").fit().test({"g[T.b]": 0}, bootstrap=9999, seed=1)
    pearson, *_ = stats.chi2_contingency([[1, 4], [4, 1]], correction=False)
    assert result.statistic["score"] == pytest.approx(pearson)
    a, b = np.mgrid[:6, :6]
    reaches = 10 * (a - b) ** 2 >= (pearson - 1e-9) * np.maximum((a + b) * (10 - a - b), 1)
    exact = np.sum(stats.binom.pmf(a, 5, 0.5) * stats.binom.pmf(b, 5, 0.5) * reaches)
    assert result.bootstrap_pvalue["score"] == pytest.approx(exact, abs=0.01)


@pytest.mark.parametrize(
    ("family", "link", "y", "culprit"),
    [
        ("binomial", "logit", [0, 0, 0, 0, 1, 1, 1, 1], "x"),
        ("binomial", "probit", [0, 1, 1, 1, 0, 1, 0, 1], r"g\[T.b\]"),
        ("binomial", "cloglog", [0, 1, 1, 1, 0, 1, 0, 1], r"g\[T.b\]"),
        ("poisson", "log", [3, 0, 1, 0, 4, 0, 2, 0], r"rows 1, 3, 5, 7 .* g\[T.b\]"),
    ],
)
def test_separation_is_named(family, link, y, culprit):
    data = pd.DataFrame({"x": range(8), "g": list("ab") * 4, "y": y})
    with pytest.raises(ConvergenceError, match=f"separation.*{culprit}"):
        Model("y ~ x + g", data, family, link).fit()


def test_overdispersion_draws_a_warning():
    with pytest.warns(UserWarning, match="overdispersed"):
        Model("y ~ x", DATA.assign(y=4 * DATA.events), "poisson").fit()


def test_what_has_no_meaning_for_counts_is_refused():
    model = Model("events ~ x", DATA, "poisson")
    fit = model.fit()
    calls = {
        "phi is 1 by definition": lambda: fit.test(phi0=1),
        "cannot be tested": fit.phi_confint,
        "continuous responses only.*simulate": lambda: model.local_power(fit.coef, 1, {"x": 0}),
        "phi is 1, not 2": lambda: model.simulate(fit.coef, 2, {"x": 0}),
        "whole number, 0 or more": lambda: Model("x ~ z", DATA, "poisson"),
        "name the column of trials": lambda: Model("dead ~ z", DATA, "binomial"),
        "between 0 and m.*rows": lambda: Model("events ~ z", DATA, "binomial", trials="m"),
        "trials is for the binomial": lambda: Model("events ~ z", DATA, "poisson", trials="m"),
    }
    for message, call in calls.items():
        with pytest.raises(ValueError, match=message):
            call()


def test_a_simulated_sample_holds_counts():
    design = Model("dead ~ x", DATA, "binomial", trials="m")
    study = design.simulate({"Intercept": 0, "x": 0}, 1, {"x": 0}, replications=4000, seed=1)
    assert study.rejection_rate().to_numpy() == pytest.approx(0.05, abs=0.012)
    again = Model("dead ~ x", study.sample(7), "binomial", trials="m").fit().test({"x": 0})
    assert again.statistic.to_numpy() == pytest.approx(study.statistics.loc[7].to_numpy())


def test_separation_is_named_in_a_nonlinear_model_too():
    data = pd.DataFrame({"x": range(5), "y": [0, 0, 4, 9, 9], "m": 9})
    with pytest.raises(ConvergenceError, match="separation.*rows 0, 1, 3, 4 .*b"):
        Model("y ~ b * (x - a)", data, "binomial", trials="m", start={"a": 1, "b": 1}).fit()


@pytest.mark.parametrize("link", ["identity", "sqrt"])
@pytest.mark.parametrize("x", [[0, 0, 1, 1, 1, 1], [0, 1, 2, 3, 4, 5]])
def test_a_maximum_at_the_edge_is_named(link, x):
    with pytest.raises(ConvergenceError, match="edge of the.* range"):
        Model("y ~ x", pd.DataFrame({"x": x, "y": [0, 0, 1, 4, 12, 25]}), "poisson", link).fit()


def test_the_envelope_keeps_separated_samples():
    data = pd.DataFrame({"g": list("aaaabbbb"), "y": [0, 1, 0, 1, 3, 1, 4, 2]})
    assert Model("y ~ g", data, "poisson").fit().envelope(seed=1).attrs["failures"] == 0


def test_a_response_in_words():
    words = pd.DataFrame({"y": ["Yes", "no", "yes", "yes"]})
    assert Model("y ~ 1", words, "binomial").fit().predict()[0] == pytest.approx(0.75)
    with pytest.raises(ValueError, match="dead, alive. Code them as 1 and 0"):
        Model("y ~ 1", pd.DataFrame({"y": ["dead", "alive"]}), "binomial")


def test_a_tally_is_judged_as_the_counts_that_it_stands_for():
    sound = pd.DataFrame({"y": range(5), "times": [22, 22, 11, 4, 1]})
    Model("y ~ 1", sound, "poisson", weights="times").fit()
    wide = sound.assign(y=[0, 1, 4, 9, 16])
    counts = np.repeat(wide.y, wide.times)
    with pytest.warns(UserWarning, match=f"vary {counts.var() / counts.mean():.1f} times.*tally of 60"):
        Model("y ~ 1", wide, "poisson", weights="times").fit()
    with pytest.warns(UserWarning, match="overdispersed"):  # rates over their exposures are no tally
        Model("y ~ 1", sound.assign(y=[5, 40, 2, 9, 1] / sound.times), "poisson", weights="times").fit()


@pytest.mark.parametrize("family", ["binomial", "quasibinomial"])
@pytest.mark.parametrize("seed", range(8))
def test_a_log_binomial_group_of_all_successes_is_named(family, seed):
    rng = np.random.default_rng(seed)
    data = pd.DataFrame({"g": list("aaabbb"), "m": rng.integers(8, 25, 6)})
    data["y"] = np.where(data.g == "b", data.m, rng.binomial(data.m, 0.6))
    with pytest.raises(ConvergenceError, match=r"at the edge of .* the group g = b \(rows 3, 4, 5\)"):
        Model("y ~ g", data, family, "log", trials="m").fit()


@pytest.mark.parametrize(("family", "link", "y"), [("binomial", "log", 1), ("poisson", "identity", 0)])
def test_the_edge_is_named_where_every_row_is_at_it(family, link, y):
    with pytest.raises(ConvergenceError, match=r"its maximum is at the edge of .* rows 0, 1, 2, 3"):
        Model("y ~ 1", pd.DataFrame({"y": [y] * 4}), family, link).fit()
