"""Clocks and memory gauges."""

import multiprocessing
import os
import platform
import re
import sys
import time
import tracemalloc
from collections.abc import Callable, Mapping
from concurrent.futures import ProcessPoolExecutor
from importlib.metadata import version
from pathlib import Path
from typing import Any

Job = Callable[[], object]


def best_times(jobs: Mapping[str, Job], rounds: int) -> dict[str, float]:
    """Each job's least time in seconds. The jobs take turns, so that they share any slow spell."""
    times: dict[str, list[float]] = {name: [] for name in jobs}
    for _ in range(rounds):
        for name, job in jobs.items():
            start = time.perf_counter()
            job()
            times[name].append(time.perf_counter() - start)
    return {name: min(samples) for name, samples in times.items()}


def allocated_bytes(job: Job) -> int:
    """The peak of what the job itself allocates, without the interpreter and the libraries."""
    tracemalloc.start()
    try:
        job()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def in_new_process(function: Callable[..., Any], *arguments: Any) -> tuple[Any, int]:
    """What the call returns, and the peak resident size in bytes of a process that makes it."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_call_and_gauge, function, arguments).result()


def machine() -> str:
    name = _proc_field("cpuinfo", "model name") or platform.machine()
    libraries = ", ".join(f"{p} {version(p)}" for p in ("numpy", "cvxpy", "clarabel", "scs"))
    return (
        f"Measured on {os.cpu_count()} cores ({name}) under {platform.system()}, with Python "
        f"{platform.python_version()}, {libraries}."
    )


def _call_and_gauge(function: Callable[..., Any], arguments: tuple[Any, ...]) -> tuple[Any, int]:
    return function(*arguments), _peak_bytes()


def _peak_bytes() -> int:
    import resource

    # On Linux, getrusage would report the parent's peak if that is higher.
    if peak := _proc_field("self/status", "VmHWM"):
        return int(peak.split()[0]) * 1024
    peak_size = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak_size if sys.platform == "darwin" else peak_size * 1024


def _proc_field(file: str, field: str) -> str | None:
    path = Path("/proc", file)
    match = path.exists() and re.search(rf"^{field}\s*:\s*(.+)$", path.read_text(), re.MULTILINE)
    return match[1] if match else None
