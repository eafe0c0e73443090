"""`sweep`: run every point that the checkpoint lacks, and record each as it finishes."""

import asyncio
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import Executor, Future
from contextlib import nullcontext, suppress
from dataclasses import replace
from queue import SimpleQueue
from typing import Any

from .._types import PathLike, Progress
from ..bounds.settings import KNOWN_LAW_RTOL, VALUE_RTOL
from ..errors import FlipDynError, InvalidGameError, InvalidInputError
from ..game import fields
from ..game.feedback import OutputFeedback
from ..game.game import Game
from ..game.rules import checked_rule
from ..paper.eta.methods import method_named
from .checkpoint import Checkpoint
from .earlier import earlier_key, earlier_scope
from .grid import Grid, default_charging
from .point import PASSING, RATE, SCOPE_COLUMNS, SweepPoint, column_names, evaluate, failed_row
from .table import SweepTable, assemble
from .workers import current_limits, local_pool, under_limits

_IN_FLIGHT = 512  # points handed out at a time: enough for a cluster, and bounded in memory
_LONG_RUN_RTOL = 1e-2
_Place = SweepPoint | InvalidGameError  # a point, or why there is none


def sweep(
    game: Game | Callable[..., Game],
    grid: Mapping[str, Any],
    *,
    solver: str = "eigen",
    solver_options: Mapping[str, Any] | None = None,
    rtol: float | None = None,
    verify: bool = False,
    extremes: bool = False,
    budget: int | None = None,
    charging: str | None = None,
    K: Any = None,
    takeovers: Any = None,
    steady: bool = False,
    long_run: bool = False,
    thresholds: bool = False,
    workers: int | None = None,
    executor: Executor | None = None,
    checkpoint: PathLike | None = None,
    progress: Progress | None = None,
) -> SweepTable:
    """Solve and certify the game at every combination of the grid's values.

    Args:
        game: a `Game`, or a function from the grid's names to one.
        grid: lists of values. For a `Game` a name is a keyword ("N"), a factor on one
            ("E.scale"), an entry ("E[0,1]"), or the "dt" of its continuous plant. A
            number of the takeover rule is named as in "takeovers.chance".
        solver, solver_options: as for `solve`.
        rtol: of the value intervals, which are taken at the game's x0, and of the long run.
            The defaults are those of `at` and `long_run`.
        verify: also run the checker at each point. Only then is a row `proved`.
        extremes: add columns for the worst case over unit states, and for the error of P̄.
        budget: the work for each of those, as in `Bounds.extreme`. A row's message says if it ran
            out.
        charging: "paper" solves and certifies the paper's game, and "applied" runs `saddle`. By
            default that is the paper's, unless there is a rule, a loop or `long_run`, or the game
            or the grid has a fee, noise, a matrix for a price or a takeover that can fail. The
            games of a function are not looked at for this.
        K, takeovers, steady: as for `saddle`. With `steady`, the column "rate_upper" is its `rate`,
            and "horizons" says of each row whether it is about the unending game.
        long_run: add both ends of the cost per stage with the defender holding first, of its
            baseline and of the excess, as "long_run_lower" and so on. It implies `steady`.
        thresholds: add the columns "N_star" and "G1_star", from `min_control_cost` and
            `min_state_cost` at this `rtol`. They are computed, not proved, even with `verify`.
        workers: local processes; by default one for each core.
        executor: any `concurrent.futures` executor, in place of local processes.
        checkpoint: a file that records each finished point. Points found there are not run again.
        progress: called once for each point.

    Returns:
        A `SweepTable`, with one row for each point. A point that fails is a row with a message.

    >>> import flipdyn_sdp as fd
    >>> fd.sweep(fd.example(horizon=5), {"N": [0.01, 1]}, workers=1).columns["status"]
    ['ill_posed', 'ok']
    """
    points, rtol = Grid(game, grid), None if rtol is None else fields.fraction("rtol", rtol)
    rule_changes, steady = points.rule_changes(takeovers), steady or long_run
    loop = K if isinstance(K, OutputFeedback) else None
    if charging is None and (loop or long_run or takeovers is not None):
        charging = "applied"
    method = method_named(solver, solver_options)
    charging = default_charging(game, points.axes) if charging is None else charging
    if charging not in ("paper", "applied"):
        raise InvalidInputError(f'charging must be "paper" or "applied", not {charging!r:.60}.')
    if charging == "paper" and (K is not None or takeovers is not None or steady):
        raise InvalidInputError(
            'takeovers, K and steady belong to the game of saddle. Add charging="applied".'
        )
    if thresholds and charging != "paper":
        raise InvalidInputError(
            "N* and G1* belong to the paper's game, but this sweep is of the game of saddle. Leave "
            "out the thresholds, or sweep the paper's game, with no fees or noise."
        )
    gain = K if K is None or loop else fields.real_array("K", K)
    if budget is not None and not extremes:
        raise InvalidInputError("a budget is for the extremes. Ask for those, or leave it out.")
    budget = None if budget is None else fields.whole_number("budget", budget, 1)
    settings = bool(verify), bool(extremes), charging, gain, bool(steady), budget
    names = column_names(extremes, steady, thresholds, long_run)
    # A parameter may share its name with a column that came later, and then takes that column.
    if clash := points.axes.keys() & set(names) - {"proved", "charging", *SCOPE_COLUMNS}:
        raise InvalidInputError(f"{min(clash)!r} is a column of the table. Rename the parameter.")
    if workers is not None:
        workers = fields.whole_number("workers", workers, 1, 1024)
    if executor is not None and not hasattr(executor, "submit"):
        raise InvalidInputError("executor must be a concurrent.futures executor.")

    def point_of(game: Game | InvalidGameError, changes: dict[str, Any]) -> _Place:
        if not isinstance(game, Game):
            return game
        try:
            rule = replace(takeovers, **changes) if changes else takeovers
            rule = None if rule is None else checked_rule(rule, game, loop, steady)
        except InvalidInputError as error:
            return InvalidGameError(str(error))
        is_noisy = "noise" in game.extras or bool(loop and loop.sensor_noise.any())
        usual = KNOWN_LAW_RTOL if is_noisy and game.noise_law != "any" else VALUE_RTOL
        last = bool(thresholds), rule, (rtol or _LONG_RUN_RTOL) if long_run else None
        return SweepPoint(game, method.name, rtol or usual, *settings, method.options, *last)

    ledger = _Ledger(Checkpoint(checkpoint), progress or (lambda: None))
    jobs = ledger.jobs(map(point_of, points.games(), rule_changes), charging)
    with local_pool(workers, points.size) if executor is None else nullcontext(executor) as pool:
        if pool is None:
            for key, point in jobs:
                ledger.record(key, evaluate(point))
        else:
            _distribute(pool, jobs, ledger, borrowed=executor is not None)
    # A row from before there were fees and noise has no cost per stage.
    rows = [{RATE: 0.0} | row if row["status"] == "ok" else row for row in ledger.rows()]
    if all(row["status"] == "invalid" for row in rows):
        raise InvalidGameError(f"no point of the grid is a valid game: {rows[0]['message']}")
    return assemble(points.axes, rows, names)


