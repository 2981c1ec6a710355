import subprocess
import sys
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from dispersion_toolkit.report.analysis import Analysis, Request
from dispersion_toolkit.report.as_cell import show_report
from dispersion_toolkit.report.description import describe
from dispersion_toolkit.report.parts import Table, numbers_table
from replication import Model
from replication.suite.display import percent
from replication.suite.outputs import Report


@pytest.fixture
def report(tmp_path):
    return Report(str(tmp_path))


def test_a_report_leaves_a_programs_warnings_alone():
    usual = warnings.showwarning
    Report("")
    assert warnings.showwarning is usual


def test_a_warning_is_shown_without_its_path_only_while_a_cell_runs():
    session = """
import warnings
from IPython import InteractiveShell
shell = InteractiveShell.instance()
shell.run_cell("import warnings; from replication.suite.outputs import Report; Report(''); warnings.warn('first')")
shell.run_cell("Report(''); warnings.warn('second')")
warnings.warn("outside")
"""
    done = subprocess.run([sys.executable, "-c", session], capture_output=True, text=True, check=True)
    assert done.stdout.splitlines() == ["Warning: first", "Warning: second"]
    assert "UserWarning: outside" in done.stderr


def test_a_users_name_is_kept_as_text_in_a_saved_table(report, tmp_path):
    table = pd.DataFrame({"estimate": -1.5}, index=["=1+1", "@x", "-2+3", "score"])
    show_report({"The estimates": [numbers_table("estimates", table)]}, report, "mine")
    lines = (tmp_path / "results" / "mine_estimates.csv").read_text().splitlines()
    assert lines[1:] == ["'=1+1,-1.5", "'@x,-1.5", "'-2+3,-1.5", "score,-1.5"]


def test_a_tiny_p_value_is_saved_as_a_number_and_shown_as_a_bound(report, tmp_path):
    x = np.arange(20.0)
    y = x + np.random.default_rng(1).normal(size=20)
    model = Model("y ~ x", pd.DataFrame({"x": x, "y": y}), "normal")
    sections = describe(Analysis(model, Request("x = 0", bootstrap=0, in_full=True)))
    show_report(sections, report, "mine")

    exact_lr = -20 * np.log(1 - np.corrcoef(x, y)[0, 1] ** 2)
    saved = pd.read_csv(tmp_path / "results" / "mine_tests.csv", index_col=0)
    assert saved.loc["LR", "statistic"] == pytest.approx(exact_lr, rel=1e-5)
    assert saved.loc["LR", "chi-square p"] == pytest.approx(stats.chi2.sf(exact_lr, 1), rel=1e-5, abs=0)

    (shown,) = [part for part in sections["The four tests"] if isinstance(part, Table) and part.name == "tests"]
    assert shown.cells.loc["LR", "chi-square p"] == "< 0.0001"


def test_only_what_the_same_notebook_wrote_and_nobody_edited_is_removed(tmp_path, capsys):
    first = Report(tmp_path, "14")
    for name in ("again", "stale", "edited"):
        first.write(f"results/{name}.csv", b"first")
    Report(tmp_path, "11").write("results/plan.csv", b"first")
    for name in ("edited", "mine"):
        (tmp_path / "results" / f"{name}.csv").write_text("mine")

    second = Report(tmp_path, "14")
    second.write("results/again.csv", b"first")
    second.remove_leftovers()
    assert {path.stem for path in (tmp_path / "results").iterdir()} == {"again", "edited", "mine", "plan"}
    shown = capsys.readouterr().out
    assert "earlier run: results/stale.csv." in shown
    assert "kept: results/edited.csv." in shown


def test_a_rate_is_not_rounded_to_never_or_always():
    assert [percent(rate) for rate in (0, 0.0002, 0.8123, 0.9996, 1)] == ["0.0%", "0.02%", "81.2%", "99.96%", "100.0%"]
