"""Cells of a noise with a known law: slabs across the directions that matter most to a takeover.

The noise is Ft + ρ. The coordinates of t are independent, and standard normal or uniform on
[−1, 1], and ρ is independent of them. A cell is one slab of each coordinate.
"""

from dataclasses import dataclass
from functools import cache, reduce

import numpy as np
from scipy.special import ndtr, ndtri

from ..._types import Array
from ...certificate.graphs import CellsRecord
from ...game.algebra import EPS, UNDERFLOW, congruence
from ..settings import CUT_STRETCH, RIDGE

_VARIANCES = {"gaussian": 1.0, "uniform": 1 / 3}  # of a coordinate of t


@dataclass(frozen=True, eq=False, repr=False)
class Cells:
    """`moments` has E[(ξ, 1)(ξ, 1)ᵀ] over each cell, and `sizes` bounds the terms of each entry."""

    record: CellsRecord
    moments: Array
    sizes: Array


def choose_cells(law: str, noise: Array, weight: Array, most: int) -> Cells | None:
    """At most so many, which leave the least variance as the form `weight` sees it."""
    variances, directions = _directions(law, noise[:-1, :-1], weight[:-1, :-1])
    slabs = np.ones(len(variances), dtype=np.intp)
    while True:  # the next slab goes where it removes the most variance for its price in cells
        removed = [_variance_left(law, s) - _variance_left(law, s + 1) for s in slabs]
        gains = (
            variances * removed / np.log1p(1 / slabs) * (slabs.prod() / slabs * (slabs + 1) <= most)
        )
        if not (gains > 0).any():
            break
        slabs[gains.argmax()] += 1
    if not (cut := slabs > 1).any():
        return None
    directions, slabs = directions[:, cut], slabs[cut]
    if law == "gaussian":  # YᵀΣY must be clearly below I
        gram, size = (congruence(f(directions), f(noise[:-1, :-1])) for f in (np.positive, np.abs))
        room = RIDGE + 8 * len(noise) * EPS * size.sum()
        directions = directions / np.sqrt(np.linalg.eigvalsh(gram)[-1] + room)
    cuts = np.concatenate([_cuts(law, count) for count in slabs.tolist()])
    return cells_of(law, noise, CellsRecord(directions, slabs, cuts))


def cells_of(law: str, noise: Array, record: CellsRecord) -> Cells:
    Y, r = record.directions, len(record.slabs)
    F = np.zeros((len(noise), r + 1))  # takes (t, 1) to (Ft, 1)
    F[:-1, :r] = (
        noise[:-1, :-1] @ Y if law == "gaussian" else Y * np.sqrt(3 * noise.diagonal()[:-1, None])
    )
    rest = noise - _VARIANCES[law] * F @ F.T
    F[-1, -1] = 1.0
    # Entry (i, j) of a cell's E[(t, 1)(t, 1)ᵀ] is a product with one factor for each coordinate.
    powers = np.eye(r + 1, dtype=np.intp)[:r, :, None] + np.eye(r + 1, dtype=np.intp)[:r, None]
    factors = [
        _slab_moments(law, cuts)[:, power]
        for cuts, power in zip(record.by_direction(), powers, strict=True)
    ]
    moments = reduce(lambda X, Z: (X[:, None] * Z).reshape(-1, r + 1, r + 1), factors)
    chances = moments[:, -1:, -1:]
    moments = congruence(F.T, moments) + chances * rest
    spread = noise.diagonal().copy()
    if law == "gaussian":  # ΣY may cancel
        spread[:-1] += ((np.abs(noise[:-1, :-1]) @ np.abs(Y)) ** 2).sum(axis=1)
    roots = np.sqrt(np.abs(moments.diagonal(0, 1, 2)) + chances[:, 0] * spread)
    return Cells(record, moments, roots[:, :, None] * roots[:, None])


def _directions(law: str, noise: Array, weight: Array) -> tuple[Array, Array]:
    """The weighted variance along each, and the columns Y for which t = Yᵀξ, up to a factor."""
    if law == "uniform":
        return noise.diagonal() * weight.diagonal(), np.eye(len(noise))
    scale = np.sqrt(np.maximum(noise.diagonal(), 0)) + UNDERFLOW**0.5
    values, vectors = np.linalg.eigh(noise / scale / scale[:, None])
    root = scale[:, None] * vectors * np.sqrt(np.maximum(values, 0))
    variances, turn = np.linalg.eigh(congruence(root, weight))
    kept = variances > RIDGE * variances[-1] + UNDERFLOW
    return variances[kept], weight @ root @ turn[:, kept] / variances[kept]


def _cuts(law: str, slabs: int) -> Array:
    shares = np.arange(1, slabs) / slabs
    return CUT_STRETCH * ndtri(shares) if law == "gaussian" else 2 * shares - 1


def _slab_moments(law: str, cuts: Array) -> Array:
    """For each slab: E[1], E[t] and E[t²] over it."""
    if law == "uniform":
        ends = np.r_[-1.0, cuts, 1.0][:, None]
        return np.diff(ends ** [1, 2, 3] / [2, 4, 6], axis=0)
    density = np.exp(-(cuts**2) / 2) / np.sqrt(2 * np.pi)
    below = np.stack([ndtr(cuts), -density, ndtr(cuts) - cuts * density], axis=1)
    return np.diff(np.vstack([[0, 0, 0], below, [1, 0, 1]]), axis=0)


@cache
def _variance_left(law: str, slabs: int) -> float:
    """The share of a coordinate's variance that lies within its slabs."""
    chances, means, _ = _slab_moments(law, _cuts(law, slabs)).T
    return float(1 - (means**2 / chances).sum() / _VARIANCES[law])
