import numpy as np
import pytest
from helpers import covariates, example, simulated_fits, winkles
from statsmodels.stats.diagnostic import het_breuschpagan

from replication import Model


def test_in_a_large_normal_sample_it_is_breusch_and_pagans_test():
    data = covariates(4000)
    data["y"] = np.random.default_rng(5).normal(data.x, np.exp(data.z / 5))
    fit = Model("y ~ x + z", data).fit()
    expected, *_ = het_breuschpagan(data.y - fit.predict(), np.c_[np.ones(4000), data.x, data.z], robust=False)
    result = fit.test_constant_precision()
    assert (result.statistic, result.df) == (pytest.approx(expected, rel=0.005), 2)


@pytest.mark.filterwarnings("ignore:The fit")
@pytest.mark.parametrize("family", ["normal", "gamma", "von_mises"])
def test_it_holds_its_level(family):
    fits = simulated_fits("x + z", covariates(30), family, {"Intercept": 0, "x": 1, "z": 0}, 3, 500)
    for against in ("covariates", "fitted"):
        rate = np.mean([fit.test_constant_precision(against).pvalue < 0.1 for fit in fits])
        assert rate == pytest.approx(0.1, abs=3 * np.sqrt(0.09 / 500))


def test_the_periwinkles_fail_it():
    assert winkles().fit().test_constant_precision().pvalue < 0.001


def test_it_needs_a_covariate():
    with pytest.raises(ValueError, match="no covariate"):
        Model("y ~ 1", example("normal")).fit().test_constant_precision()
