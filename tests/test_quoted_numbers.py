"""Every number in the README's findings and in docs/verdicts.md is the one in results/, or in the code."""

import json
import re

import pandas as pd
import pytest
from helpers import ROOT

from replication.fitting import newton
from replication.paper import verdicts
from replication.paper.claims import SLIP
from replication.paper.grid import PAPER_REPLICATIONS
from replication.paper.layout import by_setting
from replication.paper.record import SEED
from replication.paper.sources import KEY
from replication.paper.verdicts import NOT_REPRODUCED, RECORDED, judge_simulated
from replication.suite.parameters import defaults
from replication.which_test.advice import trial

NOT_A_QUANTITY = r"\]\(.*?\)|(Tables?|Sections?|Notebook) \d+( (and|to) \d)?"


def result(name, **options):
    return pd.read_csv(ROOT / "results" / f"{name}.csv", **options)


def page(name):
    return (ROOT / name).read_text(encoding="utf-8")


def unchecked(text, phrases):
    """The phrases that the text lacks, and then its numbers that no phrase holds."""
    text = " ".join(re.sub(r"^\d\. ", "", text, flags=re.MULTILINE).split())
    missing = [phrase for phrase in phrases if phrase not in text]
    for phrase in phrases:
        text = text.replace(phrase, "")
    return missing + re.findall(r"\d+", re.sub(NOT_A_QUANTITY, "", text))


def in_tails(judged):
    return by_setting(judged).query("p <= 4 and quantity == '1%' and test in ['wald', 'gradient']")


@pytest.fixture
def numbers():
    return result("all_numbers", index_col=KEY)


def test_a_wrong_or_an_unchecked_number_is_caught():
    assert unchecked("Table 2 has 5 misses", ["5 misses"]) == []
    assert unchecked("Table 2 has 15 misses, 3 large", ["5 misses"]) == ["1", "3"]
    assert unchecked("Table 2 has 6 misses", ["5 misses"]) == ["5 misses", "6"]


def test_the_readmes_table_of_counts(numbers):
    def counts(judged):
        return [(judged.verdict == verdict).sum() for verdict in verdicts.VERDICTS[:3]]

    tables = numbers.index.get_level_values("table")
    example = numbers[~tables.str.match("Table [234]|Test of phi")]
    groups = [numbers[tables == "Table 4"], numbers[tables == "Test of phi"], example, result("all_claims")]
    rows = re.findall(r"\| (\d+) \| (\d+) \| (\d+) \|$", page("README.md"), re.MULTILINE)
    assert [list(map(int, row)) for row in rows] == list(map(counts, groups))

    assert "| about 165 | 0 | about 50 |" in page("README.md") and "| at least 83 | 0 | at most 1 |" in page(
        "README.md"
    )
    for run in (numbers, judge_simulated(pd.read_csv(RECORDED, index_col=KEY)[["ours", "se", "sd"]])):
        assert counts(run.loc["Table 2"]) == pytest.approx([165, 0, 50], abs=5)
        assert counts(run.loc["Table 3"]) in ([84, 0, 0], [83, 0, 1])


def test_the_readmes_prose():
    advised = trial().query("test == 'advised' and level == 0.05").groupby("source")
    assert not advised.liberal.any().any()
    phrases = [
        f"About 50 of their {len(pd.read_csv(RECORDED))} simulated numbers",
        f"{len(result('other_families_size'))} random designs",
        f"on {advised.size()['fresh']} fresh designs and the paper's {advised.size()['paper']} rows",
        "it never clearly rejected too often",
        f"It lost much power in {advised.short.sum().sum()} fresh design,",
        f"no level below {trial().level.min():.0%}",
    ]
    prose = re.sub(r"```.*?```|^\|.*?$|Python 3\.11", "", page("README.md"), flags=re.DOTALL | re.MULTILINE)
    assert unchecked(prose, phrases) == []


def test_the_page_on_verdicts(numbers):
    run = json.loads(page("results/runs/05_simulation.json"))["parameters"]
    recorded = judge_simulated(pd.read_csv(RECORDED, index_col=KEY)[["ours", "se", "sd"]])
    runs = pd.DataFrame({"recorded": recorded.verdict, "shown": numbers.verdict}) == NOT_REPRODUCED
    table2, table3 = runs.loc["Table 2"], runs.loc["Table 3"]
    tails = in_tails(recorded)
    phrases = [
        f"within {verdicts.TOLERANCE} standard deviations",
        f"by more than {verdicts.TOLERANCE} standard errors; and",
        f"{run['draws']} draws of the covariates with {run['replications'] // run['draws']:,} replications",
        f"a run of {PAPER_REPLICATIONS:,} replications",
        f"our {run['draws']} values",
        f"fewer than {verdicts.LEAST_DRAWS} draws or {verdicts.LEAST_REPLICATIONS:,} replications",
        "at the 1% level are higher than ours",
        f"The {(result('all_claims').verdict == NOT_REPRODUCED).sum()} statements that are not reproduced",
        f"each of the {len(recorded)} simulated numbers, from a run with seed {SEED}",
        f"Notebook 05 uses seed {run['seed']},",
        f"by more than {verdicts.DRIFT} standard errors of the difference",
        f"from {run['draws']} draws, so a number near the limit of {verdicts.TOLERANCE} ",
        "between {} and {} standard deviations".format(*verdicts.BORDERLINE),
        f"With seeds {SEED} and {run['seed']}, Table 2 has {table2.recorded.sum()} and {table2.shown.sum()} numbers",
        f"{table2.all(axis=1).sum()} fail with both. Table 3 has {table3.recorded.sum()} and {table3.shown.sum()}.",
        f"with seed {SEED} the printed rate is the higher in {(tails.z > 0).sum()} of its {len(tails)} cells",
        "with p-value 1 ",
        f"{defaults('07_periwinkles')['origin']:g}° is subtracted",
        f"by less than {newton.TOLERANCE:g},",
    ]
    without_formulas = re.sub(r"\$.*?\$", "", page("docs/verdicts.md"))
    assert unchecked(without_formulas, phrases) == []


def test_the_page_on_verdicts_lists_every_slip():
    section = page("docs/verdicts.md").split("\n## Slips that are not errors\n")[1].split("\n## ")[0]
    listed = re.findall(r"^- \[(Section \d)\]\(\.\./notebooks/\d\d_(\w+)\.ipynb\)", section, re.MULTILINE)
    claims = {path.stem.removeprefix("claims_"): result(path.stem) for path in ROOT.glob("results/claims_*.csv")}
    slips = [(place, topic) for topic, table in claims.items() for place in table.place[table.kind == SLIP]]
    assert listed == sorted(slips)
