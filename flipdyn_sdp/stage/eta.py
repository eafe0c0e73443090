"""The tightest η interval of Lemma 1: local searches, closed by the global argument."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ..errors import (
    InvalidGameError,
    InvalidInputError,
    NumericalError,
    SolverError,
    warn,
)
from ..model import fields
from ..model.game import Game, require_game
from . import direct
from .boxes import Boxes
from .descent import REACH, Found, descend
from .linearise import Method, Subproblem
from .pencil import Pencil

SOLVERS = ("clarabel", "scs", "eigen")
WIDTH_TOLERANCE = 9e-8
ROUND_BUDGET = 150
BOX_BUDGET = 20_000
_FAILED_RESTARTS = 6
_CROWD, _NEAR = 300, 1e-5  # this many boxes, this close to the target, and no progress: stop


@dataclass(frozen=True)
class EtaPair:
    """Lemma 1's pair: the paper's η̲ (in the defender's gain) and η̄ (in the adversary's).

    `adversary` ≤ `defender`. No feasible pair is narrower than `width_floor`, which is computed
    in floating point, not proved.
    """

    defender: float
    adversary: float
    width_floor: float

    @property
    def width(self) -> float:
        return self.defender - self.adversary


@dataclass(frozen=True, eq=False, repr=False)
class Search:
    """The best pair, and the width below which none exists: infinite if none exists at all."""

    found: Found | None
    floor: float


def tightest_eta(
    game: Game, P0: Any, P1: Any, k: int = 0, solver: str = "clarabel"
) -> EtaPair | None:
    """Lemma 1 at stage k, given the next stage's symmetric (n, n) matrices P0 and P1:

        minimise u − o  subject to  (s/u)·I ⪯ Δ(u, o) ⪯ (s/o)·I,  0 < o ≤ u < cap

    Returns None only when the global argument rules out every pair. With a·d = 0 the pair is
    (0, 0), provided that Δ ≻ max(a, d)·I.

    Raises:
        IllPosedError: Remark 5 fails.
        SolverError: the solver reached no pair that checks.
        NumericalError: the stage is too near the edge of feasibility to decide.
    """
    require_game(game)
    method, stage = method_named(solver), game.stage(k)
    matrices = _value_matrix("P0", P0, game.n), _value_matrix("P1", P1, game.n)
    with np.errstate(all="ignore"):
        result = search(Pencil(stage, *matrices), method)
    if result.found is not None:
        return EtaPair(result.found.u, result.found.o, result.floor)
    if result.floor < np.inf:
        raise NumericalError(
            f"stage {stage.k}: the search cannot tell whether a pair exists. The stage is on the "
            "edge of feasibility, or P0 and P1 are too large beside a and d for double precision.",
            stage.k,
        )
    return None


def method_named(solver: str) -> Method:
    name = solver.lower() if isinstance(solver, str) else solver
    if name not in SOLVERS:
        raise InvalidInputError(f"unknown solver {solver!r}. Choose {', '.join(SOLVERS)}.")
    if name == "eigen":
        return Method(name, direct.step, conic=False)
    return Method(name, partial(_conic_step, name), conic=True)


def search(pencil: Pencil, method: Method, start: tuple[float, float] | None = None) -> Search:
    """The narrowest pair of one stage. `start` is a guess, such as the next stage's pair."""
    if pencil.s == 0:
        return _free_takeover(pencil)
    try:
        return _branch_and_bound(pencil, method, start)
    except SolverError as error:
        raise SolverError(
            f"stage {pencil.stage.k}: {error}. This does not mean that no pair exists. Try "
            f"another solver: {', '.join(name for name in SOLVERS if name != method.name)}.",
            pencil.stage.k,
        ) from None


def _branch_and_bound(pencil: Pencil, method: Method, start: tuple[float, float] | None) -> Search:
    boxes = Boxes(pencil)
    if start is None or not 0 < start[1] <= start[0] <= pencil.limit:
        boxes.learn(pencil.probe(0.0, 0.0))
        boxes.shrink(1.0)
        if not boxes:
            return Search(None, np.inf)
        start = boxes.tip()
    probe = pencil.probe(*start)
    best, failures = descend(pencil, probe, method, REACH), 0
    boxes.learn(probe if best is None else best.probe)

    floor = -np.inf
    for _ in range(ROUND_BUDGET):
        target = _target(pencil, best)
        boxes.shrink(target)
        if not boxes or len(boxes) > BOX_BUDGET or failures == _FAILED_RESTARTS:
            break
        # Next to the edge of feasibility, pairs inside the safety margin fill an area of boxes.
        if len(boxes) > _CROWD and 0 < target - boxes.floor < _NEAR and boxes.floor <= floor + 1e-9:
            break
        floor = boxes.floor
        witness = boxes.challenge(target)
        if witness is not None:
            found = descend(pencil, witness, method, REACH / 2**failures)
            if found is not None and found.width < target:
                best = found
                boxes.learn(found.probe)
            else:
                failures += 1
                boxes.split()

    if best is None and failures:
        raise SolverError(f"a pair exists, but {method.name} reached none that checks")
    if best is None:
        return Search(None, boxes.floor)
    floor = max(0.0, min(_target(pencil, best), boxes.floor))
    if boxes and best.width - floor > 1e-7:
        warn(
            f"stage {pencil.stage.k}: the search stopped with a valid pair of width "
            f"{best.width:.9g}, but has not ruled out one as narrow as {floor:.9g}."
        )
    return Search(best, floor)


def _target(pencil: Pencil, best: Found | None) -> float:
    """The width below which the boxes must hold no pair."""
    if best is None:
        return 1.0
    # The pair keeps clear of rounding, so the floor cannot come closer than that.
    clearance = 2 * best.room * best.u**2 / pencil.s
    return best.width - max(WIDTH_TOLERANCE, clearance)


def _free_takeover(pencil: Pencil) -> Search:
    """With a·d = 0, η = 0, and all that is left of Lemma 1 is Remark 6."""
    play = pencil.play(0.0, 0.0)
    if play.low - pencil.room(play) <= max(pencil.stage.a, pencil.stage.d):
        return Search(None, np.inf)
    return Search(Found(0.0, 0.0, play, pencil.probe(0.0, 0.0), 0.0), 0.0)


def _conic_step(solver: str, sub: Subproblem) -> tuple[float, float]:
    from . import lmi

    return lmi.step(sub, solver)


def _value_matrix(name: str, value: Any, n: int) -> np.ndarray:
    matrix = fields.real_array(name, value)
    if matrix.shape in ((), (n,)):
        matrix = matrix * np.eye(n)
    if matrix.shape != (n, n):
        raise InvalidGameError(f"{name} has shape {matrix.shape}, but it must be ({n}, {n}).")
    return fields.symmetric(name, matrix)
