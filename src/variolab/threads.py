"""Share work among the threads that a job was given."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, nullcontext
from functools import cache
from typing import Any, TypeVar

Task = TypeVar("Task")
Result = TypeVar("Result")
# Up to this many sites, BLAS gains nothing from its threads.
_FEW_SITES = 1000


def threads() -> int:
    """Return the number of threads to use. Snakemake and most schedulers set OMP_NUM_THREADS."""
    given = os.environ.get("OMP_NUM_THREADS", "")
    if given.isdigit() and int(given) > 0:
        return int(given)
    return os.cpu_count() or 1


def shared_out(work: Callable[[Task], Result], tasks: Sequence[Task]) -> list[Result]:
    """Do the `tasks` on threads, and return their results in order.

    This pays only if `work` releases Python's global lock.
    """
    if min(len(tasks), threads()) <= 1:
        return list(map(work, tasks))
    with ThreadPoolExecutor(threads()) as pool:
        return list(pool.map(work, tasks))


def algebra_for(sites: int) -> AbstractContextManager[Any]:
    """Keep BLAS on one thread if the `sites` are few.

    Its threads gain nothing on small matrices, and on a busy machine they wait for each other so
    long that a fit takes ten times its time.
    """
    if sites > _FEW_SITES or threads() == 1:
        return nullcontext()
    return _pools().limit(limits=1, user_api="blas")


@cache
def _pools() -> Any:
    import scipy.linalg  # noqa: F401 - it brings a BLAS of its own, which must be loaded to be seen
    import threadpoolctl

    return threadpoolctl.ThreadpoolController()
