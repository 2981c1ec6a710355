import os
import shutil
import subprocess
import sys

import pytest
from helpers import ROOT


class Checkout:
    """A copy of the project that a test may spoil. Programs run in it import its package."""

    def __init__(self, root):
        self.root = root
        for name in ("replication", "notebooks", "figures", "results"):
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
