import numpy as np
import pytest

from replication.statistics.interpolation import interpolated

POINTS = np.random.default_rng(1).uniform(-1, 2, (2, 20_000))


def smooth(points):
    return np.array([np.sin(points[0]) * np.exp(points[1] / 3), 50 + points[0] * points[1]])


def test_a_smooth_function_is_matched_from_a_few_of_its_values():
    asked = []

    def counted(points):
        asked.append(points.shape[1])
        return smooth(points)

    np.testing.assert_allclose(interpolated(counted, POINTS), smooth(POINTS), atol=1e-5)
    assert sum(asked) < POINTS.shape[1] / 20


@pytest.mark.parametrize("axis", [0, 1])
@pytest.mark.parametrize(
    "awkward", [np.abs, np.sign, lambda x: np.where(x > 0, np.nan, x)], ids=["kink", "jump", "undefined"]
)
def test_the_function_itself_answers_where_a_polynomial_cannot(awkward, axis):
    def function(points):
        return np.vstack([smooth(points), awkward(points[axis] - 0.3)])

    np.testing.assert_allclose(interpolated(function, POINTS), function(POINTS), atol=1e-4)


@pytest.mark.parametrize("constant", [[0], [1], [0, 1]])
def test_a_variable_may_be_constant(constant):
    points = POINTS.copy()
    points[constant] = 0.7
    np.testing.assert_allclose(interpolated(smooth, points), smooth(points), atol=1e-5)


@pytest.mark.parametrize("axis", [0, 1])
@pytest.mark.parametrize("wave", [np.cos, np.sin], ids=["even", "odd"])
def test_a_symmetric_function_is_not_trusted_for_its_vanishing_coefficients(wave, axis):
    """About the middle of the box every other coefficient is 0, however poor the polynomial is."""
    middle = (POINTS[axis].min() + POINTS[axis].max()) / 2

    def function(points):
        return wave(12 * (points[[axis]] - middle))

    np.testing.assert_allclose(interpolated(function, POINTS), function(POINTS), atol=1e-4)
