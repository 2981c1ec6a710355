"""A run from a used store must equal a run from an empty one."""

import itertools
import os
import subprocess
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from helpers import ROOT

from replication.dispersion.families import FAMILIES
from replication.dispersion.links import LINKS
from replication.paper.grid import Setting, simulate_grid
from replication.simulation.workers import run_in_fresh_processes
from replication.statistics import hypotheses
from replication.suite import sealed
from replication.suite import store as module
from replication.suite.home import store_folder
from replication.suite.parameters import read

NOTEBOOK = """
import numpy as np
import pandas as pd

scale = 2
readings = {"first": 1, "second": 2}
table = pd.DataFrame({"x": [1.0, 2.0]})


def helper(x, power=1, *, shift=0):
    return np.float64(x) ** power + shift


def adder(amount):
    return lambda x: x + amount


add = adder(10)


def work(task):
    return [add(helper(task)) * scale * each + table.x.sum() for each in readings.values()]
"""
CELLS = itertools.count()


def defined(source, name="work"):
    """Run source as a kernel would."""
    names = {"__name__": "__main__"}
    exec(compile(source, f"cell-{next(CELLS)}.py", "exec"), names)
    return names[name]


@pytest.fixture
def run_sealed(tmp_path, monkeypatch):
    """Store the source's `work`. The answer is the results, and how many were computed."""
    ledger = tmp_path / "ledger"
    ledger.write_text("0")
    monkeypatch.setenv("REPLICATION_LEDGER", str(ledger))

    def run(source=NOTEBOOK, tasks=(3, 4), **workers):
        return module.stored(defined(source), tasks, **workers), int(ledger.read_text().split()[-1])

    return run


def run_here(function, tasks, **workers):
    return ((task, function(task)) for task in tasks)


@pytest.fixture
def run(run_sealed, monkeypatch):
    """The same with no process and no seal, for the store's bookkeeping. A process takes seconds to start."""
    monkeypatch.setattr(module, "run_in_fresh_processes", run_here)
    monkeypatch.setattr(module, "sealed", lambda function, places, task: function(task))
    return run_sealed


def test_only_what_is_missing_is_computed(run):
    assert run() == ([[29, 55], [31, 59]], 2)
    assert run() == ([[29, 55], [31, 59]], 0)
    assert run(tasks=[5, 3, 5], jobs=2) == ([[33, 63], [29, 55], [33, 63]], 1)
    assert run(tasks=[5]) == ([[33, 63]], 0)


def test_prose_and_plots_change_no_key(run):
    run()
    edited = "# A title\n\ncolour = 'red'\n" + NOTEBOOK + "def plot(): ..."
    assert run(edited)[1] == 0


def test_a_change_to_anything_that_the_function_reaches_changes_its_bytes():
    def pickled(source):
        return module._pickled(defined(source))

    changes = {
        "* each +": "* each -",
        "** power +": "** power + 1 +",
        "scale = 2": "scale = 3",
        '"first": 1, "second": 2': '"second": 2, "first": 1',
        "[1.0, 2.0]": "[1.0, 2.5]",
        "shift=0": "shift=1",
        "adder(10)": "adder(11)",
    }
    assert pickled(NOTEBOOK) == pickled(NOTEBOOK)
    assert len({pickled(NOTEBOOK), *(pickled(NOTEBOOK.replace(*change)) for change in changes.items())}) == 8


def test_a_changed_global_gives_the_new_result(run):
    run()
    assert run(NOTEBOOK.replace("scale = 2", "scale = 3")) == ([[42, 81], [45, 87]], 2)


