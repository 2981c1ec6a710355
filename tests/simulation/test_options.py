"""`corrected=True` and `fits="search"`."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT

from replication import Model, Regression, load_study

X = pd.DataFrame({"one": 1, "x": np.linspace(0, 1, 12), "z": np.arange(12) * 5 % 12 / 12})
TRUTH = {"one": 1, "x": 1, "z": 0}
BOTH = {"fits": "search", "corrected": True}
PEAKS = Regression(X, "inverse_gaussian", "log")
CURVE = Regression(X, "gamma", "identity", predictor="a * exp(b * x)", start={"a": 1, "b": 0})


def study(model=PEAKS, phi=8, **options):
    return model.simulate(TRUTH, phi, {"z": 0}, **{"replications": 40, "seed": 1} | options)


def same(first, second):
    pd.testing.assert_frame_equal(first.statistics, second.statistics, check_exact=True)
    pd.testing.assert_series_equal(first.correction_notes, second.correction_notes)


def files(directory):
    return {path.name: path.read_bytes() for path in directory.iterdir()}


def saturating(data):
    return Model("y ~ a * x / (b + x)", data, "normal", start={"a": 1, "b": -0.52})


@pytest.mark.filterwarnings("ignore:.*(corrected|fits failed)")
@pytest.mark.parametrize(
    ("model", "coef", "phi", "hypothesis"),
    [
        (PEAKS, TRUTH, 0.5, {"null": {"z": 0}}),
        (PEAKS, TRUTH, 1, {"phi0": 2}),
        (Regression(X, "gamma", "log", weights=np.arange(1, 13) / 6), TRUTH, 4, {"null": "x - z = 1"}),
        (Regression(X, "poisson"), TRUTH, 1, {"null": {"z": 0}}),
        (Regression(X, "von_mises", "identity"), TRUTH | {"one": 3.1}, 3, {"null": {"one": -3.1}}),
        (CURVE, {"a": 2, "b": 1}, 3, {"null": {"b": 1}}),
    ],
    ids=["peaks", "phi", "weights and a contrast", "counts", "an angle", "nonlinear"],
)
def test_a_search_gives_what_test_gives_on_the_samples_of_the_plain_study(model, coef, phi, hypothesis):
    corrected = model.family.name != "poisson"
    plain = model.simulate(coef, phi, **hypothesis, replications=10, seed=1)
    searched = model.simulate(coef, phi, **hypothesis, replications=10, seed=1, fits="search", corrected=corrected)
    for replication in range(10):
        result = model.test(plain.sample(replication).y, **hypothesis)
        right = [*result.statistic, result.corrected_lr] if corrected else result.statistic
        np.testing.assert_allclose(searched.statistics.loc[replication], np.array(right, float), 1e-4, 1e-6)


@pytest.mark.filterwarnings("ignore:The starting values lead to a local maximum")
@pytest.mark.parametrize("hypothesis", [{"null": {"b": 0.3}}, {"phi0": 50}])
def test_a_model_searches_as_widely_as_its_own_fit(hypothesis):
    """The starting values put a pole among the rows, so a climb from them is not enough."""
    model = saturating(X.assign(y=X.z))
    searched = model.simulate({"a": 2, "b": 0.3}, 50, **hypothesis, replications=2, seed=1, fits="search")
    for replication in range(2):
        result = saturating(searched.sample(replication)).fit().test(**hypothesis)
        np.testing.assert_allclose(searched.statistics.loc[replication], result.statistic, 1e-4, 1e-6)


def test_the_correction_adds_a_column_and_changes_no_other():
    corrected = study(corrected=True)
    pd.testing.assert_frame_equal(corrected.statistics.drop(columns="corrected"), study().statistics, check_exact=True)
    assert corrected.rejection_rate(0.5)["corrected"] == (corrected.statistics.corrected > 0.454936).mean()


def test_rough_and_missing_corrections_are_counted():
    with pytest.warns(UserWarning, match="corrected LR is missing in"):
        hard = study(Regression(X, "inverse_gaussian", "log", weights=np.arange(1, 13) / 6), 1, **BOTH)
    missing = hard.statistics.corrected.isna().sum()
    rough = hard.correction_notes.str.contains("rough").sum()
    assert missing and rough
    assert f"{rough} were rough and {missing} missing" in repr(hard)
    assert hard.rejection_rate(0.5)["corrected"] == (hard.statistics.corrected.dropna() > 0.454936).mean()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fits": "serch"}, "serch"),
        ({"corrected": "yes"}, "True or False"),
        ({"model": Regression(X, "poisson"), "phi": 1, "corrected": True}, "for counts"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ValueError, match=message):
        study(**options)


@pytest.mark.parametrize(
    ("options", "noted"), [({}, True), ({"fits": "search"}, False), ({"model": Regression(X, "gamma", "log")}, False)]
)
def test_a_climb_among_several_peaks_says_so_also_when_loaded(tmp_path, options, noted):
    assert ("climbed" in repr(study(directory=tmp_path, **options))) == noted
    assert ("climbed" in repr(load_study(tmp_path))) == noted


def test_a_study_of_an_earlier_release_says_that_its_peaks_are_unknown():
    assert "did not record" in repr(load_study(ROOT / "tests" / "data" / "study-format-1"))


@pytest.mark.parametrize("saved", [{}, {"fits": "search"}, {"corrected": True}, BOTH])
def test_a_saved_study_refuses_other_options_and_stays_untouched(tmp_path, saved):
    first = study(directory=tmp_path, **saved)
    before = files(tmp_path)
    assert json.loads(before["study.json"])["format"] == (3 if "corrected" in saved else 2 if saved else 1)
    for other in ({}, {"fits": "search"}, {"corrected": True}, BOTH):
        if other != saved:
            with pytest.raises(ValueError, match=r"differs in its option (fits|corrected)"):
                study(directory=tmp_path, **other)
    assert files(tmp_path) == before
    same(load_study(tmp_path), first)


@pytest.mark.filterwarnings("ignore:The corrected LR is missing")
def test_a_study_stored_in_format_2_opens_and_resumes(tmp_path):
    """The stored study is never regenerated: it stands for what users have on disk."""
    stored = shutil.copytree(ROOT / "tests" / "data" / "study-format-2", tmp_path / "study")
    loaded, block = load_study(stored), np.load(stored / "block-000000.npz", allow_pickle=False)
    np.testing.assert_array_equal(loaded.statistics, block["statistics"].T)
    assert loaded.correction_notes.index.tolist() == np.flatnonzero(block["quality"]).tolist() != []
    same(study(phi=3, directory=stored, **BOTH), loaded)
    longer = study(phi=3, directory=stored, replications=60, **BOTH)
    np.testing.assert_allclose(longer.statistics[:40], loaded.statistics, 1e-4, 1e-6)
    same(load_study(stored), longer)
    afresh = study(phi=3, replications=60, **BOTH).correction_notes
    is_new = afresh.str.contains("rival peak|far from the normal")
    assert is_new.any() and longer.correction_notes.equals(afresh[~is_new])
    assert all("keeps that rule" in repr(each) for each in (loaded, longer))
