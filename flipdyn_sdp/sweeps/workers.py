"""Where the points run: local processes, or a Dask cluster."""

import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from contextlib import contextmanager, suppress
from typing import Any

from .. import limits
from ..errors import InvalidInputError, warn

# Each worker has a core, so threads inside BLAS would only fight.
_ONE_THREAD = {f"{name}_NUM_THREADS": "1" for name in ("OMP", "OPENBLAS", "MKL")}
_CONNECT_SECONDS = 10


@contextmanager
def local_pool(workers: int | None, points: int) -> Iterator[Executor | None]:
    """A pool of processes, by default one for each core, or None where one process will do."""
    import loky  # unlike multiprocessing, it needs no __main__ guard in the user's script

    count = min(workers or loky.cpu_count(), points)
    if count > 1 and multiprocessing.current_process().daemon:
        if workers is not None:
            warn(
                "a daemon process, such as a worker of multiprocessing.Pool, may start no others. "
                "So this sweep runs in one process. Pass workers=1, or give an executor."
            )
        count = 1
    if count == 1:
        yield None
        return
    pool = loky.ProcessPoolExecutor(
        count, initializer=_follow_parent, initargs=(os.getpid(),), env=_ONE_THREAD
    )
    try:
        _start(pool)
        yield pool
    finally:
        pool.shutdown(kill_workers=True)


@contextmanager
def dask_cluster(address: str) -> Iterator[Executor]:
    try:
        from distributed import Client
    except ImportError:
        raise InvalidInputError(
            "a scheduler's address needs Dask. Install the extra: pip install '.[dask]' in the "
            "project's folder, or pip install distributed."
        ) from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InvalidInputError(
            f"cannot reach a Dask scheduler at {address} ({error}). Check that it is running, and "
            "that the address is like tcp://HOST:8786."
        ) from None
    try:
        yield client.get_executor(pure=False)
    finally:
        with suppress(Exception):  # a dead scheduler has been reported already
            client.close(timeout=_CONNECT_SECONDS)


def current_limits() -> dict[str, Any]:
    return {name: value for name, value in vars(limits).items() if name.isupper()}


def under_limits(theirs: dict[str, Any], job: Callable[..., Any], *arguments: Any) -> Any:
    """Run a job under the limits of the process that sent it. A worker starts with the defaults."""
    vars(limits).update(theirs)
    return job(*arguments)


def _start(pool: Executor) -> None:
    """Start the workers deaf to Ctrl-C, or one that is still importing would print a traceback."""
    handler = signal.getsignal(signal.SIGINT)
    if handler is not None and threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        try:
            pool.submit(int)
        finally:
            signal.signal(signal.SIGINT, handler)


def _follow_parent(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it if it is killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":  # elsewhere an orphan keeps its parent's id
        threading.Thread(target=watch, daemon=True).start()
