"""Section 7's grid in the store of slow results."""

import pandas as pd
import pytest

from replication.paper.grid import Setting, simulate_grid

USUAL = {"grid": {"table": [Setting(20, 3, 4)]}, "draws": 2, "replications": 50, "seed": 1}


def entries(store):
    return len(list(store.glob("*.stored")))


def test_a_row_is_simulated_once_whatever_its_grid_and_the_workers(store):
    first = simulate_grid(**USUAL)
    wider = simulate_grid(**USUAL | {"grid": {"other": [Setting(20, 4, 4)], "table": [Setting(20, 3, 4.0)]}}, jobs=2)
    assert entries(store) == 4
    pd.testing.assert_frame_equal(wider.query("table == 'table'"), first, check_exact=True)


@pytest.mark.parametrize(
    "change",
    [
        {"grid": {"table": [Setting(20, 3, 4, family="gamma")]}},
        {"grid": {"table": [Setting(20, 3, 4, link="identity")]}},
        {"replications": 60},
        {"seed": 2},
        {"simulator": lambda draw: {"as stated": 2 * draw.simulate()}},
    ],
)
def test_nothing_else_is_shared(change):
    assert not simulate_grid(**USUAL).ours.equals(simulate_grid(**USUAL | change).ours)
