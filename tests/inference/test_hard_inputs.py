"""Data that trip other tools: each gets the right answer, or a message that names the cause."""

import warnings

import numpy as np
import pandas as pd
import pytest
from helpers import covariates, example, summit, winkles
from scipy import optimize, special, stats

from replication import ConvergenceError, Model, periwinkles


def gamma_summit(data, mean, start):
    x, y = data.x.to_numpy(), data.y.to_numpy()
    return summit(lambda b: stats.gamma.logpdf(y, np.exp(b[2]), scale=mean(b, x) / np.exp(b[2])).sum(), start)[0]


@pytest.mark.parametrize("seed", range(25))
def test_seven_bearings_against_a_covariate_that_hardly_varies(seed):
    """The fit reaches the best point of a fine grid over all curves, or says that it may not have."""
    rng = np.random.default_rng(seed)
    data = pd.DataFrame({"x": 220 + rng.normal(0, 0.5, 7), "y": (np.arange(7) * 51 + rng.uniform(0, 50, 7)) % 360})
    data["y"] = rng.permutation(data.y)
    u, y = ((data.x - data.x.min()) / np.ptp(data.x)).to_numpy(), np.radians(data.y.to_numpy())
    ends = np.tan(np.linspace(-1.565, 1.565, 400))
    eta = ends[:, None, None] * (1 - u) + ends[:, None] * u
    height = np.cos(y - 2 * np.arctan(eta)).sum(axis=-1).max()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        fit = Model("y ~ x", data, "von_mises", angles="degrees").fit()
    reached = np.cos(y - np.radians(fit.predict())).sum()
    assert reached >= height - 1e-9 or any("local maximum only" in str(each.message) for each in caught)


def test_two_clusters_of_angles_draw_a_warning_of_a_rival_maximum():
    x = np.tile(np.linspace(-1, 1, 10), 2)
    data = pd.DataFrame({"x": x, "y": 2 * np.arctan(4 * x) * np.repeat([1, -1], 10) * 1.2 + np.sin(np.arange(20)) / 9})
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        Model("y ~ x", data, "von_mises").fit()
    assert any("rival maximum" in str(each.message) for each in caught)


def test_units_of_angle_are_checked():
    with pytest.raises(ValueError, match="If they are degrees"):
        winkles(angles="radians", origin=0)
    with pytest.warns(UserWarning, match="If they are radians"):
        winkles(data=periwinkles().assign(direction=lambda d: np.radians(d.direction)))


def test_bearings_that_straddle_north():
    turned = periwinkles().assign(direction=lambda d: (d.direction - 100) % 360)
    assert winkles(data=turned, origin=80).fit().coef.to_numpy() == pytest.approx(winkles().fit().coef.to_numpy())


def test_a_mean_at_the_cut_suggests_an_origin():
    data = covariates().assign(y=180 + np.random.default_rng(1).normal(0, 10, 40))
    with warnings.catch_warnings(action="error"), pytest.raises((UserWarning, ConvergenceError)):
        Model("y ~ x", data, "von_mises", angles="degrees").fit()
    with pytest.raises(ConvergenceError, match="Try origin=-?180"):
        Model("y ~ 1", pd.DataFrame({"y": [170, 190, 175, 185]}), "von_mises", angles="degrees").fit()
    assert abs(Model("y ~ x", data, "von_mises", angles="degrees", origin=180).fit().coef["Intercept"]) < 0.1


def test_angles_with_no_preferred_direction():
    with pytest.raises(ConvergenceError, match="no preferred direction"):
        Model("y ~ 1", pd.DataFrame({"y": np.arange(0, 360, 30)}), "von_mises", angles="degrees").fit()
    with pytest.warns(UserWarning, match="no preferred direction"):
        Model("y ~ 1", pd.DataFrame({"y": np.r_[0:360:30, 5]}), "von_mises", angles="degrees").fit()


@pytest.mark.parametrize("phi", [800, 1e5, 1e8])
def test_high_concentration(phi):
    y = 0.4 + np.random.default_rng(0).normal(0, phi**-0.5, 30)
    fit, mean = Model("y ~ 1", pd.DataFrame({"y": y}), "von_mises").fit(), stats.circmean(y)
    spread = np.mean(2 * np.sin((y - mean) / 2) ** 2)
    assert fit.coef["Intercept"] == pytest.approx(np.tan(mean / 2), abs=1e-12)
    assert fit.phi == pytest.approx(1 / (2 * spread) + 1 / 4, rel=2e-6)
    assert fit.phi_se == pytest.approx(fit.phi * np.sqrt(2 / 30), rel=1e-3)


@pytest.mark.parametrize("family", ["normal", "gamma", "von_mises"])
def test_no_variation_is_named(family):
    data = covariates()
    with pytest.raises(ValueError, match="All responses are equal"):
        Model("y ~ x", data.assign(y=0.7), family).fit()
    with pytest.raises(ValueError, match="fits the data perfectly"):
        Model("y ~ x", data.assign(y=0.5 + data.x), family, "identity").fit()