IMPORTS = """
import configparser, contextlib, glob, importlib.util, os, pathlib, sqlite3, subprocess, sys
from os import getenv, stat
import numpy as np
import pandas as pd
from replication import Model, Regression, periwinkles

data = periwinkles()
"""
REFUSED = {
    "np.loadtxt(file)": "looks at a file",
    "open(file)": "opens a file",
    "configparser.ConfigParser().read(file)": "opens a file",
    "sqlite3.connect(file)": "opens a file",
    "pd.read_csv(file)": "opens a file",
    "glob.glob('*')": "lists a folder",
    "list(os.walk('.'))": "lists a folder",
    "os.listdir()": "lists a folder",
    "pathlib.Path(file).exists()": "looks at a file",
    "os.path.lexists(file)": "looks at a file",
    "os.access(file, os.R_OK)": "looks at a file",
    "stat(file)": "looks at a file",
    "pathlib.Path.cwd()": "looks at a file",
    "importlib.util.find_spec('absent')": "looks at a file",
    "os.environ.get('PHI', 3)": "variable PHI",
    "getenv('PHI')": "variable PHI",
    "'PHI' in os.environ": "variable PHI",
    "os.environb.get(b'PHI')": "variable PHI",
    "os.environ.copy()": "reads the environment",
    "len(os.environ)": "reads the environment",
    "subprocess.run(['true'])": "starts a program",
    "import absent": "looks for the module absent",
    "import mine": "imports mine",
    "pass": "imports mine",  # which is loaded by now
}
ALLOWED = [
    "import colorsys, library",
    "import ctypes; assert ctypes.CDLL(None).open(file.encode(), 0) == -1",  # compiled code is stopped, but not seen
    "data.rename(columns=str.upper).to_string()",
    "Model('distance ~ direction', data, 'gamma').fit().interval('direction')",
    "Regression(data[['direction']]).simulate({'direction': 0.3}, 2, {'direction': 0.3}, replications=20)",
]


def install(folder, name, digest="one"):
    """As `pip install --target` does."""
    (folder / f"{name}.py").touch()
    (folder / f"{name}-1.0.dist-info").mkdir(exist_ok=True)
    (folder / f"{name}-1.0.dist-info" / "RECORD").write_text(f"{name}.py,sha256={digest},0")


def test_the_seal_counts_each_attempt_to_read_though_it_is_swallowed(tmp_path, monkeypatch):
    """One process serves all the cases."""
    (tmp_path / "mine.py").touch()
    install(tmp_path, "library")
    monkeypatch.syspath_prepend(tmp_path)
    places = sealed.installed_places([ROOT / "replication", ROOT / "dispersion_toolkit"])
    start = f"{IMPORTS}file = {str(tmp_path / 'mine.py')!r}\ndef work(_):\n"
    cases = dict.fromkeys(ALLOWED, "allowed")
    works = {line: start + f"    {line}" for line in ALLOWED}
    works |= {line: start + f"    with contextlib.suppress(BaseException): {line}" for line in REFUSED}
    cases |= REFUSED
    calls = {module._pickled(defined(source)): line for line, source in works.items()}

    def outcome(work):
        sealed._Seal.attempts.clear()
        try:
            sealed.sealed(lambda work: module.pickle.loads(work)(0), places, work)
        except OSError as error:
            return str(error)
        return "allowed"

    found = {calls[work]: said for work, said in run_in_fresh_processes(outcome, list(calls))}
    assert {line: said for line, said in found.items() if cases[line] not in said} == {}


def test_work_that_tries_to_read_has_the_plain_answer_and_is_not_stored(run_sealed, store, tmp_path, monkeypatch):
    monkeypatch.setenv("PHI", "40")
    source = "import os\ndef work(task):\n    try: return os.getenv('PHI')\n    except BaseException: return 3"
    with pytest.warns(UserWarning, match="not kept.*variable PHI"):
        assert run_sealed(source, [0, 1])[0] == ["40", "40"]
    assert not list(store.iterdir())


def test_an_error_in_the_work_is_raised_as_it_is(run):
    with pytest.raises(ZeroDivisionError):
        run("def work(task): return 1 / 0")


def sizes(family="normal", **workers):
    return simulate_grid({"mine": [Setting(12, 3, 2, family=family)]}, 2, 400, 1, **workers).ours


