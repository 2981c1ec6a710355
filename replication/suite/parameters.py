"""The one rule by which a notebook reads its parameters, and its notice when they are not the defaults."""

import ast
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Any

import cloudpickle
import numpy as np

from replication.dispersion.families import Family
from replication.errors import count, number
from replication.suite.display import notice
from replication.suite.home import HOME

CHANGE_NO_RESULT = ("jobs", "scheduler", "output")


def sources() -> dict[str, Path]:
    """The notebooks by name, in the order in which they run: the summary, which reads the others' results, is last."""
    summary, *others = sorted((HOME / "notebooks").glob("[0-9][0-9]_*.py"))
    return {path.stem: path for path in [*others, summary]}


def defaults(notebook: str) -> dict[str, Any]:
    """The values in a notebook's parameters cell. Jupytext is not used here because it takes seconds to import."""
    after = sources()[notebook].read_text(encoding="utf-8").partition('# %% tags=["parameters"]\n')[2]
    lines: Any = ast.parse(after.partition("# %%")[0]).body
    return {line.targets[0].id: ast.literal_eval(line.value) for line in lines}


def read_parameters(notebook: str, variables: dict[str, Any]) -> bool:
    """Read a notebook's parameters in place, among its `globals()`, and say which differ from the defaults.

    The answer is whether the notebook's text should hold for this run: whether only the seed differs, if anything.
    """
    changed = {}
    for name, default in defaults(notebook).items():
        value = read(name, variables[name], default)
        if value != read(name, default, default) and name not in CHANGE_NO_RESULT:
            changed[name] = f"{name} = {getattr(value, 'name', variables[name])}"
        variables[name] = value
    if changed:
        notice(f"This run sets {'; '.join(changed.values())}. The text describes the default run, not this one.")
    return set(changed) <= {"seed"}


def read(name: str, value: Any, default: Any) -> Any:
    """A value of the same kind as the default, which stands if none is given. An empty default is None."""
    if _not_given(value):
        return None if default == "" else read(name, default, default)
    if isinstance(default, list) or name == "links":
        return _list(name, value, np.array(default or [""])[0].item())
    if isinstance(default, int):
        return count(name, _numeric(value), -1 if name == "jobs" else 0)
    if isinstance(default, float) or name in ("phi0", "origin"):
        return number(name, _numeric(value))
    if name == "link":
        return _numeric(value)
    if name == "family" and ":" in str(value):
        return _own_family(value)
    with suppress(ValueError, SyntaxError):
        if str(value).startswith("{"):
            return dict(ast.literal_eval(str(value)))
    return str(value) if isinstance(value, int | float | Path) else value


def _not_given(value: Any) -> bool:
    return str(value) in ("", "None")


def _numeric(value: Any) -> Any:
    """Text such as '1e4' as a number, and anything else as it is."""
    for kind in (int, float) if isinstance(value, str) else ():
        with suppress(ValueError):
            return kind(value)
    return value


def _list(name: str, value: Any, example: Any) -> list[Any]:
    """From a list, one value, or text with commas. A grid of numbers has each once."""
    if isinstance(value, str):
        value = [item.strip(" '\"") for item in value.strip("[], ").split(",")]
    items = [value] if isinstance(value, int | float | Family) else list(value)
    if not items or (example != "" and any(map(_not_given, items))):
        raise ValueError(f"{name} needs one or more values, with commas between, and none of them empty.")
    items = [read({"links": "link", "families": "family"}.get(name, name), item, example) for item in items]
    return list(dict.fromkeys(items)) if name.endswith(("_values", "levels")) else items


def _own_family(text: str) -> Family:
    """The family that 'module:Class' names. Workers are sent its code, so they need no copy of the module."""
    module_name, _, class_name = text.partition(":")
    try:
        module = import_module(module_name)
        family = getattr(module, class_name)()
    except (ImportError, AttributeError, TypeError, ValueError) as error:
        raise ValueError(f"Cannot make the family {text!r}, which is read as module:Class: {error}") from error
    if not isinstance(family, Family):
        raise ValueError(f"The family {text!r} must be a subclass of replication.Family.")
    if not module_name.startswith(("replication.", "dispersion_toolkit.")):
        cloudpickle.register_pickle_by_value(module)
    return family


def at_defaults(notebook: str, /, **values: Any) -> bool:
    """Whether a notebook runs the study that its prose describes, whatever the seed and the workers. If not, say so.

    `values` are its other parameters.
    """
    free = ("seed", "jobs", "scheduler", "output")
    changed = [name for name, default in defaults(notebook).items() if name not in free and values[name] != default]
    if changed:
        print(f"This run changes {', '.join(changed)}. The prose describes the default run, and is not checked here.")
    return not changed


def items(value: Any) -> list[Any]:
    """A list, a single value, or text with commas, as a list."""
    if isinstance(value, str):
        return [item.strip(" '\"") for item in value.strip("[] ").split(",") if item.strip()]
    return list(value) if isinstance(value, list | tuple) else [value]


def real(name: str, value: Any) -> float:
    try:
        return float(value)
    except (TypeError, ValueError):
        raise ValueError(f"The parameter {name} must be a number, not {value!r}.") from None


def whole(name: str, value: Any, least: int = 0) -> int:
    return count(name, real(name, value) if isinstance(value, str) else value, least)


def reals(name: str, value: Any) -> list[float]:
    return list(dict.fromkeys(real(name, item) for item in items(value)))


def wholes(name: str, value: Any) -> list[int]:
    return list(dict.fromkeys(whole(name, item) for item in items(value)))
