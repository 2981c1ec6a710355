"""A call that has nothing to depend on but its own bytes and the installed code, and a digest of that code."""

import hashlib
import os
import platform
import site
import sys
import sysconfig
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib import import_module, metadata
from pathlib import Path
from typing import Any

LIBRARIES: list[Any] = [sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages()]


def loaded_packages() -> list[Path]:
    """The folder of `replication`, and that of the toolkit if this process uses it."""
    modules = map(sys.modules.get, ("replication", "dispersion_toolkit"))
    return [Path(module.__path__[0]) for module in modules if module]


def installed_code(files: list[Path]) -> bytes:
    """A digest of our own `files`, of Python, and of the installer's record of every library's files."""
    records = sorted({each.read_text("RECORD") or each.version for each in metadata.distributions(path=LIBRARIES)})
    code = [(path.name, path.read_bytes()) for path in files], records, sys.version, platform.machine()
    return hashlib.sha256(repr(code).encode()).digest()


@contextmanager
def _open_files(most: int) -> Iterator[int]:
    """The operating system's limit, which binds compiled code too. The former limit is yielded."""
    import resource

    former, ceiling = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (most, ceiling))
    try:
        yield former
    finally:
        resource.setrlimit(resource.RLIMIT_NOFILE, (former, ceiling))


def sealed(function: Callable[[Any], Any], packages: list[Path], argument: Any) -> Any:
    """Call with no environment variables and no files, but to import libraries and `packages`. For a worker only."""
    importer: Any = import_module("importlib._bootstrap")
    usual_import = importer._find_and_load  # every import goes through this

    def import_installed(name: str, *more: Any) -> Any:
        with _open_files(usual_limit):
            module = usual_import(name, *more)
        file = getattr(module, "__file__", None)
        if file and not any(Path(file).is_relative_to(folder) for folder in [*LIBRARIES, *packages]):
            del sys.modules[name]
            raise PermissionError(f"it imports {name}, which is not an installed library")
        return module

    os.environ.clear()
    with _open_files(0) as usual_limit:
        importer._find_and_load = import_installed
        try:
            return function(argument)
        finally:
            importer._find_and_load = usual_import
