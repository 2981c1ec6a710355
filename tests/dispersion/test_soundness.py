"""Planted slips are named, and sound families and links of many kinds draw no warning."""

import copy
import random
import re
from functools import partial

import numpy as np
import pandas as pd
import pytest
from helpers import LogNormal
from scipy import special, stats

from replication import Link, Model, ProperFamily, Regression
from replication.dispersion import soundness
from replication.dispersion.families import FAMILIES, find_family
from replication.dispersion.families.counts import COUNTS, QUASI, Poisson, Quasipoisson
from replication.dispersion.families.proper import Gamma, Normal, VonMises
from replication.dispersion.links import LINKS, Power
from replication.dispersion.soundness import compare_family, family_slips, link_slips
from replication.simulation.workers import map_tasks

X = np.c_[np.ones(6), np.arange(6)]


def planted(part, method, change):
    """An instance of a subclass, in which `change` gets the method's result and its arguments."""
    sound = getattr(part, method)
    slip = copy.copy(part)
    object.__setattr__(
        slip, "__class__", type("Slip", (type(part),), {method: lambda _, *given: change(sound(*given), *given)})
    )
    return slip


def in_element(index):
    return lambda values, *_: tuple(1.05 * each + 0.01 if i == index else each for i, each in enumerate(values))


def in_order(order):
    return lambda value, *given: value * (1.05 if given[-1] == order else 1)


def named(slips):
    return [re.findall(r"`(\w+)`", slip) for slip in slips]


SLIPS = [
    ("t", lambda t, *_: 2 * t, "does not integrate"),
    ("t", lambda t, *_: t + 1, "must be 0"),
    ("t", lambda t, *_: -t, "must be 0"),
    ("derivatives", in_element(0), "first"),
    ("derivatives", in_element(1), "second"),
    ("expectations", in_element(0), "wrong D2"),
    ("expectations", lambda values, *_: (-values[0], *values[1:]), "wrong D2"),
    ("expectations", in_element(1), "wrong D3"),
    ("expectations", in_element(2), "wrong dD2/dtheta"),
    ("alphas", in_element(0), "alpha_2 "),
    ("alphas", in_element(1), "alpha_3"),
    ("alphas", in_element(2), "alpha_2'"),
    *[("a2", in_order(order), f"of order {order} is") for order in range(4)],
    ("sample", lambda y, rng, theta, phi: theta + 0.8 * (y - theta), "does not draw from"),
    ("sample", lambda y, *_: y[0], "one draw for each"),
]


@pytest.mark.parametrize("name", ["gamma", "von_mises", "mccullagh", "hyperbolic_secant"])
@pytest.mark.parametrize(("method", "change", "words"), SLIPS)
def test_a_slip_in_a_family_is_named_alone(name, method, change, words, monkeypatch):
    monkeypatch.setattr(soundness, "PHIS", (2.0, 5.0))  # for speed
    monkeypatch.setattr(soundness, "DRAWS", 4096)
    if method == "a2" and name == "hyperbolic_secant":
        method = "c"
    slips = family_slips(planted(FAMILIES[name], method, change))
    assert named(slips)[0] == [method] and len(slips) == 1 and words in slips[0]


def test_a_slip_in_the_normaliser_is_narrowed_down_as_far_as_it_can_be():
    class OfTheNormal(Gamma):
        a2 = Normal.a2

    assert named(family_slips(planted(LogNormal(), "base", lambda base, y: 0 * y))) == [["base"]]
    assert named(family_slips(OfTheNormal())) == [["a2"]]
    assert named(family_slips(planted(Normal(), "base", lambda base, y: base + 0.1))) == [["base", "a2"]]


def test_separate_slips_are_each_named():
    family = planted(planted(LogNormal(), "expectations", in_element(1)), "sample", lambda y, *_: 1.2 * y)
    assert named(family_slips(family)) == [["expectations"], ["sample"]]


@pytest.mark.parametrize("name", COUNTS)
@pytest.mark.parametrize(
    ("method", "change"),
    [
        ("t", lambda t, *_: 2 * t),
        ("variance", in_element(0)),
        ("variance", in_element(1)),
        ("expectations", in_element(1)),
        ("c", lambda c, *_: c + 0.1),
        ("sample", lambda y, *_: 0 * y),
    ],
)
def test_a_slip_in_counts_is_named(name, method, change):
    (methods,) = named(family_slips(planted(COUNTS[name], method, change)))
    assert method in methods


class Location(ProperFamily):
    """Errors with the density exp{-phi |e / scale|^power}: with a corner, or flat, at its peak."""

    def __init__(self, power, scale=1.0):
        self.power, self.scale = power, scale

    def t(self, y, theta):
        return -(np.abs((y - theta) / self.scale) ** self.power)

    def derivatives(self, y, theta):
        first = -self.power * self.t(y, theta) / (y - theta)
        return first, (1 - self.power) * first / (y - theta)

    def expectations(self, theta, phi):
        k = self.power
        d2 = -(k**2) * special.gamma(2 - 1 / k) / special.gamma(1 / k) * phi ** (2 / k - 1) / self.scale**2
        return d2 + 0 * theta, 0 * theta, 0 * theta

    def base(self, y):
        return np.full_like(y, stats.gennorm.logpdf(0, self.power, scale=self.scale))

    def a2(self, phi, order):
        return (np.log(phi), 1 / phi, -1 / phi**2, 2 / phi**3)[order] / self.power

    def sample(self, rng, theta, phi):
        return stats.gennorm.rvs(self.power, theta, self.scale * phi ** (-1 / self.power), random_state=rng)


