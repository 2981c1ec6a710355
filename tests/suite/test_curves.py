"""The line along which a power curve runs, and the shortfall on it."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from replication import Regression
from replication.suite.curves import Line, Point, judged, shortfalls

GROUPS = pd.DataFrame({"one": 1, "small": np.repeat([0, 1], [16, 4])})
SE = np.sqrt(1 / 16 + 1 / 4)  # of a difference between the groups, if a row's information is 1


def line(family, link, phi, intercept=1.0):
    null = pd.Series({"one": intercept, "small": 0.0})
    through = pd.Series({"one": intercept, "small": 0.1})
    return Line(Regression(GROUPS, family, link), {"null": {"small": 0}}, Point(null, phi), Point(through, phi))


@pytest.mark.parametrize(("family", "phi", "information"), [("gamma", 3, 3), ("poisson", 1, np.e)])
def test_an_effect_is_in_standard_errors(family, phi, information):
    assert line(family, "log", phi).at(2).coef["small"] == pytest.approx(2 * SE / np.sqrt(information))


def test_an_effect_on_phi_is_in_standard_errors_of_its_logarithm():
    coef = pd.Series({"one": 0.0, "small": 0.0})
    of_phi = Line(Regression(GROUPS), {"phi0": 2}, Point(coef, 2), Point(coef, 3))
    assert of_phi.at(-1).phi == pytest.approx(2 * np.exp(-np.sqrt(2 / 20)))


def test_a_curve_ends_near_the_edge_of_the_range_or_before_half_a_turn():
    positive = line("gamma", "identity", 3)
    assert positive.at(positive.effects()[0]).coef["small"] == pytest.approx(-0.9)
    assert positive.effects()[-1] == 16
    angles = line("von_mises", "identity", 3, intercept=0.0)
    assert angles.at(angles.effects()[-1]).coef["small"] == pytest.approx(0.9 * np.pi)


def test_noise_does_not_set_a_shortfall_and_a_real_one_is_found():
    rng = np.random.default_rng(0)
    found = []
    for _ in range(100):
        powers = {effect: [0.5, 0.5, 0.1 if effect == 3 else 0.5] for effect in range(14)}
        rejections = {at: pd.DataFrame(rng.random((200, 3)) < power, columns=[*"abc"]) for at, power in powers.items()}
        found.append(shortfalls(rejections, ["a"]))
    found = pd.concat(found).groupby(level=0)
    assert found.shortfall.mean()["b"] < 0.03  # the largest of the 14 raw losses averages 0.085
    assert found.shortfall.mean()["c"] == pytest.approx(0.4, abs=0.016)
    assert found.se.mean()["c"] == pytest.approx(found.shortfall.std()["c"], rel=0.28)
    assert found.effect.median()["c"] == 3


def test_a_liberal_test_is_a_rival_only_at_its_exact_size():
    """LR is twice a chi-square here, so at its exact size it has the noncentral chi-square's power."""

    def statistics(noncentrality):
        quantiles = stats.ncx2.ppf((np.arange(4000) + 0.5) / 4000, 1, noncentrality)
        return pd.DataFrame({"lr": 2 * quantiles, "timid": 0 * quantiles})

    table = judged(statistics(1e-9), {2: statistics(4)}, 1, 0.05)
    critical = stats.chi2.isf(0.05, 1)
    assert table["size"]["lr"] == pytest.approx(stats.chi2.sf(critical / 2, 1), abs=1e-3)
    assert table.holds.to_dict() == {"lr": False, "timid": True}
    assert table.shortfall["timid"] == pytest.approx(stats.ncx2.sf(critical, 1, 4), abs=2e-3)
