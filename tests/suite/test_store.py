"""A run from a used store must equal a run from an empty one."""

import itertools
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT

from replication.dispersion.families import FAMILIES
from replication.paper.grid import Setting, simulate_grid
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


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Run source as a kernel would, and store its `work`. The answer is the results, and how many were computed."""
    ledger = tmp_path / "ledger"
    ledger.write_text("0")
    monkeypatch.setenv("REPLICATION_LEDGER", str(ledger))

    def run(source=NOTEBOOK, tasks=(3, 4), **workers):
        names = {"__name__": "__main__"}
        exec(compile(source, f"cell-{next(CELLS)}.py", "exec"), names)
        return module.stored(names["work"], tasks, **workers), int(ledger.read_text().split()[-1])

    return run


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
        names = {"__name__": "__main__"}
        exec(source, names)
        return module._pickled(names["work"])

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


@pytest.mark.parametrize(
    "source",
    [
        "import numpy as np\ndef work(task): return np.loadtxt('{folder}/' + 'data.csv')",
        "from sqlite3 import *\ndef work(_): return connect('{folder}/d').execute('pragma user_version').fetchone()[0]",
        "import pandas as pd\ndef work(task): return pd.read_parquet('{folder}/data.parquet').x[0]",
        "def work(task):\n    import mine\n    return mine.value()",
        "import os\ndef work(task): return int(os.environ['VALUE'])",
    ],
    ids=["a file", "a compiled reader", "Parquet", "a module", "the environment"],
)
def test_work_that_needs_more_than_its_task_is_done_and_never_stored(run, source, store, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    for value in (1, 22):
        if "parquet" in source:
            pytest.importorskip("pyarrow")
            pd.DataFrame({"x": [value]}).to_parquet(tmp_path / "data.parquet")
        (tmp_path / "data.csv").write_text(f"{value}\n")
        (tmp_path / "mine.py").write_text(f"def value(): return {value}")
        with closing(sqlite3.connect(tmp_path / "d")) as database:
            database.execute(f"pragma user_version = {value}")
        monkeypatch.setenv("VALUE", str(value))
        with pytest.warns(UserWarning, match="not kept"):
            assert run(source.format(folder=tmp_path), [0])[0] == [value]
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


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_family_that_a_cell_registers_and_then_corrects_is_honoured(jobs, monkeypatch):
    found = []
    for shift in (5, 0):
        names = {"__name__": "__main__"}
        exec(FAMILY.format(shift=shift), names)
        monkeypatch.setitem(FAMILIES, "mine", names["Mine"]())
        found.append(sizes("mine", jobs=jobs))
    assert not np.allclose(*found)
    assert np.allclose(found[1], sizes())


def test_a_family_in_a_module_reaches_dask_workers_that_lack_the_module(tmp_path, monkeypatch):
    distributed = pytest.importorskip("distributed")
    (tmp_path / "my_family.py").write_text(FAMILY.format(shift=0))
    with distributed.LocalCluster(n_workers=1, host="127.0.0.1", dashboard_address="127.0.0.1:0") as cluster:
        monkeypatch.syspath_prepend(tmp_path)
        family = read("family", "my_family:Mine", "gamma")
        assert sizes(family, scheduler=cluster.scheduler_address).equals(sizes(family))


def test_a_statistic_that_a_cell_replaces_reaches_no_stored_work(monkeypatch, tmp_path):
    with monkeypatch.context() as patch:
        patch.setattr(hypotheses, "coefficient_statistics", None)
        used = [sizes(jobs=2), sizes(jobs=1)]
        patch.setenv("REPLICATION_STORE", str(tmp_path))
        empty = sizes(jobs=1)
    monkeypatch.setenv("REPLICATION_FRESH", "1")
    assert all(each.equals(empty) for each in [*used, sizes()])


def test_a_reused_result_prints_warns_and_leaves_the_globals_as_a_new_one_does(capsys):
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
    run(tasks=range(5))
    monkeypatch.setattr(module, "MOST_ENTRIES", 3)
    module.prune()
    assert [path.suffix for path in store.iterdir()] == [".stored"] * 4
    assert (store / "my.stored").exists()
    assert run(tasks=range(5))[1] == 2


def test_a_library_that_is_installed_again_with_other_files_changes_the_digest(tmp_path, monkeypatch):
    monkeypatch.setattr(sealed, "LIBRARIES", [str(tmp_path)])
    record = tmp_path / "mine-1.0.dist-info" / "RECORD"
    record.parent.mkdir()
    record.write_text("mine.py,sha256=one")
    before = sealed.installed_code([])
    record.write_text("mine.py,sha256=two")
    assert sealed.installed_code([]) != before


SCRIPT = """
from replication import {model}, periwinkles
from replication.suite.store import stored

data = periwinkles()


def work(task):
    return float({test}.statistic["gradient"])


print(stored(work, [1, 2]))
"""
CORE = SCRIPT.format(
    model="Regression", test="Regression(data[['direction']]).test(data.distance, {'direction': task})"
)
TOOLKIT = SCRIPT.format(model="Model", test="Model('distance ~ 0 + direction', data).fit().test({'direction': task})")


def printed(checkout, script):
    done = checkout.run(script)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout


def test_an_edit_recomputes_the_work_that_could_use_it(checkout, store):
    (checkout.root / "core.py").write_text(CORE)
    (checkout.root / "toolkit.py").write_text(TOOLKIT)
    with ThreadPoolExecutor(2) as pool:
        first, *_ = pool.map(lambda script: printed(checkout, script), ["core", "core", "toolkit"])
    assert len(list(store.iterdir())) == 4
    checkout.edit("dispersion_toolkit/model.py", "The names of the coefficients.", "Their names.")
    for script, entries in {"core": 4, "toolkit": 6}.items():
        printed(checkout, script)
        assert len(list(store.iterdir())) == entries
    checkout.edit("replication/statistics/four_tests.py", "np.sum(score[q:] * shift", "np.sum(0 * shift**2")
    assert first != printed(checkout, "core") == "[0.0, 0.0]\n"


def test_nothing_is_stored_if_the_code_is_edited_while_it_runs(run, store, tmp_path, monkeypatch):
    (tmp_path / "code.py").touch()
    packages = [*sealed.loaded_packages(), tmp_path]
    monkeypatch.setattr(module, "loaded_packages", lambda: packages)
    assert run(f"import os\ndef work(task): os.utime('{tmp_path}/code.py')") == ([None, None], 2)
    assert not list(store.iterdir())


def test_git_ignores_the_store_so_that_a_clone_starts_empty(monkeypatch):
    monkeypatch.delenv("REPLICATION_STORE")
    assert f"/{store_folder().relative_to(ROOT)}/" in (ROOT / ".gitignore").read_text().split()
