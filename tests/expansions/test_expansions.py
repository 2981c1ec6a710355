"""The notebooks check every coefficient by quadrature. These tests hold the interface to exact powers."""

import tracemalloc

import numpy as np
import pytest
from helpers import THETA, covariates
from scipy import optimize, stats

from replication import Model
from replication.dispersion.families import FAMILIES
from replication.dispersion.links import LINKS


def exact_gamma_power(n, phi, effect):
    """Wald and score tests of a gamma mean with known shape; estimating the shape changes them by O(1/n)."""
    reach, mean = np.sqrt(stats.chi2.isf(0.05, 1) / (n * phi)), stats.gamma(n * phi, scale=np.exp(effect) / (n * phi))
    return np.array([mean.cdf(low) + mean.sf(high) for low, high in [np.exp([-reach, reach]), (1 - reach, 1 + reach)]])


def test_error_against_exact_power_falls_as_one_over_n():
    errors = []
    for n in (100, 10_000):
        effect = 1.5 / np.sqrt(2 * n)
        local = Model("~ 1", covariates(n), "gamma").local_power({"Intercept": effect}, 2, {"Intercept": 0})
        exact = exact_gamma_power(n, 2, effect)
        errors.append([np.abs(local.first_order - exact).max(), np.abs(local.power.iloc[1:3] - exact).max()])
    assert np.divide(*errors) == pytest.approx([10, 100], rel=0.15)


def test_precision_power_is_the_exact_one_in_the_normal_model():
    n, phi = 20_000, 1.02
    local = Model("~ x + z", covariates(n)).local_power({"Intercept": 0, "x": 0, "z": 0}, phi, phi0=1)
    ends = [optimize.brentq(lambda u: n * (u - 1 - np.log(u)) - 3.841459, *side) for side in [(0.5, 1), (1, 2)]]
    exact = 1 - np.diff(stats.chi2.cdf(n * phi * np.array(ends), n - 3))[0]
    assert abs(local.power["lr"] - exact) < 3e-4 < 1e-3 < abs(local.first_order - exact)


@pytest.mark.parametrize("name", FAMILIES)
def test_differences_and_distribution_function_agree_with_the_powers(name):
    intercept = float(LINKS[FAMILIES[name].default_link].eta(np.array(THETA[name])))
    truth, critical = {"Intercept": intercept, "x": 0.3, "z": 0.1}, stats.chi2.isf(0.05, 1)
    local = Model("~ x + z", covariates(), name).local_power(truth, 20, {"z": 0})
    densities = stats.ncx2.pdf(critical, [5, 7], local.noncentrality)
    assert local.power["wald"] - local.power["score"] == pytest.approx(local.k.loc[11:] @ densities, abs=1e-12)
    assert local.cdf(critical).to_numpy() == pytest.approx(1 - local.power.to_numpy())
    assert local.b.sum(axis=1).to_numpy() == pytest.approx(0, abs=1e-12)


def test_far_from_the_null_it_warns_and_does_not_clip():
    with pytest.warns(UserWarning, match=r"leaves \[0, 1\]"):
        local = Model("~ 1", covariates(3), "gamma").local_power({"Intercept": 2}, 1, {"Intercept": 0})
    assert local.power.max() > 1


def test_no_square_matrix_in_n():
    design = Model("~ a * exp(b * x)", covariates(50_000), "gamma", "identity", start={"a": 1, "b": 1})
    design.local_power({"a": 1, "b": 0.01}, 2, {"b": 0})
    tracemalloc.start()
    design.local_power({"a": 1, "b": 0.01}, 2, {"b": 0})
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 50_000 * 8 * 100
