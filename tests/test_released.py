"""What programs written against a release may rely on. tests/data/released.json only ever grows."""

import inspect
import json
import pkgutil
import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT

import replication
from replication import Model, Regression, load_study, read_table
from replication.cli import main
from replication.dispersion.families import find_family
from replication.dispersion.links import find_link
from replication.suite.parameters import defaults

RELEASED = json.loads((ROOT / "tests" / "data" / "released.json").read_text())
TESTS = ["lr", "wald", "score", "gradient"]
CLOTTING = ROOT / "docs" / "clotting.csv"


@pytest.mark.parametrize(("path", "signature"), RELEASED["api"].items())
def test_a_released_name_keeps_its_path_and_arguments(path, signature):
    parent, name = path.rsplit(".", 1)
    owner = pkgutil.resolve_name(parent)
    if name in getattr(owner, "__dataclass_fields__", ()):
        return
    found = getattr(owner, name)
    if signature is None:
        return
    then = list(inspect.signature(eval(f"lambda {signature}: None")).parameters.values())
    now = {key: each for key, each in inspect.signature(found).parameters.items() if key != "self"}
    positional = [each.name for each in then if each.kind == each.POSITIONAL_OR_KEYWORD]
    assert list(now)[: len(positional)] == positional
    assert [(each.kind, each.default) for each in then] == [
        (now[each.name].kind, now[each.name].default) for each in then
    ]
    added = set(now) - {each.name for each in then}
    assert all(now[key].default is not inspect.Parameter.empty for key in added)


@pytest.mark.parametrize(
    "program",
    [
        "from replication import Model",
        "from replication import read_table",
        "from replication import *; Model, read_table",
        "from replication.inference import *; ConstancyTest, Fit, TestResult, TestTable",
        "from replication.planning import Plan",
    ],
)
def test_a_released_path_imports_first_and_with_no_warning(program):
    """Each in a process of its own, since a circular import shows only when it comes first."""
    run = subprocess.run([sys.executable, "-W", "error", "-c", program], cwd=ROOT, capture_output=True, text=True)
    assert (run.returncode, run.stderr) == (0, "")


@pytest.mark.parametrize(
    ("message", "call"),
    [
        ("percentages", lambda file: read_table(file)),
        ("missing", lambda _: Model("y ~ x", pd.DataFrame({"x": [1, 2, 3, 4, None], "y": [1, 3, 2, 5, 4]}))),
        ("overdispersed", lambda _: Model("y ~ 1", pd.DataFrame({"y": [0, 1, 40, 2, 90] * 4}), "poisson").fit()),
    ],
)
def test_a_warning_from_the_toolkit_points_at_the_users_line(message, call, tmp_path):
    (tmp_path / "percentages.csv").write_text("x,y\n1,5%\n2,7%\n")
    with pytest.warns(UserWarning, match=message) as caught:
        call(tmp_path / "percentages.csv")
    assert {(each.filename, each.lineno) for each in caught} == {(__file__, call.__code__.co_firstlineno)}


def test_the_released_families_and_links_keep_their_names():
    assert [find_family(name).name for name in RELEASED["families"].split()] == RELEASED["families"].split()
    assert all(isinstance(find_link(name), replication.Link) for name in RELEASED["links"].split())


def test_results_have_their_released_types_and_labels():
    model = Model("time ~ log(plasma)", read_table(CLOTTING), "gamma")
    fit = model.fit()
    setting = ({"Intercept": 5, "log(plasma)": 0.02}, 20, {"log(plasma)": 0})
    result = fit.test({"log(plasma)": 0}, bootstrap=19, seed=1)
    local = model.local_power(*setting)
    study = model.simulate(*setting, replications=20, seed=1)
    plan = model.sample_size(*setting, replications=200, seed=1, power=0.5)

    kinds = "inference.Fit inference.TestResult expansions.LocalPower simulation.Study planning.Plan".split()  # noqa: SIM905
    for found, kind in zip([fit, result, local, study, plan], kinds, strict=True):
        assert isinstance(found, pkgutil.resolve_name(f"replication.{kind}"))
    by_test = [
        result.statistic,
        result.pvalue,
        result.bootstrap_pvalue,
        result.size,
        local.power,
        local.b,
        local.cdf(1),
    ]
    by_test += [study.rejection_rate(), study.standard_error(), plan.n, fit.confint("Intercept"), fit.phi_confint()]
    assert all(list(each.index) == TESTS for each in by_test)
    assert list(fit.coef.index) == list(fit.se.index) == model.names == ["Intercept", "log(plasma)"]
    assert isinstance(fit.predict(), pd.Series) and len(fit.residuals()) == fit.n == len(study.sample(0)) == 18
    assert list(fit.envelope(19, seed=1)) == ["residual", "expected", "lower", "upper"]
    assert {"n", "repeats", "power", "simulated_power", "se", "simulated_size", "failures"} <= set(plan.table)
    assert len(replication.periwinkles()) == 31


