from functools import cache, reduce
from itertools import product

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
import sympy as sp
from helpers import THETA, example
from scipy import stats

from replication import Model
from replication.dispersion.families import FAMILIES
from replication.dispersion.quadrature import nodes
from replication.statistics import correction


def factor(result):
    return result.corrected_lr / result.statistic["lr"]


@pytest.mark.parametrize(("terms", "p"), [("x + z", 3), ("x + z + C(k)", 9)])
def test_in_the_weighted_normal_model_it_is_exact_and_gives_the_f_tests_pvalue(terms, p):
    data = example("normal", n=14).assign(w=[1, 5] * 7, k=[*range(7)] * 2)
    fit = Model(f"y ~ {terms}", data, weights="w").fit()
    assert factor(fit.test("x = 0")) == pytest.approx(1 - (2 * p + 1) / 28, rel=1e-5)
    null = "x + z = 1, x = 0"
    exact = smf.wls(f"y ~ {terms}", data, weights=data.w).fit().f_test(null).pvalue
    assert fit.test(null).corrected_pvalue == pytest.approx(exact, rel=1e-4)


@pytest.mark.parametrize("ratio", [0.3, 0.6, 1, 1.00001, 1.5])
def test_for_the_normal_precision_it_gives_the_exact_tail(ratio):
    fit = Model("y ~ x + z", example("normal", n=15)).fit()
    tail = min(stats.chi2.cdf(15 * ratio, 12), stats.chi2.sf(15 * ratio, 12))
    assert fit.test(phi0=ratio * fit.phi).corrected_pvalue == pytest.approx(2 * tail, rel=0.12)


def lawley(expected_derivative, parameters, at):
    """His sum over four and over six indices. The argument gives the mean of a derivative of the log-likelihood."""
    numbers = {symbol: sp.Float(value) for symbol, value in at.items()}

    def kappa(order, further=0):
        @cache
        def entry(inside, outside):
            mean = expected_derivative(*inside)
            return float(reduce(sp.diff, outside, mean).xreplace(numbers))

        values = [  # the order of differentiation does not matter, so equal entries are computed once
            entry(tuple(sorted(inside, key=str)), tuple(sorted(outside, key=str)))
            for inside in product(parameters, repeat=order)
            for outside in product(parameters, repeat=further)
        ]
        return np.reshape(values, [len(parameters)] * (order + further))

    inverse = np.linalg.inv(kappa(2))
    k3, k2_1 = kappa(3), kappa(2, 1)
    four = np.einsum("rs,tu,rstu", inverse, inverse, kappa(4) / 4 - kappa(3, 1) + kappa(2, 2).transpose(0, 2, 1, 3))
    terms = [("rtv,suw", k3, k3 / 6), ("rtv,swu", k3, -k2_1), ("rtu,svw", k3, k3 / 4), ("rtu,swv", k3, -k2_1)]
    terms += [("rtv,swu", k2_1, k2_1), ("rtu,swv", k2_1, k2_1)]
    return four - sum(np.einsum(f"rs,tu,vw,{indices}", inverse, inverse, inverse, *pair) for indices, *pair in terms)


def test_a_weighted_nonlinear_gamma_model_has_lawleys_factor():
    data = pd.DataFrame({"x": [0, 1, 2] * 5, "w": [1, 2, 3] * 5, "y": example("gamma", n=15, phi=3).y})
    a, b, phi, y, log_y = sp.symbols("a b phi y log_y")

    @cache
    def expected_derivative(*by):
        total = 0
        for x, w in [(0, 1), (1, 2), (2, 3)]:
            mean, shape = a + b**2 * x * sp.exp(a), w * phi
            loglik = shape * (sp.log(shape / mean) + log_y - y / mean) - sp.loggamma(shape)
            total += 5 * reduce(sp.diff, by, loglik).xreplace(
                {y: mean, log_y: sp.digamma(shape) + sp.log(mean / shape)}
            )
        return total

    options = {"family": "gamma", "link": "identity", "weights": "w"}
    null = Model("y ~ a + 0.09 * x * exp(a)", data, start={"a": 1}, **options).fit()
    at = {a: null.coef["a"], b: 0.3, phi: null.phi}
    excess = lawley(expected_derivative, [a, b, phi], at) - lawley(expected_derivative, [a, phi], at)
    data_fit = Model("y ~ a + b^2 * x * exp(a)", data, start={"a": 1, "b": 0.3}, **options).fit()
    assert factor(data_fit.test("b = 0.3")) == pytest.approx(1 - excess, rel=1e-5)


