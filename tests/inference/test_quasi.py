"""Counts with a free dispersion, beside statsmodels."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from scipy import stats

from replication import Model

rng = np.random.default_rng(0)
DATA = pd.DataFrame({"g": list("abc") * 8, "x": rng.random(24), "m": rng.integers(10, 30, 24)})
DATA = DATA.assign(k=rng.negative_binomial(3, 0.2, 24), s=rng.binomial(DATA.m, rng.beta(3, 3, 24)))


def peer(family, right):
    if family == "quasipoisson":
        return smf.glm(f"k ~ {right}", DATA, family=sm.families.Poisson()).fit(tol=1e-12)
    return smf.glm(f"I(s / m) ~ {right}", DATA, family=sm.families.Binomial(), var_weights=DATA.m).fit(tol=1e-12)


def ours(family, right):
    if family == "quasipoisson":
        return Model(f"k ~ {right}", DATA, family)
    return Model(f"s ~ {right}", DATA, family, trials="m")


@pytest.mark.parametrize("family", ["quasipoisson", "quasibinomial"])
def test_every_term_has_the_f_test_with_the_dispersion_of_the_whole_model(family):
    fit, whole = ours(family, "g * x").fit(), peer(family, "g * x")
    dispersion = whole.pearson_chi2 / 18
    assert fit.phi == pytest.approx(1 / dispersion)
    assert fit.se.to_dict() == pytest.approx((whole.bse * np.sqrt(dispersion)).to_dict(), rel=1e-5)
    for term, (smaller, larger, df) in {
        "g": ("x", "g + x", 2),
        "g:x": ("g + x", "g * x", 2),
        "x": ("g", "g + x", 1),
    }.items():
        f = (peer(family, smaller).deviance - peer(family, larger).deviance) / df / dispersion
        assert fit.anova().corrected_pvalue[term] == pytest.approx(stats.f.sf(f, df, 18))
    wald = fit.test("x = 0").statistic["wald"]
    assert wald == pytest.approx((whole.params["x"] / whole.bse["x"]) ** 2 / dispersion, rel=1e-5)


def test_its_interval_inverts_the_f_test_and_its_band_has_students_t():
    fit, other = ours("quasipoisson", "x").fit(), peer("quasipoisson", "x")
    found = fit.interval("x")
    assert "F test" in found.name
    assert fit.test({"x": found["lower"]}).corrected_pvalue == pytest.approx(0.05)
    reach = stats.t.isf(0.025, 22) * other.bse["Intercept"] * np.sqrt(other.pearson_chi2 / 22)
    band = fit.predict(pd.DataFrame({"x": [0]}), "confidence").iloc[0]
    assert [band.lower, band.upper] == pytest.approx(np.exp(other.params["Intercept"] + np.array([-reach, reach])))
    assert fit.residuals().tolist() == pytest.approx((other.resid_deviance * np.sqrt(fit.phi)).tolist())
    assert len(fit.plot_diagnostics().axes) == 3


@pytest.mark.parametrize("unit", [1e-9, 0.37, 1e9])
def test_the_response_need_not_be_whole_and_its_unit_changes_no_test(unit):
    rescaled = Model("k ~ g + x", DATA.assign(k=DATA.k * unit), "quasipoisson").fit()
    wanted = ours("quasipoisson", "g + x").fit().anova().corrected_pvalue
    assert rescaled.anova().corrected_pvalue.tolist() == pytest.approx(wanted.tolist())


def test_what_needs_a_likelihood_says_so():
    model = ours("quasipoisson", "x")
    fit = model.fit()
    setting = (fit.coef, fit.phi, {"x": 0})
    assert "no likelihood" in repr(fit)
    for call in [
        lambda: fit.loglik,
        lambda: fit.aic,
        lambda: fit.test("x = 0", bootstrap=9),
        lambda: fit.anova(bootstrap=9),
        lambda: fit.test(phi0=1),
        lambda: fit.interval("phi"),
        lambda: fit.predict(interval="prediction"),
        fit.envelope,
        fit.test_constant_precision,
        lambda: model.simulate(*setting),
        lambda: model.local_power(*setting),
        lambda: model.sample_size(*setting),
    ]:
        with pytest.raises(ValueError, match="quasipoisson family .* has no likelihood"):
            call()


def test_data_that_cannot_show_a_dispersion_are_refused():
    with pytest.raises(ValueError, match="0 or 1.*binomial"):
        Model("b ~ x", DATA.assign(b=DATA.k % 2), "quasibinomial").fit()
    with pytest.raises(ValueError, match="more rows than coefficients"):
        Model("k ~ g", DATA.head(3), "quasipoisson")
    with pytest.raises(ValueError, match="perfectly"):
        Model("k ~ g", DATA.assign(k=[1, 5, 9] * 8), "quasipoisson").fit()


@pytest.mark.parametrize("link", ["log", "identity", "sqrt"])
@pytest.mark.parametrize(("family", "unit"), [("quasipoisson", 1), ("quasipoisson", 1e5), ("quasibinomial", 1 / 20)])
def test_an_exact_fit_is_refused_whatever_the_rounding(family, unit, link):
    for first, second in [(3, 4), (1, 7), (6, 11), (9, 13), (17, 2), (5, 19)]:
        data = pd.DataFrame({"g": list("aaabbb"), "y": unit * np.repeat([first, second], 3)})
        with pytest.raises(ValueError, match="fits the data perfectly"):
            Model("y ~ g", data, family, link).fit()


def test_a_small_dispersion_is_not_none():
    data = pd.DataFrame({"g": list("aabb"), "y": [99_999, 100_001, 200_000, 200_000]})
    assert 1 / Model("y ~ g", data, "quasipoisson").fit().phi == pytest.approx(1e-5)
