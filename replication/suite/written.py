"""Which files in a folder a notebook wrote, so that its next run there can tell them from a user's own."""

import json
from hashlib import sha256
from pathlib import Path

from replication.simulation.storage import write_atomically


class Written:
    """One notebook's files under `folder`. Their names and checksums are listed in its hidden folder .written/."""

    def __init__(self, folder: Path, notebook: str) -> None:
        self.folder = folder
        self._list = folder / ".written" / f"{notebook}.json"

    def add(self, name: str, content: bytes) -> None:
        """Write a file, and list it."""
        (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
        (self.folder / name).write_bytes(content)
        self._save(self._checksums() | {name: sha256(content).hexdigest()})

    def names(self) -> set[str]:
        """The listed files that are still there. None lies outside figures/ and results/, whatever the list says."""
        paths = [path for part in ("figures", "results") for path in self.folder.glob(f"{part}/**/*") if path.is_file()]
        return {path.relative_to(self.folder).as_posix() for path in paths} & set(self._checksums())

    def remove(self, name: str) -> bool:
        """Remove a listed file, unless someone has changed it. The answer is whether it went."""
        checksums = self._checksums()
        if sha256((self.folder / name).read_bytes()).hexdigest() != checksums.pop(name):
            return False
        (self.folder / name).unlink()
        self._save(checksums)
        return True

    def _checksums(self) -> dict[str, str]:
        try:
            return dict(json.loads(self._list.read_bytes()))
        except (FileNotFoundError, ValueError, TypeError):  # without a sound list, every file counts as the user's
            return {}

    def _save(self, checksums: dict[str, str]) -> None:
        self._list.parent.mkdir(exist_ok=True)
        write_atomically(self._list, json.dumps(checksums, indent=1, sort_keys=True).encode())


def run_record(notebook: str) -> str:
    """The file that holds the parameters of a notebook's run."""
    return f"results/runs/{notebook}.json"
