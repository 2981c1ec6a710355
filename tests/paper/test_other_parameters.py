"""The notebooks at other parameters than their defaults."""

import ast
import json
import re
import sys
import warnings
from functools import partial
from types import ModuleType

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from helpers import ROOT
from scipy import stats

from replication import Regression
from replication.fitting.search import climb_all
from replication.suite.parameters import sources


@pytest.fixture
def run(capsys, monkeypatch):
    """Run a notebook's source in this process, as papermill would. It returns its variables, and what it showed."""

    def run(number, until="\0", **parameters):
        (source,) = ROOT.glob(f"notebooks/{number}_*.py")
        opening, tag, rest = source.read_text(encoding="utf-8").partition('# %% tags=["parameters"]\n')
        cell, mark, body = rest.partition("# %%")
        notebook = ModuleType("__main__")
        monkeypatch.setitem(sys.modules, "__main__", notebook)
        exec(opening + tag + cell, vars(notebook))
        vars(notebook).update({"jobs": 1} | parameters)
        with warnings.catch_warnings(action="ignore"):
            exec(mark + body.partition(until)[0], vars(notebook))
        return notebook, capsys.readouterr().out

    return run


def function_in(number, name):
    """One function of a notebook, without running the rest."""
    (source,) = ROOT.glob(f"notebooks/{number}_*.py")
    (node,) = (node for node in ast.parse(source.read_text(encoding="utf-8")).body if getattr(node, "name", "") == name)
    names = {"np": np, "pd": pd, "stats": stats}
    exec("from __future__ import annotations\n" + ast.unparse(node), names)
    return names[name]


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
    plans = [
        run("11", until="# ## What if", family="normal", link=link, replications=50)[0].plan.n
        for link in (0, "log", None)
    ]
    assert plans[0].equals(plans[1])
    assert not plans[0].equals(plans[2])


def test_a_null_of_none_is_not_given(run):
    assert run("10", null=None, bootstrap=0)[0].null == "distance = 0"


def test_another_family_brings_its_own_link(run):
    notebook, _ = run("09", until="# ## Power", family="gamma", replications=8, draws=2)
    assert "log link" in repr(notebook.Draw(notebook.row, 1, 0, 1).model())
    assert notebook.studies["Mild"][0].sample(0).y.min() > 0


@pytest.mark.parametrize(
    ("number", "parameters", "message"),
    [
        ("09", {"bootstrap": 10}, "bootstrap must be at least 19"),
        ("02", {"coef": "1,2"}, "coef must have three values"),
        ("14", {"levels": 5}, "levels must be between"),
        ("14", {"levels": 0.2, "bootstrap": 99}, "studied at levels"),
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
    assert "climbed" not in repr(notebook.curve)
    assert notebook.verdicts[0.05].shortfall["score"] > 0.8
    assert "use the score test" not in shown
    assert "Score rejects" in shown


def test_your_design_does_not_recommend_a_test_for_never_rejecting():
    table = pd.DataFrame({"size": [0.23, 0.005, 0.052, 0.048], "shortfall": [0, 0.76, 0.15, 0.02], "size_se": 0.003})
    table = table.assign(liberal=table["size"] > 0.1, short=table.shortfall > 0.2)
    suitable = function_in("14", "suitable")
    assert suitable(table[:2], 0.05) == []
    assert suitable(table, 0.05) == [3, 2]


def test_your_design_says_how_to_study_the_bootstrap_and_then_studies_it(run, tmp_path):
    (tmp_path / "rows.csv").write_text("x\n1\n2\n3\n5\n")
    given = {"file": tmp_path / "rows.csv", "formula": "~ x", "family": "normal", "coef": "Intercept=0, x=1"}
    notebook, shown = run("14", **given, null="x=0", levels=0.05, replications=1000, bootstrap=19)
    assert notebook.sizes.simulated[0.05, "bootstrap"] == pytest.approx(0.05, abs=0.028)
    assert "Bootstrap LR rejects" in shown
    notebook.choices[0.05], notebook.bootstrap = [], 0
    assert "-p bootstrap 99" in notebook.recommendation(0.05)


def test_your_design_fits_a_nonlinear_predictor_as_model_does(run, monkeypatch):
    searched = []

    def wider_search(likelihood, y, *more):
        searched.append(y.shape[1])
        return climb_all(likelihood, y, *more)

    monkeypatch.setattr("dispersion_toolkit.model.explore", wider_search)
    given = {"formula": "~ a * exp(b * dose)", "nonlinear": 1, "coef": "a=1, b=0.2", "null": "b=0"}
    assert "At the 5% level, use" in run("14", **given, replications=500, levels=0.05)[1]
    assert sum(searched) > 3 * 500


def test_notebook_08s_f_tests_are_those_of_statsmodels():
    X = np.column_stack([np.ones(14), np.random.default_rng(0).random((14, 3))])
    for family, link, peer in [
        ("normal", "identity", sm.families.Gaussian()),
        ("gamma", "log", sm.families.Gamma(sm.families.links.Log())),
        ("inverse_gaussian", "log", sm.families.InverseGaussian(sm.families.links.Log())),
    ]:
        model = Regression(X, family, link)
        tests = {"lr_f": function_in("08", "lr_as_f"), "wald_f": partial(function_in("08", "wald_as_f"), model.family)}
        study = model.simulate(dict.fromkeys(model.names, 0), 9, "x3 = x4 = 0", replications=1, seed=1, tests=tests)
        pvalues = study.statistics.iloc[0].map(stats.chi2(2).sf)
        right = sm.GLM(study.sample(0).y, X, peer).fit(tol=1e-13, use_t=True).f_test(np.eye(4)[2:]).pvalue
        assert pvalues["wald_f"] == pytest.approx(right, rel=1e-4)
        assert family != "normal" or pvalues["lr_f"] == pytest.approx(right)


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
    assert one.curve.coef.loc[0].to_dict() == pytest.approx({"a": 0.25, "b": 0.25})
    pd.testing.assert_frame_equal(one.powers, other.powers, atol=1e-4)


@pytest.mark.parametrize(
    ("parameters", "line"),
    [
        ({"phi0": 2}, "At the 5% level, use"),
        ({"phi0": 3}, "At the 5% level, use"),
        ({"null": "dose - treated = 0", "coef": "Intercept=0, dose=0.2, treated=0.2"}, "At the 5% level, use"),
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
