"""Power and size to order 1/n, against exact results, Bartlett's factor, the paper's b and simulation."""

import pickle
from itertools import product

import numpy as np
import pandas as pd
import pytest
from helpers import THETA, LogNormal, covariates
from scipy import special, stats

from replication import Model, Regression
from replication.dispersion.families import FAMILIES
from replication.dispersion.links import find_link
from replication.expansions.polynomials import Normal, symmetric
from replication.statistics.bartlett import mean_excess

pytestmark = pytest.mark.filterwarnings("ignore:.*may mislead")
X = covariates().assign(Intercept=1)[["Intercept", "x", "z"]]
CRITICAL = stats.chi2.isf(0.05, [1, 2])


def typical(family):
    intercept = find_link(FAMILIES[family].default_link).eta(np.array(THETA[family])).item()
    return {"Intercept": intercept, "x": 0.2, "z": 0}


def repeated(times):
    return pd.concat([X.head(10)] * times, ignore_index=True)


def test_normal_means_agree_with_gauss_quadrature():
    rng = np.random.default_rng(0)
    normal = Normal(np.array([0.3, -1, 1]), np.array([2, 0.5, 0]))
    nodes, weights = np.polynomial.hermite_e.hermegauss(4)
    x = normal.centre + np.sqrt(normal.variance) * np.array(list(product(nodes, nodes, [0])))
    weight = np.outer(weights, weights).ravel() / (2 * np.pi)
    quartic = rng.normal(size=(3,) * 4)
    cubics = rng.normal(size=(2, 3, 3, 3))
    assert normal.mean(quartic, 4) == pytest.approx(np.einsum("ijkl,ni,nj,nk,nl,n", quartic, x, x, x, x, weight))
    values = np.einsum("cijk,ni,nj,nk->cn", cubics, x, x, x)
    assert normal.mean_of_product(*symmetric(cubics)) == pytest.approx(values.prod(axis=0) @ weight)


@pytest.mark.parametrize("effect", [0, 4])
def test_the_error_against_the_exact_normal_result_falls_as_n_squared(effect):
    errors = []
    for times in (10, 40):
        n, c = 10 * times, CRITICAL[1]
        truth = {"Intercept": 1, "x": effect / n**0.5, "z": effect / n**0.5}
        local = Regression(repeated(times)).local_power(truth, 2, "x = 0, z = 0")
        f = np.array([np.expm1(c / n), c / n, c / (n - c), c / (n - c)]) * (n - 3) / 2
        exact = stats.ncf.sf(f, 2, n - 3, local.noncentrality) if effect else stats.f.sf(f, 2, n - 3)
        errors.append(np.abs(local.third_order - exact))
    assert (errors[0] < 2e-3).all() and (errors[0] / errors[1]).between(13, 19).all()


def test_at_equal_size_the_normal_tests_are_all_the_f_test():
    local = Regression(repeated(10)).local_power({"Intercept": 1, "x": 0.4, "z": 0.4}, 2, "x = 0, z = 0")
    exact = stats.ncf.sf(stats.f.isf(0.05, 2, 97), 2, 97, local.noncentrality)
    assert local.size_adjusted.tolist() == pytest.approx([exact] * 4, abs=1e-3)  # the error is of order 1/n^2
    assert np.ptp(local.size_adjusted) < 1e-9 and np.ptp(local.third_order) > 0.01


def exact_rates_for_phi(n, ratio):
    """In the normal model each statistic is a function of u = phi0 RSS / n, and n u phi / phi0 is chi-square."""
    c = 2 * CRITICAL[0] / n
    signs = np.array([-1, 1])
    lr = -special.lambertw(-np.exp(-1 - c / 2), [0, -1]).real  # where u - 1 - log(u) = c / 2
    wald = score = 1 + signs * np.sqrt(c)
    gradient = 1 + c / 2 + signs * np.sqrt(c + c**2 / 4)  # where (1 - u)^2 / u = c
    return 1 - np.diff(stats.chi2.cdf(n * ratio * np.array([lr, wald, score, gradient]), n - 3))[:, 0]


