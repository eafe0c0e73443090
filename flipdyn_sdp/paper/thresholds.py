"""The least costs of Remarks 2, 3, 5 and 6: N* for a well-posed game, G1* for mixed play."""

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple, TypeVar

import numpy as np

from .._display import displayed
from .._types import Array, Progress
from ..errors import (
    IllPosedError,
    InvalidGameError,
    NoThresholdError,
    NumericalError,
    collect_warnings,
)
from ..game import fields
from ..game.game import Game
from .backward import backward, solve
from .bracket import Bracket, Trial, Verdict, Watch
from .eta.methods import Method, method_named
from .prices import require_lemma
from .regimes import Regime
from .solution import Solution

_FINEST = 1e-12
_PATIENCE = 0.5  # seconds between reports of progress within a trial
_NO_WINDOW = "no G1 was found that makes every stage mixed"
_Result = TypeVar("_Result")


@displayed
@dataclass(frozen=True, eq=False, repr=False)
class Threshold:
    """The least multiple of a shape that was found to pass. It is computed, not proved.

    Attributes:
        name: "N" or "G1".
        bracket: a multiple that was tested and fails, and one that was tested and passes.
        stage: the stage that fails at the lower end.
        solution: the solution at the upper end.
        fails_above: the least greater multiple that was seen to fail, if any was.
        cause_above: what goes wrong at that multiple, in words.
    """

    name: str
    bracket: tuple[float, float]
    stage: int
    solution: Solution
    fails_above: float | None
    cause_above: str | None = None

    @property
    def value(self) -> float:
        return self.bracket[1]

    def __repr__(self) -> str:
        return f"Threshold({self.name}* = {self.value:.6g}, binding at stage {self.stage})"


@displayed
class JointThreshold(NamedTuple):
    """The least N at which some G1 makes every stage mixed, and the least such G1."""

    N: Threshold
    G1: Threshold


def min_control_cost(
    game: Game,
    shape: Any = 1,
    *,
    solver: str = "eigen",
    solver_options: Mapping[str, Any] | None = None,
    rtol: float = 1e-4,
    scan: int = 40,
    progress: Progress | None = None,
    watch: Watch | None = None,
) -> Threshold:
    """N*: the least multiple of `shape` that, as N, makes every stage well posed (Remarks 2, 5).

    The game's own N plays no part.

    Args:
        shape: any value that N can take; by default I.
        solver, solver_options: as for `solve`.
        rtol: the relative width of the bracket.
        scan: how many values under the bracket are tried, in search of a lower window.
        progress: called at each trial, and about twice a second within a long one.
        watch: called after each trial with the present bracket, (fails, passes).

    Returns:
        A `Threshold`. It is computed, not proved.

    Raises:
        NoThresholdError: every N passes, or none does.

    >>> import flipdyn_sdp as fd
    >>> print(f"{fd.min_control_cost(fd.example('paper-scalar')).value:.3f}")
    0.390
    """
    search = _CostSearch(game, method_named(solver, solver_options), rtol, scan, progress)
    return search.run(search.control_cost, game, game.replace(N=shape).N, watch)


def min_state_cost(
    game: Game,
    shape: Any = 1,
    *,
    solver: str = "eigen",
    solver_options: Mapping[str, Any] | None = None,
    rtol: float = 1e-4,
    scan: int = 40,
    progress: Progress | None = None,
    watch: Watch | None = None,
) -> Threshold:
    """G1*: the least multiple of `shape` that, as G1, makes every stage mixed (Remarks 3, 6).

    The terminal cost moves with G1, and N stays as it is. The arguments are those of
    `min_control_cost`. A scalar stage counts as mixed only at a root of Corollary 1.

    Raises:
        NoThresholdError: E is singular, or N is too small for any G1 (see `min_costs`).
    """
    search = _CostSearch(game, method_named(solver, solver_options), rtol, scan, progress)
    return search.run(search.state_cost, game, _state_shape(game, shape), watch)


def min_costs(
    game: Game,
    N_shape: Any = 1,
    G1_shape: Any = 1,
    *,
    solver: str = "eigen",
    solver_options: Mapping[str, Any] | None = None,
    rtol: float = 1e-4,
    scan: int = 40,
    progress: Progress | None = None,
    watch: Watch | None = None,
) -> JointThreshold:
    """Both at once: the paper's double search, outer in N and inner in G1.

    The game's own N and G1 play no part. The arguments are those of `min_control_cost`.
    """
    search = _CostSearch(game, method_named(solver, solver_options), rtol, scan, progress)
    N_shape, G1_shape = game.replace(N=N_shape).N, _state_shape(game, G1_shape)
    return search.run(search.joint_cost, game, N_shape, G1_shape, watch)


class _MisledError(Exception):
    """`solve` disagrees with a quick trial that an answer rests on."""