@pytest.mark.parametrize("family", FAMILIES)
def test_reparametrising_the_predictor_changes_nothing(family):
    data = example(family, n=20)
    linear = Model("y ~ z + x", data, family).fit()
    start = {"a": linear.coef["Intercept"], "b": linear.coef["z"], "c": np.log(linear.coef["x"] + 3)}
    curved = Model("y ~ a + (b + a * (exp(c) - 3)) * z + (exp(c) - 3) * x", data, family, start=start).fit()
    assert curved.test("c = log(3.2)").corrected_lr == pytest.approx(linear.test("x = 0.2").corrected_lr, rel=1e-5)


@pytest.mark.parametrize("name", FAMILIES)
@pytest.mark.parametrize("phi", [0.1, 3, 1e7])
def test_the_quadrature_has_the_right_mass_and_information(name, phi):
    family, theta = FAMILIES[name], np.array([THETA[name]])
    y, probability = nodes(family, theta, np.array([phi]))
    information = phi * np.sum(probability * family.derivatives(y, theta)[0] ** 2)
    assert (probability.sum(), information) == pytest.approx((1, -family.expectations(theta, phi)[0].item()), rel=1e-3)


@pytest.mark.filterwarnings("ignore:The tan-half link")
def test_a_strong_effect_meets_the_floor_and_says_so():
    x = np.linspace(0, 1, 20)
    data = pd.DataFrame({"x": x, "y": np.random.default_rng(0).vonmises(2 * np.arctan(14 * x - 7), 9)})
    result = Model("y ~ x", data, "von_mises").fit().test("x = 0")
    assert "rough" in repr(result)
    with pytest.warns(UserWarning, match="rough.*floor.*bootstrap"):
        assert factor(result) == pytest.approx((1 - 5 / 40) / 2)


def test_there_is_no_number_where_it_cannot_be_trusted(monkeypatch):
    class Unnormalised(type(FAMILIES["normal"])):
        def base(self, y):
            return np.full_like(y, 0.1)

    data = example("normal").assign(k=lambda d: (5 * d.x).round())
    with pytest.warns(UserWarning, match="does not integrate to 1"):
        unnormalised = Model("y ~ x", data, Unnormalised())
    results = {
        "failed its check": unnormalised.fit().test("x = 0"),
        "for counts": Model("k ~ x", data, "poisson").fit().test("x = 0"),
    }
    for reason, result in results.items():
        assert (result.corrected_lr, result.corrected_pvalue) == (None, None)
        assert reason in result.correction_note and reason in repr(result)
    monkeypatch.setattr(correction, "MOST_ROWS", 39)
    assert "is skipped above" in Model("y ~ x", data).fit().test("x = 0").correction_note


def test_it_is_computed_only_when_it_is_used(monkeypatch):
    calls = []
    monkeypatch.setattr(correction, "mean_excess", lambda *arguments: calls.append(1) or np.array([0.25]))
    fit = Model("y ~ x", example("gamma")).fit()
    table = fit.summary(bootstrap=19)
    fit.confint("x")
    assert not calls
    assert (table.corrected_lr / table.statistic.lr).tolist() == pytest.approx([0.75, 0.75])
    assert "corrected LR p" in repr(table)
    assert len(calls) == 2
