"""The notebooks at other parameters than their defaults."""

import ast
import json
import re
import sys
import warnings
from types import ModuleType

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT
from scipy import stats

from replication.suite.parameters import sources


@pytest.fixture
def run(capsys, monkeypatch):
    """Run a notebook's source in this process, as papermill would. The answer is its variables, and what it showed."""

    def run(number, **parameters):
        (source,) = ROOT.glob(f"notebooks/{number}_*.py")
        opening, tag, rest = source.read_text(encoding="utf-8").partition('# %% tags=["parameters"]\n')
        cell, mark, body = rest.partition("# %%")
        notebook = ModuleType("__main__")
        monkeypatch.setitem(sys.modules, "__main__", notebook)
        exec(opening + tag + cell, vars(notebook))
        vars(notebook).update({"jobs": 1} | parameters)
        with warnings.catch_warnings(action="ignore"):
            exec(mark + body, vars(notebook))
        return notebook, capsys.readouterr().out

    return run


@pytest.mark.parametrize("name", sources())
def test_a_notebook_reads_its_parameters_first_and_has_no_bare_assertion(name):
    source = sources()[name].read_text(encoding="utf-8")
    assert f'read_parameters("{name}", globals())' in source.partition('tags=["parameters"]')[2].split("# %%")[1]
    assert [node.lineno for node in ast.walk(ast.parse(source)) if isinstance(node, ast.Assert) and not node.msg] == []


@pytest.mark.parametrize("name", sources())
def test_a_notebook_ends_by_removing_its_own_leftovers(name):
    source = sources()[name].read_text(encoding="utf-8")
    assert f'report = Report(output, "{name}")' in source
    assert source.endswith("report.remove_leftovers()\n")


@pytest.mark.parametrize("name", sources())
def test_a_notebook_does_not_round_a_power_or_a_level_that_was_asked_for(name):
    assert not re.findall(r"\{\w*(?:power|level):\.\d%\}", sources()[name].read_text(encoding="utf-8"))


def test_another_grid_is_announced_first_and_its_gaps_are_skipped(run):
    _, shown = run("05", p_values=3, phi_values=2, n_values=25, replications=40, draws=2)
    assert "This run sets" in shown.splitlines()[0]
    assert "Skipped: the gaps" in shown
    assert "Empty DataFrame" not in shown


def test_random_designs_follow_the_parameters_and_keep_close_precisions_apart(run, tmp_path):
    given = {
        "families": "gamma",
        "links": "inverse",
        "n_values": 20,
        "p_values": 3,
        "phi_values": "30,30.5",
        "draws": 6,
    }
    notebook, _ = run("08", **given, effect=90, replications=40, output=tmp_path)
    drawn = notebook.designs
    assert drawn[["family", "link", "n", "p"]].drop_duplicates().to_numpy().tolist() == [["gamma", "inverse", 20, 3]]
    assert set(drawn.gamma_phi) == {30, 30.5}
    assert len(pd.read_csv(tmp_path / "results" / "other_families_size.csv")) == 6
    assert pd.read_csv(tmp_path / "results" / "other_families_power.csv").LR.isna().all()  # one way is out of range


def test_a_link_of_zero_is_the_log(run):
    plans = [run("11", family="normal", link=link, replications=50)[0].plan.n for link in (0, "log", None)]
    assert plans[0].equals(plans[1])
    assert not plans[0].equals(plans[2])


def test_a_null_of_none_is_not_given(run):
    assert run("10", null=None, bootstrap=0)[0].null == "distance = 0"


def test_another_family_brings_its_own_link(run):
    notebook, _ = run("09", family="gamma", replications=8, draws=2)
    assert "log link" in repr(notebook.Draw(notebook.row, 1, 0, 1).model())


@pytest.mark.parametrize(
    ("number", "parameters", "message"),
    [
        ("09", {"bootstrap": 10}, "bootstrap must be at least 19"),
        ("02", {"coef": "1,2"}, "coef must have three values"),
        ("14", {"levels": 5}, "levels must be between"),
    ],
)
def test_a_parameter_that_cannot_serve_is_named(run, number, parameters, message):
    with pytest.raises(ValueError, match=message):
        run(number, **parameters)


def test_your_design_finds_the_exact_sizes_and_powers_of_the_normal_model(run, tmp_path):
    """Each statistic is a function of F there, so at equal size all four have the F test's power."""
    given = {"family": "normal", "coef": "Intercept=1, dose=1, treated=0", "levels": 0.05, "replications": 20_000}
    notebook, shown = run("14", **given, output=tmp_path)
    residual_df, c = 21, stats.chi2.isf(0.05, 1)

    def exact_sizes(n):
        return stats.f.sf((n - 3) * np.array([np.expm1(c / n), c / n, c / (n - c), c / (n - c)]), 1, n - 3)

    sizes = pd.read_csv(tmp_path / "results" / "design_sizes.csv")
    assert list(sizes.test) == ["lr", "wald", "score", "gradient", "corrected"]
    assert (sizes.level == 0.05).all()
    sizes, corrected = sizes[:4], sizes.iloc[4]
    assert abs(corrected.simulated - 0.05) < 4 * corrected.se
    assert (abs(sizes.simulated - exact_sizes(24)) < 4 * sizes.se).all()
    assert np.allclose(sizes.third_order, 0.05 + 1e5 * (exact_sizes(1e5) - 0.05) / 24, atol=1e-5)
    exact = stats.ncf.sf(stats.f.isf(0.05, 1, residual_df), 1, residual_df, 2**2)
    assert (abs(notebook.powers.adjusted - exact) < 4 * notebook.powers.adjusted_se).all()
    curve = pd.read_csv(tmp_path / "results" / "design_curves.csv").query("test == 'wald'")
    assert (curve.effect.min(), curve.effect.max()) == (-16, 16)
    assert np.allclose(
        curve.power, stats.ncf.sf(c * residual_df / 24, 1, residual_df, curve.effect**2 + 1e-9), atol=0.06
    )
    assert "At the 5% level, use the corrected LR test." in shown


