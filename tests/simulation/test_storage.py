import json
import shutil

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, covariates

from replication import Model, load_study
from replication.dispersion.families import FAMILIES
from replication.simulation import blocks
from replication.simulation.experiment import Experiment
from replication.simulation.storage import Store


def study(directory, data=None, family="gamma", link=None, **changes):
    options = {"coef": {"Intercept": 1, "x": 0}, "phi": 3, "null": {"x": 0}, "replications": 9000, "seed": 1} | changes
    return Model("~ x", covariates(10) if data is None else data, family, link).simulate(directory=directory, **options)


def same(first, second):
    pd.testing.assert_frame_equal(first.statistics, second.statistics, check_exact=True)
    pd.testing.assert_series_equal(first.failed, second.failed)


def test_an_interrupted_run_resumes_to_the_same_answer(tmp_path, monkeypatch):
    save, saved = Store.save, []

    def save_or_stop(self, block, *result):
        saved.append(block)
        if len(saved) == 3:
            raise KeyboardInterrupt
        save(self, block, *result)

    monkeypatch.setattr(Store, "save", save_or_stop)
    with pytest.raises(KeyboardInterrupt):
        study(tmp_path)
    with pytest.raises(ValueError, match="lacks blocks 2, 3"):
        load_study(tmp_path)
    same(study(tmp_path), study(None))
    assert saved == [0, 1, 2, 2, 3]
    same(load_study(tmp_path), study(None))


def test_a_study_can_be_extended_and_is_never_cut(tmp_path):
    study(tmp_path, replications=3000)
    same(study(tmp_path), study(None))
    assert study(tmp_path, replications=100).replications == 100
    assert load_study(tmp_path).replications == 9000


@pytest.mark.parametrize("damage", ["cut", "flipped", "foreign"])
def test_a_damaged_block_is_recomputed(tmp_path, damage):
    whole, path = study(tmp_path / "a"), tmp_path / "a" / "block-000001.npz"
    study(tmp_path / "b", seed=2)
    old = path.read_bytes()
    flipped, foreign = old[:9000] + bytes([old[9000] ^ 1]) + old[9001:], (tmp_path / "b" / path.name).read_bytes()
    path.write_bytes({"cut": old[:500], "flipped": flipped, "foreign": foreign}[damage])
    with pytest.warns(UserWarning, match="block-000001.npz is damaged"):
        same(study(tmp_path / "a"), whole)


@pytest.mark.parametrize(
    "change",
    [
        {"seed": 2},
        {"phi": 4},
        {"null": {"x": 0.1}},
        {"data": covariates(10, 1)},
        {"family": "normal"},
        {"link": "sqrt"},
    ],
)
def test_another_design_is_never_mixed_in(tmp_path, change):
    first = study(tmp_path, replications=50)
    with pytest.raises(ValueError, match="different study"):
        study(tmp_path, **change)
    same(load_study(tmp_path), first)


def test_a_later_format_is_refused(tmp_path):
    study(tmp_path, replications=50)
    manifest = tmp_path / "study.json"
    manifest.write_text(json.dumps(json.loads(manifest.read_text()) | {"format": 99}))
    with pytest.raises(ValueError, match="format 99"):
        load_study(tmp_path)


def test_a_study_stored_in_format_1_opens_whole(tmp_path):
    """The stored study is never regenerated: it stands for what users have on disk."""
    stored = shutil.copytree(ROOT / "tests" / "data" / "study-format-1", tmp_path / "study")
    loaded, block = load_study(stored), np.load(stored / "block-000000.npz", allow_pickle=False)
    assert (loaded.replications, loaded.df, loaded.seed) == (50, 1, 1)
    assert loaded.statistics.to_numpy().tolist() == block["statistics"].T.tolist()
    same(study(stored, replications=50), loaded)


def test_a_refused_or_interrupted_extension_leaves_the_finished_study_readable(tmp_path, monkeypatch):
    first = study(tmp_path, replications=3000)
    with pytest.raises(ValueError, match="workers"):
        study(tmp_path, jobs=0)
    save = Store.save

    def save_or_stop(self, block, *result):
        if block == 3:
            raise KeyboardInterrupt
        save(self, block, *result)

    monkeypatch.setattr(Store, "save", save_or_stop)
    with pytest.raises(KeyboardInterrupt):
        study(tmp_path)
    pd.testing.assert_frame_equal(load_study(tmp_path).statistics, first.statistics)


def test_a_family_whose_code_has_changed_is_not_mixed_in(tmp_path):
    class Gamma(type(FAMILIES["gamma"])):
        def a2(self, phi, order):
            return super().a2(phi, order) * (1.01 if order == 1 else 1)

    first = study(tmp_path, replications=50)
    with pytest.warns(UserWarning, match="`a2` of order 1"), pytest.raises(ValueError, match="family's code"):
        study(tmp_path, family=Gamma())
    same(load_study(tmp_path), first)


@pytest.mark.parametrize("key", ["block_size", "replications", "df", "design", "probe", "id"])
@pytest.mark.parametrize("value", [0, -1.5, None, ["x"]])
def test_a_wrong_value_in_the_manifest_is_named(tmp_path, key, value):
    study(tmp_path, replications=5)
    manifest = tmp_path / "study.json"
    manifest.write_text(json.dumps(json.loads(manifest.read_text()) | {key: value}))
    for call in (load_study, study):
        with pytest.raises(ValueError, match=f"manifest.*its {key}"):
            call(tmp_path)


def change_the_sampler(monkeypatch, block, columns):
    """As a new NumPy may: other responses in a part of one block."""
    draw = Experiment.draw

    def changed(self, number):
        y = draw(self, number)
        y[-1, columns] *= 2 if number == block else 1
        return y

    monkeypatch.setattr(Experiment, "draw", changed)


@pytest.mark.parametrize("saved_by", ["numpy 2.0.0, scipy 1.15.0", None])
def test_under_other_samplers_every_block_is_checked_once(tmp_path, monkeypatch, saved_by):
    first, manifest = study(tmp_path), tmp_path / "study.json"
    older = json.loads(manifest.read_text()) | {"samplers": saved_by}
    manifest.write_text(json.dumps({key: value for key, value in older.items() if value}))
    with monkeypatch.context() as patch:
        change_the_sampler(patch, 2, slice(2000, None))
        for _ in range(2):
            with pytest.raises(ValueError, match="random numbers"):
                study(tmp_path, replications=12_000)
    same(load_study(tmp_path), first)
    same(study(tmp_path), first)
    assert json.loads(manifest.read_text())["samplers"] == blocks.SAMPLERS


def test_sample_never_returns_other_data_than_were_tested(tmp_path, monkeypatch):
    untouched = study(tmp_path).sample(8000)
    change_the_sampler(monkeypatch, 3, 501)
    resumed = study(tmp_path)
    pd.testing.assert_frame_equal(resumed.sample(8000), untouched)
    with pytest.raises(ValueError, match="8001 cannot be drawn again"):
        resumed.sample(8001)
