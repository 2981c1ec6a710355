import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from helpers import covariates, example, simulated_fits
from scipy import stats

from replication import Model
from replication.dispersion.families import find_family
from replication.dispersion.links import find_link

NEW = pd.DataFrame({"x": [0.1, 0.9, 1.5], "z": 0.5, "w": [1, 4, 1]})


def test_normal_intervals_are_the_exact_ones():
    data = example("normal", n=12).assign(w=[1, 2, 3] * 4)
    fit = Model("y ~ x + z", data, weights="w").fit()
    peer = sm.WLS(data.y, np.c_[np.ones(12), data.x, data.z], data.w).fit()
    exact = peer.get_prediction(np.c_[np.ones(3), NEW.x, NEW.z])
    limits = ["lower", "upper"]
    assert fit.predict(NEW, "confidence", 0.9)[limits].to_numpy() == pytest.approx(exact.conf_int(alpha=0.1))
    wanted = exact.predicted_mean[:, None] + np.outer(
        np.sqrt(exact.var_pred_mean + peer.scale / NEW.w), stats.t.ppf([0.05, 0.95], 9)
    )
    assert fit.predict(NEW, "prediction", 0.9)[limits].to_numpy() == pytest.approx(wanted, abs=0.02 * np.ptp(wanted[0]))


@pytest.mark.filterwarnings("ignore:The (fit|data)")
@pytest.mark.parametrize(
    ("name", "phi"), [("gamma", 2), ("inverse_gaussian", 10), ("simplex", 1), ("von_mises", 3), ("poisson", 1)]
)
def test_coverage(name, phi):
    family = find_family(name)
    new = pd.DataFrame({"x": [0.8]})
    theta = find_link(family.default_link).theta(np.array(1.3))
    future = family.sample(np.random.default_rng(2), np.full(20_000, theta), phi)

    def covers(limits, values):
        _, lower, upper = limits.iloc[0]
        assert family.support[0] <= min(lower, upper) and max(lower, upper) <= family.support[1]
        if family.circular:
            return np.mean((values - lower) % (2 * np.pi) <= (upper - lower) % (2 * np.pi))
        return np.mean((lower <= values) & (values <= upper))

    fits = simulated_fits("x", covariates(20), name, {"Intercept": 0.5, "x": 1}, phi, 250)
    assert np.mean([covers(fit.predict(new, "confidence", 0.9), theta) for fit in fits]) == pytest.approx(0.9, abs=0.06)
    predicted = np.mean([covers(fit.predict(new, "prediction", 0.9), future) for fit in fits[:100]])
    assert 0.87 < predicted < (0.97 if name == "poisson" else 0.93)  # whole counts can only overshoot


def test_limits_stay_in_range_and_arcs_wrap():
    data = pd.DataFrame({"x": range(6), "y": [1, 0.4, 2, 1.1, 5, 2]})
    fit = Model("y ~ x", data, "gamma", "inverse").fit()
    assert fit.predict(pd.DataFrame({"x": [6]}), "confidence").upper[0] == np.inf
    _, lower, upper = fit.predict(pd.DataFrame({"x": [6]}), "prediction").iloc[0]
    assert 0 < lower < upper == np.inf
    bearings = pd.DataFrame({"y": [350, 20, 5, 340, 15, 0]})
    arc = (
        Model("y ~ 1", bearings, "von_mises", "identity", angles="degrees", origin=180)
        .fit()
        .predict(interval="prediction")
    )
    assert 300 < arc.lower[0] < 340 and 20 < arc.upper[0] < 60


@pytest.mark.parametrize("interval", [None, "confidence", "prediction"])
def test_a_row_with_a_missing_value_gets_nan_and_spares_the_others(interval):
    fit = Model("y ~ g + x", example("gamma").assign(g=list("ab") * 20), "gamma").fit()
    new = pd.DataFrame({"g": ["a", None, "b", "b"], "x": pd.array([0.2, 0.3, None, 0.5])}, index=[7, 7, 8, 8])
    with pytest.warns(UserWarning, match="NaN in 2 of 4 rows for missing values in g, x: rows 7, 8"):
        answer = fit.predict(new, interval)
    assert answer.index.equals(new.index) and np.isnan(answer.iloc[1:3].to_numpy()).all()
    assert answer.iloc[[0, 3]].equals(fit.predict(new.iloc[[0, 3]], interval))
    with pytest.warns(UserWarning, match="NaN in 2 of 2"):
        assert np.isnan(fit.predict(new.iloc[1:3], interval).to_numpy()).all()
