"""The saved form of a simulation study: a JSON manifest and one NumPy archive for each block. No pickle.

docs/studies.md describes the format. A change that an earlier release would misread needs a new format.
"""

import io
import json
import os
import zipfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from uuid import uuid4

import numpy as np

from replication.errors import count, listing, number, replication_count, warn
from replication.fitting.estimate import Status
from replication.simulation.outcomes import Columns, Outcomes
from replication.statistics.correction import Quality

FORMATS = (1, 2, 3)
# The options that a format cannot record, with the values that it implies. A study is saved in the earliest format
# that can hold it, so that earlier releases can resume it too.
IMPLIED: dict[int, dict[str, Any]] = {
    1: {"fits": "climb", "corrected": False, "bootstrap": 0, "tests": []},
    2: {"bootstrap": 0, "tests": []},
    3: {},
}
MANIFEST = "study.json"
CODE = "family's code, link's code or random numbers"


def write_atomically(path: Path, content: bytes) -> None:
    """Write a file so that a reader sees the old one or the whole new one, whenever the writer is stopped.

    A symbolic link is followed, and the new file is open to no one to whom the old one was closed.
    """
    old = path.stat() if path.exists() else None
    if old and not path.is_file():  # a pipe or a device must not be replaced
        path.write_bytes(content)
        return
    path = Path(os.path.realpath(path))
    partial = path.with_name(f".{uuid4().hex}.partial")  # its own name may be as long as a name can be
    try:
        partial.touch(0o600 if old else 0o666)
        with partial.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if old:
            mode = old.st_mode & 0o777
            try:
                if partial.stat().st_gid != old.st_gid:
                    os.chown(partial, -1, old.st_gid)
            except PermissionError:
                mode &= ~0o070
            partial.chmod(mode)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


@dataclass(frozen=True)
class Store:
    """A directory that holds one study. Its blocks carry the manifest's `id`, so a stray block is never used."""

    directory: Path
    manifest: dict[str, Any]

    @classmethod
    def open(cls, directory: Path) -> "Store":
        path = directory / MANIFEST
        try:
            manifest = json.loads(path.read_text(encoding="utf-8"))
            version = manifest["format"]
            if version in FORMATS:
                return cls(directory, _checked(manifest))
        except KeyError as error:
            raise ValueError(f"Cannot read the study's manifest {path}: it lacks {error}.") from None
        except (OSError, ValueError, TypeError, RecursionError) as error:
            raise ValueError(f"Cannot read the study's manifest {path}: {error}") from None
        raise ValueError(f"{directory} holds a study in format {version!r}; this release reads {listing(FORMATS)}.")

    @classmethod
    def resume(cls, directory: Path, wanted: dict[str, Any]) -> "Store":
        """Start the study `wanted` in a directory, or continue it. Any other study there is left untouched."""
        wanted = json.loads(json.dumps(wanted))
        if (directory / MANIFEST).exists():
            store = cls.open(directory)
            if difference := _difference(store.manifest, wanted):
                raise store.different(difference)
            return store
        if directory.is_file() or any(directory.glob("block-*.npz")):
            raise ValueError(f"{directory} is a file, or holds blocks without their {MANIFEST}. Use another.")
        version = min(each for each in FORMATS if IMPLIED[each].items() <= wanted["design"].items())
        if wanted["design"]["corrected"]:
            version = 3  # format 2 lacks two of the reasons for which a correction is rough
        store = cls(directory, {"format": version, "id": uuid4().hex} | wanted)
        store.require_writable()
        store.record(wanted["replications"])
        return store

    @property
    def columns(self) -> Columns:
        design = self.manifest["design"]
        return Columns(design["corrected"], design["bootstrap"], tuple(design["tests"]))

    @property
    def has_earlier_rule(self) -> bool:
        """Whether only a factor at its floor or its ceiling is rough here."""
        return self.manifest["format"] == 2 and self.columns.corrected

    def as_recorded(self, outcomes: Outcomes) -> Outcomes:
        """New outcomes as this format holds them, so that all of a study's blocks follow one rule."""
        if outcomes.quality is None or not self.has_earlier_rule:
            return outcomes
        is_new = np.isin(outcomes.quality, [Quality.FAR_FROM_NORMAL, Quality.RIVAL_PEAK])
        return outcomes._replace(quality=np.where(is_new, Quality.SOUND, outcomes.quality).astype(np.int8))

    def different(self, difference: str) -> ValueError:
        return ValueError(f"{self.directory} holds a different study: it differs in its {difference}. Use another.")

    def require_writable(self) -> None:
        """Make the directory and try it, so that no work is done that cannot be saved."""
        trial = self.directory / f".{uuid4().hex}.partial"
        try:
            self.directory.mkdir(parents=True, exist_ok=True)
            write_atomically(trial, b"")
            trial.unlink()
        except OSError as error:
            raise ValueError(
                f"The study has blocks still to run, but {self.directory} cannot be written to "
                f"({error.strerror or error}). Use a directory that can, and copy into it any part that is saved."
            ) from None

    def record(self, replications: int) -> None:
        """Write the manifest. An extension does so last, so that the finished part opens until then."""
        manifest = self.manifest | {"replications": max(replications, self.manifest["replications"])}
        write_atomically(self.directory / MANIFEST, json.dumps(manifest, indent=1).encode())

    def blocks(self) -> list[int]:
        """The numbers of the blocks that have a file."""
        return sorted(int(path.stem[6:]) for path in self.directory.glob("block-" + "[0-9]" * 6 + ".npz"))

    def _path(self, block: int) -> Path:
        return self.directory / f"block-{block:06d}.npz"

    def _label(self, block: int) -> dict[str, Any]:
        """What a block's file holds beside its outcomes."""
        return {"format": self.manifest["format"], "id": self.manifest["id"], "block": block}

    def save(self, block: int, outcomes: Outcomes) -> None:
        content = io.BytesIO()
        arrays: dict[str, Any] = self._label(block) | outcomes.arrays()
        np.savez(content, **arrays)
        write_atomically(self._path(block), content.getvalue())

    def load(self, block: int) -> Outcomes | None:
        """A block's outcomes, or None if it is absent or damaged."""
        path = self._path(block)
        if not path.exists():
            return None
        try:
            with zipfile.ZipFile(path) as archive:

                def read(name: str) -> Any:  # reading a whole member verifies its checksum
                    return np.load(io.BytesIO(archive.read(f"{name}.npy")), allow_pickle=False)

                if any(read(name) != value for name, value in self._label(block).items()):
                    raise ValueError("it belongs to another study or block")
                outcomes = Outcomes(**{name: read(name) for name in Outcomes.empty(0, self.columns).arrays()})
            _require_sound(outcomes, self.columns)
        except Exception as error:  # damaged bytes can raise nearly anything in zipfile or NumPy
            warn(f"{path} is damaged ({error}), so that block has to be recomputed.")
            return None
        return outcomes


