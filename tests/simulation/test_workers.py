"""Tasks on the workers: their order, their warnings, and what a notebook has registered."""

import time
import warnings

import numpy as np
import pytest

from replication.dispersion.families import FAMILIES
from replication.dispersion.links import LINKS
from replication.paper.grid import Setting, simulate_grid
from replication.simulation.workers import map_tasks
from replication.suite.parameters import read
from replication.suite.store import stored

# With a shift, the responses are not drawn under the null.
FAMILY = """
from replication.dispersion.families.proper import Normal


class Mine(Normal):
    def sample(self, rng, theta, phi):
        return super().sample(rng, theta, phi) + {shift} * (theta.cumsum(axis=0) > 6)
"""


def sizes(family="normal", link=None, **workers):
    return simulate_grid({"mine": [Setting(12, 3, 2, family=family, link=link)]}, 2, 400, 1, **workers).ours


@pytest.mark.parametrize("jobs", [1, 2])
def test_results_come_in_the_order_of_the_tasks_with_their_warnings(jobs):
    def slow_then_quick(task):
        time.sleep(task[0])
        warnings.warn(f"waited {task[0]}", stacklevel=1)
        return task

    with pytest.warns(UserWarning, match="waited") as caught:
        assert map_tasks(slow_then_quick, iter([[0.2], [0], [0]]), jobs=jobs) == [[0.2], [0], [0]]
    assert str(caught[0].message) == "waited 0.2"


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_family_that_a_cell_registers_and_then_corrects_is_honoured(jobs, monkeypatch):
    monkeypatch.setitem(LINKS, "my_link", LINKS["identity"])
    found = []
    for shift in (5, 0):
        cell = {"__name__": "__main__"}
        exec(FAMILY.format(shift=shift), cell)
        monkeypatch.setitem(FAMILIES, "mine", cell["Mine"]())
        with warnings.catch_warnings(action="ignore"):
            found.append(sizes("mine", "my_link", jobs=jobs))
    assert not np.allclose(*found)
    assert np.allclose(found[1], sizes())


def test_a_family_in_a_module_reaches_dask_workers_that_lack_the_module(tmp_path, monkeypatch):
    distributed = pytest.importorskip("distributed")
    (tmp_path / "my_family.py").write_text(FAMILY.format(shift=0))
    with distributed.LocalCluster(n_workers=1, host="127.0.0.1", dashboard_address="127.0.0.1:0") as cluster:
        monkeypatch.syspath_prepend(tmp_path)
        family = read("family", "my_family:Mine", "gamma")
        assert sizes(family, scheduler=cluster.scheduler_address).equals(sizes(family))


def test_the_released_name_still_computes_and_keeps_nothing(tmp_path, monkeypatch):
    monkeypatch.setenv("REPLICATION_STORE", str(tmp_path))
    monkeypatch.setenv("REPLICATION_FRESH", "1")
    assert stored(abs, [-2, -1], "", jobs=1) == [2, 1]
    assert list(tmp_path.iterdir()) == []
