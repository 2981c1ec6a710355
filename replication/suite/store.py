"""A released path to `map_tasks`. Nothing is stored."""

from collections.abc import Callable, Iterable
from typing import Any

from replication.simulation.workers import Result, Task, map_tasks


def stored(
    function: Callable[[Task], Result], tasks: Iterable[Task], scheduler: str | None = None, **workers: Any
) -> list[Result]:
    return map_tasks(function, tasks, scheduler=scheduler, **workers)
