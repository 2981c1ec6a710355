"""Slow results, kept between runs.

A task is pickled with its function, and runs in a fresh, sealed process. Its key is those very bytes, with a digest of
the installed code. Work that tries to read anything else is run again unsealed, and is not stored.
"""

import gzip
import hashlib
import io
import os
import pickle
import warnings
from collections.abc import Callable, Iterable
from contextlib import redirect_stdout, suppress
from functools import partial
from pathlib import Path
from types import CodeType
from typing import Any

import cloudpickle

from replication.dispersion.families import FAMILIES
from replication.dispersion.links import LINKS
from replication.errors import warn
from replication.simulation.storage import write_atomically
from replication.simulation.workers import Result, Task, run_in_fresh_processes, run_tasks
from replication.suite.home import FRESH, LEDGER, store_folder
from replication.suite.sealed import installed_code, installed_places, loaded_packages, sealed

MOST_ENTRIES = 20_000  # of a few kB each; a run of all the notebooks makes a tenth as many


def stored(
    function: Callable[[Task], Result], tasks: Iterable[Task], scheduler: str | None = None, **workers: Any
) -> list[Result]:
    """The function's result for each task, computed only if no earlier run has. `workers` are `jobs` and `progress`."""
    work = _pickled((function, FAMILIES, LINKS))  # a notebook may have registered its own
    calls = [_pickled(task) for task in tasks]
    if scheduler:  # Dask's workers are not fresh
        entries = dict(run_tasks(partial(_call, work), calls, scheduler=scheduler, **workers))
    else:
        try:
            entries = _from_store(work, calls, **workers)
        except Exception as error:  # if the seal was not the cause, the error comes again
            entries = dict(run_in_fresh_processes(partial(_call, work), calls, **workers))
            cause = "it opens a file" if "Too many open files" in str(error) else error
            warn(f"This work is not kept for the next run, since it needs more than its task: {cause}.")
    return [_replay(entries[call]) for call in calls]


def _from_store(work: bytes, calls: list[bytes], **workers: Any) -> dict[bytes, bytes]:
    packages = loaded_packages()
    files = [path for package in packages for path in sorted(package.rglob("[!.]*.*")) if path.suffix != ".pyc"]
    edited = [file.stat().st_ctime_ns for file in files]
    maker = hashlib.sha256(installed_code(files) + work).digest()
    paths = {call: store_folder() / f"{hashlib.sha256(maker + call).hexdigest()}.stored" for call in calls}
    entries = {call: _load(path) for call, path in paths.items()}
    missing = [call for call, entry in entries.items() if not entry]
    under_seal = partial(sealed, partial(_call, work), installed_places(packages))
    for call, entry in run_in_fresh_processes(under_seal, missing, **workers):
        entries[call] = entry
        with suppress(OSError):  # a folder that cannot be written costs only time
            if edited == [file.stat().st_ctime_ns for file in files]:
                store_folder().mkdir(parents=True, exist_ok=True)
                write_atomically(paths[call], gzip.compress(entry))
    if ledger := os.environ.get(LEDGER):
        with open(ledger, "a", encoding="utf-8") as file:
            print(len(entries) - len(missing), len(missing), file=file)
    return entries


class _Pickler(cloudpickle.Pickler):
    """It leaves out where a function was written, since a cell has another file name in every kernel."""

    def reducer_override(self, obj: Any) -> Any:
        if isinstance(obj, CodeType):
            return self.dispatch_table[CodeType](obj.replace(co_filename="<notebook>", co_firstlineno=1))
        return super().reducer_override(obj)


def _pickled(value: Any) -> bytes:
    stream = io.BytesIO()
    _Pickler(stream).dump(value)
    return stream.getvalue()


def _call(work: bytes, task: bytes) -> bytes:
    """An entry: the result, with what was warned and printed."""
    function, families, links = pickle.loads(work)
    FAMILIES.update(families)
    LINKS.update(links)
    with warnings.catch_warnings(record=True, action="default") as warned, redirect_stdout(io.StringIO()) as printed:
        result = function(pickle.loads(task))
    return cloudpickle.dumps((result, [each.message for each in warned], printed.getvalue()))


def _replay(entry: bytes) -> Any:
    """A new result and a reused one both come this way, so a notebook's output cannot tell them apart."""
    result, warned, printed = pickle.loads(entry)
    if printed:
        print(printed, end="")
    for warning in warned:
        warnings.warn(warning, stacklevel=3)
    return result


def _load(path: Path) -> bytes:
    """Empty if the entry is absent, or fails gzip's checksum."""
    with suppress(Exception):
        return b"" if os.environ.get(FRESH) else gzip.decompress(path.read_bytes())
    return b""


def prune() -> None:
    """Forget the entries that have gone unread longest, and nothing else that the folder holds."""
    with suppress(OSError):
        entries = sorted(store_folder().glob("[0-9a-f]" * 64 + ".stored"), key=os.path.getatime, reverse=True)
        for path in entries[MOST_ENTRIES:]:
            path.unlink()
