"""The four tests for your own data: formulas, files, intervals, plans and reports, built on `replication`.

The names in `__all__` are the public interface. They load on first use.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from dispersion_toolkit.files import read_table
    from dispersion_toolkit.model import Model

__all__ = ["Model", "read_table"]

_HOMES = {"Model": "dispersion_toolkit.model", "read_table": "dispersion_toolkit.files"}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'dispersion_toolkit' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
