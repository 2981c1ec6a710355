"""Parameters arrive as numbers from papermill and as text from the command, and must mean the same."""

from pathlib import Path

import numpy as np
import pytest
from papermill.translators import PythonTranslator

from replication.suite import parameters
from replication.suite.parameters import defaults, read, read_parameters


@pytest.mark.parametrize(
    ("name", "given", "default", "value"),
    [
        ("link", 0, "", 0),
        ("link", "0", "", 0),
        ("link", "-0.5", "", -0.5),
        ("link", "log", "", "log"),
        ("links", 0, "", [0]),
        ("links", "log,None,-1", "", ["log", None, -1]),
        ("links", "", "", None),
        ("null", None, "", None),
        ("null", "None", "", None),
        ("null", "{'x': 0}", {"z": 0}, {"x": 0}),
        ("origin", 0, "", 0.0),
        ("weights", 0, "", "0"),
        ("delimiter", " ", "", " "),
        ("seed", None, 1, 1),
        ("seed", str(2**60 + 1), 1, 2**60 + 1),
        ("jobs", "-1", 1, -1),
        ("replications", "1e4", 5, 10_000),
        ("phi", 2, 3.0, 2.0),
        ("n_values", "[20, 30, 20]", [5], [20, 30]),
        ("n_values", np.array([20, 30]), [5], [20, 30]),
        ("levels", "(0.1, 0.05)", [0.1], [0.1, 0.05]),
        ("n_values", str((np.int64(20),)), [5], [20]),
        ("links", "('log', -1)", "", ["log", -1]),
        ("coef", {"a": 0, "b": "4e-1"}, {"z": 0}, {"a": 0, "b": 0.4}),
        ("start", "{'b': '1e3'}", "", {"b": 1000.0}),
        ("file", "~/rows.csv", "", str(Path.home()) + "/rows.csv"),
        ("output", "~", "", str(Path.home())),
        ("sheet", "~", "", "~"),
        ("phi_values", 2.5, [4, 1.5], [2.5]),
        ("coef", "1,1,0.5", [0.1], [1.0, 1.0, 0.5]),
        ("families", "gamma, normal", ["simplex"], ["gamma", "normal"]),
    ],
)
def test_a_parameter_has_the_kind_of_its_default(name, given, default, value):
    found = read(name, given, default)
    assert (found, type(found)) == (value, type(value))
    assert read(name, found, default) == found, "a cell may be run twice"


@pytest.mark.parametrize(
    ("name", "given", "default"),
    [
        ("n", 2.5, 20),
        ("n", True, 20),
        ("phi", "nan", 3.0),
        ("phi0", "two", ""),
        ("n_values", "[]", [20]),
        ("n_values", "20,,30", [20]),
        ("family", "no_such_module:Mine", "gamma"),
        ("family", "fractions:Fraction", "gamma"),
        ("family", "replication:Family", "gamma"),
    ],
)
def test_a_bad_value_is_refused_by_name(name, given, default):
    with pytest.raises(ValueError, match=name):
        read(name, given, default)


@pytest.mark.parametrize(
    ("given", "named", "standard"),
    [
        ({"jobs": 1, "output": "out", "draws": "40", "n_values": "20,30,40,50,70,100,150"}, None, True),
        ({"seed": 0}, "This run sets seed = 0. The text describes the default run", True),
        ({"draws": 3, "p_values": "3,4"}, "This run sets draws = 3; p_values = 3,4. The text", False),
    ],
)
def test_the_notice_names_what_differs(given, named, standard, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert read_parameters("05_simulation", defaults("05_simulation") | given) == standard
    shown = capsys.readouterr().out
    assert named in shown if named else shown == ""


def test_a_parameter_that_is_edited_and_saved_in_jupyterlab_is_noticed(checkout, monkeypatch):
    checkout.edit("notebooks/07_periwinkles.py", "origin = 180.0", "origin = 0")
    monkeypatch.setattr(parameters, "HOME", checkout.root)
    assert parameters.changes("07_periwinkles", defaults("07_periwinkles")) == {"origin": "origin = 0"}


def box(capsys, given, cells=()):
    read_parameters("14_your_design", defaults("14_your_design") | given | {"In": ["", *cells]})
    return capsys.readouterr().out


@pytest.mark.parametrize("times", [1, 2])
def test_an_unknown_parameter_is_named_with_the_nearest(times, capsys):
    given = {"level": 0.01, "jobs": 1}
    shown = box(capsys, given, ["seed = 1", PythonTranslator.codify(given), *["read_parameters()"] * times])
    assert "Unknown parameter 'level'. Did you mean 'levels'?" in shown
    assert "'jobs'" not in shown


@pytest.mark.parametrize("earlier", [["level = 0.01"], ["# Parameters\nlevel = 0.01", "# Parameters\njobs = 1"]])
def test_a_users_variable_or_a_mended_slip_is_no_unknown_parameter(earlier, capsys):
    assert box(capsys, {"level": 0.01}, [*earlier, "read_parameters()"]) == ""


@pytest.mark.parametrize("name", ["sheet", "file", "output", "weights", "trials"])
def test_a_name_that_arrives_as_a_number_is_announced(name, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shown = box(capsys, {name: 2024.10})
    assert f"{name} arrived as a number" in shown
    assert "-r" in shown
    assert "arrived" not in box(capsys, {name: "2024.10", "link": 0, "header_row": 2, "phi0": 1.5})