@pytest.mark.parametrize(("command", "flags"), RELEASED["flags"].items())
def test_a_released_flag_is_kept(command, flags, capsys):
    with pytest.raises(SystemExit):
        main([command, "--help"])
    assert set(flags.split()) <= set(capsys.readouterr().out.replace(",", " ").split())


def test_the_released_json_keys_are_kept(capsys):
    options = ["--formula", "time ~ log(plasma)", "--family", "gamma", "--null", "log(plasma)=0", "--phi0", "9"]
    assert main(["analyse", str(CLOTTING), *options, "--confint", "Intercept", "--bootstrap", "19", "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert {"n", "coef", "se", "phi", "phi_se", "loglik", "tests", "intervals", "warnings"} <= set(found)
    assert [test["null"] for test in found["tests"]] == ["log(plasma) = 0", "phi = 9"]
    for test in found["tests"]:
        assert (test["df"], test["level"]) == (1, 0.05)
        assert test["bootstrap"] == {"replications": 19, "failures": 0, "seed": 1}
        assert all(list(test[key]) == TESTS for key in ("statistic", "pvalue", "bootstrap_pvalue", "size"))
    assert set(found["intervals"]["Intercept"]) == {*TESTS, "notes"}
    assert set(found["intervals"]["Intercept"]["lr"]) == {"lower", "upper"}


@pytest.mark.parametrize(("notebook", "parameters"), RELEASED["notebooks"].items())
def test_a_released_notebook_keeps_its_parameters(notebook, parameters):
    assert set(parameters.split()) <= set(defaults(notebook))


def test_the_recorded_run_can_still_be_rewritten():
    assert pkgutil.resolve_name("replication.paper.record").SEED == 0


def test_an_unfinished_study_from_a_release_resumes_and_extends(tmp_path):
    """Saved by e126e6b, with the second of its three blocks missing. The sums are those that e126e6b gives."""
    stored = shutil.copytree(ROOT / "tests" / "data" / "study-unfinished", tmp_path / "study")
    first_block = (stored / "block-000000.npz").read_bytes()
    design = Model("~ x", pd.DataFrame({"x": np.arange(5000) % 2}), "gamma")
    for replications in (120, 200):
        design.simulate({"Intercept": 1, "x": 0}, 3, {"x": 0}, replications=replications, seed=5, directory=stored)
        assert load_study(stored).replications == replications
    sums = [185.44746910290087, 185.50409932085967, 185.37846092028525, 185.39088034448204]
    assert load_study(stored).statistics.sum().tolist() == pytest.approx(sums, rel=1e-9)
    assert (stored / "block-000000.npz").read_bytes() == first_block


def test_an_unfinished_nonlinear_study_with_weights_resumes_and_extends(tmp_path):
    """Saved by 86aeaf4, with the second of its three blocks missing. The sums are those of its unbroken runs."""
    stored = shutil.copytree(ROOT / "tests" / "data" / "study-unfinished-nonlinear", tmp_path / "study")
    first_block = (stored / "block-000000.npz").read_bytes()
    with pytest.raises(ValueError, match="lacks blocks 1"):
        load_study(stored)
    rows = np.arange(5000)
    data = pd.DataFrame({"x": 1 + rows % 8, "w": 1 + rows % 3})
    design = Model("~ top * x / (half + x)", data, "gamma", "identity", start={"top": 7, "half": 1}, weights="w")
    sums = {
        120: [124.14790177118357, 123.27887327833005, 123.80417138390003, 124.56073161304579],
        200: [199.09802527661486, 198.6554412238056, 198.90987927547982, 199.28672733919905],
    }
    for count, expected in sums.items():
        design.simulate({"top": 8, "half": 2}, 3, "top - 2 * half = 4", replications=count, seed=5, directory=stored)
        assert load_study(stored).statistics.sum().tolist() == pytest.approx(expected, rel=1e-9)
    assert (stored / "block-000000.npz").read_bytes() == first_block


def test_an_unfinished_study_of_a_regression_resumes_and_extends(tmp_path):
    """Saved by 49ca7fc, with the second of its three blocks missing. The sums are those of its unbroken run."""
    stored = shutil.copytree(ROOT / "tests" / "data" / "study-unfinished-regression", tmp_path / "study")
    design = Regression(np.column_stack([np.ones(5000), np.arange(5000) % 2]), "von_mises")
    design.simulate({"x1": 0.5, "x2": 0}, 3, {"x2": 0}, replications=200, seed=5, directory=stored)
    sums = [184.89267504236523, 184.90329297649959, 184.86404018904673, 184.8628526328887]
    assert load_study(stored).statistics.sum().tolist() == pytest.approx(sums, rel=1e-9)


ROWS = pd.DataFrame({"one": 1, "x": np.linspace(0, 1, 18), "g": np.arange(18) % 3 == 0})


@pytest.mark.parametrize(
    ("family", "phi", "tested", "sums", "corrected_pvalue"),
    [
        ("gamma", 3, {"null": {"g": 0}}, [4667.974667, 5228.795625, 4334.782668, 4208.343026], 0.5877963216016658),
        ("von_mises", 4, {"null": "x = g"}, [4540.922377, 5054.84731, 4063.37925, 4015.544576], 0.4919851924614004),
        ("inverse_gaussian", 8, {"phi0": 6}, [7602.522395, 4505.467545, 4505.467545, 10938.388937], 0.8669894611337554),
    ],
)
def test_a_seeded_study_and_a_corrected_pvalue_keep_the_numbers_of_49ca7fc(family, phi, tested, sums, corrected_pvalue):
    study = Regression(ROWS, family).simulate(
        {"one": 0.3, "x": 0.4, "g": 0.2}, phi, **tested, replications=2600, seed=7
    )
    assert study.statistics.sum().tolist() == pytest.approx(sums, rel=1e-8)
    result = Model("y ~ x + g", study.sample(0), family).fit().test(**tested)
    assert result.corrected_pvalue == pytest.approx(corrected_pvalue, rel=1e-9)


@pytest.mark.filterwarnings("ignore:The .* to order 1/n may mislead")
def test_the_series_keeps_the_numbers_of_49ca7fc():
    local = Regression(ROWS, "gamma").local_power({"one": 0.3, "x": 0.4, "g": 0.5}, 3, {"g": 0})
    assert local.size.tolist() == pytest.approx([0.07189029, 0.08705922, 0.05420609, 0.05929651], abs=1e-7)
    assert local.third_order.tolist() == pytest.approx([0.44059948, 0.46568498, 0.42386274, 0.41028171], abs=1e-7)
    assert local.size_adjusted.tolist() == pytest.approx([0.36799422, 0.34276774, 0.40991207, 0.37944723], abs=1e-7)


@pytest.mark.filterwarnings("ignore:.* may mislead")
def test_the_refined_series_keeps_the_numbers_of_78a31d1():
    refined = Regression(ROWS, "gamma").local_power({"one": 0.3, "x": 0.4, "g": 0.5}, 3, {"g": 0}).refined
    assert (list(refined.index), list(refined)) == (TESTS, ["size", "power"])
    assert refined["size"].tolist() == pytest.approx([0.07799387, 0.09635332, 0.05607433, 0.06116475], abs=1e-7)
    assert refined["power"].tolist() == pytest.approx([0.44576655, 0.46719444, 0.42350056, 0.40991953], abs=1e-7)


@pytest.mark.parametrize(
    ("family", "phi", "sums", "bootstrap_sums"),
    [
        (
            "gamma",
            3,
            [479.337999, 531.026765, 448.301012, 435.071375, 387.571345],
            [398.318721, 453.174357, 353.184219, 360.154268],
        ),
        (
            "von_mises",
            2,
            [579.091911, 511.082953, 512.993817, 566.861585, 458.471256],
            [352.287677, 351.497535, 327.081948, 333.330265],
        ),
    ],
)
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_searched_study_and_a_bootstrap_keep_the_numbers_of_78a31d1(family, phi, sums, bootstrap_sums):
    options = {"replications": 300, "seed": 7, "corrected": True, "fits": "search"}
    study = Regression(ROWS, family).simulate({"one": 0.3, "x": 0.4, "g": 0.2}, phi, {"g": 0}, **options)
    assert study.statistics.sum().tolist() == pytest.approx(sums, rel=1e-6)
    result = Model("y ~ x + g", study.sample(0), family).fit().test({"g": 0}, bootstrap=299, seed=3)
    assert result.bootstrap.statistics.sum().tolist() == pytest.approx(bootstrap_sums, rel=1e-6)
