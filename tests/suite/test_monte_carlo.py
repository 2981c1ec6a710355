import numpy as np
import pandas as pd
import pytest
from scipy import stats

from replication.suite.monte_carlo import check, size_adjusted_power


def test_a_check_allows_four_standard_errors_and_says_what_it_expected():
    rates = pd.Series({"lr": 9.7, "wald": 12.0})
    check("both exceed 10%", rates, pd.Series({"wald": 0, "lr": 0.1}), above=10)
    for value, bounds in [(rates, {"above": 10}), (rates, {"below": 11}), (np.nan, {}), (rates[:0], {})]:
        with pytest.raises(AssertionError, match="that the rates are in range"):
            check("the rates are in range", value, 0.05, **bounds)


def test_size_adjusted_power_is_that_of_the_exact_test_however_a_statistic_is_stretched():
    rng = np.random.default_rng(0)
    null, moved = (
        pd.DataFrame({"exact": draws, "liberal": 2 * draws})
        for draws in (rng.chisquare(2, 200_000), rng.noncentral_chisquare(2, 5, 200_000))
    )
    power = size_adjusted_power(moved, null, 0.05)
    assert power.exact == power.liberal == pytest.approx(stats.ncx2.sf(stats.chi2.isf(0.05, 2), 2, 5), abs=0.01)


def test_ties_do_not_take_a_test_over_its_level():
    null = pd.DataFrame({"lr": np.repeat([0.0, 1.0], [900, 100])})
    assert size_adjusted_power(null, null, 0.05).lr == 0
