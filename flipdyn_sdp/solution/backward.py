"""The backward pass of Corollaries 1 to 3."""

import math
from collections.abc import Iterator

import numpy as np

from .._types import Progress
from ..errors import SplitStageError, overflow, warn
from ..model.game import Game, require_game
from ..stage.eta import method_named
from ..stage.linearise import Method
from ..stage.pencil import Pencil
from ..stage.regimes import Regime, Step, matrix_step
from ..stage.scalar import scalar_step
from .result import DIAGNOSTICS, Solution


def solve(
    game: Game, solver: str = "clarabel", strict: bool = False, *, progress: Progress | None = None
) -> Solution:
    """The tightest η interval, the gains and P̄ at every stage.

    Args:
        solver: "clarabel" or "scs" solve Lemma 1's LMIs through CVXPY, and "eigen" solves them
            from their structure. A scalar plant (Corollary 1) needs none.
        strict: raise `SplitStageError` in place of labelling a stage `split`.
        progress: called after each stage.

    Raises:
        IllPosedError: N is too small at some stage (Remark 5).
        NumericalError: P̄ overflows.
        SolverError: the solver reached no pair that checks.
    """
    require_game(game)
    method, L, n = method_named(solver), game.horizon, game.n
    P, eta = np.empty((2, L + 1, n, n)), np.empty((L, 2))
    K, W = np.empty((L, game.m, n)), np.empty((L, game.p, n))
    diagnostics = np.empty((len(DIAGNOSTICS), L))
    regimes, undecided = [], []
    P[:, L] = game.terminal
    for pencil, step in backward(game, method):
        k, loop = pencil.stage.k, step.play.loop
        if strict and step.regime == Regime.SPLIT:
            raise SplitStageError(
                f"stage {k} is split: no single regime holds for every state, so the paper's "
                "recursion does not apply. Solve without `strict`; certify's bounds still hold.",
                k,
            )
        P[0, k], P[1, k], K[k], W[k], eta[k] = step.P0, step.P1, loop.K, loop.W, step.eta
        mixing = step.play.low - max(pencil.stage.a, pencil.stage.d)
        diagnostics[:, k] = (
            step.width_floor,
            pencil.margin(0),
            pencil.margin(1),
            mixing,
            step.regret,
        )
        regimes.append(step.regime)
        if step.undecided:
            undecided.append(k)
        if progress:
            progress()
    if undecided:
        warn(
            f"the search cannot tell whether a Lemma 1 pair exists at {len(undecided)} "
            f"stage(s), the latest being stage {undecided[0]}: rounding is too large "
            "beside the margin. They are treated as not mixed; certify's bounds still hold."
        )
    return Solution(game, K, W, P, eta, tuple(regimes[::-1]), method.name, *diagnostics)


def backward(game: Game, method: Method) -> Iterator[tuple[Pencil, Step]]:
    """Each solved stage, from the last to the first."""
    (P0, P1), start = game.terminal, None
    for k in reversed(range(game.horizon)):
        with np.errstate(all="ignore"):
            pencil = Pencil(game.stage(k), P0, P1)
            step = scalar_step(pencil) if game.n == 1 else matrix_step(pencil, method, start)
        P0, P1 = step.P0, step.P1
        if not (np.isfinite(P0).all() and np.isfinite(P1).all()):
            raise overflow(k, "the value matrices")
        start = None if math.isnan(step.eta[0]) else step.eta
        yield pencil, step
