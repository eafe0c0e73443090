"""`tightest_eta`: the search for one stage, as users call it."""

from dataclasses import dataclass
from typing import Any

from ...errors import NumericalError, SolverError, numerics, warn
from ...game import fields
from ...game.game import Game, require_game
from . import tolerances as tol
from .methods import method_named, solver_failure
from .pencil import Pencil
from .search import search


@dataclass(frozen=True)
class EtaPair:
    """Lemma 1's pair: the paper's η̲ (in the defender's gain) and η̄ (in the adversary's).

    `adversary` ≤ `defender`. No feasible pair is narrower than `width_floor`. Here that is computed
    in floating point; `verify` proves the floors of a solution.
    """

    defender: float
    adversary: float
    width_floor: float

    @property
    def width(self) -> float:
        return self.defender - self.adversary


def tightest_eta(
    game: Game, P0: Any, P1: Any, k: int = 0, solver: str = "clarabel"
) -> EtaPair | None:
    """Lemma 1 at one stage. With η_D the defender's η, η_A the adversary's and s = √(ad):

        minimise η_D − η_A  subject to  (s/η_D)·I ⪯ Δ ⪯ (s/η_A)·I,  0 < η_A ≤ η_D < cap

    Δ = (E + HW)ᵀP1(E + HW) − (E + BK)ᵀP0(E + BK) is what a takeover wins, with the paper's gain K
    at η_D and W at η_A. The cap is √(min(a, d)/max(a, d)).

    Args:
        game: gives the data of stage k.
        P0, P1: (n, n), symmetric: the next stage's value matrices. A number is that multiple of I.
        solver: "clarabel", "scs" or "eigen", as for `solve`.

    Returns:
        The `EtaPair`, or None when the global argument rules out every pair. With a·d = 0 the pair
        is (0, 0), provided that Δ ≻ max(a, d)·I.

    Raises:
        IllPosedError: Remark 5 fails.
        SolverError: the solver reached no pair that checks.
        NumericalError: the stage is too near the edge of feasibility to decide.

    >>> import flipdyn_sdp as fd
    >>> pair = fd.tightest_eta(fd.example(), P0=1, P1=1.67, solver="eigen")
    >>> print(f"{pair.defender:.4f} {pair.adversary:.4f}")
    0.7416 0.5566
    """
    require_game(game)
    method, stage = method_named(solver), game.stage(k)
    matrices = fields.symmetric_matrix("P0", P0, game.n), fields.symmetric_matrix("P1", P1, game.n)
    try:
        with numerics(stage.k):
            result = search(Pencil(stage, *matrices), method)
    except SolverError as error:
        raise solver_failure(stage.k, method, error) from None
    if result.undecided:
        raise NumericalError(
            f"stage {stage.k}: the search cannot tell whether a pair exists. The stage is on the "
            "edge of feasibility, or P0 and P1 are too large beside a and d for double precision.",
            stage.k,
        )
    if result.found is None:
        return None
    if result.found.width - result.floor > tol.LOOSE_FLOOR:
        warn(loose_floor_message(stage.k, result.found.width, result.floor))
    return EtaPair(result.found.u, result.found.o, result.floor)


def loose_floor_message(k: int, width: float, floor: float) -> str:
    return (
        f"stage {k}: the search found a valid pair of width {width:.9g}, but has not ruled out "
        f"one as narrow as {floor:.9g}."
    )
