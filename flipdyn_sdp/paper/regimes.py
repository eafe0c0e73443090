"""Corollaries 2 and 3: the regime of one stage, and the step of P̄ that follows from it."""

import math
from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from .._types import Array
from ..errors import StageError
from ..game.algebra import UNDERFLOW, is_definite
from .eta import tolerances as tol
from .eta.methods import Method
from .eta.pencil import ClosedLoop, Pencil
from .eta.search import SearchOutcome, search


class Regime(StrEnum):
    """How takeovers go at a stage. Members compare equal to their lower-case names."""

    MIXED = "mixed"
    IDLE = "idle"
    ADVERSARY_TAKES = "adversary_takes"
    DEFENDER_TAKES = "defender_takes"
    SPLIT = "split"  # it depends on the state; the paper has no recursion for this
    BOUNDARY = "boundary"  # scalar plants: the holder just deters a takeover

    def __repr__(self) -> str:
        return repr(self.value)


@dataclass(frozen=True, eq=False, repr=False)
class SolvedStage:
    """One solved stage."""

    regime: Regime
    closed: ClosedLoop
    P0: Array
    P1: Array
    eta: tuple[float, float] = (math.nan, math.nan)
    width_floor: float = math.nan
    regret: float = math.nan
    search: SearchOutcome | None = None  # None for a scalar plant
    failure: Exception | None = None  # what stopped the search, if anything did
    fallback: bool = False  # scalar plants: no candidate's own condition holds


def matrix_step(pencil: Pencil, method: Method, start: tuple[float, float] | None) -> SolvedStage:
    """Take the first regime whose condition holds for every state."""
    result, failure = attempt_search(pencil, method, start)
    if (found := result.found) is None:
        return SolvedStage(*_unmixed(pencil), search=result, failure=failure)
    return mixed_stage(pencil, found.closed, (found.u, found.o), result)


def attempt_search(
    pencil: Pencil, method: Method, start: tuple[float, float] | None
) -> tuple[SearchOutcome, Exception | None]:
    """A search that fails leaves the stage undecided, and gives its error beside."""
    try:
        return search(pencil, method, start), None
    except (StageError, np.linalg.LinAlgError) as error:
        return SearchOutcome(None, 0.0), error


def mixed_stage(
    pencil: Pencil, closed: ClosedLoop, eta: tuple[float, float], outcome: SearchOutcome | None
) -> SolvedStage:
    """The mixed branches at a feasible pair, with the search that gives its floor, if any."""
    stage, (P0, P1) = pencil.stage, _held(closed)
    P0 = pencil.form.plus(P0, stage.d - stage.s * eta[0])
    P1 = pencil.form.plus(P1, stage.s * eta[1] - stage.a)
    floor = outcome.floor if outcome else 0.0
    return SolvedStage(Regime.MIXED, closed, P0, P1, eta, floor, search=outcome)


def _unmixed(pencil: Pencil) -> tuple[Regime, ClosedLoop, Array, Array]:
    stage, idle = pencil.stage, pencil.close_loop(0.0, 0.0)
    (cheap, dear), plus = sorted((stage.a, stage.d)), pencil.form.plus
    if _is_beyond(pencil, idle, cheap, -1):
        return Regime.IDLE, idle, *_held(idle)
    # Dropping a gain can only lower Δ, so the idle Δ screens the takeover rows.
    if cheap < dear and _is_beyond(pencil, idle, cheap, 1):
        closed = pencil.close_loop(1.0, 0.0) if stage.a < stage.d else pencil.close_loop(0.0, 1.0)
        if _is_beyond(pencil, closed, cheap, 1) and _is_beyond(pencil, closed, dear, -1):
            P0, P1 = _held(closed)
            if stage.a < stage.d:
                return Regime.ADVERSARY_TAKES, closed, plus(stage.G0 + closed.T1, -cheap), P1
            return Regime.DEFENDER_TAKES, closed, P0, plus(stage.G1 + closed.T0, cheap)
    return Regime.SPLIT, idle, *_held(idle)


def _is_beyond(pencil: Pencil, closed: ClosedLoop, level: float, sign: int) -> bool:
    """Whether Δ ≻ level·S (sign +1), or Δ ⪯ level·S (sign −1)."""
    margin = closed.low - level if sign > 0 else level - closed.high
    if abs(margin) > 2 * pencil.rounding(closed) + UNDERFLOW:
        return margin > 0
    # Eigenvalues err by a share of the largest. A factorisation sees each mode at its own scale.
    price = pencil.form.plus(np.diag(tie(pencil, closed)), level)
    return is_definite(sign * (closed.T1 - closed.T0 - price))


def tie(pencil: Pencil, closed: ClosedLoop) -> Array:
    """For each diagonal entry of Δ, a difference so small that it counts as none."""
    loops = zip(map(closed.loop.size, (0, 1)), (pencil.P0, pencil.P1), strict=True)
    size = np.sum([(A * (np.abs(P) @ A)).sum(axis=0) for A, P in loops], axis=0)
    return tol.TIE * size + UNDERFLOW / 4


def _held(closed: ClosedLoop) -> tuple[Array, Array]:
    """The paper's "otherwise" branches: whoever holds the plant keeps it."""
    return closed.loop.costs[0] + closed.T0, closed.loop.costs[1] + closed.T1
