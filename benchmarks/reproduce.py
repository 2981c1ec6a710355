"""CPU seconds of reproducing and of testing, in fresh clones of a release and of the last commit. For Linux.

Both run in the Python that runs this, which needs the extras that `make test` installs.
"""

import argparse
import ctypes
import os
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

import psutil

ROOT = Path(__file__).parents[1]
RELEASE = "78a31d1"
SET_CHILD_SUBREAPER = 36  # orphaned workers become our children, so that their time is counted


def cpu_seconds(checkout: Path, *command: str) -> float:
    """Of a Python module's run in a checkout, with all its kernels and workers."""
    variables = {name: value for name, value in os.environ.items() if not name.startswith("REPLICATION_")}
    variables |= {"PYTHONPATH": str(checkout), "OPENBLAS_NUM_THREADS": "1"}
    before = os.times()
    done = subprocess.run([sys.executable, "-m", *command], cwd=checkout, env=variables, stdout=sys.stderr)
    orphans = psutil.Process().children(recursive=True)
    for orphan in orphans:
        with suppress(psutil.NoSuchProcess):
            orphan.kill()
    psutil.wait_procs(orphans)
    if done.returncode:
        print(f"FAILED in {checkout.name}, so its time is no measure: {' '.join(command)}", flush=True)
    after = os.times()
    return after.children_user + after.children_system - before.children_user - before.children_system


def clone(commit: str, folder: Path) -> Path:
    subprocess.run(["git", "clone", "--quiet", "--no-checkout", ROOT, folder], check=True)
    subprocess.run(["git", "-C", folder, "checkout", "--quiet", "--detach", commit], check=True)
    return folder


def line(work: str, seconds: float, peer: float) -> None:
    print(f"| {work} | {seconds:.0f} | {peer:.0f} | {seconds / peer:.2f} |", flush=True)


def reproducing(old: Path, new: Path, notebooks: list[str]) -> None:
    command = ["replication", "reproduce", *notebooks]
    line("Reproducing", cpu_seconds(new, *command), cpu_seconds(old, *command))


def testing(old: Path, new: Path) -> None:
    command = ["pytest", "-q", "-n", "2", "tests"]
    line("Unit tests", cpu_seconds(new, *command), cpu_seconds(old, *command))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("notebooks", nargs="*", help="reproduce these alone, and run no tests (default: all, and test)")
    parser.add_argument("--release", default=RELEASE, help=f"the commit to compare with (default: {RELEASE})")
    arguments = parser.parse_args()
    ctypes.CDLL(None).prctl(SET_CHILD_SUBREAPER, 1, 0, 0, 0)

    def clones(folder: Path) -> tuple[Path, Path]:
        return clone(arguments.release, folder / "release"), clone("HEAD", folder / "head")

    print("| Work | CPU seconds | Of the release | Ratio |\n|---|--:|--:|--:|", flush=True)
    with tempfile.TemporaryDirectory() as scratch:
        reproducing(*clones(Path(scratch, "reproducing")), arguments.notebooks)
        if not arguments.notebooks:
            testing(*clones(Path(scratch, "testing")))


if __name__ == "__main__":
    main()
