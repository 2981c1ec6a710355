"""A contrast's point on the null, and the expansions that start from it."""

import numpy as np
import pandas as pd
import pytest
from helpers import covariates
from scipy import optimize

from replication import Regression
from replication.arguments.nulls import null_hypothesis
from replication.statistics.null_point import null_point

pytestmark = pytest.mark.filterwarnings("ignore:The .* may mislead")
GROUPS = pd.DataFrame(np.repeat(np.eye(3), [20, 8, 12], axis=0), columns=list("abc")).assign(x=covariates().x)
WEIGHTS = 1 + np.arange(40) % 3
TRUTH = {"a": 1, "b": 1.2, "c": 0.9, "x": 0.2}
SPELLINGS = [
    ("a - b = 0", "2*b - 2*a = 0"),
    ("a - b = 0, b - c = 0", "c - a = 0, a + c - 2*b = 0"),
    ("a - b = 0, x = 0", "a - b + x = 0, b - a + 3*x = 0"),
]


def point(model, truth, null=None, phi0=None):
    beta = np.array([truth[name] for name in model.names], dtype=float)
    return dict(zip(model.names, null_point(model, null_hypothesis(model, null, phi0, beta), beta), strict=True))


def linear(order):
    return Regression(GROUPS[list(order)], "gamma", "identity", weights=WEIGHTS)


def curve(order):
    start = {name: TRUTH[name] for name in order}
    data = covariates().set_axis(["u", "v"], axis=1)
    return Regression(
        data, "gamma", "sqrt", predictor="a + exp(b * u) + c * v + x * u * v ** 2", start=start, weights=WEIGHTS
    )


def test_two_groups_meet_at_their_weighted_mean():
    mean = np.average(np.repeat([1, 1.2], [20, 8]), weights=WEIGHTS[:28])
    assert point(linear("abcx"), TRUTH, "a - b = 0") == pytest.approx(TRUTH | {"a": mean, "b": mean})


@pytest.mark.parametrize("null", [{"b": 1, "x": 0}, "x = 0, b = 1", "b + x = 1, b - x = 1"])
def test_a_null_that_sets_values_keeps_the_papers_point(null):
    assert point(linear("abcx"), TRUTH, null) == TRUTH | {"b": 1, "x": 0}


def test_a_test_of_phi_moves_no_coefficient():
    assert point(linear("abcx"), TRUTH, phi0=2) == TRUTH


@pytest.mark.parametrize("make", [linear, curve])
@pytest.mark.parametrize(("null", "respelt"), SPELLINGS)
def test_neither_the_order_of_columns_nor_the_spelling_matters(make, null, respelt):
    one = make("abcx").local_power(TRUTH, 30, null)
    other = make("xcba").local_power(TRUTH, 30, respelt)
    np.testing.assert_allclose(one.b, other.b, atol=1e-9)
    for name in ("noncentrality", "power", "size", "third_order", "size_adjusted"):
        np.testing.assert_allclose(getattr(one, name), getattr(other, name), atol=1e-5)


def test_a_contrast_is_the_papers_test_of_a_difference_about_the_mean():
    contrast = Regression(GROUPS[["a", "b"]].head(28), "gamma", "identity").local_power({"a": 1, "b": 1.3}, 5, "a = b")
    centred = pd.DataFrame({"mean": 1, "difference": GROUPS.b.head(28) - 8 / 28})
    truth = {"mean": 1 + 0.3 * 8 / 28, "difference": 0.3}
    papers = Regression(centred, "gamma", "identity").local_power(truth, 5, {"difference": 0})
    np.testing.assert_allclose(contrast.b, papers.b, atol=1e-10)
    np.testing.assert_allclose(contrast.power, papers.power)


@pytest.mark.parametrize("order", ["abc", "cba"])
def test_the_deviance_is_minimised_where_least_squares_leaves_the_range(order):
    def deviance(b):
        ratios = np.array([1 / (b + 3), 1.2 / b])
        return [20, 8] @ (ratios - np.log(ratios))

    b = optimize.minimize_scalar(deviance, bounds=(0.01, 5)).x
    found = point(Regression(GROUPS[list(order)], "gamma", "identity"), TRUTH, "a - b = 3")
    assert found == pytest.approx({"a": b + 3, "b": b, "c": 0.9}, abs=1e-4)


def test_a_null_with_no_point_in_range_is_refused():
    with pytest.raises(ValueError, match="theta leaves"):
        Regression(GROUPS[list("abc")], "gamma", "identity").local_power({"a": 1, "b": 1, "c": 1}, 5, "a + b = -1")
