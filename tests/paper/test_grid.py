import pandas as pd
import pytest

from replication.paper import grid
from replication.paper.grid import SHARED, Row, simulate_grid


@pytest.fixture
def runs(monkeypatch):
    """An entry for each grid that was really simulated."""
    runs = []
    run_tasks = grid.run_tasks

    def counted(*arguments, **workers):
        runs.append(arguments)
        return run_tasks(*arguments, **workers)

    monkeypatch.setattr(grid, "run_tasks", counted)
    return runs


def test_an_equal_grid_is_simulated_once_in_a_run(runs, monkeypatch, tmp_path):
    monkeypatch.setenv(SHARED, str(tmp_path))
    first = simulate_grid({"table": [Row(20, 3, 4)]}, 2, 50, 1)
    second = simulate_grid({"table": [Row(20, 3, 4.0)]}, 2, 50, 1, jobs=-1)
    assert len(runs) == 1
    pd.testing.assert_frame_equal(first, second)


def test_nothing_else_is_shared(runs, monkeypatch, tmp_path):
    monkeypatch.setenv(SHARED, str(tmp_path))
    usual = {"grid": {"table": [Row(20, 3, 4)]}, "draws": 2, "replications": 50, "seed": 1}
    changes = [
        {},
        {"grid": {"table": [Row(20, 3, 4, family="gamma")]}},
        {"draws": 3, "replications": 75},
        {"replications": 60},
        {"seed": 2},
        {"simulator": lambda draw: {"as stated": draw.search()}},
    ]
    for change in changes:
        simulate_grid(**usual | change)
    monkeypatch.delenv(SHARED)
    simulate_grid(**usual)
    assert len(runs) == len(changes) + 1
