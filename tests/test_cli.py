import json
import math
import subprocess
import sys
import warnings

import pandas as pd
import pytest
from helpers import example

from replication import Model, periwinkles
from replication.cli import main

WINKLES = ["--formula", "direction ~ distance", "--family", "von_mises", "--angles", "degrees", "--origin", "180"]


@pytest.fixture
def file(tmp_path):
    text = periwinkles().to_csv(sep=";", index=False)
    (tmp_path / "data.csv").write_text("Periwinkles\n\n" + text + "12;\n", encoding="utf-16")
    return str(tmp_path / "data.csv")


def test_analyse_prints_the_papers_statistics_with_a_bootstrap(file, capsys):
    assert main(["analyse", file, *WINKLES, "--null", "distance=0"]) == 0
    out, err = capsys.readouterr()
    assert all(text in out for text in ("31 rows used", "9.5257", "11.031", "bootstrap p", "1,999 samples, 0 failed"))
    assert "Dropped 1 of 32 rows" in err
    assert "row 35" in err


def test_json_holds_what_the_library_gives(tmp_path, capsys):
    (data := example("gamma")).to_csv(tmp_path / "d.csv")
    model = ["--formula", "y ~ a * exp(b * x)", "--family", "gamma", "--link", "identity", "--start", "a=1, b=0"]
    tests = ["--null", "a=1", "--null", "b = 0.5", "--phi0", "9", "--bootstrap", "99", "--seed", "4", "--confint", "b"]
    assert main(["analyse", str(tmp_path / "d.csv"), *model, *tests, "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    fit = Model("y ~ a * exp(b * x)", data, "gamma", "identity", start={"a": 1, "b": 0}).fit()
    expected = fit.test({"a": 1, "b": 0.5}, bootstrap=99, seed=4)
    assert (found["n"], [test["df"] for test in found["tests"]]) == (40, [2, 1])
    assert found["tests"][0]["bootstrap_pvalue"] == pytest.approx(expected.bootstrap_pvalue.to_dict())
    assert found["intervals"]["b"]["lr"] == pytest.approx(fit.confint("b").loc["lr"].to_dict())


@pytest.mark.parametrize(
    ("extra", "message"),
    [
        (["--null", "distance"], "Write name=number"),
        (["--null", "distance=0 Intercept=1"], "Write name=number"),
        (["--null", "distance=0, distance=1"], "twice"),
        (["--null", "slope=0"], "Intercept, distance"),
        (["--family", "vonmises"], "Did you mean 'von_mises'"),
        (["--angles", "radians"], "degrees"),
        (["--sheet", "one"], "not a workbook"),
        (["--level", "5"], "--level must be between 0 and 1"),
    ],
)
def test_an_error_is_one_message_and_a_nonzero_exit(file, capsys, extra, message):
    assert main(["analyse", file, *WINKLES, *extra]) == 1
    out, err = capsys.readouterr()
    assert not out
    assert err.splitlines()[-1].startswith("Error: ")
    assert message in err.splitlines()[-1]


@pytest.mark.parametrize("flag", ["--help", "--version"])
def test_help_and_version_import_no_scientific_package(flag):
    command = [sys.executable, "-X", "importtime", "-m", "replication", flag]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "replication" in done.stdout
    assert not any(package in done.stderr for package in ("numpy", "scipy", "pandas"))


def test_without_a_null_each_coefficient_and_term_is_tested(tmp_path, capsys):
    data = example("normal").assign(g=list("ab") * 20, m=9, w=2, k=lambda d: (9 * d.x).round())
    data.to_csv(tmp_path / "d.csv")
    command = [
        "analyse",
        str(tmp_path / "d.csv"),
        "--formula",
        "k ~ g + x",
        "--family",
        "binomial",
        "--trials",
        "m",
        "--weights",
        "w",
    ]
    assert main(command) == 0
    assert "Each term" in capsys.readouterr().out
    assert main([*command, "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    fit = Model("k ~ g + x", data, "binomial", trials="m", weights="w").fit()
    assert found["anova"]["statistic"]["g"] == pytest.approx(fit.anova().statistic.loc["g"].to_dict())
    assert found["summary"]["pvalue"]["x"] == pytest.approx(fit.summary().pvalue.loc["x"].to_dict())


def test_json_keeps_the_stated_model_and_adds_its_check(tmp_path, capsys):
    data = pd.DataFrame({"g": list("aaaaaabbbbbb"), "y": [0, 1, 2, 4, 9, 20, 1, 3, 6, 9, 17, 36]})
    data.to_csv(tmp_path / "d.csv", index=False)
    assert main(["analyse", str(tmp_path / "d.csv"), "--formula", "y ~ g", "--family", "poisson", "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert found["se"]["g[T.b]"] == pytest.approx((1 / 36 + 1 / 72) ** 0.5)
    quasi = Model("y ~ g", data, "quasipoisson").fit()
    assert found["cautious"]["anova"]["corrected_pvalue"] == pytest.approx(quasi.anova().corrected_pvalue.to_dict())
    assert found["cautious"]["summary"]["intervals"]["g[T.b]"] == pytest.approx(quasi.interval("g[T.b]").to_dict())
    assert found["conclusions"]["verdicts"] == {"g": "depends"}
    sentences, _, heading, row = found["conclusions"]["findings"][0].splitlines()
    assert sentences.startswith("Whether") and "quasi-Poisson" in heading and "b against a" in row


def test_a_group_with_no_events_has_no_number_for_what_is_infinite(tmp_path, capsys):
    pd.DataFrame({"g": list("abc"), "y": [6, 0, 12], "n": 20}).to_csv(tmp_path / "d.csv", index=False)
    model = ["--formula", "y ~ g", "--family", "binomial", "--trials", "n", "--bootstrap", "99", "--pairwise", "g"]
    asked = ["--null", "g[T.b] = 0", "--confint", "g[T.b]", "--report", str(tmp_path / "report.html"), "--json"]
    assert main(["analyse", str(tmp_path / "d.csv"), *model, *asked]) == 0
    found = json.loads(capsys.readouterr().out)
    assert found["coef"] == pytest.approx({"Intercept": math.log(6 / 14), "g[T.b]": None, "g[T.c]": math.log(3.5)})
    assert found["se"]["g[T.b]"] is None and found["conclusions"]["verdicts"] == {"g": "clear"}
    upper = {test: found["intervals"]["g[T.b]"][test]["upper"] for test in ("lr", "wald", "score", "gradient")}
    for values in (found["tests"][0]["bootstrap_pvalue"], found["anova"]["statistic"]["g"], upper):
        assert [test for test, value in values.items() if value is None] == ["wald", "gradient"]


def test_the_precision_may_use_a_column_that_the_formula_does_not(tmp_path, capsys):
    data = pd.DataFrame({"lab": [1] * 4 + [2] * 4, "y": [-1, 1, -1, 1, -5, 5, -5, 5]})
    data.to_csv(tmp_path / "d.csv", index=False)
    model = ["--formula", "y ~ 1", "--family", "normal", "--precision", "~ C(lab)"]
    assert main(["analyse", str(tmp_path / "d.csv"), *model, "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert list(found["precision_coef"].values()) == pytest.approx([0, -math.log(25)], abs=1e-6)
    assert found["phi"] is None and found["cautious"] is None


@pytest.mark.filterwarnings("default::RuntimeWarning")
def test_numpys_false_alarm_about_matmul_is_not_passed_on_but_another_is(monkeypatch, capsys):
    def answer(*_):
        for operation in ("matmul", "log"):
            warnings.warn(f"divide by zero encountered in {operation}", RuntimeWarning, stacklevel=1)
        return ""

    monkeypatch.setattr("dispersion_toolkit.command._answer", answer)
    main(["analyse", "any.csv", "--formula", "y ~ x", "--family", "gamma"])
    assert capsys.readouterr().err == "Warning: divide by zero encountered in log\n"
