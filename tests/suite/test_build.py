"""`replication reproduce`, mostly on a checkout whose notebooks are small stand-ins."""

import json
import os
import signal
import subprocess
import sys
import threading
import time
from contextlib import nullcontext, suppress

import nbformat
import psutil
import pytest

from replication.cli import main
from replication.suite import build, parameters
from replication.suite.home import REPRODUCING
from replication.suite.outputs import Report

SOURCE = """# %% tags=["parameters"]
replications = 7
seed = 1
output = ""

# %%
from replication.suite.figures import panels
from replication.suite.outputs import Report
from replication.suite.store import stored


def height(x):
    return x * replications


figure, axes = panels()
axes.plot(stored(height, [0, 1, 2]))
Report(output).figure(figure, "line", "A line.")
"""


@pytest.fixture(autouse=True)
def ctrl_c_is_heard():
    """A shell starts a background job with SIGINT ignored, and its children inherit that."""
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, usual)


@pytest.fixture
def small(checkout, monkeypatch):
    for path in (checkout.root / "notebooks").iterdir():
        path.unlink()
    (checkout.root / "notebooks" / "00_summary.py").write_text(SOURCE)
    for module in (build, parameters):
        monkeypatch.setattr(module, "HOME", checkout.root)
    monkeypatch.chdir(checkout.root)
    return checkout


@pytest.fixture
def reproduce(capsys):
    """What the command prints. It runs in this process, which saves importing the package again."""

    def run(*arguments, status=0):
        found = main(["reproduce", *arguments])
        printed = "".join(capsys.readouterr())
        assert found == status, printed
        return printed

    return run


def test_a_second_run_leaves_no_diff_and_no_other_run_overwrites(small, reproduce):
    printed = reproduce()
    assert "Table 2" in printed
    assert "Open notebooks/00_summary.ipynb" in printed
    first = small.committed()
    assert small.root / "figures" / "line.pdf" in first
    for options in ("", "--quick", "--fresh --output other -p seed 1e3"):
        reproduce(*options.split())
        assert small.committed() == first
    record = json.loads((small.root / "other" / "results" / "runs" / "00_summary.json").read_text())
    assert record["parameters"] == {"replications": 7, "seed": 1000}
    assert "numpy" in record["versions"]


def test_a_failed_run_overwrites_nothing(small, reproduce):
    small.edit("notebooks/00_summary.py", '"A line.")', '"A line.")\nassert False, "on purpose"')
    before = small.committed()
    assert "00_summary failed with AssertionError: on purpose" in reproduce(status=1)
    assert small.committed() == before


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["-p", "replicatons", "5"], "Did you mean 'replications'"),
        (["periwinkles", "-p", "draws", "5"], "Unknown parameter 'draws'"),
        (["periwinkle"], "Did you mean 'periwinkles'"),
        (["-p", "output", "."], "--output"),
    ],
)
def test_what_is_unknown_is_refused_before_anything_runs(arguments, message, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(["reproduce", *arguments]) == 1
    assert message in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


def test_the_checkout_is_refused_as_an_output_folder(small, reproduce):
    assert "committed results" in reproduce("--quick", "--output", ".", status=1)


def test_an_output_folder_may_have_braces_and_the_kernel_is_this_python(small, reproduce, tmp_path, monkeypatch):
    other = tmp_path / "jupyter" / "kernels" / "python3"
    other.mkdir(parents=True)
    (other / "kernel.json").write_text(json.dumps({"argv": ["false"], "display_name": "Mine", "language": "python"}))
    monkeypatch.setenv("JUPYTER_PATH", str(tmp_path / "jupyter"))
    (small.root / "notebooks" / "00_summary.py").write_text('import sys\nprint(sys.prefix, end="!")')
    reproduce("--output", "out{1}")
    assert f"{sys.prefix}!" in (small.root / "out{1}" / "notebooks" / "00_summary.ipynb").read_text()


def test_a_second_run_into_a_folder_at_home_names_what_it_removes(reproduce, tmp_path, monkeypatch):
    def execute(source, target, given, kernel):
        with monkeypatch.context() as in_kernel:
            in_kernel.setenv(REPRODUCING, "1")
            report = Report(given["output"], source.stem)
        report.write(f"results/{given['seed']}.csv", b"")
        report.remove_leftovers()

    monkeypatch.chdir(tmp_path)
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(tmp_path / "home"))
    monkeypatch.setattr(build.Kernels, "start", lambda *_: nullcontext())
    monkeypatch.setattr(build, "execute", execute)
    assert "removed" not in reproduce("01", "--output=~/out")
    assert "removed an earlier run's results/1.csv\n" in reproduce("01", "--output=~/out", "-p", "seed", "2")

    record = tmp_path / "home" / "out" / "results" / "runs" / "01_dispersion_models.json"
    assert record.exists()


