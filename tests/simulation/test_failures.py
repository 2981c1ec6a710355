import re

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

from replication import Regression, load_study
from replication.simulation import Study, failures
from replication.simulation.outcomes import Outcomes
from replication.statistics.correction import Quality

GROUPS = pd.DataFrame({"one": 1, "g": [0, 1] * 6})
ANGLES = np.tan(np.radians([150, 200]) / 2)


def study(family, link, eta, phi=1, **options):
    coef = {"one": eta[0], "g": eta[1] - eta[0]}
    return Regression(GROUPS, family, link).simulate(coef, phi, {"g": 0}, **{"replications": 100, "seed": 1} | options)


def exact_power(risks, m=6):
    """Of LR for two groups of m yes/no rows, by enumerating the tables."""

    def loglik(k, n):
        return special.xlogy(k, k / n) + special.xlogy(n - k, 1 - k / n)

    a, b = np.indices((m + 1, m + 1))
    lr = 2 * (loglik(a, m) + loglik(b, m) - loglik(a + b, 2 * m))
    probability = stats.binom.pmf(a, m, risks[0]) * stats.binom.pmf(b, m, risks[1])
    return probability[lr > stats.chi2.isf(0.05, 1)].sum()


def test_counts_at_the_edge_are_named_and_the_range_holds_the_exact_power():
    risks = np.array([0.3, 0.8])
    with pytest.warns(UserWarning, match="highest at the edge.*logit") as said:
        edge = study("binomial", "log", np.log(risks), replications=300)
    message = str(said[0].message)
    least, most = map(float, re.search(r"([\d.]+) to ([\d.]+) for LR", message).groups())
    rejected = (edge.statistics.lr > stats.chi2.isf(0.05, 1)).sum()
    assert (least, most) == pytest.approx((rejected / 300, (rejected + edge.failures) / 300), abs=5e-4)
    assert least < exact_power(risks) < most
    assert "search" not in message
    assert message in repr(edge)

    mended = study("binomial", "logit", special.logit(risks), replications=1000)
    assert mended.rejection_rate()["lr"] == pytest.approx(exact_power(risks), abs=0.05)


def test_a_missing_correction_is_counted_either_way_as_a_failed_fit_is():
    """Of 100 samples 10 fail, 20 more have no correction, and 14 of the other 70 are rejected."""
    number = np.arange(100)
    statistics = np.tile(np.where(number >= 86, 9.0, 1.0), (5, 1))
    statistics[4, number < 30] = np.nan
    quality = np.where(number < 30, Quality.NOT_INTEGRATED, Quality.SOUND)
    message = failures.about_failures(Study.of(Outcomes(statistics, (number < 10).astype(np.int8), quality), 1, 1), "")
    assert "0.140 to 0.240 for LR" in message
    assert "0.140 to 0.440 for corrected LR" in message


def test_a_climb_that_runs_off_is_mended_by_the_search_that_it_names():
    with pytest.warns(UserWarning, match='a search fitted 20 of the first 20.*fits="search"') as said:
        study("von_mises", "tan_half", ANGLES, 4)
    assert "commonest" not in str(said[0].message)
    assert study("von_mises", "tan_half", ANGLES, 4, fits="search").failures == 0


def test_draws_that_round_to_zero_are_named():
    with pytest.warns(UserWarning, match="rounded onto it"):
        tiny = study("gamma", "log", [0, 0], 0.002)
    assert (tiny.sample(tiny.failed.index[0]).y == 0).any()


def test_a_study_in_which_every_fit_fails_gives_no_range():
    with pytest.warns(UserWarning, match="5 of 5 fits failed.*highest at the edge.*nothing of any rate"):
        study("binomial", "log", np.log([0.5, 0.999999]), replications=5, fits="search")


def test_a_loaded_study_warns_but_claims_no_cause(tmp_path):
    with pytest.warns(UserWarning, match="fits failed"):
        first = study("von_mises", "tan_half", ANGLES, 4, directory=tmp_path)
    with pytest.warns(UserWarning, match=f"{first.failures} of 100 fits failed.*repeat the study's simulate") as said:
        load_study(tmp_path)
    assert "may mend" not in str(said[0].message)


@pytest.mark.parametrize(("failed", "many"), [(2, False), (3, True)])
def test_more_than_one_in_a_hundred_is_many(failed, many):
    status = (np.arange(200) < failed).astype(np.int8)
    assert failures.many_failed(Study.of(Outcomes(np.ones((4, 200)), status), 1, 1)) == many
