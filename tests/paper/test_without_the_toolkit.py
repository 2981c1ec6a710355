"""The paper needs only `replication`. Under `make test`, nbval also runs notebooks 00 to 07 without the toolkit."""

import shutil

import pandas as pd
from helpers import ROOT


def test_the_command_reproduces_a_notebook_without_the_toolkit(checkout, tmp_path):
    shutil.rmtree(checkout.root / "dispersion_toolkit")
    # The checkout comes first on the path, but an installed toolkit must not stand in for the deleted one.
    (checkout.root / "sitecustomize.py").write_text("import sys; sys.modules['dispersion_toolkit'] = None")
    assert "needs dispersion_toolkit" in checkout.run("replication", "analyse", "data.csv").stderr
    done = checkout.run("replication", "reproduce", "02", "--output", tmp_path / "out")
    assert done.returncode == 0, done.stderr
    found, committed = (pd.read_csv(root / "results" / "claims_coefficients.csv") for root in (tmp_path / "out", ROOT))
    assert found.verdict.equals(committed.verdict)