class Student(ProperFamily):
    """Heavy tails. There is no density unless `share` times phi exceeds 1/2, though a2 is finite."""

    def __init__(self, share):
        self.share = share

    def t(self, y, theta):
        return -self.share * np.log1p((y - theta) ** 2)

    def derivatives(self, y, theta):
        e = y - theta
        return 2 * self.share * e / (1 + e**2), 2 * self.share * (e**2 - 1) / (1 + e**2) ** 2

    def expectations(self, theta, phi):
        m = self.share * phi
        return -self.share * (2 * m - 1) / (m + 1) + 0 * theta, 0 * theta, 0 * theta

    def base(self, y):
        return np.full_like(y, -np.log(np.pi) / 2)

    def a2(self, phi, order):
        m = self.share * phi
        if order == 0:
            return special.gammaln(m) - special.gammaln(m - 0.5)
        return self.share**order * (special.polygamma(order - 1, m) - special.polygamma(order - 1, m - 0.5))

    def sample(self, rng, theta, phi):
        df = 2 * self.share * phi - 1
        return theta + rng.standard_t(df, theta.shape) / np.sqrt(df)


class Moved(ProperFamily):
    """The family of shift + factor Y, which has another support."""

    def __init__(self, name, shift, factor):
        self.inner, self.shift, self.factor = FAMILIES[name], shift, factor
        self.support = tuple(sorted(shift + factor * end for end in self.inner.support))

    def back(self, y):
        return (y - self.shift) / self.factor

    def t(self, y, theta):
        return self.inner.t(self.back(y), self.back(theta))

    def derivatives(self, y, theta):
        first, second = self.inner.derivatives(self.back(y), self.back(theta))
        return first / self.factor, second / self.factor**2

    def expectations(self, theta, phi):
        d2, d3, slope = self.inner.expectations(self.back(theta), phi)
        return d2 / self.factor**2, d3 / self.factor**3, slope / self.factor**3

    def base(self, y):
        return self.inner.base(self.back(y)) - np.log(abs(self.factor))

    def a2(self, phi, order):
        return self.inner.a2(phi, order)

    def sample(self, rng, theta, phi):
        return self.shift + self.factor * self.inner.sample(rng, self.back(theta), phi)


class Compass(VonMises):
    support = (0, 2 * np.pi)

    def sample(self, rng, theta, phi):
        return stats.vonmises.rvs(phi, theta, random_state=rng) % (2 * np.pi)


class WholeShape(Gamma):
    def sample(self, rng, theta, phi):
        return theta * rng.standard_exponential((round(phi), *theta.shape)).mean(axis=0)


class LargeShape(Gamma):
    def a2(self, phi, order):
        if np.any(phi < 3):
            raise ValueError("phi must be at least 3.")
        return super().a2(phi, order)


class NoSampler(Gamma):
    def sample(self, rng, theta, phi):
        raise NotImplementedError


class OneByOne(Normal):
    def sample(self, rng, theta, phi):
        return np.vectorize(lambda mean: stats.norm(mean, phi**-0.5).rvs(random_state=rng))(theta)


class Geometric(Poisson):
    def t(self, y, theta):
        return special.xlogy(y, theta) - special.xlogy(y, y) - (1 + y) * np.log((1 + theta) / (1 + y))

    def variance(self, theta):
        return theta * (1 + theta), 1 + 2 * theta

    def c(self, y, phi, order):
        return stats.nbinom.logpmf(np.round(phi * y), phi, 1 / (1 + y))

    def sample(self, rng, theta, phi):
        return rng.negative_binomial(phi, 1 / (1 + theta)) / phi


class QuasiGeometric(Quasipoisson):
    t, variance = Geometric.t, Geometric.variance


SOUND = {
    **{name: find_family(name) for name in FAMILIES | COUNTS | QUASI},
    **{f"power {power}": Location(power) for power in (0.7, 1, 1.2, 1.5, 4, 20)},
    **{f"scale {scale}": Location(2, scale) for scale in (1e-7, 1e7)},
    **{f"Student {share}": Student(share) for share in (0.02, 0.101, 0.26, 1)},
    "negative": Moved("gamma", 0, -1),
    "above a million": Moved("inverse_gaussian", 1e6, 1),
    "percent": Moved("simplex", 0, 100),
    "narrow": Moved("mccullagh", 5, 1e-4),
    **{kind.__name__: kind() for kind in (LogNormal, Compass, WholeShape, LargeShape, NoSampler, OneByOne)},
    **{kind.__name__: kind() for kind in (Geometric, QuasiGeometric)},
}


