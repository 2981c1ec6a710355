"""Saved studies in a folder that cannot be written to. Root ignores permissions, so the refusal is imitated."""

import errno
import json
import os
from pathlib import Path

import pandas as pd
import pytest

from replication import Regression
from replication.simulation import blocks

MODEL = Regression(pd.DataFrame({"one": 1.0, "x": range(8)}))
STUDY = {"coef": {"one": 0, "x": 0.2}, "phi": 1, "null": {"x": 0}, "seed": 1}


@pytest.fixture(params=[errno.EACCES, errno.EROFS], ids=["no permission", "read-only disk"])
def lock(request, monkeypatch):
    """A function that makes every folder read-only, and returns the system's words for that."""

    def refuse(*_, **__):
        raise OSError(request.param, os.strerror(request.param))

    def lock():
        monkeypatch.setattr(Path, "touch", refuse)
        return os.strerror(request.param)

    return lock


def test_a_finished_study_is_returned_also_if_another_numpy_saved_it(tmp_path, lock):
    saved = MODEL.simulate(**STUDY, replications=50, directory=tmp_path)
    manifest = tmp_path / "study.json"
    manifest.write_text(json.dumps(json.loads(manifest.read_text()) | {"samplers": "numpy 1.0"}))
    lock()
    for replications in (50, 20):
        again = MODEL.simulate(**STUDY, replications=replications, directory=tmp_path)
        pd.testing.assert_frame_equal(again.statistics, saved.statistics[:replications])


def test_a_finished_power_curve_is_returned(tmp_path, lock):
    saved = MODEL.power_curve(**STUDY, effects=[2], replications=50, directory=tmp_path)
    lock()
    again = MODEL.power_curve(**STUDY, effects=[2], replications=50, directory=tmp_path)
    pd.testing.assert_frame_equal(again.rejection_rate(0.05), saved.rejection_rate(0.05))


def test_a_study_that_needs_writing_is_refused_before_any_work(tmp_path, lock, monkeypatch):
    MODEL.simulate(**STUDY, replications=50, directory=tmp_path / "study")
    MODEL.power_curve(**STUDY, effects=[2], replications=50, directory=tmp_path / "curve")
    cause = lock()
    monkeypatch.setattr(blocks, "run_tasks", None)
    for call, options in [
        (MODEL.simulate, {"replications": 60, "directory": tmp_path / "study"}),
        (MODEL.simulate, {"replications": 50, "directory": tmp_path / "new"}),
        (MODEL.power_curve, {"replications": 60, "effects": [2], "directory": tmp_path / "curve"}),
        (MODEL.power_curve, {"replications": 50, "effects": [2, 3], "directory": tmp_path / "curve"}),
    ]:
        with pytest.raises(ValueError, match=f"cannot be written to .{cause}"):
            call(**STUDY, **options)
