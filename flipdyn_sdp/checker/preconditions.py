"""What every proof takes for granted of a certificate's numbers. These tests involve no rounding.

finite      every float, but for the cases below
+∞          only in the saddle game: a whole bound or node, an end of a claim, or the rate. With
            lines, that is a bound on V1 from some stage back to the first.
NaN         the lines and the spectrum of such a stage, or of a side with a graph; η and the
            floor, which `labels` and `floors` judge
symmetric   every cost, bound, P̄ and R. The tests of definiteness read one triangle.
signs       a ≥ 0 and d ≥ 0, for Theorem 1's h; every multiplier τ ≥ 0, for the S-procedure;
            no fee, slack or multiplier of a node is negative; a chance or a λ is at most 1
plain       lines, trees and cones need prices that are numbers, sure takeovers, and no fee, noise
            or given defence. P̄ may have matrices for prices, each zero or with a positive first
            entry.
gains       a graph has none for a player whose gains the game fixes, and else needs its own
steady      the game does not vary in time, and nor do K and the upper side, but by a timer's phase
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from .._types import Array
from ..certificate.graphs import GraphRecord
from ..certificate.records import (
    SIDES,
    Certificate,
    ClaimRecord,
    CutRecord,
    GameRecord,
    NarrowRecord,
)

_SYMMETRIC = {"G0", "G1", "G0_final", "G1_final", "M", "N", "lower", "upper", "P", "reference"}
_SYMMETRIC |= {"a", "d", "noise", "noise_intensity", "sensor_noise", "weight"}


def broken_precondition(result: Certificate) -> str | None:
    """A sentence about the first one that fails."""
    return next(_faults(result), None)


def _faults(result: Certificate) -> Iterator[str]:
    game = result.game
    yield from _array_faults("game.", vars(game))
    yield from _array_faults("plant.", vars(game.plant) if game.plant else {})
    for name, price in (("a", game.a), ("d", game.d)):
        if price.ndim < 2 and (price < 0).any():
            yield f"the takeover cost {name} is negative"
    for name, fee in (("a_fee", game.a_fee), ("d_fee", game.d_fee)):
        if fee is not None and (fee < 0).any():
            yield f"{name} is negative"
    yield from _chance_faults(game)
    if not game.is_plain:
        yield from _general_faults(result)
    if game.sampling_time is not None and game.sampling_time <= 0:
        yield "game.sampling_time is not positive"
    if game.plant and game.plant.dt is not None and game.plant.dt <= 0:
        yield "plant.dt is not positive"
    intensity = game.plant.noise_intensity if game.plant else None
    if intensity is not None and (game.noise is None or intensity.shape != game.noise.shape):
        yield "plant.noise_intensity needs a game.noise of the same shape"
    if result.steady:
        yield from _steady_faults(result)
    yield from _array_faults("", vars(result) | ({"rate": None} if result.rate == np.inf else {}))
    for side in SIDES:
        yield from _bound_faults(result, side)
    if solution := result.solution:
        yield from _array_faults("", {"P": solution.P})
        if np.isinf(solution.eta).any() or np.isinf(solution.width_floor).any():
            yield "eta or width_floor has entries that are not finite"
        for number, proof in enumerate(solution.floor_proofs.values()):
            yield from _array_faults(f"floor_proofs[{number}].", vars(proof))
    for number, claim in enumerate(result.claims):
        yield from _claim_faults(f"claims[{number}].", claim, result.charging)
    for place, graph in result.graphs():
        yield from _graph_faults(place, graph, result)


def _chance_faults(game: GameRecord) -> Iterator[str]:
    numbers = game.rule.numbers if game.rule else {}
    yield from _array_faults("defence.", {**numbers, **(vars(game.loop) if game.loop else {})})
    chances = {k: v for k, v in numbers.items() if k in ("chance", "chances", "quiet", "ringing")}
    for name, chance in (
        chances | {"a_success": game.a_success, "d_success": game.d_success}
    ).items():
        if not np.all((chance >= 0) & (chance <= 1)):
            yield f"{name} is not a probability"
    if numbers.get("delta", 0) < 0:
        yield "the threshold delta is negative"
    for noise in (
        (game.noise, game.loop.sensor_noise if game.loop else None)
        if game.noise_law == "uniform"
        else ()
    ):
        if noise is not None and (noise != np.abs(noise) * np.eye(noise.shape[-1])).any():
            yield "uniform noise needs a covariance that is diagonal, with no negative entry"


def _array_faults(place: str, fields: dict[str, Any]) -> Iterator[str]:
    """Of the floats and arrays among a record's fields."""
    for name, value in fields.items():
        if isinstance(value, float | np.ndarray) and not np.isfinite(value).all():
            yield f"{place}{name} has entries that are missing or not finite"
        elif isinstance(value, np.ndarray) and value.ndim > 1 and name in _SYMMETRIC:
            yield from _asymmetries(place.removeprefix("game.") + name, value)


