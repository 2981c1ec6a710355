import numpy as np
import pandas as pd
import pytest
from scipy import stats

from replication.fitting.estimate import Status
from replication.paper.claims import Claims
from replication.paper.grid import PAPER_ROWS, Setting, simulate_grid
from replication.paper.sources import KEY, published
from replication.paper.verdicts import RECORDED, check_against_record, check_exact, judge_exact, judge_simulated

CELL = ("Table 2", "n=50 p=8 phi=4", "10%", "lr")


@pytest.fixture
def recorded():
    return pd.read_csv(RECORDED).set_index(KEY).drop(columns="verdict")


def test_there_are_374_published_numbers():
    assert len(published()) == 374
    assert published().index.is_unique


@pytest.mark.parametrize(("value", "verdict"), [(9.5256, "reproduced"), (9.5254, "not reproduced")])
def test_a_computed_number_must_round_to_the_printed_one(value, verdict):
    assert judge_exact({("Test of slope 0", "slope=0", "statistic", "lr"): value}).verdict.tolist() == [verdict]


@pytest.mark.parametrize(("gap", "verdict"), [(3.99, "reproduced"), (-3.99, "reproduced"), (4.01, "not reproduced")])
def test_a_simulated_number_must_lie_within_four_standard_deviations(recorded, gap, verdict):
    recorded.loc[CELL, ["ours", "se", "sd"]] = [16.14 + gap / 2, 0.1, 0.5]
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
    with pytest.raises(AssertionError, match=f"(?s)^No more fits failed.*{message}.*p=8 phi=4 +10% +lr"):
        check_against_record(judge_simulated(recorded))


def test_a_failed_check_says_first_that_fits_failed_and_then_the_largest_changes(recorded):
    then, se = recorded.loc[CELL, ["ours", "se"]]
    recorded["ours"] += 6 * 2**0.5 * recorded.se
    recorded.loc[CELL, "ours"] = then - 20 * 2**0.5 * se
    recorded.loc[recorded.index.get_level_values("row") == CELL[1], "failures"] = 30_000
    with pytest.raises(AssertionError) as failure:
        check_against_record(judge_simulated(recorded))
    first, second, *rest = str(failure.value).splitlines()
    assert first.startswith("More fits failed") and "Table 2, n=50 p=8 phi=4" in first and "to 30.0%" in first
    assert second.startswith("In 312 of 312 numbers, our value has drifted")
    assert len(rest) < 12
    assert rest[-8].split()[-4:] == [f"{then:.2f}", f"{recorded.ours[CELL]:.2f}", "16.14", "-20.00"]


def test_a_computed_number_that_is_missed_is_shown_beside_the_papers():
    cell = ("Test of slope 0", "slope=0", "statistic", "lr")
    check_exact(judge_exact({cell: 9.5256}))
    with pytest.raises(AssertionError, match="(?s)1 of 1 numbers.* 9.6000 +9.526 +0.0740"):
        check_exact(judge_exact({cell: 9.6}))


def test_another_seed_passes_and_a_wrong_statistic_does_not():
    def right_and_wrong(draw):
        setting = draw.experiment()
        fits = setting.hypothesis.climb(draw.responses(), setting.start)
        wrong = fits.statistics.copy()
        wrong[2] *= fits.full.phi / fits.restricted.phi
        return {"right": draw.simulate(), "wrong": wrong[:, fits.status == Status.CONVERGED]}

    ours = simulate_grid({"Table 4": PAPER_ROWS["Table 4"]}, 40, 100_000, 7, right_and_wrong)
    check_against_record(judge_simulated(ours.loc["right"]))
    with pytest.raises(AssertionError, match="(?s)drifted.*mean +score"):
        check_against_record(judge_simulated(ours.loc["wrong"]))


@pytest.mark.parametrize(("printed", "right"), [(1, 1), (2, 2), (1, 2)])
def test_a_misprint_needs_the_printed_form_to_fail_and_the_right_one_to_pass(printed, right):
    with pytest.raises(AssertionError):
        Claims().misprint("place", ("printed", printed), ("right", right), check=("evidence", 1), consequence="None")


def test_each_misprint_keeps_its_own_consequence():
    claims = Claims()
    for consequence in ("LR is halved", "LR is doubled"):
        claims.misprint("place", ("printed", 2), ("right", 1), ("evidence", 1), consequence)
    assert claims.table.consequence.tolist() == ["LR is halved", "LR is doubled"]


@pytest.mark.parametrize(
    ("passes", "control", "message"),
    [
        ([True, False], False, "fails its check"),
        ([], False, "fails its check"),
        (True, [True, True], "passes a false case"),
        (True, [], "passes a false case"),
    ],
)
def test_a_claim_needs_a_check_that_passes_it_and_fails_a_false_case(passes, control, message):
    with pytest.raises(AssertionError, match=message):
        Claims().confirm("place", "printed", "evidence", passes, control)
    with pytest.raises(AssertionError, match=message):
        Claims().remark("place", "printed", "remark", "evidence", passes, control)
