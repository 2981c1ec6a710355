"""The null series against the closed forms of Medeiros and Ferrari (2017), doi 10.1111/stan.12107.

They correct LR, score and gradient to S - a_1 S - a_2 S^2 in a linear model with symmetric errors. We know their
formulas from R's SLRMss. The errors here have the log density g(z) = -z^m / 2, which makes a dispersion model.
"""

import numpy as np
import pytest
from numpy.polynomial import Polynomial
from scipy import stats

from replication import Regression
from replication.dispersion.families import ProperFamily
from replication.expansions.next_order import next_order

J = np.arange(1.0, 13)
X = np.column_stack([J**0, J, J**2, np.cos(J)])


class Quartic(ProperFamily):
    def t(self, y, theta):
        return -((y - theta) ** 4) / 2

    def derivatives(self, y, theta):
        return 2 * (y - theta) ** 3, -6 * (y - theta) ** 2

    def expectations(self, theta, phi):
        d2 = np.zeros_like(theta) - 6 * stats.gennorm.var(4) * np.sqrt(2 / phi)
        return d2, 0 * d2, 0 * d2

    def base(self, y):
        return np.full_like(y, stats.gennorm.logpdf(0, 4, scale=2**0.25))

    def a2(self, phi, order):
        return (np.log(phi), 1 / phi, -1 / phi**2, 2 / phi**3)[order] / 4

    def sample(self, rng, theta, phi):
        return stats.gennorm.rvs(4, theta, (2 / phi) ** 0.25, theta.shape, random_state=rng)


def from_the_series(family, q, phi):
    """a_1, a_2 and a_3 of LR, score and gradient, as in notebook 12. The last q coefficients are tested."""
    model = Regression(X, family)
    c = next_order(model.hypothesis(dict.fromkeys(model.names[-q:], 0)), np.zeros(4), phi).c[[0, 2, 3]]
    return np.column_stack([2 * c[:, j:4].sum(axis=1) / np.prod(q + 2 * np.arange(j)) for j in (1, 2, 3)])


def from_the_closed_forms(m, q):
    n, p = X.shape
    z = Polynomial([0, 1])
    g1, g2, g3, g4 = ((-(z**m) / 2).deriv(order) for order in (1, 2, 3, 4))
    errors = stats.gennorm(m, scale=2 ** (1 / m))

    def mean(polynomial):
        return sum(weight * errors.moment(k) for k, weight in enumerate(polynomial.coef) if weight)

    full, null = (np.sum(np.linalg.qr(columns).Q ** 2, axis=1) for columns in (X, X[:, :-q]))  # the leverages
    across, within = null @ (full - null), (full - null) @ (full - null)

    def coefficients(first, second):
        return [(first - second) / (12 * q), second / (12 * q * (q + 2)), 0]

    information = mean(g1**2)
    m1, m2 = mean(g2 * z**2) - 1, 4 - mean(g3 * z**3 + 6 * g2 * z**2)
    m3, m4 = mean(g3 * z + 2 * g2) / information, mean(g4 * z**2 - 6 * g1 * g2 * z) / information
    c0, c1, c2 = mean(g4) / information**2, -(m3**2) / m1, -m2 * m3 / m1**2 - (2 * m3 + m4) / m1
    lr = c0 * (full @ full - null @ null) / (4 * q) + (c1 + c2) / (2 * n) + c1 * (2 * p - q) / (4 * n)
    gradient = coefficients(
        6 * c0 * across + 6 * q * (c1 * (p - q) + c2) / n, -3 * (c0 * within + c1 * q * (q + 2) / n)
    )

    mixed, of_scale = mean(g1 * g2 * z), mean(g1**2 * z**2) - 1
    b0 = mean(g1**2 * g2) / information**2 + 1
    b1, b3 = np.array([mixed - mean(g2), mixed]) * mixed / (information**2 * of_scale)
    b2 = 2 * mixed * mean(2 * g2 * z**2 + g3 * z**3) / of_scale
    b2 = (b2 + mean(4 * g1**3 * z + g1**4 * z**2 + g1**2 * g2 * z**2 - 2 * g2)) / (information * of_scale)
    score = coefficients(
        12 * b0 * across + 6 * q * (2 * b1 * (p - q) - b2) / n, -9 * b0 * within - 12 * b3 * q * (q + 2) / n
    )
    return [[lr, 0, 0], score, gradient]


@pytest.mark.parametrize("q", [1, 2, 3])
@pytest.mark.parametrize(("family", "m"), [("normal", 2), (Quartic(), 4)], ids=["normal", "quartic"])
def test_the_series_gives_the_closed_forms(family, m, q):
    np.testing.assert_allclose(from_the_series(family, q, phi=2.5), from_the_closed_forms(m, q), rtol=0, atol=1e-6)


def test_the_values_that_notebook_12_quotes_are_those_of_the_closed_forms():
    quoted = [[0.4534543, 0, 0], [0.2008408, -0.0747170, 0], [0.4534543, -0.0626154, 0]]
    np.testing.assert_allclose(from_the_closed_forms(4, 2), quoted, rtol=0, atol=1e-7)
