"""The paper's notebooks need only `replication`."""

import shutil

import pandas as pd
import pytest
from helpers import ROOT

from replication.suite.home import store_folder

# Where nbval keeps the simulations. Under `make test` this test comes after it, and so need not repeat them.
STORE = store_folder()
PAPER = [f"0{number}" for number in range(8)]
# The checkout comes first on the path, but an installed toolkit must not stand in for the deleted one.
NO_TOOLKIT = "import sys; sys.modules['dispersion_toolkit'] = None"


def test_notebooks_00_to_07_give_the_same_verdicts(checkout, tmp_path):
    shutil.rmtree(checkout.root / "dispersion_toolkit")
    (checkout.root / "sitecustomize.py").write_text(NO_TOOLKIT)
    assert "needs dispersion_toolkit" in checkout.run("replication", "analyse", "data.csv").stderr
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("REPLICATION_STORE", str(STORE))
        done = checkout.run("replication", "reproduce", *PAPER, "--output", tmp_path / "out")
    assert done.returncode == 0, done.stderr
    records = [*ROOT.glob("results/verdicts_*.csv"), *ROOT.glob("results/claims_*.csv")]
    assert len(records) >= 8
    for path in records:
        found, committed = (pd.read_csv(each) for each in (tmp_path / "out" / "results" / path.name, path))
        assert found.verdict.equals(committed.verdict), path.name
