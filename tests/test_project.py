"""The README, the docs and the environment files say what is true."""

import re
import shlex
import tomllib

import pytest
import yaml
from helpers import ROOT
from packaging.requirements import Requirement

from replication import __version__
from replication.arguments.expressions import FUNCTIONS
from replication.cli import main
from replication.dispersion.families import FAMILIES
from replication.dispersion.links import LINKS

MISSIONS_PACKAGES = ["jupyter", "jupytext", "numpy", "scipy", "matplotlib", "papermill", "nbval"]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def text(name):
    return (ROOT / name).read_text(encoding="utf-8")


@pytest.mark.parametrize("page", [page for page in PAGES if "```python" in text(page)], ids=lambda page: page.name)
def test_examples_run_and_print_what_they_show(page, capsys, monkeypatch, tmp_path):
    for folder in ("docs", "notebooks"):
        (tmp_path / folder).symlink_to(ROOT / folder)
    monkeypatch.chdir(tmp_path)
    names, shown = {"__name__": "example"}, ""
    for kind, block in re.findall(r"```(python|sh|text)\n(.*?)```", text(page), re.DOTALL):
        if kind == "text":
            assert " ".join(block.split()) in " ".join(shown.split())
        elif kind == "python":
            exec(block, names)
        elif block.startswith("replication analyse"):
            assert main(shlex.split(block.replace("\\\n", ""))[1:]) == 0
        shown = capsys.readouterr().out


def test_the_docs_name_every_family_link_function_notebook_and_figure():
    assert all(f"`{name}`" in text("docs/families.md") for name in [*FAMILIES, *LINKS])
    assert all(f"`{name}`" in text("docs/files.md") for name in FUNCTIONS)
    files = [*ROOT.glob("notebooks/*.ipynb"), *ROOT.glob("figures/*.png"), *ROOT.glob("results/*.tex")]
    assert [path.name for path in files if path.stem not in text("docs/paper-map.md")] == []


def test_conda_and_make_install_one_lock_that_meets_the_requirements():
    project = tomllib.loads(text("pyproject.toml"))["project"]
    python, _, pip = yaml.safe_load(text("environment.yml"))["dependencies"]
    assert python == "python=" + project["requires-python"].removeprefix(">=")
    assert pip["pip"] == ["--constraint requirements.lock", *MISSIONS_PACKAGES, "--editable ."]
    assert "--constraint requirements.lock" in text("Makefile")
    pins = [Requirement(line) for line in text("requirements.lock").splitlines()]
    for need in map(Requirement, [*project["dependencies"], *sum(project["optional-dependencies"].values(), [])]):  # noqa: RUF017
        versions = [str(pin.specifier).removeprefix("==") for pin in pins if pin.name == need.name]
        assert versions and all(version in need.specifier for version in versions), need
    assert "://" not in text("requirements.lock")
    assert yaml.safe_load(text("CITATION.cff"))["version"] == __version__
