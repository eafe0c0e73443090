"""The kinds of game and claim, and each one's share of the seeds."""

import contextlib
import copy
import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

import flipdyn_sdp as fd
from flipdyn_sdp._types import Array

from . import exact, forgeries, games, graph_forgeries, noisy, plays
from .plays import Limits, Trial

_STEADY_NODES = 20_000  # or a slow plant's claim would take hundreds of stages


class Kind(NamedTuple):
    share: int  # of a thousand seeds
    make: Callable[[np.random.Generator], Trial]


def _policy(rng: np.random.Generator, game: fd.Game) -> fd.Policy:
    return fd.Policy(game, games.gain(rng, game, game.B), games.gain(rng, game, game.H))


def _fixed_gains(rng: np.random.Generator) -> fd.Policy:
    game = games.draw(rng)
    return games.solved(rng, game) if rng.random() < 0.6 else _policy(rng, game)


def _aim(rng: np.random.Generator, game: fd.Game) -> Array | None:
    return [None, game.x0, games.reference(rng, game.n)][rng.integers(3)]


def _bounds_only(rng: np.random.Generator) -> Trial:
    bounds = fd.certify(_policy(rng, games.draw(rng, stages=2)))
    x, alpha = bounds.game.x0, int(rng.integers(2))
    truth = exact.Value(bounds.game, bounds.K, bounds.W)(x, alpha)
    return Trial(bounds, {"bounds": Limits(truth, truth).admit(*_forms(bounds, x, alpha, 0))})


def _floor(rng: np.random.Generator) -> Trial:
    solution, truths = games.solved(rng, games.draw(rng)), {}
    for proof in solution.floor_proofs:
        stage, floor = solution.game.stage(proof.stage), solution.width_floor[proof.stage]
        data = stage, *solution.P[:, proof.stage + 1]
        if math.isnan(floor):
            u = stage.cap * np.append(rng.random(3), 1 - 1e-12)
            pairs = zip(u, u * 10 ** rng.uniform(-3, 0, 4), strict=True)
        else:
            # A narrower pair would most likely lie next to the stage's own.
            (u, o), width = solution.eta[proof.stage], floor * (1 - 1e-12)
            ends = np.append(
                [u, o + width], u + rng.standard_normal(2) * 10 ** rng.uniform(-7, -1, 2)
            )
            pairs = ((end, math.nextafter(end - width, 1)) for end in ends)
        truths[f"stage {proof.stage}"] = not any(exact.is_feasible(*data, *pair) for pair in pairs)
    forged = []
    for what, false in forgeries.false_solutions(rng, solution):
        with contextlib.suppress(fd.NumericalError):
            forged.append((f"solution's {what}", fd.certify(false)))  # to fit any forged gains
    return Trial(fd.certify(solution), truths, forged)


def _lines(claim: Callable[..., Trial], rng: np.random.Generator) -> Trial:
    return claim(rng, fd.certify(_fixed_gains(rng)))


def _envelopes(rng: np.random.Generator) -> Trial:
    policy = _fixed_gains(rng)
    return _value(rng, fd.certify(policy, "envelope", _aim(rng, policy.game)))


def _saddle(
    claim: Callable[..., Trial], draw: Callable[..., fd.Game], rng: np.random.Generator
) -> Trial:
    game = draw(rng)
    while game.n == 1 and rng.random() < 0.7:  # its bounds meet, and then it needs no graph
        game = draw(rng)
    K = games.gain(rng, game, game.B) if rng.random() < 0.4 else None
    game = games.with_finite_harm(rng, game) if rng.random() < 0.7 else game
    return claim(rng, fd.saddle(game, K, aim=int(rng.integers(3))))


