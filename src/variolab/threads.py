"""Share work among the threads that a job was given."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

Task = TypeVar("Task")
Result = TypeVar("Result")


def threads() -> int:
    """Snakemake and most schedulers set OMP_NUM_THREADS."""
    given = os.environ.get("OMP_NUM_THREADS", "")
    return int(given) if given.isdigit() and int(given) else os.cpu_count() or 1


def shared_out(work: Callable[[Task], Result], tasks: Sequence[Task]) -> list[Result]:
    """The results in the order of the `tasks`. It pays if `work` releases Python's lock."""
    if min(len(tasks), threads()) <= 1:
        return list(map(work, tasks))
    with ThreadPoolExecutor(threads()) as pool:
        return list(pool.map(work, tasks))
