"""The expansion of a repeated design, and the closed forms for the normal linear model."""

import numpy as np
import pytest
from helpers import covariates

from replication import Regression
from replication.arguments.nulls import null_hypothesis
from replication.expansions.next_order import next_order
from replication.expansions.normal_model import exact_rates, normal_series
from replication.expansions.power import repeated

pytestmark = pytest.mark.filterwarnings("ignore:The .* may mislead")
X = covariates().assign(Intercept=1)[["Intercept", "x", "z"]].head(10)
NULL = "x = 0, z = 0"


@pytest.mark.parametrize("hypothesis", [{"null": "b - c = 0.3"}, {"phi0": 25}], ids=["beta", "phi"])
def test_a_repeated_expansion_is_that_of_the_repeated_design(hypothesis):
    truth = {"a": 1, "b": 0.5, "c": 0.4}
    weights = 1 + np.arange(10) % 2
    model = Regression(X, "gamma", "sqrt", predictor="a + b * x + exp(c * z)", start=truth, weights=weights)
    scaled = repeated(repeated(model.local_power(truth, 30, **hypothesis), 2), 3)
    real = model.take(np.tile(np.arange(10), 6)).local_power(truth, 30, **hypothesis)
    for name in ("noncentrality", "b", "power", "third_order", "size", "size_adjusted"):
        np.testing.assert_allclose(getattr(scaled, name), getattr(real, name), atol=1e-6)


@pytest.mark.parametrize("effect", [0, 0.8])
def test_the_closed_form_is_the_general_series(effect):
    model, beta = Regression(X), np.array([1, effect, effect])
    general = next_order(null_hypothesis(model, NULL, None, beta), beta, 2)
    closed = normal_series(10, 3, 2, general.noncentrality)
    np.testing.assert_allclose([closed.b, closed.c], [general.b, general.c], atol=1e-4)


@pytest.mark.parametrize(("n", "effect"), [(10, 0), (10, 1), (5, 3)])
def test_the_exact_rates_are_the_simulated_ones(n, effect):
    model, truth = Regression(X.head(n)), {"Intercept": 1, "x": effect, "z": effect}
    exact = exact_rates(n, 3, 2, model.local_power(truth, 2, NULL).noncentrality, 0.05)
    study = model.simulate(truth, 2, NULL, seed=1)
    assert (abs(study.rejection_rate() - exact) <= 4 * study.standard_error() + 1e-4).all()
