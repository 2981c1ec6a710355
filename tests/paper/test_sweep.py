"""Notebook 05 in other families and links, and the record of a run's parameters. docs/studies.md runs a whole sweep."""

import json
import sys
import warnings
from pathlib import Path
from types import ModuleType

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT

from replication.dispersion.families import FAMILIES, proper
from replication.paper.grid import PAPER_ROWS, Setting, papers_rows_in, simulate_grid
from replication.paper.sweep import in_model, is_papers_model, model_names, tidy_rates
from replication.suite import parameters
from replication.suite.outputs import Report
from replication.suite.parameters import changes, defaults, read_parameters

NAME = "05_simulation"


class VonMises(proper.VonMises):
    """A user's own family, with the name of the paper's."""


def test_only_the_papers_family_and_link_are_its_model():
    assert all(is_papers_model(*model) for model in [("von_mises", None), (proper.VonMises(), "tan_half")])
    others = [("gamma", None), ("von_mises", "identity"), ("normal", "tan_half"), (VonMises(), None)]
    assert not any(is_papers_model(*model) for model in others)


def test_a_model_has_one_spelling():
    assert {model_names("gamma", link) for link in (None, 0, "log")} == {("gamma", "log")}
    assert model_names("gamma", -0.5) == ("gamma", "power(-0.5)")
    assert model_names(VonMises(), None) == (f"{__name__}:VonMises", "tan_half")


@pytest.mark.parametrize("family", FAMILIES)
def test_the_design_has_a_meaning_with_each_default_link(family):
    assert in_model(PAPER_ROWS, family, None)["Table 4"] == [Setting(35, 4, 2, family=family)]


@pytest.mark.parametrize(
    ("family", "link", "message"),
    [
        ("poisson", None, "is for counts"),
        ("quasibinomial", None, "is for counts"),
        ("simplex", "identity", "reach 1.*identity link.*out of range for simplex"),
        ("normal", 0.001, "reach 6.*smaller p_values"),
    ],
)
def test_a_model_in_which_it_has_none_is_refused(family, link, message):
    with pytest.raises(ValueError, match=message):
        in_model(PAPER_ROWS, family, link)


def test_the_rates_are_fractions_and_list_a_setting_once():
    row = Setting(20, 3, 2)
    grid = in_model({"one": [row], "again": [row], "phi": [Setting(20, 3, 2, tests_phi=True)]}, "gamma", None)
    ours = simulate_grid(grid, 2, 200, 7).loc["as stated"]
    rates = tidy_rates(ours, grid, 2, 7).set_index(["tested", "level", "test"])
    assert rates.index.is_unique and len(rates) == 2 * 3 * 4
    found, cell = rates.loc["phi", 0.1, "wald"], ours.loc["phi", row.label, "10%", "wald"]
    assert (found.rate, found.se) == (cell.ours / 100, cell.se / 100)
    assert list(found[["family", "link", "n", "p", "phi", "seed"]]) == ["gamma", "log", 20, 3, 2, 7]


@pytest.mark.parametrize("model", [{"family": VonMises()}, {"link": "identity"}], ids=["own family", "link"])
def test_no_notebook_takes_another_models_rates_for_the_papers(model, tmp_path, monkeypatch, capsys):
    """The run has the paper's grid, and its folder holds what an earlier run of the paper's model left."""
    read_by_others = ["stated_design", "verdicts_simulation", "tail_gaps"]
    for name in read_by_others:
        Report(tmp_path, NAME).write(f"results/{name}.csv", b"")
    notebook = ModuleType("__main__")
    monkeypatch.setitem(sys.modules, "__main__", notebook)
    monkeypatch.setattr("replication.paper.verdicts.meets_rule", lambda *_: True)
    monkeypatch.setattr(Report, "figure", lambda *_: None)
    vars(notebook).update(defaults(NAME) | model | {"replications": 20, "draws": 2, "jobs": 1, "output": tmp_path})
    source = (ROOT / "notebooks" / f"{NAME}.py").read_text(encoding="utf-8")
    with warnings.catch_warnings(action="ignore"):
        exec(source[source.index('# %% tags=["hide-input"]') :], vars(notebook))

    assert "13.31" not in capsys.readouterr().out, "That is a printed rate."
    assert "paper" not in (tmp_path / "results" / "table2.csv").read_text(encoding="utf-8")
    assert len(pd.read_csv(tmp_path / "results" / "rates.csv")) == 27 * 3 * 4
    assert papers_rows_in(Report(tmp_path).saved("stated_design"), 2, 20, 1) is None
    for name in read_by_others:
        pd.testing.assert_frame_equal(Report(tmp_path).load(name), Report("").load(name))
    record = json.loads((tmp_path / "results" / "runs" / f"{NAME}.json").read_bytes())
    assert set(model) < set(changes(NAME, record["parameters"])), "The summary announces these."


def test_the_record_is_json_whatever_the_parameters_cell_held(tmp_path):
    given = {"family": VonMises(), "p_values": range(3, 5), "phi_values": np.array([1.5]), "seed": "1e3"}
    read_parameters(NAME, defaults(NAME) | given | {"output": str(tmp_path)})
    Report(tmp_path, NAME).remove_leftovers()
    record = json.loads((tmp_path / "results" / "runs" / f"{NAME}.json").read_bytes())
    expected = {"family": f"{__name__}:VonMises", "p_values": [3, 4], "phi_values": [1.5], "seed": 1000}
    assert record["parameters"] | {"output": ""} == defaults(NAME) | expected
    assert "numpy" in record["versions"]


@pytest.mark.parametrize("output", ["", "."])
def test_nothing_is_recorded_without_a_folder_or_among_the_committed_results(output, tmp_path, monkeypatch):
    (tmp_path / "notebooks").symlink_to(ROOT / "notebooks")
    monkeypatch.setattr(parameters, "HOME", tmp_path)
    monkeypatch.chdir(tmp_path)
    read_parameters(NAME, defaults(NAME) | {"output": output})
    assert list(Path().iterdir()) == [Path("notebooks")]


def test_a_record_may_lack_a_parameter_or_name_a_module_that_is_not_here():
    assert changes(NAME, {"family": "elsewhere:Mine"}) == {"family": "family = elsewhere:Mine"}
