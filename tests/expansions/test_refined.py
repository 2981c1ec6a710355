"""The series centred on the normal model, and the cautions of order 1/n."""

import numpy as np
import pytest
from scipy import stats

from replication import Regression
from replication.dispersion import quadrature
from replication.expansions.power import refined_power, repeated
from replication.expansions.series import Expansion

pytestmark = pytest.mark.filterwarnings("ignore:The expansion may mislead")


def normal(n, p, q, slope=0.0, level=0.05):
    model = Regression(np.random.default_rng(0).random((n, p)))
    null = dict.fromkeys(model.names[-q:], 0)
    return model.local_power(dict.fromkeys(model.names, slope), 1, null, level=level)


@pytest.mark.parametrize("level", [0.05, 0.001])
def test_it_is_the_f_test_in_the_normal_model_and_does_not_warn(level):
    n, p, q = 14, 5, 2
    local = normal(n, p, q, 2.0, level)
    c = stats.chi2.isf(level, q)
    limits = np.array([np.expm1(c / n), c / n, c / (n - c), c / (n - c)]) * (n - p) / q
    assert local.refined["size"].to_numpy() == pytest.approx(stats.f.sf(limits, q, n - p), abs=1e-5)
    exact = stats.ncf.sf(limits, q, n - p, local.noncentrality)
    assert local.refined["power"].to_numpy() == pytest.approx(exact, abs=1e-4)


@pytest.mark.parametrize(
    ("family", "phi", "tested"),
    [("normal", 4, {"phi0": 2}), ("gamma", 20, {"phi0": 10}), ("gamma", 10, {"null": {"x4": 0, "x5": 0}})],
)
def test_it_mends_the_series_with_few_rows_for_each_coefficient(family, phi, tested):
    model = Regression(np.column_stack([np.ones(12), np.random.default_rng(1).random((12, 4))]), family)
    truth = dict.fromkeys(model.names, 0.3)
    simulated = model.simulate(truth, phi, **tested, replications=10_000, seed=1).rejection_rate()
    local = model.local_power(truth, phi, **tested)
    assert (local.refined["power"] - simulated).abs().max() < 0.02  # four standard errors
    with pytest.warns(UserWarning, match="may mislead"):
        assert (local.third_order - simulated).abs().max() > 0.03


def test_it_warns_where_it_still_fails():
    groups = Regression(np.c_[np.ones(10), np.arange(10) > 6], "gamma", "identity")
    truth = {"x1": 1, "x2": -2 / 3}
    with pytest.warns(UserWarning, match="refined (size|power) may mislead"):
        power = groups.local_power(truth, 4, {"x2": 0}).refined["power"]
    assert (power - groups.simulate(truth, 4, {"x2": 0}, replications=1000, seed=1).rejection_rate()).max() > 0.2


@pytest.mark.parametrize("level", [1e-3, 1e-6])
def test_the_size_warns_at_a_small_level(level):
    with pytest.warns(UserWarning, match=r"size to order 1/n may mislead here: it leaves \[0, 1\], and the last term"):
        assert normal(20, 4, 4, level=level).size["score"] < 0


def series(noncentrality, *c):
    return Expansion(1, noncentrality, np.zeros((4, 7)), np.tile(np.pad(c, (0, 7 - len(c))), (4, 1)))


@pytest.mark.parametrize("level", [0.05, 1e-3, 1e-6])
def test_a_term_as_large_as_the_level_warns_at_any_level_and_half_of_that_does_not(level):
    unit = level / series(0, -1, 1).terms(level)[2, 0]
    assert series(0, -unit, unit).cautions("size", level)
    assert not series(0, -unit / 2, unit / 2).cautions("size", level)


def test_a_large_term_in_the_bulk_warns_though_it_vanishes_at_the_critical_value():
    large, small = series(100, -20, 20), series(100, -5, 5)
    assert np.abs(large.terms(0.05)[2]).max() < 1e-9
    assert large.cautions("power", 0.05)
    assert not small.cautions("power", 0.05)


def test_a_power_just_above_one_warns():
    just_above = series(25, 0)._replace(b=np.tile([-2, 2, 0, 0, 0, 0, 0], (4, 1)))
    assert 1 < just_above.terms(0.05).sum(axis=0)[0] < 1.01
    assert just_above.cautions("power", 0.05) == [
        "The power to order 1/n may mislead here: it leaves [0, 1]. Simulate it."
    ]


@pytest.mark.filterwarnings("ignore:The power to order 1/n may mislead")
@pytest.mark.parametrize("slope", [1e3, 1e4])
def test_a_huge_effect_has_the_adjusted_power_one(slope):
    assert normal(40, 2, 1, slope).size_adjusted.to_numpy() == pytest.approx(1)


@pytest.mark.parametrize("tested", [{"null": {"x2": 0}}, {"phi0": 1}])
def test_it_needs_a_residual_degree_of_freedom(tested):
    local = Regression(np.c_[[1, 1], [0, 1]], "gamma").local_power({"x1": 0, "x2": 0.5}, 2, **tested)
    with pytest.raises(ValueError, match="2 coefficients and only 2 rows, which leaves no residual degrees of freedom"):
        _ = local.refined
    assert np.isfinite(refined_power(repeated(local, 2)).rates).all()


def test_printing_shows_it_with_its_cautions_as_notes():
    groups = Regression(np.c_[np.ones(10), np.arange(10) > 6], "gamma", "identity")
    local = groups.local_power({"x1": 1, "x2": -2 / 3}, 4, {"x2": 0})
    printed, html = repr(local), local._repr_html_()  # a warning would be an error
    with pytest.warns(UserWarning, match="refined"):
        size, power = local.refined.loc["lr"].round(4)
    assert printed.splitlines()[1].split()[-4:] == ["refined", "size", "refined", "power"]
    assert printed.splitlines()[2].split()[-2:] == [f"{size:g}", f"{power:g}"]
    assert all(caution in printed and caution in html for caution in local.refined_cautions)


@pytest.mark.parametrize(
    ("n", "p", "reason"),
    [(600, 31, "limited to 30 coefficients"), (3, 3, "no residual degrees"), (20_000, 4, "ask for `refined`")],
)
def test_printing_says_why_it_is_left_out(n, p, reason):
    printed = repr(normal(n, p, 1))
    assert "second order" in printed and "refined power" not in printed and reason in printed


def test_printing_survives_a_failed_integration(monkeypatch):
    monkeypatch.setattr(quadrature, "ACCURACY", 0)
    assert "integration failed its check" in repr(normal(12, 2, 1))