def test_gamma_with_the_inverse_link_where_a_full_step_makes_a_mean_negative():
    data = pd.DataFrame({"x": np.arange(8.0), "y": [0.9, 0.2, 1.4, 0.3, 2.5, 0.8, 6.0, 150.0]})
    assert (1 / data.y.mean() - np.polyval(np.polyfit(data.x, data.y - data.y.mean(), 1), 7) / data.y.mean() ** 2) < 0
    fit = Model("y ~ x", data, "gamma", "inverse").fit()
    assert fit.loglik == pytest.approx(gamma_summit(data, lambda b, x: 1 / (b[0] + b[1] * x), [1, -0.1, 0]))


@pytest.mark.parametrize(("rise", "shape"), [(18.5, 3), (1, 0.05)])
def test_gamma_over_many_orders_of_magnitude(rise, shape):
    data = covariates()
    data["y"] = np.random.default_rng(2).gamma(shape, np.exp(rise * data.x) / shape)
    fit = Model("y ~ x", data, "gamma").fit()
    assert fit.loglik == pytest.approx(gamma_summit(data, lambda b, x: np.exp(b[0] + b[1] * x), [0, rise, 0]))
    null = optimize.brentq(lambda a: np.log(a / data.y.mean()) - special.digamma(a) + np.log(data.y).mean(), 1e-3, 9)
    expected = 2 * (fit.loglik - stats.gamma.logpdf(data.y, null, scale=data.y.mean() / null).sum())
    assert fit.test({"x": 0}).statistic["lr"] == pytest.approx(expected)


DATA = example("gamma", n=12).assign(g=list("aabbcc") * 2, h=list("uvuvuu") * 2)


def spoiled(column, **cells):
    data = DATA.astype({column: object})
    for row, value in cells.items():
        data.loc[int(row[1:]), column] = value
    return data


@pytest.mark.parametrize(
    ("formula", "data", "options", "message"),
    [
        ("y ~ x", spoiled("y", r2=0, r5=-1), {}, "positive, but y is not in rows 2, 5"),
        ("x ~ y", spoiled("x", r0=0, r3=1), {"family": "simplex"}, "between 0 and 1, but x is not in rows 0, 3"),
        ("y ~ x + z + w", DATA.assign(w=DATA.x - 3 * DATA.z), {}, "w is collinear with x, z"),
        ("y ~ x + w", DATA.assign(w=4), {}, "w is collinear with Intercept"),
        ("y ~ g * h", DATA, {}, r"g\[T.c\]:h\[T.v\] is zero in every row"),
        ("y ~ x + z", DATA[:3], {}, "more rows than coefficients"),
        ("y ~ x", spoiled("x", r4=np.inf), {}, "'x' is infinite or undefined in row 4"),
        ("y ~ log(x)", spoiled("x", r4=0), {}, r"log\(x\) is infinite or undefined in row 4"),
        ("y ~ x", spoiled("x", r4="n.d."), {}, "'x' holds numbers, but not in row 4"),
        ("y ~ x", DATA, {"family": "gama"}, "Did you mean 'gamma'"),
        ("y ~ x", DATA, {"link": "invers"}, "Did you mean 'inverse'"),
        ("y ~ hieght", DATA.assign(height=1), {}, "Did you mean 'height'"),
        ("y ~ log(x - a)", DATA, {"start": {"a": 0.5}}, "At the starting values the predictor is undefined in rows"),
        ("y ~ a + x", DATA, {"start": {"a": -2}, "link": "identity"}, "starting values theta leaves the range"),
        ("g ~ x", DATA, {}, "'g' holds labels"),
        ("~ x", DATA, {}, "no left side"),
    ],
)
def test_bad_models_are_refused_with_the_cause(formula, data, options, message):
    with pytest.raises(ValueError, match=message):
        Model(formula, data, **{"family": "gamma"} | options).fit()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"null": {"w": 0}}, "Unknown coefficient 'w'.*Intercept, x"),
        ({"null": {"Intercept": -5, "x": 0}}, "leaves the range"),
        ({"null": {"x": np.nan}}, "finite number"),
        ({"phi0": -1}, "positive number"),
        ({}, "either null"),
        ({"null": {"x": 0}, "phi0": 1}, "either null"),
        ({"null": {"x": 0}, "bootstrap": -1}, "whole number"),
    ],
)
def test_bad_hypotheses_are_refused_with_the_cause(arguments, message):
    with pytest.raises(ValueError, match=message):
        Model("y ~ x", DATA, "gamma", "identity").fit().test(**arguments)


def test_unidentified_parameters_are_named():
    data = example("normal", phi=1e4).assign(y=lambda d: d.y + np.exp(2 * d.x))
    fit = Model("y ~ a + b * exp(c * x)", data, start={"a": 1, "b": 1, "c": 1}).fit()
    with pytest.raises(ValueError, match="cannot be identified under the null b = 0.*c is zero"):
        fit.test({"b": 0})
    with pytest.raises(ConvergenceError, match="cannot be identified"):
        Model("y ~ a * b * x", data, start={"a": 1, "b": 1}).fit()


def test_missing_values_and_similar_levels_draw_warnings():
    with pytest.warns(UserWarning, match="Dropped 2 of 12 rows.*rows 1, 7"):
        assert Model("y ~ x", spoiled("x", r1=None, r7=np.nan).assign(unused=None), "gamma").fit().n == 10
    with pytest.warns(UserWarning, match="differ only in case or spaces"):
        Model("y ~ g", spoiled("g", r0="A "), "gamma")
