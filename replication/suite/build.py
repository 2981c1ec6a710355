"""`replication reproduce`: run notebooks into a folder, and replace the committed results only after a clean run."""

import os
import shutil
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor, as_completed
from itertools import count
from pathlib import Path
from typing import Any

from replication.errors import unknown
from replication.simulation.storage import write_atomically
from replication.suite.article import article
from replication.suite.execution import Kernels, execute, published
from replication.suite.home import HOME, IN_CHECKOUT, REPRODUCING
from replication.suite.parameters import as_given, defaults, record_run, sources
from replication.suite.written import Written

QUICK = {
    "replications": 100,
    "draws": 2,
    "bootstrap": 19,
    "refits": 4,
    "exploratory": 100,
    "searches": 20,
    "n_values": [20, 30],
    "jobs": 1,
}
SUMMARY = "00_summary"
IN_TURN = ("05_simulation", "06_table2")  # the second reads the results of the first


def _choose(wanted: list[str]) -> list[str]:
    """Notebooks may be named by file, by number or by topic."""
    spellings = {part: name for name in sources() for part in (name, *name.split("_", 1))}
    for name in wanted:
        if Path(name).stem not in spellings:
            raise unknown("notebook", name, [name[3:] for name in sorted(sources())])
    chosen = {spellings[Path(name).stem] for name in wanted}
    return [name for name in sources() if name in chosen or not wanted]


def _settings(names: list[str], given: dict[str, Any], quick: bool) -> dict[str, dict[str, Any]]:
    """Each notebook's parameters. A given one goes to every notebook that has it."""
    settings = {name: {k: v for k, v in defaults(name).items() if k != "output"} for name in names}
    known = sorted({key for values in settings.values() for key in values})
    for key in given:
        if key not in known:
            raise ValueError("Use --output for that.") if key == "output" else unknown("parameter", key, known)
    for values in settings.values():
        for key, value in ((QUICK if quick else {}) | given).items():
            if key in values:
                values[key] = as_given(value, values[key])
    return settings


def _run_one(kernels: Kernels, folder: Path, name: str, parameters: dict[str, Any]) -> str:
    """Run a notebook, and say how long it took and which files of an earlier run it removed."""
    started = time.monotonic()
    written = Written(folder, name)
    earlier = written.names()
    record_run(written, name, parameters)
    variables = {REPRODUCING: "1", "OPENBLAS_NUM_THREADS": "1"}  # idle threads would spin on the other core
    with kernels.start(variables) as kernel:
        target = folder / "notebooks" / f"{name}.ipynb"
        execute(sources()[name], target, parameters | {"output": str(folder.resolve())}, kernel)
    gone = sorted(earlier - written.names())
    removal = f"; removed an earlier run's {', '.join(gone)}" if gone else ""
    return f"{name}: {time.monotonic() - started:.0f} s{removal}"


def _run(folder: Path, settings: dict[str, dict[str, Any]]) -> None:
    """Two notebooks run at a time, so that neither core waits for a kernel to start. The summary comes last."""
    kernels = Kernels()
    finished = count(1)

    def run(*names: str) -> None:
        for name in names:
            if name in settings:
                line = _run_one(kernels, folder, name, settings[name])
                print(f"[{next(finished)}/{len(settings)}] {line}", flush=True)

    (folder / "notebooks").mkdir(parents=True, exist_ok=True)
    others = [name for name in reversed(settings) if name not in (*IN_TURN, SUMMARY)]
    with ThreadPoolExecutor(2) as pool:
        try:
            for job in as_completed([pool.submit(run, *IN_TURN), *(pool.submit(run, name) for name in others)]):
                job.result()
            pool.submit(run, SUMMARY).result()
        finally:  # after a failure, Ctrl-C or SIGTERM
            kernels.stop()


def reproduce(wanted: list[str], given: dict[str, Any], quick: bool, output: Path | None) -> Path:
    """Run the notebooks `wanted` (all, if none) with the parameters `given`. Return the first of them, executed."""
    names = _choose(wanted)
    output = Path(os.path.expanduser(output)) if output else None
    in_place = IN_CHECKOUT and not (given or quick or output)
    if in_place and SUMMARY not in names:
        names.append(SUMMARY)
    settings = _settings(names, given, quick)
    if output and (output.resolve() == HOME or HOME / "notebooks" in (output / "notebooks").resolve().parents):
        raise ValueError(f"--output {output} would write among the committed results. Name another folder.")
    if output is None:
        Path("runs").mkdir(exist_ok=True)
        output = Path("runs", Path(tempfile.mkdtemp(prefix=time.strftime("%Y%m%d-%H%M%S-"), dir="runs")).name)
    if in_place:  # the summary reads the results of the notebooks that are not run again
        shutil.copytree(HOME / "results", output / "results")
    print(f"Running {len(names)} notebook{'s' * (len(names) > 1)} in {output}", flush=True)
    _run(output, settings)

    if in_place:
        with ThreadPoolExecutor(1) as pool:  # a signal interrupts only the main thread, which then waits for this one
            pool.submit(_replace_committed, output, names).result()
        output = Path(os.path.relpath(HOME))
    return output / "notebooks" / f"{min(names)}.ipynb"


def _replace_committed(run: Path, names: list[str]) -> None:
    contents = {path: published(path) for path in (run / "notebooks" / f"{name}.ipynb" for name in names)}
    contents |= {path: path.read_bytes() for part in ("figures", "results") for path in run.glob(f"{part}/**/*.*")}
    figures = {content: path.name for path, content in contents.items() if path.suffix == ".png"}
    contents[run / "docs" / "article.md"] = article(contents[run / "notebooks" / f"{SUMMARY}.ipynb"], figures)
    for path, content in contents.items():
        target = HOME / path.relative_to(run)
        target.parent.mkdir(exist_ok=True)
        write_atomically(target, content)
    shutil.rmtree(run)
