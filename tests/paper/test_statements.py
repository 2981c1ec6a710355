"""The rule for Section 7's statements, on made-up tables whose verdicts are known, and on the recorded run."""

import pandas as pd
import pytest

from replication.paper import statements
from replication.paper.layout import by_setting
from replication.paper.readings import agreement, matches_se, mismatches
from replication.paper.sources import KEY
from replication.paper.statements import CONTRADICTED, NOMINAL, comparisons, distortions, judge_statements, outcome
from replication.paper.verdicts import NO_VERDICT, NOT_REPRODUCED, RECORDED, REPRODUCED, judge_simulated

RUN = pd.read_csv(RECORDED, index_col=KEY).drop(columns="verdict")
CELLS = by_setting(RUN).set_index(RUN.index)
LIBERAL = "LR and Wald are liberal"
MOSTLY_LIBERAL = "score and gradient are also liberal in most cases"
SCORE_IS_BEST = "score is less liberal than the other three"
# Excesses of which every statement is true.
AS_SAID = CELLS.test.map({"score": 1, "gradient": 2, "lr": 3, "wald": 4}) * CELLS.p / CELLS.phi * 50 / CELLS.n


def made_up(excess):
    return pd.DataFrame({"ours": CELLS.quantity.map(NOMINAL) + excess, "se": 0.05})


def outcomes(results):
    return {statement: outcome(margins) for statement, margins in comparisons(distortions(results)).items()}


def having(word, results):
    return [statement for statement, found in outcomes(results).items() if found.startswith(word)]


def test_a_table_that_is_as_the_paper_says_supports_every_statement():
    assert len(having("supported", made_up(AS_SAID))) == 12


@pytest.mark.parametrize(("excess", "supported"), [(0, []), (3, [LIBERAL, MOSTLY_LIBERAL])])
def test_a_constant_distortion_supports_no_trend_and_no_ranking(excess, supported):
    assert having("supported", RUN.assign(ours=made_up(excess).ours)) == supported


@pytest.mark.parametrize(
    ("where", "factor", "failing"),
    [
        ("table == 'Table 2' and test == 'lr'", -1, [LIBERAL]),
        ("table == 'Table 2' and p == 8", 0.6, [statements.GROWS_WITH_P]),
        ("table == 'Table 2' and test == 'score'", -1, [MOSTLY_LIBERAL]),
        ("table == 'Table 2' and test == 'gradient'", 1.6, [statements.IN_EVERY_CASE]),
        ("table == 'Table 2' and test == 'gradient'", 0.25, [SCORE_IS_BEST]),
        ("table == 'Table 2' and test == 'lr'", 2, [statements.WALD_IS_WORST]),
        ("table == 'Table 2' and phi == 4", 2, [statements.FALLS_WITH_PHI]),
        ("n == 150", 2, ["all rates approach the nominal level as $n$ grows"]),
        ("table == 'Table 3' and test == 'score'", 3.5, ["score and gradient are best in Table 3"]),
        (
            "table == 'Table 4' and test == 'score'",
            5,
            [r"the score and gradient moments are closest to those of $\chi^2_2$"],
        ),
        ("table == 'Test of phi' and test == 'gradient'", 3, [statements.FOR_PHI]),
        (
            "table == 'Table 3' and test == 'score'",
            20,
            ["score and gradient are best in Table 3", statements.OVERALL],
        ),
    ],
)
def test_a_planted_exception_fails_just_the_statements_that_it_contradicts(where, factor, failing):
    planted = AS_SAID.mask(CELLS.reset_index(drop=True).eval(where).to_numpy(), factor * AS_SAID)
    assert having("fails", made_up(planted)) == failing


@pytest.mark.parametrize(
    ("lr", "wald", "expected"),
    [
        ([4.1, -3.9], [4.1, 0], "supported"),
        ([9, 9], [3.9, 3.9], "undecided"),
        ([9, -4.1], [9, None], "fails in 1 of 3"),
        ([None], [None], "not run"),
    ],
)
def test_the_outcome_turns_at_four_standard_errors(lr, wald, expected):
    margins = pd.concat({"lr": pd.Series(lr, dtype=float), "wald": pd.Series(wald, dtype=float)}, names=["test"])
    assert outcome(margins) == expected


def test_a_margin_has_the_errors_of_both_cells():
    results = made_up(CELLS.test.map({"lr": -1, "wald": 6})).assign(se=CELLS.test.map({"lr": 0.3, "wald": 0.4}))
    assert statements.less_distorted(distortions(results), ["lr"], ["wald"]).to_numpy() == pytest.approx(10)


def test_a_statement_about_rows_that_were_not_simulated_is_not_run():
    assert len(having("not run", RUN.loc[["Table 2"]])) == 4


def test_the_printed_tables_contradict_no_statement():
    printed = statements.printed_results(judge_simulated(RUN))
    assert printed.se["Table 2", "n=50 p=3 phi=1.5", "10%", "lr"] == pytest.approx(0.3397, abs=1e-4)
    assert having("fails", printed) == []


def verdicts(results, applies=True):
    columns = pd.DataFrame({"Climb": outcomes(results)})
    return judge_statements(comparisons(distortions(results)), columns, applies).table.set_index("printed")


def test_the_recorded_run_gets_the_notebooks_verdicts():
    table = verdicts(RUN)
    assert list(table.index[table.verdict == NOT_REPRODUCED]) == list(CONTRADICTED)
    assert (table.verdict.drop(list(CONTRADICTED)) == REPRODUCED).all()
    assert table.climb.to_dict() == outcomes(RUN)


@pytest.mark.parametrize(("excess", "statement"), [(AS_SAID, "LR and Wald grow more"), (0, LIBERAL)])
def test_a_changed_verdict_is_an_error_unless_the_run_is_too_short(excess, statement):
    with pytest.raises(AssertionError, match=f"The verdict on '{statement}"):
        verdicts(made_up(excess))
    assert set(verdicts(made_up(excess), applies=False).verdict) == {NO_VERDICT}


def test_a_reading_is_scored_by_its_gaps_from_the_printed_tables():
    exact = RUN.assign(ours=judge_simulated(RUN).paper, sd=0.1, se=0.01)
    off = exact.assign(ours=exact.ours - 2 * (CELLS.p >= 6))
    assert list(agreement(exact).values())[:4] == [216, 84, 8, 0]
    assert list(agreement(off).values())[:4] == pytest.approx([108, 84, 8, 2**0.5])
    assert list(mismatches(off).values()) == pytest.approx([2, 0, 0])
    assert matches_se(exact) == pytest.approx(0)
    assert matches_se(exact.assign(ours=exact.ours + 0.4)) == pytest.approx(216**0.5 / 2)
