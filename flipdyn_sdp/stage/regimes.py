"""Corollaries 2 and 3: the regime of one stage, and the step of P̄ that follows from it."""

import math
from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from .._types import Array
from .eta import search
from .linearise import Method
from .pencil import Pencil, Play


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
class Step:
    """One solved stage."""

    regime: Regime
    play: Play
    P0: Array
    P1: Array
    eta: tuple[float, float] = (math.nan, math.nan)
    width_floor: float = math.nan
    regret: float = math.nan
    undecided: bool = False  # no pair was found, yet none was ruled out
    fallback: bool = False  # scalar plants: no candidate's own condition holds


def matrix_step(pencil: Pencil, method: Method, start: tuple[float, float] | None) -> Step:
    """Take the first regime whose condition holds for every state."""
    stage = pencil.stage
    a, d, identity = stage.a, stage.d, np.eye(len(stage.E))
    result = search(pencil, method, start)
    if (found := result.found) is not None:
        P0, P1 = _held(found.play)
        P0 += (d - stage.s * found.u) * identity
        P1 += (stage.s * found.o - a) * identity
        return Step(Regime.MIXED, found.play, P0, P1, (found.u, found.o), result.floor)

    undecided = result.floor < math.inf
    idle = pencil.play(0.0, 0.0)
    if idle.high <= min(a, d):
        return Step(Regime.IDLE, idle, *_held(idle), undecided=undecided)
    # Dropping a gain can only lower Δ, so the idle Δ screens the takeover rows.
    if a != d and idle.low > min(a, d):
        play = pencil.play(1.0, 0.0) if a < d else pencil.play(0.0, 1.0)
        if min(a, d) < play.low and play.high <= max(a, d):
            P0, P1 = _held(play)
            if a < d:
                regime, P0 = Regime.ADVERSARY_TAKES, stage.G0 + play.T1 - a * identity
            else:
                regime, P1 = Regime.DEFENDER_TAKES, stage.G1 + play.T0 + d * identity
            return Step(regime, play, P0, P1, undecided=undecided)
    return Step(Regime.SPLIT, idle, *_held(idle), undecided=undecided)


def _held(play: Play) -> tuple[Array, Array]:
    """The paper's "otherwise" branches: whoever holds the plant keeps it."""
    return play.loop.costs[0] + play.T0, play.loop.costs[1] + play.T1