def _defended(rng: np.random.Generator, aim: int) -> fd.Saddle:
    """With a given rule, with takeovers that can fail, or with both."""
    game, choice = (games.general if rng.random() < 0.5 else games.draw)(rng), rng.random()
    K = games.gain(rng, game, game.B) if rng.random() < 0.4 else None
    game = games.with_finite_harm(rng, game) if rng.random() < 0.8 else game
    game = games.failing(rng, game) if choice < 0.5 else game
    return fd.saddle(game, K, takeovers=games.rule(rng, game) if choice > 0.25 else None, aim=aim)


def _given_rule(rng: np.random.Generator) -> Trial:
    trial = _value(rng, result := _defended(rng, int(rng.integers(3))))
    (claim,), K = trial.result.claims, result.K if result.K_reply is None else None

    def admits(rule: Any) -> bool:
        other = replace(result, takeovers=rule)
        return plays.known(other, result.game, claim, claim.x).admit(*claim)

    def forged() -> Iterator[tuple[str, fd.Bounds]]:
        yield from trial.forgeries
        for rule in graph_forgeries.false_rules(rng, result.takeovers, admits):
            yield "rule", fd.saddle(result.game, K, takeovers=rule, aim=0).with_claims(claim)

    return trial._replace(forgeries=forged())


def _fit(rng: np.random.Generator) -> Trial:
    """It is tested at its samples, and at other states."""
    if rng.random() < 0.5:
        result = _defended(rng, 0)
    else:
        result = fd.certify(_policy(rng, games.general(rng)))
    game = result.game
    states = game.x0 * rng.standard_normal((8, game.n)) * 10 ** rng.uniform(-1, 1, (8, 1))
    fit = result.fit(states[:4], int(rng.integers(2)), max_nodes=_budget(rng))
    limits = [plays.known(result, game, fit, x) for x in states]
    ends = zip(limits, *(end.tolist() for end in fit(states)), strict=True)
    truths = {f"state {i}": each.admit(low, high) for i, (each, low, high) in enumerate(ends)}
    truths["value"] = plays.known(result, game, fit, fit.x).admit(*fit)

    def forged() -> Iterator[tuple[str, fd.Bounds]]:
        """Its last root moves, which the claim's own interval does not rest on."""
        for side, sign in (("lower", -1), ("upper", 1)):
            if graph := copy.deepcopy(getattr(fit, f"{side}_graph")):
                nodes = graph.nodes[fit.alpha]
                root = nodes.matrices[np.flatnonzero(nodes.depths == 0)[-1]]
                if np.isfinite(root).all():
                    root -= sign * 10 ** rng.uniform(-3, 0) * np.diag(np.abs(root.diagonal()))
                    false = result._own(fit._replace(**{f"{side}_graph": graph}))
                    if not all(map(Limits.admit, limits, *(e.tolist() for e in false(states)))):
                        yield "root of a fit", result.with_claims(false)

    return Trial(result.with_claims(fit), truths, forged())


def _general_policy(rng: np.random.Generator) -> Trial:
    game = games.general(rng)
    claim = _extreme if not game.extras and rng.random() < 0.3 else _value
    return claim(rng, fd.certify(_policy(rng, game), aim=_aim(rng, game)))


def _steady(rng: np.random.Generator) -> Trial:
    game = (games.general if rng.random() < 0.4 else games.draw)(rng, constant=True)
    game = games.with_finite_harm(rng, game) if rng.random() < 0.5 else game
    K = 0.2 * games.gain(rng, game, game.B)[0] if rng.random() < 0.4 else None
    result, x = fd.saddle(game, K, steady=True, aim=int(rng.integers(2))), game.x0
    claim = result.at(x, alpha := int(rng.integers(2)), 1e-3, max_nodes=_STEADY_NODES)
    limits, truths = plays.known(result, game, claim, x), {}
    _, last = _forms(result, x, alpha, game.horizon)
    for L in (1, 3 if "noise" in game.extras else 6):
        other, K = game.replace(horizon=L), [result.K] * L
        W = None if exact.has_best_laws(other) else [result.W_reply[0]] * L
        cost = exact.Value(other, K, W, True)(x, alpha)
        bound = last if isinstance(last, float) else last + L * exact.rational(result.rate)
        truths[f"the upper bound for L = {L}"] = exact.is_below(cost, bound)
    # Without a horizon of its own, the lower end is for the game's and the upper for every one.
    truths["value"] = limits.admit(*claim)
    forged = _forged(rng, result, claim, dict.fromkeys(("lower", "upper"), limits))
    return Trial(result.with_claims(claim), truths, forged)


