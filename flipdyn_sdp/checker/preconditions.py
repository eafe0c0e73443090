"""What every proof takes for granted of a certificate's numbers. These tests involve no rounding.

finite      every float, but for the three cases below
+∞          only in the saddle game: a bound on V1, for all x, from some stage back to the first;
            a graph's node for V1; and an end of a claim
NaN         the lines and the spectrum of such a stage, or of a side with envelopes; η and the
            floor, which `labels` and `floors` judge
symmetric   every cost, bound, P̄ and R. The tests of definiteness read one triangle.
signs       a ≥ 0 and d ≥ 0, for Theorem 1's h; every multiplier τ ≥ 0, for the S-procedure;
            no fee, slack or multiplier of an envelope is negative, and its λ is at most 1
plain       lines, trees and cones need prices that are numbers, no fee and no noise. P̄ may have
            matrices for prices, each zero or with a positive first entry.
gains       a graph has none for a player whose gains the game fixes, as `Player` would use them
steady      the game does not vary in time, and nor do K and the upper side
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from .._types import Array
from ..certificate.records import (
    SIDES,
    Certificate,
    ClaimRecord,
    CutRecord,
    EnvelopeRecord,
    NarrowRecord,
    NodesRecord,
)

_SYMMETRIC = {"G0", "G1", "G0_final", "G1_final", "M", "N", "lower", "upper", "P", "reference"}
_SYMMETRIC |= {"a", "d", "noise", "noise_intensity"}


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
    yield from _array_faults("", vars(result))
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
        for side in SIDES:
            for alpha, nodes in enumerate(claim.graph(side) or ()):
                if nodes.gains is not None and result.has_given_gain(alpha):
                    yield (
                        f"claims[{number}].{side}_graph[{alpha}] has nodes with gains of their "
                        f"own, but the game fixes {'KW'[alpha]}"
                    )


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
    first_finite = int(bound.is_infinite(slice(None)).sum()) if result.free else 0
    V0, V1 = bound.matrices
    lines = np.hstack([*bound.lines, bound.spectrum])
    if not (np.isfinite(V0).all() and np.isfinite(V1[first_finite:]).all()):
        yield f"{side} has entries that are missing or not finite"
    if not (V1[:first_finite] == np.inf).all():
        yield f"{side} has entries that are finite, at a stage where others are not"
    yield from _array_faults(f"{side}_", {"constant": bound.constants})
    for alpha, envelopes in enumerate(bound.envelopes or ()):
        yield from _envelope_faults(f"{side}_envelopes[{alpha}].", envelopes)
    if bound.envelopes:
        if not np.isnan(lines).all():
            yield f"{side} has both lines and envelopes"
    elif not (np.isnan(lines[:first_finite]).all() and np.isfinite(lines[first_finite:]).all()):
        yield f"{side}_lines and {side}_spectrum must be finite just where {side} is"
    yield from _asymmetries(side, bound.matrices)


def _steady_faults(result: Certificate) -> Iterator[str]:
    game, upper = result.game, result.upper.matrices
    data = [game.E, game.B, game.H, game.G0, game.G1, game.M, game.N, game.a, game.d]
    # A number or a matrix varies in time if it has one more axis.
    if any(X is not None and X.ndim % 2 for X in (*data, game.a_fee, game.d_fee, game.noise)):
        yield "a steady result needs a game that does not vary in time"
    if (result.K[0] != result.K).any() or (upper != upper[:, :1]).any():
        yield "a steady result needs one K and one upper bound for all stages"
    if not game.is_affine and any(c.upper_graph and not c.horizon for c in result.claims):
        yield "in a steady result, a claim with an upper graph needs a horizon"


def _general_faults(result: Certificate) -> Iterator[str]:
    if not (result.lower.envelopes and result.upper.envelopes):
        yield "matrix prices, fees and noise need bounds with envelopes"
    extras = result.game.a_fee, result.game.d_fee, result.game.noise
    if result.game.is_affine and not any(part is not None and part.any() for part in extras):
        yield "the fees and the noise are all zero, and must then be left out"
    if result.solution and result.game.is_affine:
        yield "P-bar needs a game with no fee and no noise"
    for name, price in (("a", result.game.a), ("d", result.game.d)) if result.solution else ():
        if price.ndim > 1 and (price.any(axis=(-2, -1)) & (price[..., 0, 0] <= 0)).any():
            yield f"P-bar needs the matrix {name} to be zero or definite"
    for number, claim in enumerate(result.claims):
        if len(claim.tree) > 1 or any(isinstance(step, NarrowRecord) for step in claim.steps):
            yield f"claims[{number}] has a tree, which needs plain prices and no noise"
        if result.game.is_affine and claim.kind != "value":
            yield f"claims[{number}] is an extreme of a ratio, which fees and noise rule out"


def _envelope_faults(place: str, envelopes: EnvelopeRecord) -> Iterator[str]:
    yield from _array_faults(place, vars(envelopes))
    for name in ("weights", "rates", "caps", "slack"):
        if (values := getattr(envelopes, name)) is not None and (values < 0).any():
            yield f"{place}{name} has a negative entry"
    if (envelopes.weights > 1).any():
        yield f"{place}weights has an entry above 1"


def _graph_faults(place: str, graph: Sequence[NodesRecord], charging: str) -> Iterator[str]:
    for alpha, nodes in enumerate(graph):
        at, matrices = f"{place}[{alpha}].", nodes.matrices
        if alpha and charging == "applied":
            matrices = matrices[(matrices != np.inf).any(axis=(1, 2))]
        yield from _array_faults(at, {"matrices": matrices, "gains": nodes.gains})
        if (matrices != matrices.mT).any():
            yield f"{at}matrices is not symmetric"
        yield from _envelope_faults(at, nodes.envelopes)


def _claim_faults(place: str, claim: ClaimRecord, charging: str) -> Iterator[str]:
    fields = dict(vars(claim))
    for end in SIDES:
        if charging == "applied" and fields[end] == np.inf:
            del fields[end]
    yield from _array_faults(place, fields)
    for side in SIDES:
        yield from _graph_faults(f"{place}{side}_graph", claim.graph(side) or (), charging)
    if claim.horizon is not None and claim.lower_graph is None:
        yield f"{place}horizon needs a lower graph"
    for number, step in enumerate(claim.steps):
        yield from _array_faults(at := f"{place}steps[{number}].", vars(step))
        if not isinstance(step, CutRecord) and (step.multipliers < 0).any():
            yield f"{at}multipliers has a negative entry"
        if isinstance(step, NarrowRecord) and charging != "paper":
            yield f"{at}tree narrows a region, which needs the paper's fixed gains"
