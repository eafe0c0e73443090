"""A result with fees or noise, written in the state z = (x, 1). Numbers are only copied.

There a fee is the corner of a price's matrix, and a bound's constant is the corner of its matrix.
A form that bounds the lifted game's value at every z does so at (x, 1).
"""

from dataclasses import replace
from typing import Any

import numpy as np

from .._types import Array
from ..certificate.records import SIDES, Certificate, GameRecord


def lifted(result: Certificate) -> Certificate:
    if not result.game.is_affine:
        return result
    changes: dict[str, Any] = {"game": _game(result.game)}
    for name in ("K", "W", "K_reply", "W_reply"):
        if (gains := getattr(result, name)) is not None:
            changes[name] = _padded(gains, 0, 1)
    for side in SIDES:
        bound = result.bound(side)
        matrices = _bordered(bound.matrices, bound.constants)
        matrices[1, bound.is_infinite(slice(None))] = np.inf
        changes[side] = replace(bound, matrices=matrices)
    claims = (replace(claim, x=np.append(claim.x, 1.0)) for claim in result.claims)
    return replace(result, claims=tuple(claims), **changes)


def price_matrices(price: Array, n: int) -> Array:
    """A number, or one for each stage, as that multiple of I."""
    return price if price.ndim > 1 else price[..., None, None] * np.eye(n)


def _game(game: GameRecord) -> GameRecord:
    """Its fees stay in the record only to mark it as affine: they are part of a and d now."""
    changes: dict[str, Any] = {"E": _bordered(game.E, 1.0), "plant": None}
    changes |= {name: _padded(getattr(game, name), 1, 0) for name in "BH"}
    for name in ("G0", "G1", "G0_final", "G1_final", "noise"):
        if (matrix := getattr(game, name)) is not None:
            changes[name] = _bordered(matrix, None)
    for name, price, fee in (("a", game.a, game.a_fee), ("d", game.d, game.d_fee)):
        changes[name] = _bordered(price_matrices(price, game.n), fee)
    return replace(game, **changes)


def _padded(matrices: Array, rows: int, columns: int) -> Array:
    return np.pad(matrices, [(0, 0)] * (matrices.ndim - 2) + [(0, rows), (0, columns)])


def _bordered(matrices: Array, corner: Array | float | None) -> Array:
    stack = np.broadcast_shapes(matrices.shape[:-2], np.shape(0 if corner is None else corner))
    larger = _padded(np.broadcast_to(matrices, (*stack, *matrices.shape[-2:])), 1, 1)
    larger[..., -1, -1] = 0.0 if corner is None else corner
    return larger