def test_your_design_does_not_recommend_a_test_that_misses_large_effects(run, tmp_path):
    """The score test has the nearest size here, but no power against a tenfold fall in the small group."""
    (tmp_path / "rows.csv").write_text("small\n" + "0\n" * 16 + "1\n" * 4)
    given = {"file": tmp_path / "rows.csv", "formula": "~ small", "family": "inverse_gaussian", "link": "log"}
    notebook, shown = run("14", **given, coef="Intercept=0, small=-1", null="small=0", levels=0.05, replications=1000)
    assert "The fits search" in shown
    assert notebook.verdicts[0.05].shortfall["score"] > 0.8
    assert "use the score test" not in shown
    assert "Score rejects" in shown


def test_your_design_does_not_recommend_a_test_for_never_rejecting(run):
    notebook, _ = run("14", levels=0.05, replications=40)
    table = pd.DataFrame({"size": [0.23, 0.005, 0.1], "shortfall": [0, 0.76, 0]}, ["lr", "score", "corrected"])
    advice = notebook.recommendation(table.assign(holds=[False, True, False]), 0.05)
    assert "no test both holds its level and keeps its power" in advice
    assert "corrected LR rejects the fewest" in advice


def test_your_design_is_the_same_whichever_group_comes_first(run, tmp_path):
    (tmp_path / "rows.csv").write_text("a,b\n" + "1,0\n" * 12 + "0,1\n" * 4)
    given = {
        "file": tmp_path / "rows.csv",
        "coef": "a=0, b=1",
        "null": "a - b = 0",
        "levels": 0.05,
        "replications": 400,
    }
    one, other = (run("14", **given, formula=formula)[0] for formula in ("~ 0 + a + b", "~ 0 + b + a"))
    assert one.at_null.coef.to_dict() == pytest.approx({"a": 0.25, "b": 0.25})
    pd.testing.assert_frame_equal(one.powers, other.powers, atol=1e-4)


def test_the_standard_error_at_equal_size_is_the_spread_between_runs(run):
    notebook, _ = run("14", levels=0.05, replications=500)
    rng = np.random.default_rng(0)
    found = []
    for _ in range(200):
        under_null = pd.DataFrame({"lr": rng.chisquare(1, 2000)})
        power, se = notebook.at_equal_size(pd.DataFrame({"lr": rng.noncentral_chisquare(1, 4, 2000)}), under_null, 0.05)
        found.append((power.lr, se.lr))
    powers, errors = np.transpose(found)
    assert errors.mean() == pytest.approx(powers.std(), rel=0.2)  # four standard errors of an sd from 200


@pytest.mark.parametrize(
    ("parameters", "line"),
    [
        ({"phi0": 2}, "At the 5% level, use"),
        ({"phi0": 3}, "At the 5% level, use"),
        ({"null": "dose - treated = 0", "coef": "Intercept=0, dose=0.2, treated=0.2"}, "At the 5% level, use"),
        (
            {"formula": "~ a * exp(b * dose)", "nonlinear": 1, "coef": "a=1, b=0.2", "null": "b=0"},
            "At the 5% level, use",
        ),
        ({"family": "poisson", "phi": 1}, "Skipped: the empty columns"),
        ({"link": "inverse", "coef": "Intercept=0.5, dose=0, treated=0.6"}, "Skipped: the opposite effect"),
        ({"replications": 100}, "Skipped: the choice of a test"),
    ],
)
def test_your_design_does_what_has_a_meaning(run, parameters, line):
    assert line in run("14", **{"replications": 500, "levels": 0.05} | parameters)[1]


def test_plain_papermill_takes_a_file_and_a_family_of_your_own(checkout, tmp_path):
    (tmp_path / "mine.py").write_text(
        "from replication.dispersion.families.proper import Gamma\nclass Mine(Gamma): ..."
    )
    (tmp_path / "rows.csv").write_text("x;z\n" + "".join(f"{row},5;{row % 2}\n" for row in range(12)))
    given = {"file": "rows.csv", "formula": "~ x + z", "family": "mine:Mine", "link": "0", "null": "z=0", "jobs": "2"}
    given |= {"coef": "Intercept=1, x=0.1, z=1", "levels": "0.1,0.05", "replications": "5e3", "output": "out"}
    options = [word for pair in given.items() for word in ("-p", *pair)]
    done = checkout.run(
        "papermill", checkout.root / "notebooks/14_your_design.ipynb", "a.ipynb", *options, cwd=tmp_path
    )
    assert done.returncode == 0, done.stderr
    first, *_ = (
        out for cell in json.loads((tmp_path / "a.ipynb").read_bytes())["cells"] for out in cell.get("outputs", [])
    )
    assert "family = mine:Mine" in "".join(first["data"]["text/plain"])
    assert pd.read_csv(tmp_path / "out/results/design_sizes.csv").notna().all(axis=None)
