"""The rules by which a second analysis is made and recommended."""

import numpy as np
import pytest
from reports import groups, normal_scores
from scipy import stats

from dispersion_toolkit.inference.maximum import find_maximum
from dispersion_toolkit.report.check import Check, check_of
from replication import Model


def check(data, family="normal"):
    return check_of(find_maximum(Model("y ~ g", data, family)._spec), 0.05)


def test_equal_spreads_do_not_refute_one_precision_however_far_it_is_from_one():
    first, second = (100 * stats.zscore(normal_scores(n)) for n in (8, 24))
    assert check(groups(a=first, b=second)).p == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize(("step", "checked"), [(12, False), (13, True)])
def test_counts_on_four_df_are_checked_from_a_p_value_of_a_fifth(step, checked):
    counts = 100 + step * np.array([-1, 0, 1])
    assert (stats.chi2.sf(4 * step**2 / 100, 4) <= 0.2) == checked
    assert (check(groups(a=counts, b=counts), "poisson").maximum is not None) == checked


@pytest.mark.parametrize(("p", "blamed"), [(0.2, True), (0.21, False)])
def test_a_missing_term_is_blamed_only_if_the_data_hint_at_a_failure(p, blamed):
    assert ("missing term" in Check(p=p, df=6).advice()) == blamed


def test_the_residual_df_are_shared_among_the_parameters_of_the_spread():
    found = check(groups(a=normal_scores(5), b=normal_scores(5), c=100 * normal_scores(5)))
    assert found.p < 0.001 and found.df == 12 / 3
    assert "trust" not in found.advice()
