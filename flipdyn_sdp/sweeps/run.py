"""`sweep`: run every point that the checkpoint lacks, and record each as it finishes."""

from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Executor, Future
from contextlib import nullcontext
from queue import SimpleQueue
from typing import Any

from .._types import PathLike, Progress
from ..errors import FlipDynError, InvalidGameError, InvalidInputError
from ..eta.methods import method_named
from ..model import fields
from ..model.game import Game
from .checkpoint import Checkpoint
from .grid import Grid
from .point import COLUMNS, Point, evaluate, failed_row
from .table import SweepTable, assemble
from .workers import local_pool

_IN_FLIGHT = 512  # points handed out at a time: enough for a cluster, and bounded in memory


def sweep(
    game: Game | Callable[..., Game],
    grid: Mapping[str, Any],
    *,
    solver: str = "eigen",
    rtol: float = 1e-4,
    verify: bool = False,
    workers: int | None = None,
    executor: Executor | None = None,
    checkpoint: PathLike | None = None,
    progress: Progress | None = None,
) -> SweepTable:
    """Solve and certify the game at every combination of the grid's values.

    Args:
        game: a `Game`, or a function from the grid's names to one.
        grid: lists of values. For a `Game` a name is a keyword ("N"), a factor on one
            ("E.scale"), or an entry ("E[0,1]").
        rtol: of the value intervals, which are taken at the game's x0.
        verify: also run the checker at each point.
        workers: local processes; by default one for each core.
        executor: any `concurrent.futures` executor, in place of local processes.
        checkpoint: a file that records each finished point. Points found there are not run again.
        progress: called once for each point.
    """
    points, rtol = Grid(game, grid), fields.fraction("rtol", rtol)
    solver = method_named(solver).name
    if clash := points.axes.keys() & COLUMNS:
        raise InvalidInputError(f"{min(clash)!r} is a column of the table. Rename the parameter.")
    if workers is not None:
        workers = fields.whole_number("workers", workers, 1, 1024)
    if executor is not None and not hasattr(executor, "submit"):
        raise InvalidInputError("executor must be a concurrent.futures executor.")
    ledger = _Ledger(Checkpoint(checkpoint), progress or (lambda: None))
    jobs = ledger.jobs(points, lambda game: Point(game, solver, rtol, bool(verify)))
    with local_pool(workers, points.size) if executor is None else nullcontext(executor) as pool:
        if pool is None:
            for key, point in jobs:
                ledger.record(key, evaluate(point))
        else:
            _distribute(pool, jobs, ledger, borrowed=executor is not None)
    rows = ledger.rows()
    if all(row["status"] == "invalid" for row in rows):
        raise InvalidGameError(f"no point of the grid is a valid game: {rows[0]['message']}")
    return assemble(points.axes, rows)


class _Ledger:
    """Which row belongs at each place of the grid. Equal games share one."""

    def __init__(self, checkpoint: Checkpoint, tick: Progress) -> None:
        self.checkpoint, self.tick = checkpoint, tick
        self.places: list[str | dict[str, Any]] = []

    def jobs(self, grid: Grid, point_of: Callable[[Game], Point]) -> Iterator[tuple[str, Point]]:
        started = set(self.checkpoint.rows)
        for game in grid.games():
            if isinstance(game, Game):
                point = point_of(game)
                self.places.append(key := point.key())
                if key not in started:
                    started.add(key)
                    yield key, point
                    continue
            else:
                self.places.append(failed_row(game))
            self.tick()

    def record(self, key: str, row: dict[str, Any]) -> None:
        self.checkpoint.add(key, row)
        self.tick()

    def rows(self) -> list[dict[str, Any]]:
        return [self.checkpoint.rows[p] if isinstance(p, str) else p for p in self.places]


def _distribute(
    pool: Executor, jobs: Iterator[tuple[str, Point]], ledger: _Ledger, borrowed: bool
) -> None:
    running: dict[Future[dict[str, Any]], str] = {}
    finished: SimpleQueue[Future[dict[str, Any]]] = SimpleQueue()

    def collect() -> None:
        future = finished.get()
        ledger.record(running[future], _from_pool(future.result))
        del running[future]

    try:
        for key, point in jobs:
            future = _from_pool(pool.submit, evaluate, point)
            running[future] = key
            future.add_done_callback(finished.put)
            while len(running) >= _IN_FLIGHT or not finished.empty():
                collect()
        while running:
            collect()
    finally:
        for future, key in running.items():
            if future.done() and not future.cancelled() and future.exception() is None:
                if key not in ledger.checkpoint.rows:
                    ledger.checkpoint.add(key, future.result())
            elif borrowed:  # our own pool is killed next, which a cancelled future would break
                future.cancel()


def _from_pool(call: Callable[..., Any], *arguments: Any) -> Any:
    try:
        return call(*arguments)
    except Exception as error:  # each kind of executor has its own
        cause = f"{type(error).__name__}: {str(error).strip().partition(chr(10))[0]}"
        raise FlipDynError(
            f"a worker failed ({cause}). Check that every worker has flipdyn_sdp and enough "
            "memory. With a checkpoint, running the sweep again resumes it."
        ) from error