class _CostSearch:
    """Trials are quick at first: local searches alone, from the pairs of the trial before.

    Those that the answer rests on are repeated just as `solve` would run them. If one then comes
    out otherwise, the whole search starts again with no quick trials.
    """

    def __init__(
        self, game: Game, method: Method, rtol: float, scan: int, progress: Progress | None
    ):
        require_lemma(game)
        self.method, self.progress = method, progress
        self.rtol = max(fields.fraction("rtol", rtol), _FINEST)
        self.window_rtol = self.rtol / 10  # G1's window can be narrower than the bracket asked for
        self.scan = fields.whole_number("scan", scan, 0, 10_000)
        self.quick = game.n > 1
        self._pairs: dict[int, tuple[float, float]] = {}
        self._reported = time.monotonic()

    def run(self, search: Callable[..., _Result], *arguments: Any) -> _Result:
        try:
            return search(*arguments)
        except _MisledError:
            self.quick = False
            return search(*arguments)

    def control_cost(self, game: Game, shape: Array, watch: Watch | None) -> Threshold:
        def build(value: float) -> Game:
            return game.replace(N=value * shape)

        start = _control_scale(game, shape)
        bracket = Bracket(lambda N: self.trial(build(N), N, mixed=False), start, watch)
        bracket.find(self.rtol)
        return self.finish("N", bracket, build, self.scan, _no_control_cost)

    def state_cost(self, game: Game, shape: Array, watch: Watch | None) -> Threshold:
        bracket = self.state_bracket(game, shape, (_state_scale(game, shape), 2.0), watch)
        build = partial(_with_state_cost, game, shape)
        return self.finish("G1", bracket, build, self.scan, _no_state_cost)

    def joint_cost(
        self, game: Game, N_shape: Array, G1_shape: Array, watch: Watch | None
    ) -> JointThreshold:
        scale = _state_scale(game, G1_shape)
        inner: dict[float, Bracket] = {}
        edges: dict[float, float] = {}  # for an N with no window, the G1 at which it is shut
        found: list[Threshold] = []

        def has_window(N: float) -> Trial:
            guess = _guess_edge(edges, N, self.window_rtol) if edges else (scale, 2.0)
            inner[N] = self.state_bracket(game.replace(N=N * N_shape), G1_shape, guess)
            ends = inner[N].ends()
            confirm = partial(_are_confirmed, ends)
            if ends[-1].verdict is Verdict.PASS:
                return Trial(N, Verdict.PASS)  # `finish` confirms its G1
            if ends[-1].verdict is Verdict.TOO_LOW:
                raise NoThresholdError(_no_state_cost(inner[N])) if confirm() else _MisledError
            if len(ends) == 2:
                edges[N] = ends[0].value
            return Trial(N, Verdict.TOO_LOW, ends[-1].stage, N, confirm, _NO_WINDOW)

        def build(N: float) -> Game:
            at_N = partial(_with_state_cost, game.replace(N=N * N_shape), G1_shape)
            found.append(self.finish("G1", inner[N], at_N, self.scan, _no_state_cost))
            return found[0].solution.game

        typical = _with_state_cost(game, G1_shape, scale)
        outer = Bracket(has_window, _control_scale(typical, N_shape), watch)
        outer.find(self.rtol)
        # Each outer trial is a whole search, so it gets fewer points.
        control = self.finish("N", outer, build, self.scan // 5, _no_control_cost)
        return JointThreshold(control, found[0])

    def state_bracket(
        self, game: Game, shape: Array, guess: tuple[float, float], watch: Watch | None = None
    ) -> Bracket:
        """`guess` is the first G1 to try, and the first stride from it."""
        bracket = Bracket(
            lambda G1: self.trial(_with_state_cost(game, shape, G1), G1, mixed=True),
            guess[0],
            watch,
        )
        bracket.find(self.window_rtol, guess[1])
        return bracket

    def trial(self, game: Game, value: float, *, mixed: bool) -> Trial:
        self._report(0.0)
        trial = self._walk(game, value, mixed, self.quick)

        def is_confirmed() -> bool:
            again = self._walk(game, value, mixed, quick=False)
            return (again.verdict, again.stage) == (trial.verdict, trial.stage)

        return replace(trial, is_confirmed=is_confirmed) if self.quick else trial

    def _report(self, patience: float) -> None:
        if self.progress and (now := time.monotonic()) - self._reported >= patience:
            self._reported = now
            self.progress()

    def _walk(self, game: Game, value: float, mixed: bool, quick: bool) -> Trial:
        """Walk back to the first stage that fails."""
        method, guesses = replace(self.method, local=quick), dict(self._pairs) if quick else None
        share = 0.0  # of this N, that the stages so far need
        try:
            with collect_warnings():
                for pencil, step in backward(game, method, guesses=guesses):
                    self._report(_PATIENCE)
                    share = max(share, -float(pencil.controls[1].curvatures.min()))
                    if step.regime == Regime.MIXED and not step.fallback:
                        self._pairs[pencil.stage.k] = step.eta
                    elif mixed:
                        k = pencil.stage.k
                        return Trial(value, Verdict.TOO_LOW, k, cause=f"stage {k} is not mixed")
        except (IllPosedError, NumericalError) as error:
            k, cause = error.stage or 0, _cause(error, "G1" if mixed else "N")
            if mixed:
                return Trial(value, Verdict.TOO_HIGH, k, cause=cause)
            share = error.factor if isinstance(error, IllPosedError) else 1.0
            return Trial(value, Verdict.TOO_LOW, k, value * share, cause=cause)
        return Trial(value, Verdict.PASS, needs=0.0 if mixed else value * share)

    def finish(
        self,
        name: str,
        bracket: Bracket,
        build: Callable[[float], Game],
        scan: int,
        excuse: Callable[[Bracket], str],
    ) -> Threshold:
        failing, passing = bracket.narrow(self.rtol, scan)
        if not _are_confirmed(bracket.ends()):
            raise _MisledError
        if passing is None:
            raise NoThresholdError(excuse(bracket))
        if failing is None:
            cause = "H'P1H is never positive" if name == "N" else "takeovers cost next to nothing"
            raise NoThresholdError(
                f"there is no least {name}: every value tried passes, down to "
                f"{passing.value:.3g}, as happens when {cause}. Use any positive {name}."
            )
        failures = (t for t in bracket.trials if t.verdict is not Verdict.PASS)
        above = sorted((t for t in failures if t.value > passing.value), key=lambda t: t.value)
        again = next(((t.value, t.cause) for t in above if t.is_confirmed()), (None, None))
        # A threshold is the edge of feasibility, where the width floor is expected to fall short.
        with collect_warnings():
            solution = solve(
                build(passing.value),
                self.method.name,
                solver_options=self.method.options,
                progress=partial(self._report, _PATIENCE),
            )
        return Threshold(name, (failing.value, passing.value), failing.stage, solution, *again)


def _cause(error: IllPosedError | NumericalError, name: str) -> str:
    """Why the walk stopped, in a search for the cost of this name."""
    stage = f"stage {error.stage or 0}"
    if isinstance(error, NumericalError):
        return f"{stage} is beyond double precision"
    if name == "N" or error.least_N is None:
        return f"{stage} is ill posed"
    return (
        f"{stage} is ill posed. A greater G1 makes the plant worth more to the adversary, until N "
        "is too small to bound its gain. Raise N to allow a greater G1"
    )


def _are_confirmed(trials: list[Trial]) -> bool:
    return all(trial.is_confirmed() for trial in trials)


def _guess_edge(edges: dict[float, float], N: float, rtol: float) -> tuple[float, float]:
    """A G1 to start from and a first stride, by a line in log-log through the nearest edges."""
    nearest = sorted(edges, key=lambda other: abs(np.log(other / N)))[:2]
    if len(nearest) == 1:
        return edges[nearest[0]], 1.1
    (x0, x1), (y0, y1) = np.log(nearest), np.log([edges[other] for other in nearest])
    change = float(np.clip((y1 - y0) / (x1 - x0) * (np.log(N) - x0), -1, 1))
    return float(np.exp(y0 + change)), 1 + max(abs(change) / 8, 0.9 * rtol)


def _with_state_cost(game: Game, shape: Array, value: float) -> Game:
    return game.replace(G1=value * shape, G1_final=None)


def _state_shape(game: Game, shape: Any) -> Array:
    matrix = game.replace(G1=shape).G1
    if not matrix.any():
        raise InvalidGameError("the shape of G1 is zero. Give a nonzero weight, such as 1.")
    singular = np.linalg.matrix_rank(game.E) < game.n
    if singular.any():
        where = f" at stage {np.flatnonzero(singular)[-1]}" if singular.ndim else ""
        raise NoThresholdError(
            f"no G1 makes every stage mixed, because E is singular{where}: on its null space "
            "Delta is 0, and mixed play needs Delta > max(a, d) I. certify's bounds still hold."
        )
    return matrix


def _control_scale(game: Game, shape: Array) -> float:
    cost = max(np.abs(G).max() for G in (game.G1, game.terminal[1]))
    return float(np.abs(game.H).max() ** 2 * cost / np.abs(shape).max()) or 1.0


def _state_scale(game: Game, shape: Array) -> float:
    cost = np.abs(game.terminal[0]).max() + max(np.max(game.a), np.max(game.d))
    return float(cost / np.abs(shape).max()) or 1.0


def _no_control_cost(bracket: Bracket) -> str:
    last = bracket.trials[-1]
    return (
        f"no N up to {last.value:.3g} gets past stage {last.stage}, where the value matrices "
        "outgrow double precision or B'P0B + M fails. Shorten the horizon."
    )


def _no_state_cost(bracket: Bracket) -> str:
    high = bracket.least(Verdict.TOO_HIGH)
    low = bracket.below(high.value if high else np.inf)
    if high is None:
        return (
            f"no G1 makes stage {bracket.trials[-1].stage} mixed, however large. The shape of G1 "
            "or E is too near singular; give a positive definite shape."
        )
    reason = f"stage {low.stage} is not mixed up to G1 = {low.value:.6g}, and " if low else ""
    return (
        f"no G1 makes every stage mixed at this N: {reason}stage {high.stage} is ill posed at "
        f"G1 = {high.value:.6g}. Raise N, or search for both: min_costs, or "
        "`flipdyn thresholds --find both`."
    )