def _require_sound(outcomes: Outcomes, columns: Columns) -> None:
    statistics, status, quality, samples = outcomes
    if statistics.shape != (len(columns.names), len(status)) or (samples is not None and samples.shape != status.shape):
        raise ValueError("it belongs to another study or block")
    if not np.isin(status, list(Status)).all():
        raise ValueError("it holds an unknown status")
    if quality is not None and (quality.shape != status.shape or not np.isin(quality, list(Quality)).all()):
        raise ValueError("it holds an unknown quality of the correction")


def _checked(manifest: dict[str, Any]) -> dict[str, Any]:
    for key, kind in {"id": str, "design": dict, "probe": list}.items():
        if not isinstance(manifest[key], kind):
            raise ValueError(f"its {key} is {manifest[key]!r}.")
    checked = {key: manifest[key] for key in ("format", "id", "design")}
    checked["design"]["seed"] = count("its seed", manifest["design"]["seed"], 0)
    checked["samplers"] = manifest.get("samplers")  # release 0.1.0 neither writes nor reads it
    checked["may_miss_a_peak"] = manifest.get("may_miss_a_peak")  # None if an earlier release saved it
    checked["design"] |= IMPLIED[manifest["format"]]
    for key, its_kind in {"fits": str, "corrected": bool, "tests": list}.items():
        if not isinstance(checked["design"][key], its_kind):
            raise ValueError(f"its {key} is {checked['design'][key]!r}.")
    checked["design"]["bootstrap"] = count("its bootstrap", checked["design"]["bootstrap"], 0)
    checked["probe"] = [number("its probe", value) for value in manifest["probe"]]
    return checked | {
        key: replication_count(f"its {key}", manifest[key]) for key in ("df", "block_size", "replications")
    }


def _described(key: str, saved: Any) -> str:
    return f"option {key}, which is {saved!r} there" if key in (*IMPLIED[1], "start") else key


def _difference(saved: dict[str, Any], wanted: dict[str, Any]) -> str:
    """How two manifests differ, in words; empty if they are of one study."""
    known = {"start": wanted["design"]["start"]} | saved["design"]  # an earlier release did not record the start
    if changed := [key for key, value in wanted["design"].items() if known.get(key) != value]:
        return listing(_described(key, saved["design"].get(key)) for key in changed)
    if changed := [key for key in ("df", "block_size") if saved[key] != wanted[key]]:
        return listing(changed)
    if len(saved["probe"]) != len(wanted["probe"]) or not np.allclose(saved["probe"], wanted["probe"], rtol=1e-8):
        return CODE
    return ""
