"""A call that has nothing to depend on but its own bytes and the installed code, and a digest of that code."""

import hashlib
import os
import pkgutil
import platform
import site
import sys
import sysconfig
from collections import UserDict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, partial
from importlib import import_module, metadata
from importlib.machinery import PathFinder
from pathlib import Path
from typing import Any

LIBRARIES = [
    os.path.dirname(os.__file__),
    sysconfig.get_path("platstdlib", vars={"platbase": sys.base_exec_prefix}),
    *site.getsitepackages(),
    site.getusersitepackages(),
]

# Python's audit events, and what each shows that the work does.
EVENTS = {
    **dict.fromkeys(["open", "sqlite3.connect", "os.getxattr", "os.listxattr"], "opens a file"),
    **dict.fromkeys(["os.listdir", "os.scandir"], "lists a folder"),
    **dict.fromkeys(["subprocess.Popen", "os.system", "os.fork", "os.posix_spawn"], "starts a program"),
    "socket.__new__": "opens a connection",
}
# These functions of `os` raise no event. `Path.exists` and its kind go through them.
LOOKUPS = ["stat", "lstat", "access", "readlink", "statvfs", "getcwd", "getcwdb"]
# pandas reads this variable whenever it makes a column of text. So the work may see it, and the digest covers it.
VISIBLE = "PYARROW_IGNORE_TIMEZONE"


def loaded_packages() -> list[Path]:
    """The folder of `replication`, and that of the toolkit if this process uses it."""
    modules = map(sys.modules.get, ("replication", "dispersion_toolkit"))
    return [Path(module.__path__[0]) for module in modules if module]


def installed_code(files: list[Path]) -> bytes:
    """A digest of our own `files`, of Python, and of the installer's record of each library on the path."""
    records = [record for folder in sys.path for record in sorted(map(_record, metadata.distributions(path=[folder])))]
    libraries = list(dict.fromkeys(filter(None, records)))
    others = pkgutil.iter_modules(_other_folders())
    shadowed = sorted(module.name for module in others if PathFinder.find_spec(module.name, LIBRARIES))
    python = sys.version, platform.machine(), os.environ.get(VISIBLE)
    code = [(path.name, path.read_bytes()) for path in files], libraries, shadowed, python
    return hashlib.sha256(repr(code).encode()).digest()


def _record(library: metadata.Distribution) -> str:
    """Its list of files, or failing that its description. An egg-info file is its own description."""
    return next(filter(None, map(library.read_text, ["RECORD", "METADATA", "PKG-INFO", ""])), "")


def _other_folders() -> list[str]:
    """Those on the path that Python did not put there for libraries: `PYTHONPATH`, for one."""
    return [folder for folder in sys.path if folder not in LIBRARIES]


def installed_places(packages: list[Path]) -> tuple[str, ...]:
    """The folders and files that the digest covers, by their given names and their real ones. Each ends in a slash."""
    places = {*LIBRARIES, *map(str, packages)}
    for library in metadata.distributions(path=_other_folders()):
        names = {line.split(",")[0].split("/")[0] for line in (library.read_text("RECORD") or "").splitlines()}
        places |= {str(library.locate_file(name)) for name in names - {"", ".", ".."}}
    return tuple(form(place) + os.sep for place in places for form in (os.path.abspath, os.path.realpath))


class _Refusal(BaseException):
    """It passes through `except Exception`, so that work which will not be stored ends early."""


class _Seal:
    """A worker's state. It forgets no attempt, since a later task could use what a refused one left behind."""

    closed = False
    attempts: list[str] = []  # noqa: RUF012

    @classmethod
    def refuse(cls, attempt: str) -> None:
        if cls.closed:
            cls.attempts.append(attempt)
            raise _Refusal


class _Environment(UserDict[bytes, bytes]):
    """It stands behind `os.environ` and `os.environb`."""

    def __getitem__(self, name: bytes) -> bytes:
        if name != VISIBLE.encode():
            _Seal.refuse(f"reads the environment variable {os.fsdecode(name)}")
        return super().__getitem__(name)

    def __iter__(self) -> Iterator[bytes]:
        _Seal.refuse("reads the environment")
        return super().__iter__()

    def __len__(self) -> int:
        _Seal.refuse("reads the environment")
        return super().__len__()


def _audit(event: str, arguments: tuple[Any, ...]) -> None:
    # To quote a syntax error's line, Python tries to open a name such as <string>.
    if event in EVENTS and not (event == "open" and str(arguments[0]).startswith("<")):
        _Seal.refuse(EVENTS[event])


def _look_up(usual: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
    _Seal.refuse("looks at a file or a folder")
    return usual(*arguments, **options)


@cache
def _watch() -> None:
    """From now on, this process has no environment but `VISIBLE`, and tells the seal of each attempt to read."""
    for name in os.environ.keys() - {VISIBLE}:
        del os.environ[name]
    vars(os.environ)["_data"] = vars(os.environb)["_data"] = _Environment(os.environb)
    sys.addaudithook(_audit)
    for name in LOOKUPS:
        watched = partial(_look_up, getattr(os, name))
        setattr(os, name, watched)
        setattr(sys.modules["posix"], name, watched)


@contextmanager
def _open_files(most: int) -> Iterator[int]:
    """Set the system's limit, which binds compiled code too. At 0 the seal is closed. The former limit is yielded."""
    import resource

    former, ceiling = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (most, ceiling))
    _Seal.closed = most == 0
    try:
        yield former
    finally:
        resource.setrlimit(resource.RLIMIT_NOFILE, (former, ceiling))
        _Seal.closed = former == 0


def _check_module(name: str, places: tuple[str, ...]) -> None:
    file = getattr(sys.modules.get(name), "__dict__", {}).get("__file__")
    if file and not any((form(file) + os.sep).startswith(places) for form in (os.path.abspath, os.path.realpath)):
        _Seal.attempts.append(f"imports {name}, which is not an installed library")
        raise _Refusal


def sealed(function: Callable[[Any], Any], places: tuple[str, ...], argument: Any) -> Any:
    """Call, and fail if the call tried to read anything but modules in `places`, even in vain. For a worker only."""
    importer: Any = import_module("importlib._bootstrap")
    usual_import = importer._find_and_load  # every import goes through this

    def import_installed(name: str, *more: Any) -> Any:
        with _open_files(usual_limit):
            try:
                module = usual_import(name, *more)
            except ImportError:
                if sys._getframe(1).f_globals.get("__name__") == "__main__":  # not a library's optional import
                    _Seal.attempts.append(f"looks for the module {name}")
                raise
            _check_module(name, places)
        return module

    try:
        for name in list(sys.modules):
            _check_module(name, places)
        _watch()
        with _open_files(0) as usual_limit:
            importer._find_and_load = import_installed
            return function(argument)
    finally:
        importer._find_and_load = usual_import
        if _Seal.attempts:
            raise PermissionError(f"it {_Seal.attempts[0]}")
