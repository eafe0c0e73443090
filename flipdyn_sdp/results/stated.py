"""The statements of a result in memory: the checker's if it passed, and else as computed."""

from dataclasses import replace

import numpy as np

from .._weights import is_weight
from ..bounds.claims import ROOT_ONLY, Claim
from ..bounds.result import Bounds
from ..certificate.break_even import PAID_BY_ADVERSARY
from ..certificate.records import NarrowRecord
from ..checker import statements as said
from ..checker.statements import Claimed, Enclosure, LongRun, Scope, StatedRule
from ..game.feedback import OutputFeedback
from ..game.game import Game
from ..game.rules import Rule
from .break_even import BreakEven
from .report import Report


def game_scope(
    game: Game,
    charging: str,
    gains: str | None,
    steady: bool = False,
    rule: Rule | None = None,
    loop: OutputFeedback | None = None,
) -> Scope:
    sensor_noise = bool(loop and loop.sensor_noise.any())
    has_alarm = rule is not None and rule.kind in ("threshold", "alarm")
    return Scope(
        charging,
        None if charging == "paper" else "adversary" if gains else "both",
        gains,
        steady,
        affine=bool(game.extras) or sensor_noise or has_alarm,
        noise=game.noise_law if "noise" in game.extras or sensor_noise else None,
        takeover_rule=None if rule is None else StatedRule.of(rule.kind, vars(rule)),
        feedback="output" if loop else "state",
        success=(game.d_success, game.a_success),
        restart=bool(loop and loop.restart),
        sensor_noise=sensor_noise,
    )


def scope_of(result: Bounds) -> Scope:
    gains = None if getattr(result, "free", None) == "both" else "own"
    if (solution := result.solution) is not None:
        gains = "own_eta" if solution.own_eta else "paper"
    defence = result.takeovers, result.loop
    return game_scope(result.game, result.charging, gains, result.steady, *defence)


def seems_to_grow(game: Game) -> bool:
    """`checker.data.grows_with_horizon`, in floating point."""
    if game.extras or not np.array_equal(game.terminal, (game.G0, game.G1)):
        return False
    matrices = game.G0, game.G1, np.atleast_2d(game.d)
    cores = [G[np.ix_(used, used)] for G in matrices if (used := G.any(axis=0)).any()]
    return all(is_weight(core, definite=True) for core in cores)


def claims(result: Bounds, report: Report | None = None) -> list[Claimed]:
    """One for each of the result's claims. `report` is the checker's on this very result."""
    scope = scope_of(result)
    if report:
        proved = filter(said.is_claim, report.statements)
        return [replace(each, scope=replace(each.scope, gains=scope.gains)) for each in proved]
    game, solution, found = result.game, result.solution, []
    grows = result.steady and not scope.affine and seems_to_grow(game)
    for number, claim in enumerate(result.claims):
        each = replace(statement(claim, scope, game.horizon, grows), number=number)
        if solution is not None and isinstance(each, Enclosure):
            each = replace(each, of_p_bar=np.array_equal(each.R or (), solution.P[claim.alpha, 0]))
        found.append(each)
    return found


def enclosures(result: Bounds, report: Report | None = None) -> list[Enclosure]:
    """Those of `claims` that are not about the long run."""
    return [each for each in claims(result, report) if isinstance(each, Enclosure)]


def costs(result: Bounds, report: Report | None = None) -> list[LongRun]:
    """Those of `claims` that are."""
    return [each for each in claims(result, report) if isinstance(each, LongRun)]


def statement(claim: Claim, scope: Scope, horizon: int, grows: bool) -> Claimed:
    if claim.kind == LongRun.kind:
        return LongRun.of(scope, 0, claim)
    R = getattr(claim, "reference", None)
    is_identity = R is None or np.array_equal(R, np.eye(len(R)))
    rows = None if R is None or is_identity else tuple(map(tuple, R.tolist()))
    k = 0 if claim.horizon else claim.k  # a claim's own horizon counts from its state
    subject = claim.kind, claim.alpha, claim.lower, claim.upper, tuple(claim.x.tolist()), k
    steps = getattr(claim, "steps", ())
    has_tree = claim.tree != ROOT_ONLY or any(isinstance(step, NarrowRecord) for step in steps)
    controller = said.controller_of(claim.upper, claim.upper_graph is not None, has_tree)
    horizons = said.horizons_of_ends(scope, horizon, claim.horizon, grows)
    return Enclosure(scope, 0, *subject, rows, False, *horizons, controller)


def long_run(result: Bounds, report: Report | None = None) -> LongRun | None:
    """The steady bound's `rate`. None if that says nothing: it is infinite, or must be 0."""
    if report:
        return said.steady_rate(report.statements)
    holders = tuple(np.flatnonzero(result.upper[:, 0, 0, 0] < np.inf).tolist())
    if result.rate is None or result.rate == np.inf or not (result.has_constants and holders):
        return None
    return LongRun(scope_of(result), holders, result.rate)


def crossing(found: BreakEven) -> said.Crossing:
    """As computed."""
    results, falls = (found.at_low, found.at_high), PAID_BY_ADVERSARY[found.name]
    low, high = (result.claims[0] for result in results)
    ends = [(low.lower, low.upper), (high.lower, high.upper)]
    x = horizons = None
    if low.kind == "value":
        both = [enclosures(result)[0] for result in results]
        harsh, mild = both[:: 1 if falls else -1]
        x, horizons = harsh.x, said.crossing_horizons(harsh, mild) or mild.upper_horizons
        ends = [each.ends_for(horizons) for each in both]
    question = found.name, found.target, found.low, found.high, found.shape is not None, falls
    return said.Crossing(
        scope_of(found.at_low), *question, low.alpha, x, horizons, ends[0], ends[1]
    )