def _value(rng: np.random.Generator, result: fd.Bounds) -> Trial:
    game, alpha, x = result.game, int(rng.integers(2)), result.game.x0
    k = int(rng.integers(game.horizon)) * (rng.random() < 0.2)
    has_tree = result.charging == "paper" and game.is_plain
    rtol = 10 ** rng.uniform(-12 if has_tree else -7, -1 if has_tree else -3)
    claim = result.at(x, alpha, rtol, k=k, max_nodes=None if has_tree else _budget(rng))
    limits = plays.known(result, game, claim, x)
    truths = {"value": limits.admit(*claim), "bounds": limits.admit(*_forms(result, x, alpha, k))}
    if not _is_exact(limits):
        truths["play"] = plays.played(rng, result, claim, x).admit(*claim)
    forged = _forged(rng, result, claim, dict.fromkeys(("lower", "upper"), limits))
    return Trial(result.with_claims(claim), truths, forged)


def _extreme(rng: np.random.Generator, result: fd.Bounds) -> Trial:
    game, kind = result.game, str(rng.choice(["max", "min"]))
    alpha = int(rng.integers(2)) * bool(np.isfinite(result.upper[1, 0]).all())
    n, P = game.n, (result.solution.P if result.solution else result.upper)[alpha, 0]
    R = [np.eye(n), games.reference(rng, n), P][rng.choice(3, p=[0.5, 0.3, 0.2])]
    budget = int(10 ** rng.uniform(1, 3)) if result.charging == "paper" else _budget(rng) // 4
    claim = result.extreme(kind, alpha, 10 ** rng.uniform(-6, -2), R, budget=budget)

    def ratio(x: Array, limits: Limits) -> Limits:
        unit = exact.form(exact.matrix(R), exact.matrix(x))
        return Limits(*(end if isinstance(end, float) else end / unit for end in limits))

    nudges = rng.standard_normal((6, n)) * 10 ** rng.uniform(-4, 1, (6, 1))
    states = [claim.x, *(claim.x + nudges[:4]), *(claim.x * (1 + nudges[4:])), *np.eye(n)]
    ratios = [ratio(x, plays.known(result, game, claim, x)) for x in states]
    tests = ratios
    if not _is_exact(ratios[0]):
        tests = [ratio(x, plays.played(rng, result, claim, x)) for x in states[:3]]

    def ends(each: list[Limits]) -> dict[str, Limits]:
        """The inner end is the ratio at the claim's own state, and the outer is beyond all."""
        lows, highs = zip(*each, strict=True)
        outer = Limits(max(lows, key=exact.order), min(highs, key=exact.order))
        return (
            {"lower": each[0], "upper": outer}
            if kind == "max"
            else {"lower": outer, "upper": each[0]}
        )

    truths = {
        "lower": exact.is_below(claim.lower, ends(tests)["lower"].high),
        "upper": exact.is_below(ends(tests)["upper"].low, claim.upper),
    }
    return Trial(result.with_claims(claim), truths, _forged(rng, result, claim, ends(ratios)))


