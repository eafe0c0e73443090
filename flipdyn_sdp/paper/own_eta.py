"""Corollary 3's step from a pair that the user chose."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from ..errors import InfeasiblePairError, InvalidInputError, StageError, numerics
from ..game.game import Game
from .eta.methods import Method
from .eta.pair import EtaPair
from .eta.pencil import Pencil
from .regimes import Regime, SolvedStage, attempt_search, matrix_step, mixed_stage
from .stage_problem import StageProblem, as_pair

Rule: TypeAlias = Callable[[StageProblem], Any]  # gives a pair, or None where there is none


def as_rule(game: Game, eta: Any) -> Rule:
    """From a rule, one pair for all stages, or a pair for each."""
    if game.n == 1:
        raise InvalidInputError(
            "a scalar plant has no eta to choose: Corollary 1 fixes it, and P-bar is the value. "
            "Leave out eta, or certify gains of your own with Policy."
        )
    if callable(eta):
        return eta
    rows = list(eta if isinstance(eta, list | tuple | EtaPair) else np.atleast_1d(eta))
    if len(rows) == 2 and all(map(np.isscalar, rows)):
        rows = [rows] * game.horizon
    if len(rows) != game.horizon or any(map(np.isscalar, rows)):
        raise InvalidInputError(
            f"eta must be a rule, one pair (defender, adversary), or {game.horizon} pairs in shape "
            f"({game.horizon}, 2), but it is {eta!r:.60}."
        )
    pairs = [_pair_or_none(row, k) for k, row in enumerate(rows)]
    return lambda stage: pairs[stage.k]


def chosen_step(
    pencil: Pencil, method: Method, guess: tuple[float, float] | None, rule: Rule
) -> SolvedStage:
    """A mixed stage at the rule's pair. The floor is the stage's own, however wide the pair."""
    stage = StageProblem(pencil, method, guess)
    if (pair := _pair_or_none(rule(stage), stage.k)) is None:
        with numerics(stage.k):
            step = matrix_step(pencil, method, guess)
        if step.regime == Regime.MIXED:
            raise _refusal(stage, "eta gives no pair, but this stage is mixed and needs one")
        return step
    if fault := stage.fault(*pair):
        raise _refusal(stage, f"the pair {pair} is infeasible: {fault}")
    with numerics(stage.k):
        outcome, _ = attempt_search(pencil, Method("eigen"), guess)
        return mixed_stage(
            pencil, pencil.close_loop(*pair), pair, outcome if outcome.found else None
        )


def _pair_or_none(value: Any, k: int) -> tuple[float, float] | None:
    """Two NaN mean no pair, as in `Solution.eta`."""
    is_sequence = isinstance(value, list | tuple) or np.ndim(value) == 1
    if value is None or (is_sequence and [eta != eta for eta in value] == [True, True]):
        return None
    return as_pair(value, f"eta at stage {k}")


def _refusal(stage: StageProblem, cause: str) -> InfeasiblePairError:
    tightest = None
    try:
        tightest = stage.tightest
        remedy = "This stage has no pair: give None, or a row of NaN."
    except StageError:
        remedy = "The search cannot tell whether this stage has a pair."
    if tightest is not None:
        remedy = f"The tightest pair is {tuple(tightest)}."
    error = InfeasiblePairError(f"stage {stage.k}: {cause}. {remedy}", stage.k)
    error.tightest = tightest
    return error