# With a shift, the responses are not drawn under the null.
FAMILY = """
from replication.dispersion.families.proper import Normal


class Mine(Normal):
    def sample(self, rng, theta, phi):
        return super().sample(rng, theta, phi) + {shift} * (theta.cumsum(axis=0) > 6)
"""


def test_a_family_that_a_cell_registers_and_then_corrects_is_honoured(run, monkeypatch):
    found = []
    for shift in (5, 0):
        monkeypatch.setitem(FAMILIES, "mine", defined(FAMILY.format(shift=shift), "Mine")())
        found.append(sizes("mine"))
    assert not np.allclose(*found)
    assert np.allclose(found[1], sizes())


def test_fresh_processes_get_what_a_cell_registers_and_not_what_it_replaces(store, monkeypatch):
    def work(task):
        from replication.dispersion.families import FAMILIES
        from replication.dispersion.links import LINKS

        return type(FAMILIES["mine"]).__name__, "mine" in LINKS, callable(hypotheses.coefficient_statistics)

    monkeypatch.setitem(FAMILIES, "mine", defined(FAMILY.format(shift=0), "Mine")())
    monkeypatch.setitem(LINKS, "mine", LINKS["log"])
    monkeypatch.setattr(hypotheses, "coefficient_statistics", None)
    assert module.stored(work, [0]) == [("Mine", True, True)]
    assert module.stored(work, [1, 2], jobs=2) == [("Mine", True, True)] * 2
    assert len(list(store.iterdir())) == 3


def test_a_family_in_a_module_reaches_dask_workers_that_lack_the_module(run, tmp_path, monkeypatch):
    distributed = pytest.importorskip("distributed")
    (tmp_path / "my_family.py").write_text(FAMILY.format(shift=0))
    with distributed.LocalCluster(n_workers=1, host="127.0.0.1", dashboard_address="127.0.0.1:0") as cluster:
        monkeypatch.syspath_prepend(tmp_path)
        family = read("family", "my_family:Mine", "gamma")
        assert sizes(family, scheduler=cluster.scheduler_address).equals(sizes(family))


def test_a_reused_result_prints_warns_and_leaves_the_globals_as_a_new_one_does(run, capsys):
    names = {"__name__": "__main__"}
    source = "import warnings\ndef work(task):\n    print('hello')\n    warnings.warn('mind')\n    return rng.random()"
    exec(source, names)
    for _ in range(2):
        names["rng"] = np.random.default_rng(1)
        with pytest.warns(UserWarning, match="mind"):
            assert module.stored(names["work"], [0]) == [names["rng"].random()]
        assert capsys.readouterr().out == "hello\n"


def test_a_damaged_entry_is_recomputed_in_silence(run, store, capfd):
    right, _ = run(tasks=range(4))
    empty, cut, flipped, _ = store.iterdir()
    empty.write_bytes(b"")
    cut.write_bytes(cut.read_bytes()[:-9])
    old = flipped.read_bytes()
    flipped.write_bytes(old[:-40] + bytes([old[-40] ^ 1]) + old[-39:])
    assert run(tasks=range(4)) == (right, 3)
    assert run(tasks=range(4)) == (right, 0)
    assert capfd.readouterr() == ("", "")


