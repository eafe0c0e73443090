"""The chance move: the noise. With a known law, each of its cells may lead to another node."""

from typing import NamedTuple

import numpy as np

from ..._types import Array
from ...game.algebra import finite_part
from .. import rounding
from ..rules import Rules, Side
from .cells import Cells
from .nodes import best_links, linked


class Expected(NamedTuple):
    """Expected next values, as forms in the state before the noise, to within ±diag(error)."""

    forms: Array
    error: Array | None = None


def backward(
    rules: Rules, k: int, forms: Array, links: Array | None, cells: Cells | None
) -> Expected:
    """One for each row of links. Without links, one for each of the next stage's `forms`."""
    if cells is None:
        P = forms if links is None else linked(forms, links[:, 0])
        if (noise := rules.stage(k).noise) is None:
            return Expected(P)
        R, error = P.copy(), rounding.noise_error(P, noise)
        R[:, -1, -1] += (P * noise).sum(axis=(1, 2))  # however the noise is distributed
    else:
        assert links is not None
        P = linked(forms, links[:, : len(cells.moments)])
        R = _expectation(P, cells.moments)
        error = rounding.cell_error(_expectation(np.abs(P), cells.sizes), len(cells.sizes))
    R[(P[..., 0, 0] == np.inf).reshape(len(P), -1).all(axis=1)] = np.inf
    return Expected(R, finite_part(error))


def best_children(side: Side, forms: Array, moments: Array, cells: Cells) -> Array:
    """For each moment before the noise and each cell, the node that is best where they lead."""
    corner, sent = forms[:, 0, 0], _sent(moments, cells)
    unbounded = (corner == np.inf) & (side == Side.LOWER)
    useless = ~np.isfinite(corner) & ~unbounded
    links = best_links(forms, unbounded, useless, side, sent, mirrors=True)[0]
    return links.reshape(len(moments), -1)


def forward(rules: Rules, k: int, moments: Array, cells: Cells | None) -> Array:
    """The moments after the noise, one for each cell."""
    if cells is not None:
        return _sent(moments, cells)
    noise = rules.stage(k).noise
    return moments if noise is None else moments + moments[:, -1:, -1:] * noise


def _sent(moments: Array, cells: Cells) -> Array:
    """E[(z + ξ)(z + ξ)ᵀ] over each cell, from E[zzᵀ] and the cell's E[(ξ, 1)(ξ, 1)ᵀ]."""
    noise, z = cells.moments.copy(), moments[:, None]
    chances, means = noise[:, -1:, -1:].copy(), noise[:, :, -1:].copy()
    noise[:, -1] = noise[:, :, -1] = means[:, -1] = 0.0
    cross = means * z[..., -1:, :]
    sent = chances * z + cross + cross.mT + z[..., -1:, -1:] * noise
    return sent.reshape(-1, *moments.shape[1:])


def _expectation(P: Array, moments: Array) -> Array:
    """Σⱼ E[(z + ξ)ᵀPⱼ(z + ξ) over cell j], as a form in z. P is (nodes, cells, size, size)."""
    count, cells, size, _ = P.shape
    R = (moments[:, -1, -1] @ P.reshape(count, cells, -1)).reshape(count, size, size)
    R = R / 2 + R.mT / 2
    R[:, -1] = R[:, :, -1] = moments[:, -1].ravel() @ P.reshape(count, -1, size)
    R[:, -1, -1] = P.reshape(count, -1) @ moments.ravel()
    return R