def _asymmetries(name: str, stack: Array) -> Iterator[str]:
    for index in np.argwhere((stack != stack.mT).any(axis=(-2, -1))):
        yield (
            f"stage {index[-1]}: {name} is not symmetric"
            if len(index)
            else f"{name} is not symmetric"
        )


def _bound_faults(result: Certificate, side: str) -> Iterator[str]:
    bound = result.bound(side)
    lines = np.hstack([*bound.lines, bound.spectrum])
    yield from _array_faults(f"{side}_", {"constant": bound.constants})
    if graph := bound.graph:  # `proofs.chains` compares the matrices with its own
        if not np.isnan(lines).all():
            yield f"{side} has both lines and a graph"
        counts = (graph.stages + (graph.closing != "cycle"),) * 2 + (graph.stages,) * 2
        depths = [part.depths for part in graph.nodes] + [part.depths for part in graph.controls]
        for each, count in zip(depths, counts, strict=True):
            if len(each) != count or (each != np.arange(count)).any():
                yield f"{side}_graph must have one node of each kind for each stage and alpha"
        return
    first_finite = int(bound.is_infinite(slice(None)).sum()) if result.free else 0
    V0, V1 = bound.matrices
    if not (np.isfinite(V0).all() and np.isfinite(V1[first_finite:]).all()):
        yield f"{side} has entries that are missing or not finite"
    if not (V1[:first_finite] == np.inf).all():
        yield f"{side} has entries that are finite, at a stage where others are not"
    if not (np.isnan(lines[:first_finite]).all() and np.isfinite(lines[first_finite:]).all()):
        yield f"{side}_lines and {side}_spectrum must be finite just where {side} is"
    yield from _asymmetries(side, bound.matrices)


def _steady_faults(result: Certificate) -> Iterator[str]:
    game, upper = result.game, result.upper.matrices
    data = [game.E, game.B, game.H, game.G0, game.G1, game.M, game.N, game.a, game.d]
    # A number or a matrix varies in time if it has one more axis.
    if any(X is not None and X.ndim % 2 for X in (*data, game.a_fee, game.d_fee, game.noise)):
        yield "a steady result needs a game that does not vary in time"
    if (result.K[0] != result.K).any() and (game.period == 1 or result.has_given_gain(0)):
        yield "a steady result needs one K for all stages"
    if (upper != upper[:, :1]).any() and game.period == 1:
        yield "a steady result needs one upper bound for all stages"
    if game.rule and (
        game.rule.kind == "timetable" or game.rule.numbers.get("phase", 0) >= game.period
    ):
        yield "a steady result needs a takeover rule that repeats from the first stage"
    if any(claim.horizon and claim.k % game.period for claim in result.claims):
        yield "a claim with a horizon of its own must start at the timer's first phase"
    if not game.is_affine and any(
        c.upper_graph and not (c.horizon or c.baseline) for c in result.claims
    ):
        yield "in a steady result, a claim with an upper graph needs a horizon"


