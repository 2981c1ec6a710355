"""Section 7's grid, and when one notebook may take its rates from another's results."""

import pandas as pd
import pytest

from replication.paper.grid import PAPER_ROWS, Setting, papers_rows_in, simulate_grid


def test_a_row_has_the_same_results_whatever_its_grid_and_the_workers():
    alone = simulate_grid({"table": [Setting(20, 3, 4)]}, 2, 50, 1)
    wider = simulate_grid({"other": [Setting(20, 4, 4)], "table": [Setting(20, 3, 4.0)]}, 2, 50, 1, jobs=2)
    pd.testing.assert_frame_equal(wider.query("table == 'table'"), alone, check_exact=True)


def test_saved_results_serve_only_a_run_that_would_repeat_them():
    ours = simulate_grid(PAPER_ROWS, 2, 19, 1).loc["as stated"]
    saved = ours.assign(seed=1, draws=2).reset_index()
    pd.testing.assert_frame_equal(papers_rows_in([saved.assign(seed=2, ours=0), saved], 2, 19, 1), ours)
    for draws, replications, seed in [(4, 19, 1), (2, 21, 1), (2, 19, 2)]:
        assert papers_rows_in([saved], draws, replications, seed) is None
    assert papers_rows_in([saved[saved.row != "n=50 p=8 phi=4"]], 2, 19, 1) is None
    with pytest.raises(ValueError, match="draws"):
        papers_rows_in([saved], 1, 19, 1)
