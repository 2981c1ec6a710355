"""A row's precision is its weight times phi."""

import numpy as np
import pytest
import statsmodels.formula.api as smf
from helpers import covariates, example, summit

from replication import Model
from replication.dispersion.families import FAMILIES
from replication.dispersion.links import find_link

W = np.tile([0.5, 1, 2, 6], 10)


@pytest.mark.parametrize("name", FAMILIES)
def test_the_fit_and_its_tests_follow_the_weighted_density(name):
    family = FAMILIES[name]
    data = example(name).assign(w=W)
    link = find_link(family.default_link)
    x, y = data.x.to_numpy(), data.y.to_numpy()

    def loglik(a, b, log_phi):
        return family.logpdf(y, link.theta(a + b * x), W * np.exp(log_phi)).sum()

    fit = Model("y ~ x", data, name, weights="w").fit()
    top, _ = summit(lambda v: loglik(*v), [*fit.coef, 2])
    under_null, _ = summit(lambda v: loglik(v[0], 0, v[1]), [fit.coef.iloc[0], 2])
    assert fit.loglik == pytest.approx(top)
    assert fit.test({"x": 0}).statistic["lr"] == pytest.approx(2 * (top - under_null), rel=1e-6)
    assert fit.test(phi0=5).statistic["lr"] == pytest.approx(2 * (top - loglik(*fit.coef, np.log(5))), rel=1e-6)


@pytest.mark.parametrize("name", FAMILIES)
@pytest.mark.filterwarnings("ignore:The expansion may mislead")
def test_a_constant_weight_only_rescales_phi(name):
    data = example(name).assign(w=4.0)
    plain, weighted = (Model("y ~ x", data, name, weights=weights) for weights in (None, "w"))

    def everything(model, unit):
        fit = model.fit()
        found = [
            fit.se,
            [fit.phi_se / unit],
            fit.residuals(),
            fit.test(phi0=9 * unit).statistic,
            fit.test({"x": 0}).statistic,
        ]
        found += [
            model.local_power(fit.coef, 9 * unit, {"x": 0}).power,
            model.local_power(fit.coef, 9 * unit, phi0=8 * unit).power,
        ]
        return np.concatenate(
            [*found, model.simulate(fit.coef, 9 * unit, {"x": 0}, replications=3, seed=1).statistics.lr]
        )

    assert everything(weighted, 1 / 4) == pytest.approx(everything(plain, 1), rel=1e-5)


@pytest.mark.parametrize("name", ["gamma", "hyperbolic_secant"])
def test_weighted_samples_have_normal_residuals(name):
    data = covariates(800).assign(w=np.tile(W, 20))
    study = Model("~ x", data, name, weights="w").simulate(
        {"Intercept": 1, "x": 0}, 3, {"x": 0}, replications=1, seed=1
    )
    residuals = Model("y ~ x", study.sample(0), name, weights="w").fit().residuals()
    assert residuals.groupby(data.w).std().to_numpy() == pytest.approx(1, abs=0.15)


def test_the_bootstrap_is_weighted_least_squares_t_test():
    data = example("normal", n=12, phi=4).assign(w=W[:12])
    result = Model("y ~ x", data, weights="w").fit().test({"x": 0}, bootstrap=9999, seed=1)
    assert result.bootstrap_pvalue["lr"] == pytest.approx(
        smf.wls("y ~ x", data, weights=data.w).fit().pvalues["x"], abs=0.02
    )


def test_bad_weights_are_refused_by_row_and_empty_ones_dropped():
    data = example("normal", n=8)
    for bad in (-1, np.inf):
        with pytest.raises(ValueError, match="'w' is .* in row 2"):
            Model("y ~ x", data.assign(w=[1, 1, bad, 1, 1, 1, 1, 1]), weights="w")
    with pytest.warns(UserWarning, match="Dropped 1 of") as caught:
        fit = Model("y ~ x", data.assign(w=[0, None, 1, 1, 1, 1, 1, 1]), weights="w").fit()
    assert len(caught) == 2
    assert fit.loglik == pytest.approx(Model("y ~ x", data[2:]).fit().loglik)
