"""What made a result, as a digest. Whatever cannot be accounted for raises `Doubt`, and is then never stored."""

import dis
import hashlib
import io
import pickle
import platform
import re
import sys
import sysconfig
from collections.abc import Callable
from functools import cache
from importlib import import_module
from importlib.metadata import version
from pathlib import Path
from threading import get_ident
from types import CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle
import numpy as np

from replication import _FIRST_IMPORTED

PACKAGE = Path(__file__).parents[1]
LIBRARIES = ("numpy", "scipy", "pandas", "formulaic", "sympy", "mpmath")
# Modules whose answers depend on their arguments alone, unlike those of os, time or random.
PURE = re.compile("abc|builtins|cloudpickle|collections|copyreg|functools|itertools|math|types|typing|warnings")
PRESENTATION = ("cli", "report", "suite")  # the parts of the package that compute no result
METHOD = ("dispersion", "fitting", "statistics", "expansions", "simulation", "paper/grid.py")
# Where a function may read: in the installed code, and where joblib counts the cores.
READABLE = (str(PACKAGE), str(Path(np.__file__).parents[1]), sysconfig.get_path("stdlib"), "/sys", "/proc")


class Doubt(Exception):
    """A result may depend on something that its key does not hold."""


class _Pickler(cloudpickle.Pickler):
    """It writes a notebook's function as its code, defaults, closure and the globals that it reads, and so on down."""

    def reducer_override(self, obj: Any) -> Any:
        if isinstance(obj, CodeType):
            if any(step.opname == "IMPORT_NAME" for step in dis.get_instructions(obj)):
                raise Doubt
            anywhere = obj.replace(co_filename="", co_firstlineno=1, co_linetable=b"")
            return self.dispatch_table[CodeType](anywhere)
        in_notebook = isinstance(obj, FunctionType) and obj.__module__ == "__main__"
        home = obj.__name__ if isinstance(obj, ModuleType) else getattr(obj, "__module__", None)
        if home and not in_notebook and not _accounted_for(*home.split(".")):
            raise Doubt
        return super().reducer_override(obj)


def _accounted_for(top: str, part: str = "", *_: str) -> bool:
    if top in (PACKAGE.name, "dispersion_toolkit"):
        return part not in PRESENTATION
    return top in LIBRARIES or bool(PURE.fullmatch(top))


def digest(value: Any) -> str:
    """It changes with the value, and with all that a function in it can reach but for the installed code."""
    stream = io.BytesIO()
    try:
        _Pickler(stream).dump(value)
    except Exception as error:  # a value that cannot be pickled may raise anything
        raise Doubt from error
    return hashlib.sha256(stream.getvalue()).hexdigest()


@cache
def _sources() -> list[Path]:
    """The package's code and data that compute, and the store itself."""
    files = [path.relative_to(PACKAGE) for path in PACKAGE.rglob("[!.]*") if path.is_file() and path.suffix != ".pyc"]
    computing = [PACKAGE / path for path in sorted(files) if Path(path.parts[0]).stem not in PRESENTATION]
    return [*computing, Path(__file__), Path(__file__).with_name("store.py")]


@cache
def _installed() -> str:
    files = [(path.relative_to(PACKAGE).as_posix(), path.read_bytes()) for path in _sources()]
    versions = [platform.python_version(), platform.machine(), *map(version, LIBRARIES)]
    return digest((files, versions))


def installed_code() -> str:
    """The package and the libraries that this process runs. After an edit, what it has loaded is anyone's guess."""
    try:
        found = _installed()
        edited = max(max(status.st_mtime, status.st_ctime) for status in map(Path.stat, _sources()))
    except OSError as error:
        raise Doubt from error
    if edited >= _FIRST_IMPORTED:
        raise Doubt
    return found


def live_method() -> str:
    """The method's constants and functions as they now stand, since a notebook may have replaced one."""
    paths = [path for path in _sources() if any(path.is_relative_to(PACKAGE / part) for part in METHOD)]
    names = [".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts) for path in paths if path.suffix == ".py"]
    modules = [import_module(name.removesuffix(".__init__")) for name in names]
    classes = [value for module in modules for value in vars(module).values() if isinstance(value, type)]
    found = []
    for name, value in (item for space in [*modules, *classes] for item in vars(space).items()):
        if isinstance(value, FunctionType):
            found.append(f"{name} is {value.__code__.co_qualname} of {Path(value.__code__.co_filename).name}")
        elif name.isupper() or isinstance(value, int | float):
            found.append(re.sub(r" at 0x\w+", "", f"{name} is {value!r}"))
    return "\n".join(found)


@cache
def _files_opened() -> dict[int, set[str]]:
    """For each thread that has an entry here, the files and folders that it has opened since."""
    by_thread: dict[int, set[str]] = {}

    def note(event: str, arguments: tuple[Any, ...]) -> None:
        if event in ("open", "os.listdir", "os.scandir") and get_ident() in by_thread and type(arguments[0]) is not int:
            by_thread[get_ident()].add(str(arguments[0]))

    sys.addaudithook(note)
    return by_thread


def watched(function: Callable[[Any], Any], task: Any) -> tuple[Any, bool]:
    """The result, and whether it was had without a user's file or NumPy's global random numbers."""
    generator = pickle.dumps(np.random.random)  # a method of the global generator, which is pickled with its state
    opened = _files_opened()[get_ident()] = set()
    try:
        result = function(task)
    finally:
        del _files_opened()[get_ident()]
    installed = all(any(Path(name).is_relative_to(folder) for folder in READABLE) for name in opened)
    return result, installed and pickle.dumps(np.random.random) == generator
