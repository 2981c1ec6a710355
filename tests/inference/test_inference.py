import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from helpers import by_definition, example, slope, summit, winkles
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from replication import Model
from replication.dispersion.families import FAMILIES
from replication.dispersion.links import find_link

PAIRS = [(name, family.default_link) for name, family in FAMILIES.items()]
PAIRS += [("gamma", "inverse"), ("inverse_gaussian", "inverse_squared"), ("normal", "sqrt"), ("von_mises", "identity")]
seeded = settings(derandomize=True, deadline=None, max_examples=25, database=None)
cases = {"family": st.sampled_from(list(FAMILIES)), "seed": st.integers(0, 1000)}


def statistics(formula, data, family, null, **options):
    return Model(formula, data, family, **options).fit().test(null).statistic.to_numpy()


@pytest.mark.parametrize(("family", "link"), PAIRS)
def test_fit_and_statistics_follow_the_definitions(family, link):
    data = example(family, link)
    x, fit = np.c_[np.ones(len(data)), data.z, data.x], Model("y ~ z + x", data, family, link).fit()
    start, value = np.r_[fit.coef + fit.se / 3, 2.0], fit.coef["x"] / 2
    full, expected = by_definition(
        FAMILIES[family], lambda b: find_link(link).theta(x @ b), data.y.to_numpy(), start, value
    )
    assert np.r_[fit.coef, np.log(fit.phi)] == pytest.approx(full, abs=1e-5)
    assert fit.test({"x": value}).statistic.to_numpy() == pytest.approx(expected, rel=1e-4)


def test_nonlinear_statistics_follow_the_definitions():
    data = example("gamma")
    x, y = data.x.to_numpy(), data.y.to_numpy()
    fit = Model("y ~ a * (1 + x)^b", data, "gamma", "identity", start={"a": 2, "b": 2}).fit()
    expected = by_definition(FAMILIES["gamma"], lambda b: b[0] * (1 + x) ** b[1], y, np.array([1, 1, 2.0]), 0.1)[1]
    assert fit.test({"b": 0.1}).statistic.to_numpy() == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("name", FAMILIES)
def test_precision_statistics_follow_the_definitions(name):
    data, family = example(name), FAMILIES[name]
    fit = Model("y ~ x", data, name).fit()
    y, theta = data.y.to_numpy(), fit.predict().to_numpy()

    def loglik(phi):
        return family.logpdf(y, theta, np.array(phi)).sum()

    top, (phi,) = summit(lambda v: loglik(v[0]), [10.0])
    score, at_null, at_full = slope(loglik, 8.0), *(-family.alphas(theta, np.array(v))[0] for v in (8.0, phi))
    expected = [2 * (top - loglik(8.0)), (phi - 8) ** 2 * at_full, score**2 / at_null, score * (phi - 8)]
    assert fit.test(phi0=8).statistic.to_numpy() == pytest.approx(expected, rel=1e-5)
    assert (fit.loglik, fit.phi_se) == pytest.approx((top, at_full**-0.5))


@pytest.mark.parametrize(
    ("family", "peer"), [("gamma", sm.families.Gamma), ("inverse_gaussian", sm.families.InverseGaussian)]
)
def test_statsmodels_agrees_with_factors_interactions_and_an_offset(family, peer):
    data = example(family).assign(g=list("abcd") * 10)
    fit = Model("y ~ g * x + offset(z / 2)", data, family).fit()
    model = smf.glm("y ~ g * x", data, family=peer(sm.families.links.Log()), offset=data.z / 2)
    other = model.fit(scale=1 / fit.phi, tol=1e-13)
    assert fit.coef.to_dict() == pytest.approx(other.params.to_dict(), abs=1e-6)
    assert fit.se.to_dict() == pytest.approx(other.bse.to_dict(), rel=1e-5)
    assert fit.loglik == pytest.approx(other.llf)


@pytest.mark.parametrize("null", [{"x": 0.2, "z": 0}, {"Intercept": 1, "x": 0.2, "z": 0}])
def test_normal_statistics_are_functions_of_sums_of_squares(null):
    data = example("normal")
    full, rest = smf.ols("y ~ x + z", data).fit().ssr, data.y - 0.2 * data.x
    ratio = np.sum((rest - null.get("Intercept", rest.mean())) ** 2) / full
    result = Model("y ~ x + z", data).fit().test(null)
    expected = 40 * np.array([np.log(ratio), ratio - 1, 1 - 1 / ratio, 1 - 1 / ratio])
    assert result.statistic.to_numpy() == pytest.approx(expected)
    assert result.pvalue.to_numpy() == pytest.approx(stats.chi2.sf(expected, len(null)))


@seeded
@given(**cases, exponent=st.integers(-9, 9), shift=st.integers(-1000, 1000))
def test_scale_and_mean_of_a_covariate_and_order_of_rows_do_not_matter(family, seed, exponent, shift):
    data = example(family, seed=seed, phi=40)
    moved = data.assign(x=(data.x + shift) * 10.0**exponent).sample(frac=1, random_state=seed)
    fits = [Model("y ~ x + z", each, family).fit() for each in (data, moved)]
    for null in ({"x": 0}, {"z": 0.1}):
        expected, found = (fit.test(null).statistic.to_numpy() for fit in fits)
        assert found == pytest.approx(expected, rel=1e-6, abs=1e-7)


