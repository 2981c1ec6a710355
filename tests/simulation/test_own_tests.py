"""`simulate(tests=...)`, and saved studies that hold such tests or a bootstrap."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from helpers import ROOT
from scipy import stats

from replication import Model, Regression, load_study
from replication.simulation.experiment import Experiment

X = pd.DataFrame({"Intercept": 1.0, "x": np.linspace(0, 10, 12), "z": np.arange(12) * 5 % 12 / 12})
TRUTH = {"Intercept": 1, "x": 0.1, "z": 0.1}


def by_wald(fits):
    return 2 * stats.norm.sf(abs((fits.coef.x - fits.coef.z) / fits.se.z))


def study(model=None, **options):
    return (model or Regression(X, "gamma")).simulate(TRUTH, 3, "x = z", **{"replications": 60, "seed": 1} | options)


def test_the_fits_are_those_of_statsmodels():
    seen = []
    study(replications=3, tests={"spy": lambda fits: seen.append(fits) or np.ones(3)})
    (fits,) = seen
    family = sm.families.Gamma(sm.families.links.Log())
    for j, y in enumerate(fits.y.T):
        full = sm.GLM(y, X, family).fit(tol=1e-13, scale=1 / fits.phi[j])
        null = sm.GLM(y, np.c_[X.Intercept, X.x + X.z], family).fit(tol=1e-13)
        assert fits.coef.loc[j].to_dict() == pytest.approx(full.params.to_dict(), rel=1e-4)
        assert fits.se.loc[j].to_dict() == pytest.approx(full.bse.to_dict(), rel=1e-6)
        assert fits.null_coef.loc[j].tolist() == pytest.approx(null.params[[0, 1, 1]], rel=1e-4)
        assert np.c_[fits.theta[:, j], fits.null_theta[:, j]] == pytest.approx(np.c_[full.mu, null.mu], rel=1e-5)
        shapes = [stats.gamma.fit(y / fit.mu, floc=0)[0] for fit in (full, null)]
        assert [fits.phi[j], fits.null_phi[j]] == pytest.approx(shapes, rel=1e-5)


@pytest.mark.parametrize("fits", ["climb", "search"])
def test_a_pvalue_goes_to_its_own_sample_whatever_fails_or_is_overwritten(fits):
    def spoiler(fits):
        fits.y[:] = fits.statistic.iloc[:] = fits.phi[:] = 0
        return np.full(len(fits.phi), 0.05)

    tests = {"spoiler": spoiler, "copy": lambda fits: stats.chi2.sf(fits.statistic.lr, fits.df)}
    with pytest.warns(UserWarning, match="fits failed"):
        model = Model("~ x + z", X, "poisson", "identity")
        found = model.simulate(TRUTH, 1, "x = z", replications=60, seed=1, fits=fits, tests=tests)
    np.testing.assert_allclose(found.statistics["copy"], found.statistics.lr, atol=1e-8)
    assert (found.rejection_rate(0.05)["spoiler"], found.rejection_rate(0.0499)["spoiler"]) == (1, 0)


@pytest.mark.parametrize(
    ("tests", "message"),
    [
        ({"lr": by_wald}, "'lr' is taken"),
        ({"bootstrap": by_wald}, "'bootstrap' is taken"),
        ([by_wald], "by name"),
        ({1: by_wald}, "must be text"),
        ({"mine": 0.5}, "'mine' must be a function"),
        ({"mine": lambda fits: 0.5}, r"'mine'.* shape \(60,\).* shape \(\)"),
        ({"mine": lambda fits: fits.y}, r"shape \(12, 60\)"),
        ({"mine": lambda fits: None}, "returned NoneType"),
        ({"mine": lambda fits: fits.statistic.lr > 4}, "True or False"),
        ({"mine": lambda fits: fits.statistic.lr}, r"lies in \[0, 1\]"),
        ({"mine": lambda fits: -by_wald(fits)}, r"lies in \[0, 1\]"),
    ],
)
def test_a_bad_test_is_refused_with_its_cause(tests, message):
    with pytest.raises(ValueError, match=message):
        study(tests=tests)


def test_nan_is_missing_and_is_said_aloud():
    with pytest.warns(UserWarning, match="'mine' has a missing p-value .* in 20 of 60"):
        found = study(tests={"mine": lambda fits: np.repeat([np.nan, 0, 1], [20, 10, 30])})
    assert found.rejection_rate()["mine"] == 0.25
    assert found.standard_error()["mine"] == pytest.approx(np.sqrt(0.25 * 0.75 / 40))
    assert "20 of 60" in repr(found)


EVERYTHING = {"corrected": True, "bootstrap": 19, "tests": {"mine": by_wald}}


def test_a_saved_study_refuses_other_options_and_a_test_that_has_changed(tmp_path):
    first = study(directory=tmp_path, **EVERYTHING)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    for change, message in [
        ({"bootstrap": 39}, "option bootstrap, which is 19"),
        ({"tests": None}, "option tests"),
        ({"tests": {"mine": lambda fits: by_wald(fits) / 2}}, "test 'mine'"),
    ]:
        with pytest.raises(ValueError, match=message):
            study(directory=tmp_path, **EVERYTHING | change)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before
    pd.testing.assert_frame_equal(load_study(tmp_path).statistics, first.statistics)


def test_a_study_stored_in_format_3_opens_and_extends(tmp_path):
    """The stored study is never regenerated: it stands for what users have on disk."""
    stored = shutil.copytree(ROOT / "tests" / "data" / "study-format-3", tmp_path / "study")
    loaded, block = load_study(stored), np.load(stored / "block-000000.npz", allow_pickle=False)
    assert list(loaded.statistics)[4:] == ["corrected", "mine", "bootstrap"]
    np.testing.assert_array_equal(loaded.statistics, block["statistics"].T)
    longer = study(directory=stored, replications=2600, jobs=2, **EVERYTHING)
    np.testing.assert_allclose(longer.statistics[:60], loaded.statistics, 1e-4, 1e-6)
    pd.testing.assert_frame_equal(longer.statistics, study(replications=2600, **EVERYTHING).statistics)


def wave(start, **options):
    model = Regression(X, predictor="a * sin(b * x)", start={"a": 1, "b": start})
    return model.simulate({"a": 1, "b": 0.5}, 1, {"b": 0.5}, replications=100, seed=1, **options)


@pytest.mark.filterwarnings("ignore:.*fits failed")
@pytest.mark.parametrize("recorded", [True, False])
def test_a_saved_search_refuses_another_start_also_if_a_release_did_not_record_it(tmp_path, recorded):
    first = wave(2, fits="search", directory=tmp_path)
    manifest = json.loads((tmp_path / "study.json").read_text())
    if not recorded:
        del manifest["design"]["start"]
        (tmp_path / "study.json").write_text(json.dumps(manifest))
    with pytest.raises(ValueError, match="differs in its (option )?start"):
        wave(0.5, fits="search", directory=tmp_path)
    pd.testing.assert_frame_equal(wave(2, fits="search", directory=tmp_path).statistics, first.statistics)
    assert json.loads((tmp_path / "study.json").read_text())["design"]["start"] == {"a": 1, "b": 2}


@pytest.mark.filterwarnings("ignore:.*fits failed")
def test_a_search_that_only_starts_from_start_keeps_its_caution(tmp_path):
    assert "several peaks" in repr(wave(0.5, fits="search", directory=tmp_path))
    assert "nonlinear predictor's `start`" in repr(load_study(tmp_path))


def test_sample_refits_one_replication(tmp_path, monkeypatch):
    saved = study(directory=tmp_path, **EVERYTHING)
    fitted, sizes = Experiment.fitted, []
    monkeypatch.setattr(Experiment, "fitted", lambda self, y: sizes.append(y.shape[1]) or fitted(self, y))
    saved.sample(41)
    assert sizes == [1]
