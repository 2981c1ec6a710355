import mpmath
import numpy as np
import pytest
from helpers import THETA, LogNormal, example, expect
from scipy import stats

from replication import Model
from replication.dispersion.families import FAMILIES
from replication.dispersion.families.special import stirling, von_mises_normaliser
from replication.dispersion.soundness import BINS, compare_family

EXACT = ["shape", "seed", "mass", "t'", "t''", "c1", "c2", "c3"]
EXACT += ["D2", "D3", "dD2/dtheta", "alpha_2", "alpha_3", "alpha_2'"]
each_family = pytest.mark.parametrize("name", FAMILIES)


@each_family
@pytest.mark.parametrize("phi", [0.6, 2.5, 5.0, 30.0, 60.0])
def test_methods_agree_with_one_another(name, phi):
    draws = 200_000 if phi in (0.6, 5.0) else 2000
    found = compare_family(FAMILIES[name], THETA[name], phi, draws)
    assert stats.chi2.sf(draws * found["draws"].error ** 2, BINS - 1) > 1e-4
    assert found["t"].error <= 1e-15
    assert [each for each in EXACT if not found[each].error < 1e-8] == []


@each_family
def test_scipy_integrates_the_density_to_one(name):
    assert expect(FAMILIES[name], lambda y: 1, THETA[name], 3.0) == pytest.approx(1, abs=1e-7)


@pytest.mark.parametrize(
    ("name", "peer"),
    [
        ("normal", stats.norm(1.3, 0.5)),
        ("gamma", stats.gamma(4, scale=1.3 / 4)),
        ("inverse_gaussian", stats.invgauss(1.3 / 4, scale=4)),
        ("reciprocal_gamma", stats.invgamma(4, scale=1.3 * 4)),
        ("reciprocal_inverse_gaussian", stats.recipinvgauss(1 / (1.3 * 4), scale=1 / 4)),
        ("log_gamma", stats.loggamma(4, loc=1.3 - np.log(4))),
        ("von_mises", stats.vonmises(4, loc=1.3)),
    ],
)
def test_density_is_scipys(name, peer):
    y = np.array([0.2, 1.0, 2.9])
    assert FAMILIES[name].logpdf(y, np.array(1.3), np.array(4.0)) == pytest.approx(peer.logpdf(y))


@pytest.mark.parametrize("phi", [1e-3, 0.5, 29.0, 31.0, 800.0, 1e5, 1e8])
@pytest.mark.parametrize("order", range(4))
def test_normalisers_keep_their_digits(phi, order):
    with mpmath.workdps(60):
        bessel = mpmath.diff(lambda x: x - mpmath.log(2 * mpmath.pi * mpmath.besseli(0, x)), phi, order)
        gamma = mpmath.diff(
            lambda x: mpmath.loggamma(x) - (x - 0.5) * mpmath.log(x) + x - mpmath.log(2 * mpmath.pi) / 2, phi, order
        )
    assert von_mises_normaliser(np.array(phi), order) == pytest.approx(float(bessel), rel=1e-8, abs=0)
    assert stirling(np.array(phi), order) == pytest.approx(float(gamma), rel=1e-9, abs=0)


def test_a_users_family_works_like_a_built_in_one():
    data = example("gamma")
    own, known = Model("y ~ x", data, LogNormal()).fit(), Model("log(y) ~ x", data, "normal").fit()
    assert own.test({"x": 0}).statistic.to_numpy() == pytest.approx(known.test({"x": 0}).statistic.to_numpy())


@pytest.mark.parametrize("x", [0.01 + 0.2j, 1.5 - 3j, 0.3 + 9.9j, 4 + 40j])
def test_stirlings_remainder_off_the_real_line(x):
    def remainder(z):
        return mpmath.loggamma(z) - (z - 0.5) * mpmath.log(z) + z - mpmath.log(2 * mpmath.pi) / 2

    with mpmath.workdps(40):
        assert stirling(np.array(x), 0).real == pytest.approx(float(remainder(mpmath.mpc(x)).real), rel=1e-10)
        for order in (1, 2, 3):
            assert stirling(np.array(x), order) == pytest.approx(complex(mpmath.diff(remainder, x, order)), rel=1e-10)