def _forged(
    rng: np.random.Generator, result: fd.Bounds, claim: Any, limits: dict[str, Limits]
) -> Iterator[tuple[str, fd.Bounds]]:
    """Where the value is not known, a forged end must cross the honest claim's other end.

    If both then verified, one of the two would be false.
    """
    for side, (low, high) in limits.items():
        limits[side] = Limits(
            max(low, claim.lower, key=exact.order), min(high, claim.upper, key=exact.order)
        )
    for what, false in graph_forgeries.false_claims(rng, result, claim, limits):
        yield what, result.with_claims(false)
    if claim.kind != "value" or not (
        claim.lower_graph or claim.upper_graph or result.lower_envelopes
    ):
        return
    if not claim.horizon:
        yield from _forged_bound(rng, result, claim, limits["lower"])
    for what, game in graph_forgeries.false_games(rng, result, claim):
        if result.steady or not (claim.lower_graph or claim.upper_graph) or rng.random() < 0.3:
            policy = (fd.Policy if result.solution else type(result.policy))(
                game, result.policy.K, result.W
            )
            bounds = replace(result, policy=policy)
        elif result.charging == "paper":  # with true bounds, so that only the graph is at fault
            bounds = fd.certify(fd.Policy(game, result.K, result.W))
        else:
            K = result.K if result.K_reply is None else None
            bounds = fd.saddle(game, K, takeovers=result.takeovers, aim=0)
        yield what, bounds.with_claims(claim)


def _forged_bound(
    rng: np.random.Generator, result: fd.Bounds, claim: Any, limits: Limits
) -> Iterator[tuple[str, fd.Bounds]]:
    """A bound on all states that has envelopes, moved past the value at the claim's state."""
    end, x, where = int(rng.integers(2)), claim.x, (claim.alpha, claim.k)
    side, limit, own = ("lower", "upper")[end], limits[1 - end], _forms(result, x, *where)[end]
    if result.steady or not getattr(result, f"{side}_envelopes") or isinstance(own, float):
        return
    with np.errstate(all="ignore"):
        move = (float(limit) - float(own)) * (1 + 1e-9)
        name = side + "_constant" * bool(result.has_constants and rng.random() < 0.5)
        moved = np.array(getattr(result, name))
        moved[where] += move if name != side else move * np.outer(x / (x @ x), x / (x @ x))
    forged = replace(result, **{name: moved})
    if np.isfinite(moved[where]).all() and not limits.admit(*_forms(forged, x, *where)):
        yield "bound", forged


def _forms(result: fd.Bounds, x: Array, alpha: int, k: int) -> list[Any]:
    """The two bounds at x."""
    sides = (result.lower, result.lower_constant), (result.upper, result.upper_constant)
    return [
        math.inf
        if P[alpha, k, 0, 0] == math.inf
        else exact.form(exact.matrix(P[alpha, k]), exact.matrix(x)) + exact.rational(c[alpha, k])
        for P, c in sides
    ]


def _is_exact(limits: Limits) -> bool:
    return exact.order(limits.low) == exact.order(limits.high)


def _budget(rng: np.random.Generator) -> int:
    """From one round of the search for a graph to several."""
    return int(10 ** rng.uniform(3.5, 5))


UNVERIFIED = "bounds alone"
KINDS = {
    UNVERIFIED: Kind(635, _bounds_only),
    "value at a state": Kind(78, partial(_lines, _value)),
    "extreme": Kind(42, partial(_lines, _extreme)),
    "solution and floor": Kind(45, _floor),
    "envelope bounds": Kind(18, _envelopes),
    "saddle value": Kind(42, partial(_saddle, _value, games.draw)),
    "saddle extreme": Kind(15, partial(_saddle, _extreme, games.draw)),
    "steady saddle": Kind(12, _steady),
    "general game, fixed gains": Kind(24, _general_policy),
    "general game, saddle": Kind(24, partial(_saddle, _value, games.general)),
    "given rule or failing takeovers": Kind(30, _given_rule),
    "fit": Kind(10, _fit),
    "named law": Kind(8, noisy.scalar_value),
    "simulated play": Kind(7, noisy.simulated),
    "long run": Kind(5, noisy.long_run),
    "larger long run": Kind(5, noisy.larger_long_run),
}
