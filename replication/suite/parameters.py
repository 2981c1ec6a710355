"""The one rule by which a notebook reads its parameters, its notice of changed ones, and its record of them."""

import ast
import json
import os
import re
import sys
from contextlib import suppress
from importlib import import_module
from importlib.metadata import version
from pathlib import Path
from typing import Any

import cloudpickle
import numpy as np

from replication import __version__
from replication.dispersion.families import FAMILIES, Family
from replication.errors import count, number, unknown
from replication.suite.display import notice
from replication.suite.home import HOME, REPRODUCING
from replication.suite.written import Written, run_record

CHANGE_NO_RESULT = ("jobs", "scheduler", "output")
PATHS = ("file", "output")
MAY_BE_NUMBERS = ("link", "links", "phi0", "origin", "header_row")  # though their default is text
PACKAGES = ("numpy", "scipy", "pandas", "formulaic", "sympy", "matplotlib", "joblib", "papermill")


def sources() -> dict[str, Path]:
    """The notebooks by name, in the order in which they run: the summary, which reads the others' results, is last."""
    summary, *others = sorted((HOME / "notebooks").glob("[0-9][0-9]_*.py"))
    return {path.stem: path for path in [*others, summary]}


def defaults(notebook: str) -> dict[str, Any]:
    """The values in a notebook's parameters cell. Jupytext is not used here because it takes seconds to import."""
    after = sources()[notebook].read_text(encoding="utf-8").partition('# %% tags=["parameters"]\n')[2]
    lines: Any = ast.parse(after.partition("# %%")[0]).body
    return {line.targets[0].id: ast.literal_eval(line.value) for line in lines}


def changes(notebook: str, given: dict[str, Any]) -> dict[str, str]:
    """Each parameter that differs from its default and can change a result, as 'name = value'."""
    usual = described = defaults(notebook)
    # JupyterLab saves an edited cell into the source. So the committed run counts, unless `reproduce` may replace it.
    if (record := HOME / "results" / "runs" / f"{notebook}.json").exists() and REPRODUCING not in os.environ:
        described = usual | json.loads(record.read_bytes())["parameters"]
    return {
        name: f"{name} = {given[name]}"
        for name, default in usual.items()
        if name in given and name not in CHANGE_NO_RESULT and _differ(name, given[name], described[name], default)
    }


def _differ(name: str, one: Any, other: Any, default: Any) -> bool:
    try:
        return bool(read(name, one, default) != read(name, other, default))
    except ValueError:  # as when a record names a family whose module cannot be imported from here
        return True


def read_parameters(notebook: str, variables: dict[str, Any]) -> bool:
    """Read a notebook's parameters in place, among its `globals()`, and say which differ from the defaults.

    If `output` is set, they are recorded there.
    The answer is whether the notebook's text should hold for this run: whether only the seed differs, if anything.
    """
    changed = changes(notebook, variables)
    usual = defaults(notebook)
    remarks = _unknown_names(variables, usual) + _names_given_as_numbers(variables, usual)
    if changed:
        remarks += [f"This run sets {'; '.join(changed.values())}. The text describes the default run, not this one."]
    if remarks:
        notice(" ".join(remarks))
    given = {name: as_given(variables[name], default) for name, default in usual.items() if name != "output"}
    variables |= {name: read(name, variables[name], default) for name, default in usual.items()}
    # `reproduce` has made its own record. The committed one must stay, since it says which run the text describes.
    output = variables.get("output")
    if output and REPRODUCING not in os.environ and Path(output).resolve() != HOME.resolve():
        record_run(Written(Path(output), notebook), notebook, given)
    return set(changed) <= {"seed"}


def as_given(value: Any, default: Any) -> Any:
    """A parameter as it is passed on and recorded. Text stays as it is, so that a file may be called 1.50."""
    return value if isinstance(default, str) else as_number(value)


