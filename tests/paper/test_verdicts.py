import numpy as np
import pandas as pd
import pytest
from scipy import stats

from replication.paper.claims import Claims
from replication.paper.grid import PAPER_ROWS, Setting, simulate_grid
from replication.paper.sources import KEY, published
from replication.paper.verdicts import RECORDED, check_against_record, judge_exact, judge_simulated
from replication.statistics import hypotheses

CELL = ("Table 2", "n=50 p=8 phi=4", "10%", "lr")


@pytest.fixture
def recorded():
    return pd.read_csv(RECORDED).set_index(KEY)[["ours", "se", "sd"]]


def test_there_are_374_published_numbers():
    assert len(published()) == 374
    assert published().index.is_unique


@pytest.mark.parametrize(("value", "verdict"), [(9.5256, "reproduced"), (9.5254, "not reproduced")])
def test_a_computed_number_must_round_to_the_printed_one(value, verdict):
    assert judge_exact({("Test of slope 0", "slope=0", "statistic", "lr"): value}).verdict.tolist() == [verdict]


@pytest.mark.parametrize(("gap", "verdict"), [(3.99, "reproduced"), (-3.99, "reproduced"), (4.01, "not reproduced")])
def test_a_simulated_number_must_lie_within_four_standard_deviations(recorded, gap, verdict):
    recorded.loc[CELL] = [16.14 + gap / 2, 0.1, 0.5]
    assert judge_simulated(recorded).verdict[CELL] == verdict
    assert judge_simulated(recorded, applies=False).verdict[CELL] == "no verdict"


def test_the_three_variances_are_those_of_a_known_mixture():
    """Each draw rejects at a rate that is uniform on 10% to 30%."""

    def simulator(draw):
        rng = np.random.default_rng(draw.seed)
        return {"known": np.tile(100.0 * (rng.random(draw.replications) < rng.uniform(0.1, 0.3)), (4, 1))}

    cell = simulate_grid({"table": [Setting(5, 3, 1)]}, 400, 40_000, 1, simulator).iloc[0]
    between, binomial = stats.uniform(10, 20).var(), 20 * 80 - stats.uniform(10, 20).var()
    own = (between + binomial / 100) / 400
    assert cell.ours == pytest.approx(20, abs=4 * own**0.5)
    assert (cell.se, cell.sd) == pytest.approx((own**0.5, (binomial / 10_000 + between + own) ** 0.5), rel=0.12)


@pytest.mark.parametrize(("column", "value", "message"), [("ours", 26, "drifted"), ("sd", 5, "not borderline")])
def test_a_known_discrepancy_cannot_drift_or_vanish(recorded, column, value, message):
    check_against_record(judge_simulated(recorded))
    recorded.loc[CELL, column] = value
    with pytest.raises(AssertionError, match=f"{message}.*p=8 phi=4 10% lr"):
        check_against_record(judge_simulated(recorded))


def test_another_seed_passes_and_a_wrong_statistic_does_not(monkeypatch):
    def check():
        check_against_record(
            judge_simulated(simulate_grid({"Table 4": PAPER_ROWS["Table 4"]}, 40, 100_000, 7).loc["as stated"])
        )

    def wrong(likelihood, y, restricted, full, score):
        statistics = right(likelihood, y, restricted, full, score)
        statistics[2] *= full.phi / restricted.phi
        return statistics

    check()
    right = hypotheses.coefficient_statistics
    monkeypatch.setattr(hypotheses, "coefficient_statistics", wrong)
    with pytest.raises(AssertionError, match="drifted.*mean score"):
        check()


@pytest.mark.parametrize(("printed", "right"), [(1, 1), (2, 2), (1, 2)])
def test_a_misprint_needs_the_printed_form_to_fail_and_the_right_one_to_pass(printed, right):
    with pytest.raises(AssertionError):
        Claims().misprint("place", ("printed", printed), ("right", right), check=("evidence", 1))


@pytest.mark.parametrize("passes", [[True, False], []])
def test_a_claim_needs_evidence_that_passes(passes):
    with pytest.raises(AssertionError):
        Claims().confirm("place", "printed", "evidence", passes)
    with pytest.raises(AssertionError):
        Claims().remark("place", "printed", "remark", "evidence", passes)
