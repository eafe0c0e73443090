"""Two independent jobs on two cores, where that pays."""

import contextvars
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import Any, TypeVar

_Result = TypeVar("_Result")
_LEAST_SIZE = 96  # of a matrix. With smaller ones the threads mostly wait for the interpreter.


def pays_to_share(size: int) -> bool:
    return size >= _LEAST_SIZE


def side_by_side(jobs: Sequence[Callable[[], _Result]], size: int) -> list[_Result]:
    """Each job's result. Two jobs on matrices of this size share out the threads of BLAS.

    Below a thousand rows or so, BLAS itself gains little from a second core. If it has only one
    thread, as in a sweep's worker, the jobs take turns.
    """
    if len(jobs) != 2 or not pays_to_share(size):
        return [job() for job in jobs]
    blas = _blas()
    # A solver may bring a BLAS of its own that has no threads.
    threads = max((library["num_threads"] for library in blas.info()), default=1)
    if threads < 2:
        return [job() for job in jobs]
    with blas.limit(limits=threads // 2), ThreadPoolExecutor(1) as pool:
        second = pool.submit(contextvars.copy_context().run, jobs[1])  # with NumPy's error state
        return [jobs[0](), second.result()]


@cache
def _blas() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")