def record_run(written: Written, notebook: str, parameters: dict[str, Any]) -> None:
    """Note a notebook's parameters, its seed among them, and the versions that ran it."""
    versions = {"python": "{}.{}".format(*sys.version_info), "replication": __version__}
    versions |= {package: version(package) for package in PACKAGES}
    text = json.dumps({"parameters": parameters, "versions": versions}, indent=1, default=_for_json) + "\n"
    written.add(run_record(notebook), text.encode())


def _for_json(value: Any) -> Any:
    """What a parameters cell that is edited by hand may hold."""
    if isinstance(value, Family):
        return family_parameter(value)
    return np.asarray(value).tolist() if isinstance(value, np.ndarray | np.generic | range) else str(value)


def family_parameter(family: Family) -> str:
    """A family as a parameter names it. A user's own is 'module:Class', since it may share a built-in one's name."""
    kind = type(family)
    return family.name if type(FAMILIES.get(family.name)) is kind else f"{kind.__module__}:{kind.__qualname__}"


def _unknown_names(variables: dict[str, Any], usual: dict[str, Any]) -> list[str]:
    """A remark for each parameter that papermill set and the notebook does not have.

    They are read from papermill's cell, which runs just before this one. Any other variable may be the user's own.
    """
    cells = variables.get("In", [])  # IPython's history
    previous = next((cell for cell in reversed(cells) if cell != cells[-1]), "")
    injected = re.findall(r"^(\w+) = ", previous, re.MULTILINE) if previous.startswith("# Parameters\n") else []
    return [
        f"{unknown('parameter', name, usual)} This notebook has no parameter {name}, and runs without it."
        for name in injected
        if name not in usual
    ]


def _names_given_as_numbers(variables: dict[str, Any], usual: dict[str, Any]) -> list[str]:
    """A remark for each piece of text that arrived as a number, and so may have lost its spelling."""
    return [
        f"{name} arrived as a number, and is read as the text '{variables[name]}'. "
        "To keep a spelling such as 2024.10 or 007, use papermill's -r in place of -p, or quotes in YAML or Python."
        for name, default in usual.items()
        if isinstance(default, str) and name not in MAY_BE_NUMBERS and isinstance(variables[name], int | float)
    ]


def read(name: str, value: Any, default: Any) -> Any:
    """A value of the same kind as the default, which stands if none is given. An empty default is None."""
    if _not_given(value):
        return None if default == "" else read(name, default, default)
    if isinstance(default, list) or name == "links":
        return _list(name, value, np.array(default or [""])[0].item())
    if isinstance(default, int):
        return count(name, as_number(value), -1 if name == "jobs" else 0)
    if isinstance(default, float) or name in ("phi0", "origin"):
        return number(name, as_number(value))
    if name == "link":
        return as_number(value)
    if name == "family" and ":" in str(value):
        return _own_family(value)
    if name in PATHS:
        return os.path.expanduser(str(value))
    with suppress(ValueError, SyntaxError, TypeError):
        if str(value).startswith("{"):
            value = dict(ast.literal_eval(str(value)))
    if isinstance(value, dict):  # YAML leaves 4e-1 as text
        return {key: as_number(item) for key, item in value.items()}
    return str(value) if isinstance(value, int | float | Path) else value


def _not_given(value: Any) -> bool:
    return str(value) in ("", "None")


def as_number(value: Any) -> Any:
    """Text such as '1e4' as a number, and anything else as it is."""
    for kind in (int, float) if isinstance(value, str) else ():
        with suppress(ValueError):
            return kind(value)
    return value


def _list(name: str, value: Any, example: Any) -> list[Any]:
    """From a list, one value, or text with commas. A grid of numbers has each once."""
    if isinstance(value, str):
        value = re.sub(r"^\((.*)\)$", r"\1", value.strip())  # papermill passes a tuple as its text
        value = re.sub(r"np\.\w+\((.*?)\)", r"\1", value)  # in which NumPy's 2 is np.int64(2)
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