class _Ledger:
    """Which row belongs at each place of the grid. Equal games share one."""

    def __init__(self, checkpoint: Checkpoint, tick: Progress) -> None:
        self.checkpoint, self.tick = checkpoint, tick
        self.places: list[str | dict[str, Any]] = []
        self.unsaved: dict[str, dict[str, Any]] = {}

    def jobs(self, points: Iterable[_Place], charging: str) -> Iterator[tuple[str, SweepPoint]]:
        recorded = frozenset(self.checkpoint.rows)
        started = set(recorded)
        for point in points:
            if isinstance(point, SweepPoint):
                if (key := point.key()) not in started and recorded:
                    key = earlier_key(point, recorded) or key
                self.places.append(key)
                if (row := self.checkpoint.rows.get(key)) and "scope" not in row:
                    empty = dict.fromkeys(SCOPE_COLUMNS, "")
                    row |= earlier_scope(point) if row["status"] == "ok" else empty
                if key not in started:
                    started.add(key)
                    yield key, point
                    continue
            else:
                self.places.append(failed_row(point, charging))
            self.tick()

    def record(self, key: str, row: dict[str, Any]) -> None:
        self.keep(key, row)
        self.tick()

    def keep(self, key: str, row: dict[str, Any]) -> None:
        if row.pop(PASSING, False):
            self.unsaved[key] = row  # the next run tries it again
        else:
            self.checkpoint.add(key, row)

    def rows(self) -> list[dict[str, Any]]:
        rows = self.checkpoint.rows | self.unsaved
        return [rows[p] if isinstance(p, str) else p for p in self.places]


def _distribute(
    pool: Executor, jobs: Iterator[tuple[str, SweepPoint]], ledger: _Ledger, borrowed: bool
) -> None:
    running: dict[Future[dict[str, Any]], str] = {}
    finished: SimpleQueue[Future[dict[str, Any]]] = SimpleQueue()

    def collect() -> None:
        future = finished.get()
        ledger.record(running[future], _from_pool(future.result))
        del running[future]

    try:
        for key, point in jobs:
            future = _from_pool(pool.submit, under_limits, current_limits(), evaluate, point)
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
                    ledger.keep(key, future.result())
            elif borrowed:  # our own pool is killed next, which a cancelled future would break
                with suppress(Exception):  # the executor may be what failed
                    future.cancel()


def _from_pool(call: Callable[..., Any], *arguments: Any) -> Any:
    try:
        return call(*arguments)
    except (Exception, asyncio.CancelledError) as error:  # each kind of executor has its own
        cause = f"{type(error).__name__}: {str(error).strip().partition(chr(10))[0]}"
        raise FlipDynError(
            f"a worker failed ({cause}). Check that any scheduler is still running, and that "
            "every worker has flipdyn_sdp and enough memory. "
            "With a checkpoint, running the sweep again resumes it."
        ) from error