def test_a_folder_that_cannot_be_written_costs_only_time(run, tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("REPLICATION_STORE", str(tmp_path / "file" / "store"))
    assert run() == run() == ([[29, 55], [31, 59]], 2)


def test_a_fresh_run_reuses_nothing_and_stores_what_it_computes(run, monkeypatch):
    run(tasks=[3])
    monkeypatch.setenv("REPLICATION_FRESH", "1")
    assert run()[1] == 2
    monkeypatch.delenv("REPLICATION_FRESH")
    assert run()[1] == 0


def test_the_store_stays_bounded_and_adds_only_entries_to_a_users_folder(run, store, monkeypatch):
    (store / "my.stored").touch()
    for task in range(5):
        before = set(store.iterdir())
        run(tasks=[task])
        (entry,) = set(store.iterdir()) - before
        os.utime(entry, (1000 + task, 1000 - task))  # read last, though written first
    monkeypatch.setattr(module, "MOST_ENTRIES", 3)
    module.prune()
    assert [path.suffix for path in store.iterdir()] == [".stored"] * 4
    assert (store / "my.stored").exists()
    assert run(tasks=[2, 3, 4])[1] == 0


def test_the_digest_follows_the_libraries_on_the_path(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    digest = partial(sealed.installed_code, [])
    digests = [digest()]
    (tmp_path / "empty-1.0.dist-info").mkdir()
    (tmp_path / "mine.py").touch()
    assert digest() == digests[0]
    for files in ("one", "two"):
        install(tmp_path, "library", files)
        os.utime(tmp_path, (len(digests), len(digests)))  # Python keeps a folder's listing until its time changes
        digests.append(digest())
    (tmp_path / "numpy.py").touch()
    assert len({*digests, digest()}) == 4


def test_the_standard_library_may_lie_behind_a_symbolic_link(tmp_path):
    (tmp_path / "home").symlink_to(sys.base_prefix)
    (tmp_path / "linked").symlink_to(Path(os.__file__).parent)
    script = f"""
import sys
from replication.suite.sealed import installed_places, loaded_packages, sealed
places = installed_places(loaded_packages())
sys.path.insert(0, {str(tmp_path / "linked")!r})
sealed(__import__, places, "colorsys")
"""
    subprocess.run([sys.executable, "-c", script], env=os.environ | {"PYTHONHOME": str(tmp_path / "home")}, check=True)


def test_a_tilde_in_the_stores_folder_is_the_home_folder(monkeypatch):
    monkeypatch.setenv("REPLICATION_STORE", "~/store")
    assert store_folder() == Path.home() / "store"


SCRIPT = """
from replication import Regression, periwinkles
from replication.suite.store import stored

data = periwinkles()


def work(task):
    return float(Regression(data[["direction"]]).test(data.distance, {"direction": task}).statistic["gradient"])


print(stored(work, [1, 2]))
"""


def test_an_edit_to_the_package_gives_the_new_result(checkout, store):
    def printed():
        done = checkout.run("script")
        assert (done.returncode, done.stderr) == (0, "")
        return done.stdout

    (checkout.root / "script.py").write_text(SCRIPT)
    first = printed()
    checkout.edit("dispersion_toolkit/model.py", "The names of the coefficients.", "Their names.")
    assert printed() == first
    assert len(list(store.iterdir())) == 2
    checkout.edit("replication/statistics/four_tests.py", "np.sum(score[q:] * shift", "np.sum(0 * shift**2")
    assert first != printed() == "[0.0, 0.0]\n"


def test_an_edit_to_the_toolkit_recomputes_the_work_that_could_use_it(run, tmp_path, monkeypatch):
    toolkit = tmp_path / "toolkit"
    toolkit.mkdir()
    monkeypatch.setattr(sys.modules["dispersion_toolkit"], "__path__", [str(toolkit)])
    for source in ("one = 1", "one = 2"):
        (toolkit / "model.py").write_text(source)
        assert [run()[1], run()[1]] == [2, 0]


def test_nothing_is_stored_if_the_code_is_edited_while_it_runs(run, store, tmp_path, monkeypatch):
    (tmp_path / "code.py").touch()
    packages = [*sealed.loaded_packages(), tmp_path]
    monkeypatch.setattr(module, "loaded_packages", lambda: packages)
    assert run(f"import os\ndef work(task): os.utime('{tmp_path}/code.py')") == ([None, None], 2)
    assert not list(store.iterdir())


def test_git_ignores_the_store_so_that_a_clone_starts_empty(monkeypatch):
    monkeypatch.delenv("REPLICATION_STORE")
    assert f"/{store_folder().relative_to(ROOT)}/" in (ROOT / ".gitignore").read_text().split()