@pytest.mark.parametrize("effects", [[0], [-2, 2]], ids=["size", "power"])
def test_the_error_of_the_normal_test_of_phi_falls_as_n_squared(effects):
    """The error of order n^(-3/2) is odd in the effect, so the mean over its two signs is free of it."""

    def error(n, effect):
        ratio = 1 + effect / n**0.5
        local = Regression(repeated(n // 10)).local_power({"Intercept": 1, "x": 0, "z": 0}, 2 * ratio, phi0=2)
        return (local.third_order if effect else local.size) - exact_rates_for_phi(n, ratio)

    small, large = (np.mean([error(n, effect) for effect in effects], axis=0) for n in (200, 800))
    assert np.abs(small).max() < 1e-3
    np.testing.assert_array_less(14 * np.abs(large), np.abs(small))


@pytest.mark.parametrize("family", FAMILIES)
def test_under_the_null_lr_is_chi_square_times_bartletts_factor(family):
    model = Regression(X, family, weights=1 + np.arange(40) % 3)
    truth = typical(family)
    null = "x + z = 0.2, z = 0"
    series = model.local_power(truth, 6, null)._size_series
    setting = model.experiment(truth, 6, null)
    b = mean_excess(setting.hypothesis.likelihood, setting.start, np.array([6.0])).item()
    np.testing.assert_allclose(series.c[0], [-b, b, 0, 0, 0, 0, 0], atol=2e-6)  # df / 2 is 1
    np.testing.assert_allclose(series.b, 0, atol=1e-10)
    np.testing.assert_allclose(series.c[:, 4:], 0, atol=1e-10)


@pytest.mark.parametrize("hypothesis", [{"null": "b - c = 2"}, {"phi0": 5}], ids=["beta", "phi"])
def test_b_is_the_papers_but_for_the_change_of_lambda(hypothesis):
    start = {"a": 1, "b": 1, "c": -1}
    model = Regression(X, "gamma", "sqrt", predictor="a * z + b * exp(c * x) + 1", start=start)
    local = model.local_power(start | {"b": 1.0005}, 5.0005, **hypothesis)
    series = local._power_series
    expected = local.b.to_numpy() - (series.noncentrality - local.noncentrality) / 2 * np.array([-1, 1, 0, 0])
    np.testing.assert_allclose(series.b[:, :4], expected, atol=2e-3 * np.abs(expected).max())
    np.testing.assert_allclose(series.b[:, 4:], 0, atol=1e-12)


def test_a_users_family_needs_no_further_derivative():
    """The log-normal with the log link is the normal linear model."""
    truth = {"Intercept": 1, "x": 0.5, "z": 0.4}
    own, normal = (Regression(X, family).local_power(truth, 4, {"z": 0}) for family in (LogNormal(), "normal"))
    np.testing.assert_allclose([own.third_order, own.size], [normal.third_order, normal.size], atol=1e-7)


def test_it_agrees_with_simulation_for_a_weighted_curve_and_a_linear_hypothesis():
    data = X.assign(w=1 + np.arange(40) % 2)
    truth = {"a": 1, "b": 0.5, "c": 0.8}
    design = Model("~ a + b * x + exp(c * z)", data, "hyperbolic_secant", start=truth, weights="w")
    local = design.local_power(truth, 12, "b - c = 0.3")
    study = design.simulate(truth, 12, "b - c = 0.3", replications=20_000, seed=1)
    assert (abs(local.third_order - study.rejection_rate()) < 4 * study.standard_error()).all()
    assert (abs(local.power - study.rejection_rate()) > 4 * study.standard_error()).any()


@pytest.mark.parametrize(("scale", "phi"), [(1e-6, 4e12), (1e6, 4e-12)])
def test_units_do_not_matter(scale, phi):
    usual = Regression(X).local_power({"Intercept": 1, "x": 0, "z": 0.4}, 4, {"z": 0})
    other = Regression(X.assign(x=X.x + 1e6)).local_power({"Intercept": scale, "x": 0, "z": 0.4 * scale}, phi, {"z": 0})
    np.testing.assert_allclose(other.third_order, usual.third_order, atol=1e-6)


def test_a_series_that_fails_draws_a_warning():
    groups = Regression(np.c_[np.ones(10), np.arange(10) > 6], "gamma", "identity")
    local = groups.local_power({"x1": 1, "x2": -2 / 3}, 4, {"x2": 0})
    with pytest.warns(UserWarning, match="power to order 1/n may mislead"):
        power = local.third_order
    assert local.third_order_cautions
    assert (power - groups.simulate({"x1": 1, "x2": -2 / 3}, 4, {"x2": 0}, seed=1).rejection_rate()).max() > 0.2


def test_it_is_computed_when_first_used_and_refused_beyond_its_limit():
    wide = Regression(np.random.default_rng(0).normal(size=(200, 31)))
    local = pickle.loads(pickle.dumps(wide.local_power(dict.fromkeys(wide.names, 0.1), 1, {"x1": 0})))
    assert "second order" in repr(local)
    with pytest.raises(ValueError, match="limited to 30 coefficients, and this model has 31"):
        _ = local.size