@pytest.mark.parametrize("name", SOUND)
def test_a_sound_family_is_not_accused(name):
    assert family_slips(SOUND[name]) == []


@pytest.mark.parametrize("name", ["power 4", "scale 1e-07", "Student 0.26", "negative", "percent", "LargeShape"])
def test_an_unusual_family_is_still_checked(name):
    family = planted(SOUND[name], "expectations", lambda values, *_: (1.05 * values[0], *values[1:]))
    assert named(family_slips(family)) == [["expectations"]]


@pytest.mark.parametrize("name", COUNTS)
@pytest.mark.parametrize("weight", [1.0, 4.0])
def test_the_counts_pass_closely(name, weight):
    found = compare_family(COUNTS[name], 0.3, weight)
    assert all(found[each].error < 1e-8 for each in ("mass", "t'", "t''", "D2", "D3", "dD2/dtheta"))
    assert not found["draws"].wrong


@pytest.mark.parametrize("name", ["log", "inverse", "probit", "tan_half"])
@pytest.mark.parametrize(
    ("method", "change"),
    [
        ("eta", lambda eta, _: 1.05 * eta),
        ("theta", lambda theta, _: 0.95 * theta),
        ("derivatives", in_element(0)),
        ("derivatives", in_element(1)),
    ],
)
def test_a_slip_in_a_link_is_named_alone(name, method, change):
    assert named(link_slips(planted(LINKS[name], method, change), LINKS[name].domain)) == [[method]]


def test_a_shift_may_be_in_the_link_or_in_its_inverse():
    link = planted(LINKS["log"], "theta", lambda theta, _: theta + 0.05)
    assert named(link_slips(link, link.domain)) == [["eta", "theta"]]


class Square(Link):
    """It leaves its domain to the family."""

    def eta(self, theta):
        return theta**2

    def theta(self, eta):
        return np.sqrt(eta)

    def derivatives(self, eta):
        return eta**-0.5 / 2, -(eta**-1.5) / 4


class Decreasing(Link):
    domain = (2, 7)

    def eta(self, theta):
        return np.log((7 - theta) / (theta - 2))

    def theta(self, eta):
        return 7 - 5 * special.expit(eta)

    def derivatives(self, eta):
        first = -5 * special.expit(eta) * special.expit(-eta)
        return first, -first * np.tanh(eta / 2)


@pytest.mark.parametrize(
    "link", [Square(), Decreasing(), *map(Power, [1, 1e-15, -1e-12, 1e-6, -40, 500, 1e5])], ids=repr
)
def test_a_sound_link_is_not_accused(link):
    Regression(X, "gamma", link)


def test_a_class_is_checked_once_for_each_set_of_parameters_and_again_when_redefined():
    data = pd.DataFrame({"x": X[:, 1]})
    for build in (lambda *parts: Regression(X, *parts), lambda *parts: Model("~ x", data, *parts)):

        class Slip(Location):
            def expectations(self, theta, phi):
                return -1 + 0 * theta, 0 * theta, 0 * theta

        link = planted(LINKS["identity"], "derivatives", in_element(1))
        with pytest.warns(UserWarning) as caught:
            build(Slip(2), link)
        assert named(str(each.message) for each in caught) == [["expectations"], ["derivatives"]]
        assert caught[0].filename == __file__
        build(Slip(2), copy.deepcopy(link))
        with pytest.warns(UserWarning, match=r"slip family, `expectations` gives a wrong D2 \(at theta"):
            build(Slip(4))


def test_the_copies_that_tasks_get_are_not_checked_again():
    family = planted(Moved("gamma", 0, 2), "expectations", in_element(0))
    with pytest.warns(UserWarning, match="expectations") as caught:
        map_tasks(partial(Regression, X, family), ["log"] * 3)
    assert len(caught) == 1


def test_only_a_users_own_is_checked(monkeypatch):
    checked = []
    monkeypatch.setattr(soundness, "_checked", {})
    monkeypatch.setattr(soundness, "family_slips", lambda family: checked.append(family) or [])
    monkeypatch.setattr(soundness, "link_slips", lambda link, _: checked.append(link) or [])
    Regression(X, "gamma", "inverse")
    Regression(X, Gamma(), Power(-1))
    assert checked == []
    changed = Gamma()
    changed.support = (1, np.inf)
    Regression(X, changed, Power(3))
    assert checked == [changed, Power(3)]


def test_a_sampler_that_ignores_its_generator_is_named_and_the_global_ones_do_not_move():
    class Careless(Normal):
        def sample(self, rng, theta, phi):
            return stats.norm.rvs(theta, phi**-0.5) + 0 * random.random()

    def states():
        return repr(np.random.get_state()[2:]), np.random.get_state()[1].tolist(), random.getstate()  # noqa: NPY002

    before = states()
    with pytest.warns(UserWarning, match="`sample` must draw from `rng` alone"):
        Regression(X, Careless())
    assert states() == before
