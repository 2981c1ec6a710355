"""The options of a test, and of a study."""

from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from os.path import expanduser
from pathlib import Path
from typing import Any

from replication.dispersion.model import DispersionModel
from replication.dispersion.precision import Known
from replication.errors import flag, replication_count, significance, unknown
from replication.simulation.experiment import choose_seed
from replication.simulation.own_tests import OwnTest, checked_tests
from replication.simulation.workers import worker_count
from replication.statistics.correction import NOTES, Quality

FITS = ("climb", "search")


@dataclass(frozen=True)
class TestOptions:
    """The arguments of a test that are not its hypothesis, checked."""

    __test__ = False  # not a test class, whatever pytest makes of the name

    bootstrap: int = 0
    seed: int | None = None
    level: float = 0.05
    jobs: int = 1
    scheduler: str | None = None
    progress: bool = True

    def __post_init__(self) -> None:
        object.__setattr__(self, "level", significance(self.level))
        object.__setattr__(self, "bootstrap", replication_count("bootstrap", self.bootstrap, 0))
        if self.bootstrap:
            object.__setattr__(self, "seed", choose_seed(self.seed))
            worker_count(self.jobs)

    @property
    def for_bootstrap(self) -> dict[str, Any]:
        """The arguments of `run_bootstrap`."""
        workers = {"jobs": self.jobs, "scheduler": self.scheduler, "progress": self.progress}
        return {"samples": self.bootstrap, "seed": self.seed, **workers}


def study_options(
    model: DispersionModel, corrected: bool, fits: str, bootstrap: int, tests: Mapping[str, OwnTest] | None
) -> dict[str, Any]:
    """The options of `simulate`, checked, as `Experiment` holds them."""
    if not isinstance(fits, str) or fits not in FITS:
        raise unknown("kind of fits", fits, FITS)
    if flag("corrected", corrected) and isinstance(model.precision, Known):
        raise ValueError(NOTES[Quality.FOR_COUNTS])
    return {
        "corrected": bool(corrected),
        "searches": fits == "search",
        "bootstrap": replication_count("bootstrap", bootstrap, 0),
        "own_tests": checked_tests(tests),
    }


def study_folder(directory: str | PathLike[str] | None, seed: int | None, jobs: int) -> Path | None:
    """Where a study is saved. Its arguments are checked before anything is written."""
    if directory is None:
        return None
    if seed is None:
        raise ValueError("A saved study needs a seed, or it could not be resumed.")
    worker_count(jobs)
    return Path(expanduser(directory))
