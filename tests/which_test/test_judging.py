"""The rule for "too liberal" and "far short"."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from replication.simulation import PowerCurve, Study
from replication.which_test.judging import judge, shortfalls


def curve(by_effect, failures=0):
    """From the statistics at each effect. Away from the null, so many more fits have failed."""
    failed = pd.Series(["a reason"] * failures, dtype=object)
    studies = {at: Study(table, failed if at else failed[:0], 1, 1) for at, table in by_effect.items()}
    return PowerCurve(studies, pd.DataFrame(index=list(studies)), pd.Series(1.0, list(studies)), 1)


def rejecting(samples, **counts):
    return pd.DataFrame({test: 10.0 * (np.arange(samples) < count) for test, count in counts.items()})


def test_a_size_is_too_liberal_only_beyond_two_of_its_standard_errors():
    """Of 2,500 samples, 210 and 190 reject: 8.4% and 7.6%, with standard errors of 0.55 and 0.53, against 7%."""
    verdicts = judge(curve({0: rejecting(2500, lr=210, wald=190, score=160)}), 0.05)
    assert verdicts.size_se[:2].tolist() == pytest.approx([0.0055478, 0.0053000], abs=1e-6)
    assert verdicts.liberal.tolist() == [True, False, False]
    assert verdicts.holds.tolist() == [False, False, True]


def test_a_test_is_far_short_only_beyond_two_standard_errors_and_where_few_fits_failed():
    """Losses of 26, 23 and 18 points in 400 samples have standard errors of about 2."""
    found = {0: rejecting(400, lr=0, a=0, b=0, c=0), 2: rejecting(400, lr=400, a=296, b=308, c=328)}
    verdicts = judge(curve(found), 0.05)
    assert verdicts.shortfall.tolist() == pytest.approx([0, 0.26, 0.23, 0.18])
    assert verdicts.short.tolist() == [False, True, False, False]
    assert judge(curve(found, failures=50), 0.05).shortfall.isna().all()


def test_a_missing_answer_is_no_loss():
    moved = rejecting(400, lr=400, a=400)
    moved.loc[:30, "a"] = np.nan
    assert judge(curve({0: rejecting(400, lr=0, a=0), 2: moved}), 0.05).shortfall["a"] == 0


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

    table = judge(curve({0: statistics(1e-9), 2: statistics(4)}), 0.05)
    critical = stats.chi2.isf(0.05, 1)
    assert table["size"]["lr"] == pytest.approx(stats.chi2.sf(critical / 2, 1), abs=1e-3)
    assert table.holds.to_dict() == {"lr": False, "timid": True}
    assert table.shortfall["timid"] == pytest.approx(stats.ncx2.sf(critical, 1, 4), abs=2e-3)
