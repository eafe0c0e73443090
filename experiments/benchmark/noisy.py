"""The pasteuriser under Gaussian noise: its value, its long run, an audit, and a rival grid."""

import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import flipdyn_sdp as fd
from flipdyn_sdp.errors import collect_warnings

from .. import families, grid
from . import meters
from .runs import verified

RTOL = 5e-3
AUDIT_RTOL, AUDIT_NODES = 0.1, 2000  # the width that an audit asks for, and its budget a stage
GRIDS = (7, 9, 11, 15, 21, 31, 41, 61)  # points on each axis

Job = Callable[[fd.Game], list[fd.Saddle]]  # verified results, each with one claim


class Cost(NamedTuple):
    width: float  # of the widest interval
    seconds: float
    memory: int  # in bytes, as is the next
    files: int


def value(game: fd.Game) -> list[fd.Saddle]:
    best = fd.saddle(game)
    return [verified(best.with_claims(best.at(None, 0, RTOL)))]


def long_run(game: fd.Game) -> list[fd.Saddle]:
    best = fd.saddle(game, steady=True)
    return [verified(best.with_claims(best.long_run(0, RTOL)))]


def audit(game: fd.Game) -> list[fd.Saddle]:
    """Over the game's own horizon, since an audit of the long run would not depend on it."""
    work = {"rtol": AUDIT_RTOL, "max_nodes": AUDIT_NODES * game.horizon}
    found = fd.audit(game, families.PASTEURISER_GAIN, fd.PeriodicRule(5), steady=False, **work)
    if not found.ok:
        raise SystemExit(f"{found} was not verified.")
    return [row.result for row in found.values()]


JOBS: dict[str, Job] = {"value": value, "long run": long_run, "audit": audit}


def cost(job: Job, game: fd.Game, folder: Path) -> Cost:
    """Of one run in a new process."""
    (widest, seconds, files), memory = meters.in_new_process(_run_and_save, job, game, folder)
    return Cost(widest, seconds, memory, files)


def width(results: Sequence[fd.Saddle]) -> float:
    return max(1 - claim.lower / claim.upper for result in results for claim in result.claims)


def on_grid(game: fd.Game, points: int) -> float:
    return grid.values(game, points=points)[0]


def coarsest_accurate(values: Mapping[int, float], rtol: float) -> int:
    """The fewest points from which on every grid is within rtol of the finest."""
    sizes = sorted(values)
    errors = [abs(values[points] / values[sizes[-1]] - 1) for points in sizes]
    return next(points for i, points in enumerate(sizes) if max(errors[i:]) <= rtol)


def _run_and_save(job: Job, game: fd.Game, folder: Path) -> tuple[float, float, int]:
    with collect_warnings():  # a missed tolerance shows in the width
        value(game.replace(horizon=1))  # imports are left out of the time
        start = time.perf_counter()
        results = job(game)
        seconds = time.perf_counter() - start
    files = 0
    for result in results:
        fd.save(result, path := folder / "noisy.npz")
        files += path.stat().st_size
    return width(results), seconds, files
