import numpy as np
import pandas as pd
import pytest
from helpers import covariates
from scipy import stats

from replication import Model
from replication.simulation import blocks

TRUTH = {"Intercept": 1, "x": 1, "z": 0}
OPTIONS = {"fits": "search", "corrected": True, "replications": 2600}  # in two blocks


def study(family="gamma", phi=3, n=15, **options):
    return Model("~ x + z", covariates(n), family).simulate(TRUTH, phi, {"z": 0}, **{"seed": 1} | options)


@pytest.fixture(scope="module")
def serial_with_options():
    return study(**OPTIONS).statistics


def test_normal_wald_statistic_has_its_exact_distribution():
    assert stats.kstest(study("normal").statistics.wald * 12 / 15, stats.f(1, 12).cdf).pvalue > 0.001


def test_the_result_depends_on_the_seed_and_not_on_the_workers(serial_with_options):
    one = study().statistics
    pd.testing.assert_frame_equal(study(jobs=2).statistics, one, check_exact=True)
    pd.testing.assert_frame_equal(study(jobs=2, **OPTIONS).statistics, serial_with_options, check_exact=True)
    pd.testing.assert_frame_equal(study(replications=3000).statistics, one[:3000])
    assert not np.isin(study(seed=2).statistics.lr, one.lr).any()
    assert one.lr.is_unique


def test_failures_are_counted_and_left_out():
    with pytest.warns(UserWarning, match="fits failed"):
        result = study("von_mises", phi=0.5, n=8, replications=2000)
    assert result.failures > 0
    assert sorted([*result.statistics.index, *result.failed.index]) == list(range(2000))
    assert np.isfinite(result.statistics).all(axis=None)
    assert f"{result.failures} failed" in repr(result)


def test_any_replication_can_be_drawn_again():
    result = study(replications=6000)
    for replication in (0, 5999):
        again = Model("y ~ x + z", result.sample(replication), "gamma").fit().test({"z": 0}).statistic
        assert again.to_numpy() == pytest.approx(result.statistics.loc[replication].to_numpy(), abs=1e-7)


@pytest.mark.parametrize(
    ("options", "message"),
    [({"replications": 0}, "replications"), ({"seed": -1}, "seed"), ({"jobs": 0}, "workers"), ({"phi": 0}, "phi")],
)
def test_bad_arguments(options, message):
    with pytest.raises(ValueError, match=message):
        study(**options)


def test_dask_gives_the_serial_result_even_if_a_worker_is_killed(monkeypatch, serial_with_options):
    from distributed import LocalCluster

    serial, put, killed = study(replications=60_000).statistics, blocks._Blocks.put, []
    with LocalCluster(2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0") as cluster:
        on_cluster = study(replications=60_000, scheduler=cluster.scheduler_address)
        pd.testing.assert_frame_equal(on_cluster.statistics, serial, check_exact=True)
        with_options = study(scheduler=cluster.scheduler_address, **OPTIONS)
        pd.testing.assert_frame_equal(with_options.statistics, serial_with_options, check_exact=True)

        def kill_then_put(*arguments):
            if not killed:
                import psutil

                killed.append(psutil.Process(cluster.workers[0].pid))
                killed[0].kill()
            put(*arguments)

        monkeypatch.setattr(blocks._Blocks, "put", kill_then_put)
        survivor = study(replications=60_000, scheduler=cluster.scheduler_address)
    assert not killed[0].is_running()
    pd.testing.assert_frame_equal(survivor.statistics, serial, check_exact=True)