def test_an_interrupt_while_the_results_are_replaced_leaves_them_all_new(tmp_path, monkeypatch):
    (tmp_path / "results").mkdir()
    (tmp_path / "notebooks").mkdir()
    (tmp_path / "notebooks" / "00_summary.ipynb").write_text("old")

    def run(folder, *_):
        (folder / "notebooks").mkdir()
        nbformat.write(nbformat.v4.new_notebook(), folder / "notebooks" / "00_summary.ipynb")
        (folder / "results" / "table.csv").write_text("new")

    def interrupted_sync(_):
        seen.append((tmp_path / "notebooks" / "00_summary.ipynb").read_text())
        if len(seen) == 1:
            time.sleep(0.2)
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
            time.sleep(0.2)

    seen = []
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(build, "HOME", tmp_path)
    monkeypatch.setattr(build, "_run", run)
    monkeypatch.setattr(os, "fsync", interrupted_sync)
    assert main(["reproduce", "summary"]) == 130
    assert seen[0] == "old"
    assert nbformat.read(tmp_path / "notebooks" / "00_summary.ipynb", 4).cells == []
    assert (tmp_path / "results" / "table.csv").read_text() == "new"


ENDLESS = """# %% tags=["parameters"]
output = ""

# %%
import pathlib, time
from replication.simulation.workers import run_tasks


def wait(task):
    pathlib.Path(f"waiting-{task}").touch()
    time.sleep(600)


list(run_tasks(wait, [1, 2], jobs=2))
"""


@pytest.mark.parametrize(
    ("stop", "status", "message"),
    [
        ("Ctrl-C", 130, "Interrupted."),
        ("SIGTERM", 143, ""),
        ("the kernel dies", 1, "Error: 05_simulation failed: Kernel died"),
    ],
    ids=["Ctrl-C", "SIGTERM", "the kernel dies"],
)
def test_a_stopped_run_leaves_no_process(small, stop, status, message):
    (small.root / "notebooks" / "05_simulation.py").write_text(ENDLESS)
    (small.root / "notebooks" / "06_table2.py").write_text(
        ENDLESS.replace("import pathlib", "open('06', 'w')\nimport pathlib")
    )
    before = small.committed()
    command = [sys.executable, "-m", "replication", "reproduce", "05", "06"]
    run = psutil.Popen(command, cwd=small.root, stderr=subprocess.PIPE, text=True, start_new_session=True)
    while len(list(small.root.glob("waiting-*"))) < 2:
        assert run.poll() is None, run.stderr.read()
        time.sleep(0.1)
    started = run.children(recursive=True)
    try:
        assert len(started) >= 3
        if stop == "the kernel dies":
            run.children()[0].kill()
        else:
            os.killpg(run.pid, signal.SIGINT if stop == "Ctrl-C" else signal.SIGTERM)
        assert run.communicate(timeout=60)[1].strip() == message
        assert run.returncode == status
        assert [each for each in psutil.wait_procs(started, 5)[1] if each.status() != psutil.STATUS_ZOMBIE] == []
    finally:
        for each in [run, *started]:
            with suppress(psutil.NoSuchProcess):
                each.kill()
    assert not (small.root / "06").exists()
    assert small.committed() == before
