"""Likelihoods with several maxima, rough starts, and derivatives that exist only as limits."""

import warnings

import numpy as np
import pandas as pd
import pytest
from helpers import example
from scipy import optimize

from replication import Model
from replication.dispersion.families import FAMILIES
from replication.dispersion.kernels import make_kernel
from replication.dispersion.links import LINKS

DOSE = np.repeat([0, 0.5, 1, 2, 4, 8, 16, 32.0], 2)
HOURS = np.arange(30.0)


def noisy(curve, x, truth, sd=0.1):
    data = pd.DataFrame({"x": x})
    with np.errstate(all="ignore"):
        data["y"] = curve(x, *truth) + np.random.default_rng(3).normal(0, sd, len(x))
        best, variance = optimize.curve_fit(curve, x, data.y, truth, xtol=1e-14, ftol=1e-14)
    return data, best, np.sqrt(np.diag(variance) * (1 - len(truth) / len(x)))


@pytest.mark.parametrize(
    ("formula", "curve", "x", "truth", "start"),
    [
        ("a / (1 + (b/x)^c)", lambda x, a, b, c: a / (1 + (b / x) ** c), DOSE, [9, 3, 1.5], [8, 2, 1]),
        ("a / (1 + (x/b)^c)", lambda x, a, b, c: a / (1 + (x / b) ** c), DOSE, [9, 3, 0.7], [8, 2, 1]),
        (
            "a / (1 + exp(c * (log(x) - b)))",
            lambda x, a, b, c: a / (1 + x**c * np.exp(-b * c)),
            DOSE,
            [9, 1, 2],
            [8, 1, 1],
        ),
        (
            "a * exp(-((x - b)/c)^2)",
            lambda x, a, b, c: a * np.exp(-(((x - b) / c) ** 2)),
            HOURS,
            [5, 12, 4],
            [4, 11, 3],
        ),
        ("a * x / (b + x) + c", lambda x, a, b, c: a * x / (b + x) + c, 100 * DOSE, [300, 400, 2], [1, 1, 0]),
        ("a / (1 + exp(b - c * x))", lambda x, a, b, c: a / (1 + np.exp(b - c * x)), HOURS, [70, 5, 0.3], [1, 1, 1]),
    ],
    ids=["rising Hill", "falling Hill", "log dose", "centred peak", "rough saturation", "rough logistic"],
)
def test_scipys_fit_is_reached_without_a_warning(formula, curve, x, truth, start):
    data, best, se = noisy(curve, x, truth)
    fit = Model(f"y ~ {formula}", data, start=dict(zip("abc", start, strict=True))).fit()
    assert fit.coef.to_numpy() == pytest.approx(best, rel=1e-5)
    assert fit.se.to_numpy() == pytest.approx(se, rel=1e-3)
    assert fit.test({"a": best[0] + 2 * se[0]}, bootstrap=19, seed=1).bootstrap.failures == 0


def test_a_start_at_the_wrong_frequency_is_left_with_a_warning():
    data, best, _ = noisy(lambda x, a, b, c: a * np.cos(b * x + c), HOURS, [2, 0.5, 1], sd=0.5)
    with pytest.warns(UserWarning, match="starting values lead to a local maximum"):
        fit = Model("y ~ a * cos(b * x + c)", data, start={"a": 1, "b": 0.95, "c": 0}).fit()
    assert fit.predict().to_numpy() == pytest.approx(best[0] * np.cos(best[1] * HOURS + best[2]), abs=1e-6)


@pytest.mark.parametrize("sd", [1e-8, 1e-10, 1e-12])
def test_nearly_exact_data_converge(sd):
    data, *_ = noisy(lambda x, a, b: a * np.exp(-b * x), HOURS / 30, [2, 3], sd)
    fit = Model("y ~ a * exp(-b * x)", data, start={"a": 1, "b": 1}).fit()
    assert fit.coef.to_numpy() == pytest.approx([2, 3], abs=10 * sd)


def test_the_concave_pairs_are_those_that_calculus_gives():
    def concave(family):
        return {
            name
            for name in ("identity", "log", "inverse", "inverse_squared")
            if make_kernel(family, LINKS[name]).concave
        }

    assert concave(FAMILIES["normal"]) == {"identity"}
    assert concave(FAMILIES["gamma"]) == {"log", "inverse"}
    assert concave(FAMILIES["inverse_gaussian"]) == {"inverse", "inverse_squared"}
    assert concave(FAMILIES["hyperbolic_secant"]) == set()


@pytest.mark.parametrize("seed", range(40))
def test_an_inverse_gaussian_fit_is_as_high_as_its_profile_on_a_grid(seed):
    rng = np.random.default_rng(seed)
    data = pd.DataFrame({"x": rng.uniform(0, 5, 8), "y": rng.wald(3, 0.5, 8)})
    shrink = np.exp(-np.linspace(-4, 4, 4001)[:, None] * data.x.to_numpy())
    y = data.y.to_numpy()
    least_deviance = np.min(np.sum(1 / y) - shrink.sum(axis=1) ** 2 / (shrink**2 @ y))
    with warnings.catch_warnings(action="ignore"):
        fit = Model("y ~ x", data, "inverse_gaussian").fit()
    assert 8 / fit.phi <= least_deviance * (1 + 1e-9)


@pytest.mark.parametrize("family", FAMILIES)
def test_the_search_draws_no_warning_on_ordinary_data(family):
    for seed in range(15):
        assert Model("y ~ x + z", example(family, n=20, phi=5, seed=seed), family).fit().n == 20