def _general_faults(result: Certificate) -> Iterator[str]:
    if not (result.lower.graph and result.upper.graph):
        yield "lines need the paper's prices, sure takeovers, no noise and no given defence"
    extras = result.game.a_fee, result.game.d_fee, result.game.noise
    if any(part is not None and not part.any() for part in extras):
        yield "fees or a noise that are all zero must be left out"
    if result.solution and (result.game.is_affine or result.game.can_fail):
        yield "P-bar needs a game with sure takeovers, no fee and no noise"
    for name, price in (("a", result.game.a), ("d", result.game.d)) if result.solution else ():
        if price.ndim > 1 and (price.any(axis=(-2, -1)) & (price[..., 0, 0] <= 0)).any():
            yield f"P-bar needs the matrix {name} to be zero or definite"
    for number, claim in enumerate(result.claims):
        if len(claim.tree) > 1 or any(isinstance(step, NarrowRecord) for step in claim.steps):
            yield f"claims[{number}] has a tree, which needs plain prices and no noise"
        if result.game.is_affine and claim.is_extreme:
            yield f"claims[{number}] is an extreme of a ratio, which fees and noise rule out"


def _graph_faults(place: str, graph: GraphRecord, result: Certificate) -> Iterator[str]:
    yield from _array_faults(f"{place}.", vars(graph))
    for number, cells in enumerate(graph.cells):
        yield from _array_faults(f"{place}.cells[{number}].", vars(cells))
    for alpha, (nodes, controls) in enumerate(zip(graph.nodes, graph.controls, strict=True)):
        at, matrices = f"{place}.nodes[{alpha}].", nodes.matrices
        if result.free and nodes.is_infinite.any():
            matrices = matrices[(matrices != np.inf).any(axis=(1, 2))]
        yield from _array_faults(at, vars(nodes) | {"matrices": matrices})
        yield from _array_faults(f"{place}.controls[{alpha}].", {"gains": controls.gains})
        if (matrices != matrices.mT).any():
            yield f"{at}matrices is not symmetric"
        if (nodes.multipliers < 0).any() or (nodes.slack is not None and (nodes.slack < 0).any()):
            yield f"{at}multipliers or slack has a negative entry"
        if (nodes.multipliers[:, : 2 if result.game.rule else 1] > 1).any():
            yield f"{at}multipliers has a lambda above 1"
        # A claim may leave out its opponent's best gains, which `proofs.control` can find.
        is_found = place.startswith("claims") and place.endswith(f"{SIDES[alpha]}_graph")
        if controls.gains is not None and result.has_given_gain(alpha):
            yield f"{place} has gains of its own, but the game fixes {'KW'[alpha]}"
        if controls.gains is None and not (result.has_given_gain(alpha) or is_found):
            yield f"{place} needs gains of its own, since the game leaves {'KW'[alpha]} free"


def _claim_faults(place: str, claim: ClaimRecord, charging: str) -> Iterator[str]:
    fields = dict(vars(claim))
    for end in SIDES:
        if charging == "applied" and fields[end] == np.inf:
            del fields[end]
    yield from _array_faults(place, fields)
    if claim.baseline:
        yield from _claim_faults(f"{place}baseline.", claim.baseline, charging)
    if claim.kind == "long_run" and not claim.lower <= claim.upper:
        yield f"{place}lower is above its upper end"
    if claim.kind == "fit" and claim.horizon is not None:
        yield f"{place}horizon has no place here: a fit is for one horizon, the game's"
    if claim.horizon is not None and claim.lower_graph is None:
        yield f"{place}horizon needs a lower graph"
    for number, step in enumerate(claim.steps):
        yield from _array_faults(at := f"{place}steps[{number}].", vars(step))
        if not isinstance(step, CutRecord) and (step.multipliers < 0).any():
            yield f"{at}multipliers has a negative entry"
        if isinstance(step, NarrowRecord) and charging != "paper":
            yield f"{at}tree narrows a region, which needs the paper's fixed gains"
