"""`Regression`, the way in on arrays."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from helpers import by_definition, covariates, example

from replication import ConvergenceError, Model, Regression, load_study
from replication.dispersion.families import FAMILIES

X = covariates().assign(Intercept=1)[["Intercept", "x", "z"]]
Y = example("gamma").y
TRUTH = {"Intercept": 0.1, "x": 0.3, "z": 0.2}
CURVE = {"predictor": "a + b * exp(c * x)", "start": {"a": 1, "b": 4, "c": -3}}


def samples(family, columns=6):
    return np.column_stack([example(family, seed=seed).y for seed in range(columns)])


@pytest.mark.parametrize("family", ["gamma", "poisson"])
def test_a_weighted_fit_agrees_with_statsmodels(family):
    weights = 1 + np.arange(40) % 3
    y = Y if family == "gamma" else np.round(5 * Y) / weights
    kind = {"gamma": sm.families.Gamma, "poisson": sm.families.Poisson}[family](sm.families.links.Log())
    fit = Regression(X, family, "log", weights=weights).fit(y)
    peer = sm.GLM(y, X, kind, var_weights=weights).fit(scale=1 / fit.phi, tol=1e-12)
    pd.testing.assert_series_equal(fit.coef, peer.params, rtol=1e-5)
    pd.testing.assert_series_equal(fit.se, peer.bse, rtol=1e-5)


def test_a_nonlinear_test_follows_the_definitions():
    x = X.x.to_numpy()
    y = np.random.default_rng(0).gamma(50, (1 + 4 * np.exp(-3 * x)) / 50)
    found = Regression(X, "gamma", "identity", **CURVE).test(y, {"c": -2})
    _, expected = by_definition(FAMILIES["gamma"], lambda b: b[0] + b[1] * np.exp(b[2] * x), y, [1, 4, -3, 4], -2)
    assert found.statistic.tolist() == pytest.approx(expected, rel=1e-4)


def test_an_array_names_its_columns_as_the_paper_does():
    named = Regression(X, "gamma").test(Y, "x = z")
    assert Regression(X.to_numpy(), "gamma").test(list(Y), "x2 = x3").statistic.equals(named.statistic)


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("hypothesis", [{"null": {"z": 0}}, {"phi0": 9}], ids=["beta", "phi"])
def test_a_batch_has_a_row_for_each_sample(family, hypothesis):
    model, y = Regression(X, family), samples(family, 3)
    batch = model.test(y, **hypothesis)
    for j in range(3):
        one = model.test(y[:, j], **hypothesis)
        assert batch.statistic.loc[j].to_dict() == pytest.approx(one.statistic.to_dict(), rel=1e-6)
        assert batch.pvalue.loc[j].to_dict() == pytest.approx(one.pvalue.to_dict(), rel=1e-6)


def test_a_batch_of_several_blocks_keeps_its_order():
    model, y = Regression(X, "normal"), np.random.default_rng(0).normal(size=(40, 600))
    full, null = (np.linalg.lstsq(X.iloc[:, :p], y)[1] for p in (3, 2))
    assert model.test(y, {"z": 0}).statistic["lr"].tolist() == pytest.approx(40 * np.log(null / full), abs=1e-9)


@pytest.mark.parametrize("null", [3.1, -3.1, 3.1 + 2 * np.pi])
def test_a_batch_of_angles_measures_each_shift_the_short_way(null):
    model = Regression(np.ones((15, 1)), "von_mises", "identity")
    y = np.random.default_rng(0).vonmises(3.1, 3, (15, 20))
    singly = [model.test(column, {"x1": null}).statistic for column in y.T]
    np.testing.assert_allclose(model.test(y, {"x1": null}).statistic, singly, rtol=1e-6, atol=1e-9)


def test_a_bootstrap_of_angles_does_not_depend_on_the_origin():
    data = pd.DataFrame({"y": np.random.default_rng(0).vonmises(3.1, 3, 15)})
    at_cut, centred = (
        Model("y ~ 1", data, "von_mises", "identity", origin=origin)
        .fit()
        .test({"Intercept": 3.1 - origin}, bootstrap=99, seed=1)
        for origin in (0, 3.1)
    )
    np.testing.assert_allclose(at_cut.bootstrap.statistics, centred.bootstrap.statistics, atol=1e-7)


def test_a_failed_sample_keeps_its_row():
    y = samples("normal")
    y[:, 2] = 1
    with pytest.warns(UserWarning, match="1 of 6 fits failed"):
        batch = Regression(X).test(y, {"z": 0})
    assert batch.statistic.isna().all(axis=1).tolist() == [False, False, True, False, False, False]
    assert list(batch.failed.index) == [2]


def test_model_gives_what_its_regression_gives(tmp_path):
    model, regression = Model("y ~ x + z", X.assign(y=Y), "gamma"), Regression(X, "gamma")
    for ask in (
        lambda each: each.local_power(TRUTH, 9, "z = 0").power,
        lambda each: each.simulate(TRUTH, 9, {"z": 0}, replications=50, seed=1).statistics,
        lambda each: each.simulate(TRUTH, 9, phi0=8, replications=50, seed=1).sample(7).y,
    ):
        np.testing.assert_allclose(ask(regression), ask(model), rtol=1e-9)
    assert isinstance(model.fit().test({"z": 0}), type(regression.test(Y, {"z": 0})))
    assert isinstance(model.fit(), type(regression.fit(Y)))
    saved = regression.simulate(TRUTH, 9, {"z": 0}, replications=50, seed=1, directory=tmp_path)
    assert load_study(tmp_path).statistics.equals(saved.statistics)


def spoiled(values, value):
    copy = np.array(values, dtype=float)
    copy[3] = value
    return copy


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Regression(X.x), r"X must be a matrix.*\(40,\)"),
        (lambda: Regression(X[[]]), "no columns"),
        (lambda: Regression(X.head(2)), "3 coefficients and only 2 rows"),
        (lambda: Regression(X.head(3)).fit(Y[:3]), "at least 4"),
        (lambda: Regression(X.assign(z="a")), "X must be an array of real numbers"),
        (lambda: Regression(X.assign(z=spoiled(X.z, np.nan))), "'z' of X .* row 3"),
        (lambda: Regression(X.assign(z=X.z.astype("Float64").shift())), "'z' of X .* row 0"),
        (lambda: Regression(X.assign(w=X.x - X.z)), "full rank: w is collinear with x, z"),
        (lambda: Regression(X[["x", "x"]]), "more than one column named x"),
        (lambda: Regression(X, weights=spoiled(Y, 0)), "positive"),
        (lambda: Regression(X, "quasipoisson"), "no likelihood"),
        (lambda: Regression(X).fit(Y[:30]), r"40 rows of X.*\(30,\)"),
        (lambda: Regression(X).fit(Y[::-1]), "another order"),
        (lambda: Regression(X).fit(samples("normal")), "one response"),
        (lambda: Regression(X).fit(np.ma.masked_greater(Y, Y.max() - 1e-9)), "y is .* in row"),
        (lambda: Regression(X).test(samples("normal").T, {"z": 0}), r"\(6, 40\)"),
        (lambda: Regression(X).test(spoiled(samples("normal"), np.nan), {"z": 0}), "y is .* row 3"),
        (lambda: Regression(X, "gamma").test(spoiled(samples("gamma"), 0), {"z": 0}), "positive.* row 3"),
        (lambda: Regression(X, "von_mises").fit(spoiled(Y, 90)), "radians.* row 3"),
        (lambda: Regression(X, "poisson").fit(Y), "whole"),
        (lambda: Regression(X).test(Y), "either null"),
        (lambda: Regression(X).test(Y, {"w": 0}), "Unknown coefficient 'w'"),
        (lambda: Regression(X, predictor="a * x"), "start must give"),
        (lambda: Regression(X, predictor="a * w", start={"a": 1}), "Unknown column 'w'"),
        (lambda: Regression(X, predictor="x * z", start={"z": 1}), "both a parameter and a column"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_a_failed_fit_says_why():
    with pytest.raises(ConvergenceError, match="cannot be identified"):
        Regression(X, predictor="a * b * x", start={"a": 1, "b": 1}).fit(Y)


def test_a_predictor_is_never_run(tmp_path):
    with pytest.raises(ValueError):
        Regression(X, predictor=f"a * open({str(tmp_path / 'made')!r}, 'w')", start={"a": 1})
    assert not list(tmp_path.iterdir())
