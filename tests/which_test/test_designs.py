"""The rule for random designs."""

import numpy as np
import pytest

from replication.dispersion.families import find_family
from replication.which_test.designs import DesignRule, matched_phi


def test_a_matched_inverse_gaussian_has_the_gammas_coefficient_of_variation():
    assert np.e / matched_phi(find_family("inverse_gaussian"), 10) == pytest.approx(1 / 10)  # mean / phi, at the mean e


def test_theta_covers_the_same_values_whatever_the_link():
    rule = DesignRule([200], [6], [3])
    for link in ("log", "inverse", "identity"):
        drawn = rule.draw("gamma", link, np.random.default_rng(0))
        theta = drawn.model.theta(drawn.coef)
        assert np.log([theta.min(), theta.max()]) == pytest.approx([0.5, 1.5], abs=0.03)
        assert (len(drawn.model.names), len(drawn.null)) == (6, drawn.features["tested"])
