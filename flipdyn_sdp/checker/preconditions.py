"""What every proof takes for granted of a certificate's numbers. These tests involve no rounding.

finite      every float, but for the three cases below
+∞          only in the saddle game: a bound on V1, for all x, from some stage back to the first;
            and an end of a claim
NaN         the lines and the spectrum of such a stage; η and the floor, which `labels` and
            `floors` judge
symmetric   every cost, bound, P̄ and R. The tests of definiteness read one triangle.
signs       a ≥ 0 and d ≥ 0, for Theorem 1's h; every multiplier τ ≥ 0, for the S-procedure
steady      the game does not vary in time, and nor do K and the upper side
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from .._types import Array
from ..certificate.records import SIDES, Certificate, ClaimRecord, CutRecord, NarrowRecord

_SYMMETRIC = {"G0", "G1", "G0_final", "G1_final", "M", "N", "lower", "upper", "P", "reference"}


def broken_precondition(result: Certificate) -> str | None:
    """A sentence about the first one that fails."""
    return next(_faults(result), None)


def _faults(result: Certificate) -> Iterator[str]:
    game = result.game
    yield from _array_faults("game.", vars(game))
    yield from _array_faults("plant.", vars(game.plant) if game.plant else {})
    for name, price in (("a", game.a), ("d", game.d)):
        if (price < 0).any():
            yield f"the takeover cost {name} is negative"
    if game.sampling_time is not None and game.sampling_time <= 0:
        yield "game.sampling_time is not positive"
    if game.plant and game.plant.dt <= 0:
        yield "plant.dt is not positive"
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


def _array_faults(place: str, fields: dict[str, Any]) -> Iterator[str]:
    """Of the floats and arrays among a record's fields."""
    for name, value in fields.items():
        if isinstance(value, float | np.ndarray) and not np.isfinite(value).all():
            yield f"{place}{name} has entries that are missing or not finite"
        elif isinstance(value, np.ndarray) and name in _SYMMETRIC:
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
    if not (np.isnan(lines[:first_finite]).all() and np.isfinite(lines[first_finite:]).all()):
        yield f"{side}_lines and {side}_spectrum must be finite just where {side} is"
    yield from _asymmetries(side, bound.matrices)


def _steady_faults(result: Certificate) -> Iterator[str]:
    game, upper = result.game, result.upper.matrices
    matrices = game.E, game.B, game.H, game.G0, game.G1, game.M, game.N
    if game.a.ndim or game.d.ndim or any(matrix.ndim == 3 for matrix in matrices):
        yield "a steady result needs a game that does not vary in time"
    if (result.K[0] != result.K).any() or (upper != upper[:, :1]).any():
        yield "a steady result needs one K and one upper bound for all stages"


def _claim_faults(place: str, claim: ClaimRecord, charging: str) -> Iterator[str]:
    fields = dict(vars(claim))
    for end in SIDES:
        if charging == "applied" and fields[end] == np.inf:
            del fields[end]
    yield from _array_faults(place, fields)
    for number, step in enumerate(claim.steps):
        yield from _array_faults(at := f"{place}steps[{number}].", vars(step))
        if not isinstance(step, CutRecord) and (step.multipliers < 0).any():
            yield f"{at}multipliers has a negative entry"
        if isinstance(step, NarrowRecord) and charging != "paper":
            yield f"{at}tree narrows a region, which needs the paper's fixed gains"
