"""Run independent tasks here, on local processes, or on a Dask cluster."""

import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack
from copy import deepcopy
from functools import cache, partial
from typing import Any, TypeVar

import cloudpickle
import numpy as np

from replication.dispersion.families import FAMILIES, Family
from replication.dispersion.links import LINKS, Link
from replication.errors import count
from replication.printing import progress_bar

Task = TypeVar("Task")
Result = TypeVar("Result")


@cache
def _thread_pools() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def _run(
    function: Callable[[Task], Result], families: dict[str, Family], links: dict[str, Link], task: Task
) -> tuple[Task, Result]:
    # A worker imports the package afresh, and so lacks what a notebook has registered.
    FAMILIES.update(families)
    LINKS.update(links)
    # Once glibc has freed a block this large, it stops handing the fitter's temporaries back to the system.
    np.empty(2**21)
    # Two things would change the last digits: threads, which do not help here, and the unaligned arrays that Dask
    # delivers, which the copy aligns.
    with _thread_pools().limit(limits=1):
        return task, deepcopy(function)(task)


def _unpickled(function: bytes, task: bytes) -> Any:
    """Dask's own pickle would name a user's module, and a worker that lacks it would die without a word."""
    return cloudpickle.loads(function)(cloudpickle.loads(task))


def _connect(scheduler: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise ValueError("A scheduler needs Dask. In the project's folder, run: pip install '.[dask]'") from None
    try:
        return Client(scheduler)
    except (OSError, ValueError) as error:
        raise ValueError(f"Cannot reach a Dask scheduler at {scheduler!r}: {error}") from None


def worker_count(jobs: int) -> int:
    return jobs if jobs == -1 else count("The number of workers", jobs)


def run_tasks(
    function: Callable[[Task], Result],
    tasks: Sequence[Task],
    jobs: int = 1,
    scheduler: str | None = None,
    progress: bool = False,
) -> Iterator[tuple[Task, Result]]:
    """Yield each task with its result, in the order in which they finish. `jobs=-1` uses every core."""
    from joblib import Parallel, delayed, parallel_config

    jobs = worker_count(jobs)
    if not tasks:
        return
    run = partial(_run, function, FAMILIES, LINKS)
    sent: Sequence[Any] = tasks
    with ExitStack() as stack:
        if scheduler:
            client = stack.enter_context(_connect(scheduler))
            stack.enter_context(parallel_config(backend="dask", client=client))
            run = partial(_unpickled, cloudpickle.dumps(run))
            sent = [cloudpickle.dumps(task) for task in tasks]
        elif jobs == 1:  # inside a task, joblib would hand the work back to Dask
            stack.enter_context(parallel_config(backend="sequential"))
        parallel = Parallel(n_jobs=-1 if scheduler else jobs, return_as="generator_unordered")
        results = parallel(delayed(run)(task) for task in sent)
        yield from progress_bar(results, "block", progress, len(tasks))


def map_tasks(function: Callable[[Task], Result], tasks: Iterable[Task], **workers: Any) -> list[Result]:
    """The function's result for each task, in the tasks' order. `workers` go to `run_tasks`.

    A task's warnings are issued here, since those of another process would not reach a notebook.
    """
    done = run_tasks(partial(_with_warnings, function), list(enumerate(tasks)), **workers)
    by_place = {place: found for (place, _), found in done}
    results = []
    for place in sorted(by_place):
        result, warned = by_place[place]
        for warning in warned:
            warnings.warn(warning, stacklevel=2)
        results.append(result)
    return results


def _with_warnings(function: Callable[[Task], Result], numbered: tuple[int, Task]) -> tuple[Result, list[Any]]:
    _, task = numbered
    with warnings.catch_warnings(record=True, action="default") as warned:
        return function(task), [each.message for each in warned]
