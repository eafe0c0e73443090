"""The statements of a result in memory: the checker's if it passed, and else as computed."""

from dataclasses import replace

import numpy as np

from .._weights import is_weight
from ..bounds.claims import ROOT_ONLY, Claim
from ..bounds.result import Bounds
from ..certificate.records import NarrowRecord
from ..checker.statements import Enclosure, LongRun, Scope, controller_of, horizons_of_ends
from ..game.game import Game
from .report import Report


def game_scope(game: Game, charging: str, gains: str | None, steady: bool = False) -> Scope:
    free = None if charging == "paper" else "adversary" if gains else "both"
    noise = "any" if "noise" in game.extras else None
    return Scope(charging, free, gains, steady, bool(game.extras), noise)


def scope_of(result: Bounds) -> Scope:
    gains = None if getattr(result, "free", None) == "both" else "own"
    if (solution := result.solution) is not None:
        gains = "own_eta" if solution.own_eta else "paper"
    return game_scope(result.game, result.charging, gains, result.steady)


def seems_to_grow(game: Game) -> bool:
    """`checker.data.grows_with_horizon`, in floating point."""
    if game.extras or not np.array_equal(game.terminal, (game.G0, game.G1)):
        return False
    matrices = game.G0, game.G1, np.atleast_2d(game.d)
    cores = [G[np.ix_(used, used)] for G in matrices if (used := G.any(axis=0)).any()]
    return all(is_weight(core, definite=True) for core in cores)


def enclosures(result: Bounds, report: Report | None = None) -> list[Enclosure]:
    """One for each of the result's claims. `report` is the checker's on this very result."""
    scope = scope_of(result)
    if report:
        proved = (each for each in report.statements if isinstance(each, Enclosure))
        return [replace(each, scope=replace(each.scope, gains=scope.gains)) for each in proved]
    game, solution = result.game, result.solution
    grows, found = result.steady and seems_to_grow(game), []
    for number, claim in enumerate(result.claims):
        each = enclosure(claim, scope, game.horizon, grows)
        of_p_bar = solution is not None and np.array_equal(each.R or (), solution.P[claim.alpha, 0])
        found.append(replace(each, number=number, of_p_bar=of_p_bar))
    return found


def enclosure(claim: Claim, scope: Scope, horizon: int, grows: bool) -> Enclosure:
    R = getattr(claim, "reference", None)
    is_identity = R is None or np.array_equal(R, np.eye(len(R)))
    rows = None if R is None or is_identity else tuple(map(tuple, R.tolist()))
    k = 0 if claim.horizon else claim.k  # a claim's own horizon counts from its state
    subject = claim.kind, claim.alpha, claim.lower, claim.upper, tuple(claim.x.tolist()), k
    steps = getattr(claim, "steps", ())
    has_tree = claim.tree != ROOT_ONLY or any(isinstance(step, NarrowRecord) for step in steps)
    controller = controller_of(claim.upper, claim.upper_graph is not None, has_tree)
    horizons = horizons_of_ends(scope, horizon, claim.horizon, grows)
    return Enclosure(scope, 0, *subject, rows, False, *horizons, controller)


def long_run(result: Bounds, report: Report | None = None) -> LongRun | None:
    """None without fees and noise, when the cost per stage is 0 and says nothing."""
    if report:
        return next((each for each in report.statements if isinstance(each, LongRun)), None)
    if result.rate is None or not result.game.extras:
        return None
    holders = (0,) if result.upper[1, 0, 0, 0] == np.inf else (0, 1)
    return LongRun(scope_of(result), holders, result.rate)