@seeded
@given(**cases)
def test_lr_and_score_alone_survive_reparametrisation(family, seed):
    data = example(family, seed=seed, phi=200)
    fit = Model("y ~ x", data, family).fit()
    value, start = fit.coef["x"] + 2 * fit.se["x"], {"a": fit.coef["Intercept"], "b": np.log(fit.coef["x"] + 1)}
    linear = fit.test({"x": value}).statistic.to_numpy()
    curved = statistics("y ~ a + (exp(b) - 1) * x", data, family, {"b": np.log(value + 1)}, start=start)
    assert curved[[0, 2]] == pytest.approx(linear[[0, 2]], rel=1e-6)
    assert np.abs(curved[[1, 3]] / linear[[1, 3]] - 1).min() > 1e-4


def test_bootstrap_recovers_the_exact_t_test_and_its_size():
    data = example("normal", n=10, phi=4)
    result = Model("y ~ x + z", data).fit().test({"x": 0}, bootstrap=19_999, seed=1)
    assert result.bootstrap_pvalue.to_numpy() == pytest.approx(smf.ols("y ~ x + z", data).fit().pvalues["x"], abs=0.014)
    assert result.size["wald"] == pytest.approx(stats.f.sf(stats.chi2.isf(0.05, 1) * 7 / 10, 1, 7), abs=0.01)


def test_bootstrap_is_seeded_and_never_gives_zero():
    fit = winkles().fit()
    first, second = (fit.test({"distance": -0.04}, bootstrap=99, seed=3) for _ in range(2))
    pd.testing.assert_frame_equal(first.bootstrap.statistics, second.bootstrap.statistics)
    assert first.bootstrap_pvalue["lr"] == 1 / (100 - first.bootstrap.failures)


def test_normal_intervals_have_their_closed_forms():
    data, c = example("normal"), stats.chi2.isf(0.1, 1)
    fit = Model("y ~ x", data).fit()
    half = fit.se["x"] * np.sqrt([40 * np.expm1(c / 40), c, c / (1 - c / 40), c / (1 - c / 40)])
    assert fit.confint("x", 0.9).to_numpy() == pytest.approx(fit.coef["x"] + np.outer(half, [-1, 1]))
    limits = fit.confint("phi", 0.9)
    assert limits.loc["wald"].to_numpy() == pytest.approx(fit.phi * (1 + np.array([-1, 1]) * np.sqrt(c / 20)))
    assert [fit.test(phi0=end).statistic["lr"] for end in limits.loc["lr"]] == pytest.approx([c, c])


def test_an_unbounded_interval_says_so():
    fit = Model("y ~ x", example("normal", n=3)).fit()  # the score statistic cannot exceed n = 3
    with pytest.warns(UserWarning, match="score interval for x has no lower limit"):
        assert fit.confint("x").loc["score"].tolist() == [-np.inf, np.inf]


def test_prediction_at_new_covariates():
    data = example("gamma").assign(g=list("ab") * 20)
    fit, new = Model("y ~ g + log(x)", data, "gamma").fit(), pd.DataFrame({"g": ["b"], "x": [2.0]})
    assert fit.predict(new)[0] == pytest.approx(np.exp(fit.coef @ [1, 1, np.log(2)]))
    with pytest.raises(ValueError, match="level that the model has not seen in row 0"):
        fit.predict(new.assign(g="c"))
    fit = winkles().fit()
    expected = 180 + np.degrees(2 * np.arctan(fit.coef @ [1, 50]))
    assert fit.predict(pd.DataFrame({"distance": [50]}))[0] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("family", "phi", "cdf"),
    [
        ("normal", 1e6, lambda y, theta, phi: stats.norm.cdf(y, theta, phi**-0.5)),
        ("gamma", 0.3, lambda y, theta, phi: stats.gamma.cdf(y, phi, scale=theta / phi)),
        ("gamma", 1e4, lambda y, theta, phi: stats.gamma.cdf(y, phi, scale=theta / phi)),
        ("inverse_gaussian", 2, lambda y, theta, phi: stats.invgauss.cdf(y, theta / phi, scale=phi)),
        ("reciprocal_gamma", 0.2, lambda y, theta, phi: stats.invgamma.cdf(y, phi, scale=theta * phi)),
        ("von_mises", 4, lambda y, theta, phi: stats.vonmises.cdf(y - theta, phi) % 1),
    ],
)
def test_quantile_residuals_are_scipys(family, phi, cdf):
    data = example(family, phi=phi)
    fit = Model("y ~ x + z", data, family).fit()
    assert fit.residuals().to_numpy() == pytest.approx(stats.norm.ppf(cdf(data.y, fit.predict(), fit.phi)), abs=1e-5)


@pytest.mark.parametrize("family", FAMILIES)
def test_residuals_of_a_right_model_are_normal(family):
    assert stats.kstest(Model("y ~ x + z", example(family, n=500), family).fit().residuals(), "norm").pvalue > 0.01


def test_envelope_holds_a_right_model_and_not_a_wrong_one():
    def coverage(family, seed):
        band = Model("y ~ x", example("gamma", phi=1.5, seed=seed), family).fit().envelope(99, seed=seed + 100)
        return band.residual.between(band.lower, band.upper).mean()

    assert np.mean([coverage("gamma", seed) for seed in range(30)]) == pytest.approx(0.95, abs=0.035)
    assert np.mean([coverage("normal", seed) for seed in range(5)]) < 0.8
