"""`replication reproduce`: run notebooks into a folder, and replace the committed results only after a clean run."""

import json
import os
import shutil
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd

from replication import __version__
from replication.errors import unknown
from replication.paper.execution import execute, publish
from replication.paper.parameters import defaults, sources
from replication.paper.sources import CHECKOUT, HOME
from replication.paper.verdicts import tally

QUICK = {"replications": 100, "draws": 2, "bootstrap": 19, "refits": 4, "n_values": [20, 30], "jobs": 1}
PACKAGES = ("numpy", "scipy", "pandas", "formulaic", "sympy", "matplotlib", "joblib", "papermill")


def _choose(wanted: list[str]) -> list[str]:
    """Notebooks may be named by file, by number or by topic."""
    spellings = {part: name for name in sources() for part in (name, *name.split("_", 1))}
    for name in wanted:
        if Path(name).stem not in spellings:
            raise unknown("notebook", name, [name[3:] for name in sorted(sources())])
    chosen = {spellings[Path(name).stem] for name in wanted}
    return [name for name in sources() if name in chosen or not wanted]


def _typed(value: Any, default: Any) -> Any:
    """Text from the command line as a number, unless the parameter is text. A notebook parses its own lists."""
    for kind in (int, float) if isinstance(value, str) and not isinstance(default, str) else ():
        try:
            return kind(value)
        except ValueError:
            continue
    return value


def _settings(names: list[str], given: dict[str, Any], quick: bool) -> dict[str, dict[str, Any]]:
    """Each notebook's parameters. A given one goes to every notebook that has it."""
    settings = {name: {k: v for k, v in defaults(name).items() if k != "output"} for name in names}
    known = sorted({key for values in settings.values() for key in values})
    for key in given:
        if key not in known:
            raise ValueError("Use --output for that.") if key == "output" else unknown("parameter", key, known)
    changes = (QUICK if quick else {}) | given
    return {name: {k: _typed(changes.get(k, v), v) for k, v in values.items()} for name, values in settings.items()}


def _record(folder: Path, settings: dict[str, dict[str, Any]]) -> None:
    """Note each notebook's parameters, its seed among them, and the versions that ran it."""
    versions = {"python": "{}.{}".format(*sys.version_info), "replication": __version__}
    versions |= {package: version(package) for package in PACKAGES}
    (folder / "results" / "runs").mkdir(parents=True, exist_ok=True)
    for name, parameters in settings.items():
        text = json.dumps({"parameters": parameters, "versions": versions}, indent=1) + "\n"
        (folder / "results" / "runs" / f"{name}.json").write_text(text, encoding="utf-8", newline="\n")


def _run(folder: Path, settings: dict[str, dict[str, Any]], together: int) -> None:
    def run(name: str) -> None:
        started, parameters = time.monotonic(), settings[name] | {"output": str(folder.resolve())}
        _record(folder, {name: settings[name]})
        execute(
            sources()[name], folder / "notebooks" / f"{name}.ipynb", parameters, together == 1 and sys.stderr.isatty()
        )
        print(
            f"[{list(settings).index(name) + 1}/{len(settings)}] {name}: {time.monotonic() - started:.0f} s", flush=True
        )

    (folder / "notebooks").mkdir(parents=True, exist_ok=True)
    *others, last = settings
    with ThreadPoolExecutor(together) as pool:
        list(pool.map(run, others) if together > 1 else map(run, others))
    run(last)


def reproduce(wanted: list[str], given: dict[str, Any], quick: bool, output: Path | None) -> None:
    """Run the notebooks `wanted` (all, if none) with the parameters `given`, and print the verdict counts."""
    names = _choose(wanted)
    in_place = HOME == CHECKOUT and not (given or quick or output)
    if in_place and (summary := list(sources())[-1]) not in names:
        names.append(summary)
    settings = _settings(names, given, quick)
    if output and (output.resolve() == HOME or HOME / "notebooks" in (output / "notebooks").resolve().parents):
        raise ValueError(f"--output {output} would write among the committed results. Name another folder.")
    if output is None:
        Path("runs").mkdir(exist_ok=True)
        output = Path("runs", Path(tempfile.mkdtemp(prefix=time.strftime("%Y%m%d-%H%M%S-"), dir="runs")).name)
    if in_place:  # the summary reads the results of the notebooks that are not run again
        shutil.copytree(HOME / "results", output / "results")
    print(f"Running {len(names)} notebook{'s' * (len(names) > 1)} in {output}", flush=True)
    # A quick notebook uses one core, and waits while its kernel starts and stops.
    _run(output, settings, min(4, (os.cpu_count() or 1) + 1) if quick else 1)

    if in_place:
        for name in names:
            publish(output / "notebooks" / f"{name}.ipynb", HOME / "notebooks" / f"{name}.ipynb")
        for part in ("figures", "results"):
            if (output / part).exists():
                shutil.copytree(output / part, HOME / part, dirs_exist_ok=True)
        shutil.rmtree(output)
        output = Path(os.path.relpath(HOME))
    if judged := [pd.read_csv(path) for path in sorted((output / "results").glob("verdicts_*.csv"), reverse=True)]:
        print(f"\nThe paper's numbers\n{tally(pd.concat(judged), 'table').to_string()}")
    print(f"\nOpen {output / 'notebooks' / min(names)}.ipynb")
