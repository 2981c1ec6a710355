"""The likelihood ratio, Wald, score and gradient tests in dispersion models (Lemonte and Ferrari).

The names in `__all__` are the public interface. They load on first use, so that the command starts at once.
`Model` and `read_table` belong to `dispersion_toolkit`, and are only forwarded.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from dispersion_toolkit import Model, read_table
    from replication.dispersion.families import Family, ProperFamily
    from replication.dispersion.links import Link
    from replication.errors import ConvergenceError
    from replication.paper.sources import periwinkles
    from replication.regression import Regression
    from replication.simulation import load_study

__version__ = "0.3.0"
_HOMES = {
    "ConvergenceError": "replication.errors",
    "Family": "replication.dispersion.families",
    "Link": "replication.dispersion.links",
    "Model": "dispersion_toolkit",
    "ProperFamily": "replication.dispersion.families",
    "Regression": "replication.regression",
    "load_study": "replication.simulation",
    "periwinkles": "replication.paper.sources",
    "read_table": "dispersion_toolkit",
}
__all__ = [  # spelt out, since a type checker cannot read anything else
    "ConvergenceError",
    "Family",
    "Link",
    "Model",
    "ProperFamily",
    "Regression",
    "load_study",
    "periwinkles",
    "read_table",
]


def __getattr__(name: str) -> Any:
    if name in ("inference", "planning"):  # released as attributes, though they only forward
        return import_module(f"replication.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module 'replication' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
