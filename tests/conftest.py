import gc
import os
import shutil
import subprocess
import sys

import openpyxl
import pytest
from helpers import ROOT
from selenium import webdriver

from replication import read_table


def pytest_collection_finish():
    gc.freeze()  # so that the collector does not walk the imported libraries again and again


@pytest.fixture
def browser():
    binary = shutil.which("google-chrome") or shutil.which("chromium")  # on GitHub's runners, chromium cannot start
    driver = shutil.which("chromedriver")
    if not (binary and driver):
        (pytest.fail if os.environ.get("REQUIRE_BROWSER") else pytest.skip)("Install chromium and chromedriver.")
    options = webdriver.ChromeOptions()
    options.binary_location = binary
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking disable-component-update"
    for flag in [*flags.split(), "disable-sync", "host-resolver-rules=MAP * ~NOTFOUND"]:
        options.add_argument(f"--{flag}")
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        options.add_argument("--no-sandbox")
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as opened:
        yield opened


@pytest.fixture
def read(tmp_path):
    """Save text, bytes or a workbook as `data` in the test's folder, and read it."""

    def save_and_read(content, **options):
        path = tmp_path / "data"
        if isinstance(content, openpyxl.Workbook):
            content.save(path)
        else:
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path, **options)

    return save_and_read


class Checkout:
    """A copy of the project that a test may spoil. Programs run in it import its package."""

    def __init__(self, root):
        self.root = root
        for name in ("replication", "dispersion_toolkit", "notebooks", "figures", "results"):
            shutil.copytree(ROOT / name, root / name, ignore=shutil.ignore_patterns(".*"))
        shutil.copy(ROOT / "pyproject.toml", root)

    def edit(self, name, old, new):
        text = (self.root / name).read_text(encoding="utf-8")
        assert text.count(old) == 1
        (self.root / name).write_text(text.replace(old, new), encoding="utf-8")

    def run(self, *arguments, cwd=None):
        environment = os.environ | {"PYTHONPATH": str(self.root)}
        command = [sys.executable, "-m", *arguments]
        return subprocess.run(command, cwd=cwd or self.root, env=environment, capture_output=True, text=True)

    def committed(self):
        files = (path for name in ("notebooks", "figures", "results") for path in (self.root / name).rglob("*"))
        return {path: path.read_bytes() for path in files if path.is_file()}


@pytest.fixture
def checkout(tmp_path):
    return Checkout(tmp_path / "checkout")
