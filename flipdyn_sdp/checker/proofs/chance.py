"""The chance move: a form in the state before the noise, on one side of the expected next value.

A noise of mean 0 and covariance Σ adds tr(PΣ) to the expected zᵀPz, however it is drawn. With a
known law it is Ft + ρ, where t has independent coordinates and ρ is independent of them:

    gaussian   t is standard normal and F = ΣY. If YᵀΣY ≺ I, then ρ has the covariance Σ − FFᵀ ⪰ 0.
    uniform    t is uniform on [−1, 1], and each column of F is √(3Σᵢᵢ) on an axis of its own.

A cell is one slab of each coordinate of t, and has a child Pⱼ of its own.
"""

from collections.abc import Iterator

import numpy as np

from ..._types import Array
from ...certificate.graphs import CellsRecord
from ..arithmetic import Arithmetic, Ball


def cell_faults(law: str, cells: CellsRecord) -> Iterator[str]:
    """What can be seen without rounding."""
    edge, Y = 1.0 if law == "uniform" else np.inf, cells.directions
    if not all((np.diff(np.r_[-edge, cuts, edge]) > 0).all() for cuts in cells.by_direction()):
        yield "its cuts do not rise within the range of the noise"
    if law == "uniform" and not np.array_equal(Y, np.eye(len(Y))[:, np.unique(Y.argmax(axis=0))]):
        yield "the directions of a uniform noise must be distinct axes, in their order"


def leaves_a_covariance(exact: Arithmetic, noise: Array, cells: CellsRecord) -> bool:
    """YᵀΣY ≺ I."""
    gram = exact(cells.directions).sandwich(exact(noise[:-1, :-1]))
    return bool((-gram).shift(1.0).is_positive(strictly=True))


def expected(exact: Arithmetic, sign: int, P: Array, noise: Array) -> Array:
    """With one cell, for a stack of P."""
    corners = (exact(P) * noise).sum().sum() + P[:, -1, -1]
    R = P.copy()
    R[:, -1, -1] = corners.bound(sign)
    return R


def expected_over_cells(exact: Arithmetic, sign: int, P: Array, moments: Ball) -> Array:
    """Σⱼ E[(z + ξ)ᵀPⱼ(z + ξ) over cell j]. P is (nodes, cells, size, size)."""
    count, cells, size, _ = P.shape
    square = moments[:, -1, -1].reshape(1, cells) @ P.reshape(count, cells, -1)
    edge = moments[:, -1].reshape(1, -1) @ P.reshape(count, -1, size)
    corner = moments.reshape(1, -1) @ P.reshape(count, -1, 1)
    ends = []
    for end in (-1, 1):
        ends.append(R := square.bound(end).reshape(count, size, size))
        R[:, -1] = R[:, :, -1] = edge.bound(end)[:, 0]
        R[:, -1, -1] = corner.bound(end)[:, 0, 0]
    return exact.between(*ends).loewner_bound(sign)


def cell_moments(exact: Arithmetic, law: str, noise: Array, cells: CellsRecord) -> Ball:
    """E[(ξ, 1)(ξ, 1)ᵀ] over each cell."""
    r, Y = len(cells.slabs), np.pad(cells.directions, ((0, 1), (0, 1)))
    if law == "gaussian":
        F = exact(noise) @ Y
        rest = noise - F @ F.mT
    else:
        F = (exact(noise.diagonal()[:, None]) * 3.0).sqrt() * Y
        rest = noise - F @ F.mT / 3.0
    moments, unit = exact(np.ones((1, r + 1, r + 1))), np.eye(r + 1, dtype=np.intp)
    for axis, cuts in zip(unit, cells.by_direction(), strict=False):
        # Entry (i, j) of E[(t, 1)(t, 1)ᵀ] has this coordinate to the power 0, 1 or 2.
        factors = _slab_moments(exact, law, cuts)[:, axis[:, None] + axis]
        moments = (moments[:, None] * factors).reshape(-1, r + 1, r + 1)
    F = F + np.outer(np.eye(len(noise))[-1], unit[-1])
    return F.mT.sandwich(moments) + moments[:, -1:, -1:] * rest


def _slab_moments(exact: Arithmetic, law: str, cuts: Array) -> Ball:
    """For each slab: E[1], E[t] and E[t²] over it."""
    if law == "gaussian":
        from ..arithmetic.flint import normal_slabs

        return exact.between(*normal_slabs(cuts))
    ends = exact(np.r_[-1.0, cuts, 1.0][None])
    integrals = exact.join([ends / 2.0, ends * ends / 4.0, ends * ends * ends / 6.0]).mT
    return integrals[1:] - integrals[:-1]
