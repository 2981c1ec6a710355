"""The series to order 1/n against the exact distributions of the four statistics, in a few groups of like rows.

In a normal, inverse Gaussian or gamma model the statistics depend only on the groups' means and on the deviance within
the groups. These are independent, and their laws are known, so a small quadrature gives exact results. The fits and
the statistics are written afresh here: nothing on the exact side comes from the package.

The series' error of order n^(-3/2) is odd in the effect. So under the null, or on average over the effect's two signs,
the error is of order 1/n^2, and falls 16-fold when n is multiplied by 4. With a mistake in c it would fall 4-fold.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

from replication import Regression
from replication.expansions.next_order import TrueValues
from replication.expansions.power import repeated

pytestmark = pytest.mark.filterwarnings("ignore:.*may mislead")
NODES, WEIGHTS = np.polynomial.hermite_e.hermegauss(10)
WEIGHTS = WEIGHTS / stats.norm.pdf(NODES)  # for integrals over the line, up to a constant
VARIANCE_POWER = {"normal": 0, "gamma": 2, "inverse_gaussian": 3}
DEVIANCE = {
    "normal": lambda y, mu: (y - mu) ** 2,
    "gamma": lambda y, mu: 2 * (y / mu - 1 - np.log(y / mu)),
    "inverse_gaussian": lambda y, mu: (y - mu) ** 2 / (y * mu**2),
}
INVERSE_LINK = {"identity": lambda eta: eta, "log": np.exp, "sqrt": np.square}


@dataclass(frozen=True)
class Groups:
    """A model with the coefficients a and b, and its true values. A null puts the last `df` coefficients at `null`."""

    family: str
    link: str
    eta: Callable
    x: np.ndarray
    sizes: np.ndarray
    beta: np.ndarray
    phi: float

    def mean(self, beta):
        return INVERSE_LINK[self.link](self.eta(beta[..., :1], beta[..., 1:], self.x))

    def deviance(self, y, beta):
        return DEVIANCE[self.family](y, self.mean(beta)) @ self.sizes

    def score_and_information(self, y, beta):
        """Both at phi = 1. The Jacobian is by a complex step."""
        mu = self.mean(beta)
        jacobian = np.stack([self.mean(beta + 1e-30j * axis).imag * 1e30 for axis in np.eye(2)], axis=1)
        weighted = jacobian * (self.sizes / mu ** VARIANCE_POWER[self.family])[:, None]
        return np.einsum("nrg,ng->nr", weighted, y - mu), weighted @ jacobian.mT

    def fit(self, y, start, free):
        """Fisher scoring on the first `free` coefficients, for each row of group means."""
        beta = np.tile(start, (len(y), 1))
        for _ in range(100):
            score, information = self.score_and_information(y, beta)
            step = np.linalg.solve(information[:, :free, :free], score[:, :free, None])[..., 0]
            beta[:, :free] += step
            if (np.abs(step) < 1e-12).all():
                return beta
        raise AssertionError("The reference fit did not converge.")

    def parts(self, y, null, df):
        """The two fits' deviances between the groups, and the Wald, score and gradient statistics at phi = 1."""
        full, restricted = self.fit(y, self.beta, 2), self.fit(y, null, 2 - df)
        shift = (full - restricted)[:, -df:]
        covariance = np.linalg.inv(self.score_and_information(y, full)[1])
        score, information = self.score_and_information(y, restricted)
        wald = np.einsum("nr,nrs,ns->n", shift, np.linalg.inv(covariance[:, -df:, -df:]), shift)
        rao = np.einsum("nr,nrs,ns->n", score, np.linalg.inv(information), score)
        return self.deviance(y, full), self.deviance(y, restricted), wald, rao, np.sum(score[:, -df:] * shift, axis=1)

    def normaliser(self, phi):
        """The log-likelihood is this, less phi times half the deviance. Its first two derivatives follow."""
        if self.family == "gamma":
            value = phi * np.log(phi) - phi - special.gammaln(phi)
            return self.sizes.sum() * np.array([value, np.log(phi) - special.psi(phi), 1 / phi - special.zeta(2, phi)])
        return self.sizes.sum() * np.array([np.log(phi), 1 / phi, -1 / phi**2]) / 2

    def profile(self, deviance):
        """The estimate of phi, by Newton's method for its reciprocal, and the log-likelihood there."""
        phi = self.sizes.sum() / deviance
        for _ in range(4):
            _, slope, bend = self.normaliser(phi)
            phi = 1 / (1 / phi + (slope - deviance / 2) / (bend * phi**2))
        return phi, self.normaliser(phi)[0] - phi * deviance / 2

    def rule_for_means(self, rules):
        """Nodes and probabilities for the groups' means, from a rule for each on the scale of its standard error."""
        nodes, probability = [], 1
        for mu, precision, (z, weight) in zip(self.mean(self.beta), self.phi * self.sizes, rules, strict=True):
            spread = np.sqrt(mu ** VARIANCE_POWER[self.family] / precision)
            y = mu + spread * z
            log_density = -precision * DEVIANCE[self.family](y, mu) / 2
            if self.family != "normal":
                log_density -= VARIANCE_POWER[self.family] * np.log(y) / 2
            nodes.append(y)
            probability = np.outer(probability, weight * np.exp(log_density)).ravel()
        return np.column_stack([y.ravel() for y in np.meshgrid(*nodes, indexing="ij")]), probability / probability.sum()

    def rule_for_within(self):
        """The same for the deviance within the groups. For the gamma, its characteristic function is inverted."""
        _, slope, bend = self.normaliser(self.phi)
        spread = 2 * np.sqrt(-bend)
        within = 2 * slope + spread * NODES
        if self.family == "gamma":  # each group's y / sum(y) is Dirichlet
            t = np.linspace(-9, 9, 73) / spread
            shape, m = self.phi - 2j * t, self.sizes[:, None]
            log_cf = np.sum(m * (shape * np.log(m) + special.loggamma(shape)) - special.loggamma(m * shape), axis=0)
            density = np.exp(log_cf - log_cf[len(t) // 2] - 1j * np.outer(within, t)).real.sum(axis=1)
        else:
            density = stats.chi2.pdf(self.phi * within, self.sizes.sum() - len(self.sizes))
        return within, WEIGHTS * density / (WEIGHTS @ density)


def exact_rates(groups, null):
    """At 5%, in two groups that are not gamma. Given the means, a test rejects if the deviance within is small."""
    n, c = groups.sizes.sum(), stats.chi2.isf(0.05, 1)
    fine = np.linspace(-7, 7, 401)  # the trapezoidal rule, across the edge of the critical region
    y, probability = groups.rule_for_means([(NODES, WEIGHTS), (fine, 1)])
    _, between, wald, rao, gradient = groups.parts(y, null, 1)
    limits = np.array([between / np.expm1(c / n), n * wald / c, n * rao / c - between, n * gradient / c - between])
    return special.chdtr(n - 2, groups.phi * np.maximum(limits, 0)) @ probability


def coefficient_statistics(groups, y, within, null, df):
    at_full, at_null, wald, rao, gradient = groups.parts(y, null, df)
    (phi_full, top), (phi_null, height) = groups.profile(within + at_full), groups.profile(within + at_null)
    return np.array([2 * (top - height), phi_full * wald, phi_null * rao, phi_null * gradient])


def precision_statistics(groups, y, within, phi0):
    deviance = within + groups.deviance(y, groups.fit(y, groups.beta, 2))
    phi, top = groups.profile(deviance)
    value, slope, bend = groups.normaliser(phi0)
    score, shift = slope - deviance / 2, phi - phi0
    lr = 2 * (top - value) + phi0 * deviance
    return np.array([lr, -(shift**2) * groups.normaliser(phi)[2], -(score**2) / bend, score * shift])


def moment_terms(series):
    """The series' three terms for the moments of order 0 to 6, which fix all of b and c: (terms, tests, moments)."""
    df = series.df + 2 * np.arange(7)
    cumulants = [2**i * (df + (i + 1) * series.noncentrality) for i in range(6)]  # the (i + 1)th, over i!
    moments = [np.ones(7)]  # of the seven noncentral chi-squares
    for j in range(6):
        moments.append(sum(special.perm(j, i) * cumulants[i] * moments[j - i] for i in range(j + 1)))
    return np.array([np.eye(7)[[0] * 4], series.b, series.c]) @ np.array(moments).T


def exact_moments(groups, tested, null, phi0):
    y, of_means = groups.rule_for_means([(NODES, WEIGHTS)] * 3)
    within, of_within = groups.rule_for_within()
    if tested == ["phi"]:
        statistics = precision_statistics(groups, y, within[:, None], phi0)
    else:
        statistics = coefficient_statistics(groups, y, within[:, None], null, len(tested))
    return np.column_stack([statistics**j @ of_means @ of_within for j in range(7)])


@pytest.mark.parametrize("effects", [[0], [-2, 2]], ids=["size", "power"])
@pytest.mark.parametrize(("family", "link"), [("inverse_gaussian", "identity"), ("normal", "log")])
def test_in_two_groups_the_error_of_each_rate_falls_as_n_squared(family, link, effects):
    x, sizes = np.arange(2), np.array([3, 1])
    model = Regression(np.c_[np.ones(4), x.repeat(sizes)], family, link)

    def error(times, effect):
        beta = np.array([1, effect / np.sqrt(4 * times)])
        local = repeated(model.local_power({"x1": 1, "x2": beta[1]}, 3, {"x2": 0}), times)
        groups = Groups(family, link, lambda a, b, x: a + b * x, x, times * sizes, beta, 3)
        return (local.third_order if effect else local.size) - exact_rates(groups, np.array([1.0, 0]))

    small, large = (np.mean([error(times, effect) for effect in effects], axis=0) for times in (100, 400))
    assert np.abs(small).max() < 1e-3
    np.testing.assert_array_less(12 * np.abs(large), np.abs(small))


@pytest.mark.parametrize("tested", [["b"], ["a", "b"], ["phi"]], ids="+".join)
@pytest.mark.parametrize(("family", "link"), [("gamma", "identity"), ("inverse_gaussian", "log"), ("normal", "sqrt")])
def test_the_moments_in_three_groups_on_a_curve_are_right_to_order_one_over_n(family, link, tested):
    """With more groups than coefficients, the second derivatives are not functions of the score: R is not 0.

    Errors are measured as shares of the largest term of order 1/n. A mistake in c keeps its share however large n is.
    """
    x, sizes, null, phi0, times = np.array([-1.0, 0.5, 2]), np.array([3, 1, 2]), np.array([0.6, 0.3]), 3.0, 40_000
    start = dict(zip("ab", null, strict=True))
    rows = pd.DataFrame({"x": x.repeat(sizes)})
    model = Regression(rows, family, link, predictor="a * exp(b * x) + a * a * x * x / 4", start=start)
    hypothesis = model.hypothesis(phi0=phi0) if "phi" in tested else model.hypothesis({k: start[k] for k in tested})
    effect = np.array([-0.2, 0.4, 2]) * np.isin(["a", "b", "phi"], tested) / times**0.5
    shares = []
    for step in (effect, -effect):
        beta, phi = null + step[:2], phi0 + step[2]
        groups = Groups(family, link, lambda a, b, x: a * np.exp(b * x) + (a * x) ** 2 / 4, x, times * sizes, beta, phi)
        terms = moment_terms(TrueValues(hypothesis, beta, phi).expansion(times))
        error = terms.sum(axis=0) - exact_moments(groups, tested, null, phi0)
        first, _, last = terms
        shares.append(error / first / np.abs(last / first).max())
    np.testing.assert_allclose(shares, 0, atol=0.1)
    np.testing.assert_allclose(np.mean(shares, axis=0), 0, atol=2e-3)
