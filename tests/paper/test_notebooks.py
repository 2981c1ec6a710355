"""What nbval does not notice, and proof that what it should notice does fail."""

import base64
import json
import re
import warnings

import jupytext
import numpy as np
import pytest
from helpers import ROOT

from replication.statistics import LABELS

NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.py"))


def faults(source):
    text = source.with_suffix(".ipynb").read_text(encoding="utf-8")
    cells = json.loads(text)["cells"]
    code = [cell for cell in cells if cell["cell_type"] == "code"]
    outputs = [output for cell in code for output in cell["outputs"]]

    def content(cells):
        return [(cell["cell_type"], "".join(cell["source"]), cell["metadata"].get("tags", [])) for cell in cells]

    found = {
        "out of sync": content(cells) != content(jupytext.read(source).cells),
        "not paired": "formats" not in jupytext.read(source).metadata.get("jupytext", {}),
        "not executed": [cell["execution_count"] for cell in code] != list(range(1, len(code) + 1)),
        "not one parameters cell": sum("parameters" in tags for *_, tags in content(cells)) != 1,
        "an error or stderr": any(
            output["output_type"] == "error" or output.get("name") == "stderr" for output in outputs
        ),
        "a long visible cell": any(
            len(source.splitlines()) > 24 and not {"hide-input", "parameters"} & {*tags}
            for _, source, tags in content(code)
        ),
        "plumbing that JupyterLab shows": any(
            ("hide-input" in cell["metadata"].get("tags", [])) != ("jupyter" in cell["metadata"]) for cell in code
        ),
        "a truncated table": "<td>...</td>" in text,
        "a path of some machine": re.search(
            r"site-packages|/(tmp|home|root|Users)/\w+/", re.sub(r'"image/png": ".*', "", text)
        ),
    }
    return [fault for fault, present in found.items() if present]


@pytest.mark.parametrize("source", NOTEBOOKS, ids=lambda path: path.stem)
def test_committed_notebook_is_executed_and_in_sync(source):
    assert faults(source) == []


def test_an_unexecuted_or_edited_notebook_is_caught(checkout):
    source = checkout.root / "notebooks" / "07_periwinkles.py"
    checkout.edit("notebooks/07_periwinkles.ipynb", '"execution_count": 3,', '"execution_count": null,')
    assert faults(source) == ["not executed"]
    checkout.edit("notebooks/07_periwinkles.py", "< 0.0006]", "< 0.06]")
    assert faults(source) == ["out of sync", "not executed"]


def test_the_figures_are_those_in_the_notebooks():
    cells = [cell for path in ROOT.glob("notebooks/*.ipynb") for cell in json.loads(path.read_bytes())["cells"]]
    images = [output.get("data", {}).get("image/png") for cell in cells for output in cell.get("outputs", [])]
    files = list(ROOT.glob("figures/*.png"))
    assert {base64.b64decode(image) for image in images if image} == {path.read_bytes() for path in files}
    assert {path.with_suffix(".pdf") for path in files} == set(ROOT.glob("figures/*.pdf"))


PUBLISHED = "replication/paper/data/published.csv"


@pytest.mark.parametrize(
    ("notebook", "edit", "message"),
    [
        ("07_periwinkles", (PUBLISHED, "9.526", "9.527"), "9.5257 +9.527"),
        ("05_simulation", (PUBLISHED, "13.31", "13.32"), "Cell outputs differ"),
        (
            "07_periwinkles",
            ("replication/statistics/four_tests.py", "restricted.phi * np.sum(score", "full.phi * np.sum(score"),
            "statistic +gradient .* 8.280",
        ),
    ],
    ids=["a changed statistic", "a changed rate", "the full model's phi in the gradient test"],
)
def test_nbval_fails_on(checkout, notebook, edit, message):
    checkout.edit(*edit)
    done = checkout.run("pytest", "-x", "--nbval", "--nbval-current-env", f"notebooks/{notebook}.ipynb")
    assert done.returncode == 1
    assert re.search(r"1 failed, ([2-9]|\d\d) passed", done.stdout)
    assert re.search(message, done.stdout)


def test_the_plans_curves_reach_the_power_where_its_table_does():
    source = (ROOT / "notebooks" / "11_plan_a_study.py").read_text(encoding="utf-8")
    names = {}
    with warnings.catch_warnings():  # the notebook changes how they are shown
        exec(source.replace("replications = 10_000", "replications = 500").replace("jobs = -1", "jobs = 1"), names)
    lines = {line.get_label(): line.get_data() for line in names["axes"].lines}
    for test, n in names["plan"].n.items():
        rows, powers = lines[LABELS[test]]
        assert n - 3 < np.interp(0.8, powers, rows) <= n


def test_plain_papermill_reports_on_a_users_file_from_any_directory(checkout, tmp_path):
    before, lines = checkout.committed(), (ROOT / "docs" / "clotting.csv").read_text().replace("two", "z<b>")
    (tmp_path / "mine.csv").write_text(lines)
    parameters = {"file": "mine.csv", "formula": "time ~ lot + log(plasma)", "family": "gamma", "bootstrap": "1e2"}
    options = [word for pair in (parameters | {"null": "lot[T.z<b>]=0"}).items() for word in ("-p", *pair)]
    done = checkout.run(
        "papermill", checkout.root / "notebooks" / "10_your_data.ipynb", "out.ipynb", *options, cwd=tmp_path
    )
    assert done.returncode == 0, done.stderr
    cells = json.loads((tmp_path / "out.ipynb").read_bytes())["cells"]
    html = "".join(
        "".join(out.get("data", {}).get("text/html", "")) for cell in cells for out in cell.get("outputs", [])
    )
    assert "The hypothesis lot[T.z&lt;b&gt;] = 0 is rejected" in html
    assert "<b>" not in html
    assert "eriwinkle" not in (tmp_path / "out.ipynb").read_text()
    assert checkout.committed() == before


def test_the_notebook_answers_for_a_group_with_no_events(checkout, tmp_path):
    (tmp_path / "trial.csv").write_text("arm,ill,n\ncontrol,9,30\nvaccine,0,30\n")
    parameters = {"file": "trial.csv", "formula": "ill ~ arm", "family": "binomial", "trials": "n", "bootstrap": "99"}
    options = [word for pair in parameters.items() for word in ("-p", *pair)]
    done = checkout.run(
        "papermill", checkout.root / "notebooks" / "10_your_data.ipynb", "out.ipynb", *options, cwd=tmp_path
    )
    assert done.returncode == 0, done.stderr
    assert "LR is 14.07, and the score test 10.59" in (tmp_path / "out.ipynb").read_text()
