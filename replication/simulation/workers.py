"""Run independent tasks here, on local processes, or on a Dask cluster."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from copy import deepcopy
from functools import cache, partial
from typing import Any, TypeVar

import cloudpickle
import numpy as np

from replication.errors import count
from replication.printing import progress_bar

Task = TypeVar("Task")
Result = TypeVar("Result")


@cache
def _thread_pools() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def _run(function: Callable[[Task], Result], task: Task) -> tuple[Task, Result]:
    # Once glibc has freed a block this large, it stops handing the fitter's temporaries back to the system.
    np.empty(2**21)
    # Two things would change the last digits: threads, which do not help here, and the unaligned arrays that Dask
    # delivers, which the copy aligns.
    with _thread_pools().limit(limits=1):
        return task, deepcopy(function)(task)


def _unpickled(function: bytes, task: Any) -> Any:
    """Dask's own pickle would name a user's module, and a worker that lacks it would die without a word."""
    return cloudpickle.loads(function)(task)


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
    with ExitStack() as stack:
        if scheduler:
            client = stack.enter_context(_connect(scheduler))
            stack.enter_context(parallel_config(backend="dask", client=client))
            function = partial(_unpickled, cloudpickle.dumps(function))
        elif jobs == 1:  # inside a task, joblib would hand the work back to Dask
            stack.enter_context(parallel_config(backend="sequential"))
        parallel = Parallel(n_jobs=-1 if scheduler else jobs, return_as="generator_unordered")
        results = parallel(delayed(_run)(function, task) for task in tasks)
        yield from progress_bar(results, "block", progress, len(tasks))


def run_in_fresh_processes(
    function: Callable[[Task], Result], tasks: Sequence[Task], jobs: int = 1, progress: bool = False
) -> Iterator[tuple[Task, Result]]:
    """`run_tasks`, on local processes that are started for this call, even if there is one job."""
    from joblib.externals import loky

    jobs = loky.cpu_count() if worker_count(jobs) == -1 else int(jobs)
    if not tasks:
        return
    pool = loky.ProcessPoolExecutor(min(jobs, len(tasks)))
    try:
        finished = loky.as_completed([pool.submit(_run, function, task) for task in tasks])
        yield from (each.result() for each in progress_bar(finished, "task", progress, len(tasks)))
    finally:
        pool.shutdown(kill_workers=True)
