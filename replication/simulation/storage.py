"""The saved form of a simulation study: a JSON manifest and one NumPy archive for each block. No pickle.

docs/studies.md describes the format. A change to it needs a new `FORMAT`, and a reader for every earlier one.
"""

import io
import json
import os
import zipfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple
from uuid import uuid4

import numpy as np

from replication.arrays import Array
from replication.errors import listing, warn

FORMAT = 1
MANIFEST = "study.json"


def write_atomically(path: Path, content: bytes) -> None:
    """A reader sees the old file or the whole new one, whenever the writer is stopped."""
    partial = path.with_name(f".{path.name}.{uuid4().hex}.partial")
    try:
        with partial.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


class Block(NamedTuple):
    statistics: Array
    status: Array


@dataclass(frozen=True)
class Store:
    """A directory that holds one study. Its blocks carry the manifest's `id`, so a stray block is never used."""

    directory: Path
    manifest: dict[str, Any]

    @classmethod
    def open(cls, directory: Path) -> "Store":
        try:
            manifest = json.loads((directory / MANIFEST).read_text(encoding="utf-8"))
            if (version := manifest["format"]) != FORMAT:
                raise NotImplementedError
            fields = ("format", "id", "design", "probe", "df", "block_size", "replications")
            return cls(directory, {field: manifest[field] for field in fields})
        except NotImplementedError:
            raise ValueError(f"{directory} holds a study in format {version}; this release reads {FORMAT}.") from None
        except (OSError, ValueError, KeyError, TypeError) as error:
            raise ValueError(f"Cannot read the study's manifest {directory / MANIFEST}: {error!r}") from None

    @classmethod
    def resume(cls, directory: Path, wanted: dict[str, Any]) -> "Store":
        """Start the study `wanted` in a directory, or continue it. Any other study there is left untouched."""
        wanted = json.loads(json.dumps(wanted))
        if (directory / MANIFEST).exists():
            saved = cls.open(directory).manifest
            changed = [key for key, value in wanted["design"].items() if saved["design"].get(key) != value]
            probes = np.array(saved["probe"]), np.array(wanted["probe"])
            same_code = probes[0].shape == probes[1].shape and np.allclose(*probes, rtol=1e-8, equal_nan=True)
            if changed or not same_code or saved["block_size"] != wanted["block_size"]:
                difference = listing(changed) or "family's code, link's code or random numbers"
                raise ValueError(f"{directory} holds a different study: it differs in its {difference}. Use another.")
            manifest = saved | {"replications": max(saved["replications"], wanted["replications"])}
        elif directory.is_file() or any(directory.glob("block-*.npz")):
            raise ValueError(f"{directory} is a file, or holds blocks without their {MANIFEST}. Use another.")
        else:
            directory.mkdir(parents=True, exist_ok=True)
            manifest = {"format": FORMAT, "id": uuid4().hex} | wanted
        write_atomically(directory / MANIFEST, json.dumps(manifest, indent=1).encode())
        return cls(directory, manifest)

    def _path(self, block: int) -> Path:
        return self.directory / f"block-{block:06d}.npz"

    def save(self, block: int, statistics: Array, status: Array) -> None:
        content = io.BytesIO()
        np.savez(content, format=FORMAT, id=self.manifest["id"], block=block, statistics=statistics, status=status)
        write_atomically(self._path(block), content.getvalue())

    def load(self, block: int) -> Block | None:
        """A block's statistics and statuses, or None if it is absent or damaged."""
        path = self._path(block)
        if not path.exists():
            return None
        try:
            with zipfile.ZipFile(path) as archive:  # reading a whole member verifies its checksum
                names = ("format", "id", "block", "statistics", "status")
                version, owner, number, statistics, status = (
                    np.load(io.BytesIO(archive.read(f"{name}.npy")), allow_pickle=False) for name in names
                )
            if (version, owner, number, statistics.shape) != (FORMAT, self.manifest["id"], block, (4, len(status))):
                raise ValueError("it belongs to another study or block")
        except Exception as error:  # damaged bytes can raise nearly anything in zipfile or NumPy
            warn(f"{path} is damaged ({error}), so that block has to be recomputed.")
            return None
        return Block(statistics, status)
