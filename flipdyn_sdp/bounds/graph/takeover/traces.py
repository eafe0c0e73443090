"""The multiplier at which a form's positive part has the least trace at its aim."""

import numpy as np

from ...._types import Array
from ....game.algebra import are_definite, finite_part
from ...settings import ETA_RTOL, ETA_STEPS
from ..aims import Aims


def best_eta(terms: list[Array], parts: list[Array], aims: Aims) -> tuple[Array, Array]:
    """The η with the least trace of (Q − 2ηZ + η²Δ)₊, and that trace. `terms` are Q, Z and Δ.

    On any one part of the aim the trace is a parabola in η, which lies below the true trace. Each
    trial adds the parabola of its own positive part, and the next is where the latest falling and
    the latest rising one are least together. That finds a kink as quickly as a smooth minimum.
    `parts` give the first two.
    """
    stack = np.stack(np.broadcast_arrays(*terms), axis=1)
    parabolas = np.array([(stack * part[:, None]).sum(axis=(2, 3)) for part in parts])
    eta, rows = _least_of_both(parabolas)[0], np.arange(len(stack))
    best, least = eta.copy(), np.full(len(eta), np.inf)
    for _ in range(ETA_STEPS):
        Q, Z, delta, step = *stack[rows].swapaxes(0, 1), eta[:, None, None]
        trace, part = positive_trace(Q - 2 * step * Z + step * (step * delta), aims[rows])
        best[rows], least[rows] = (
            np.where(trace < least[rows], eta, best[rows]),
            np.fmin(trace, least[rows]),
        )
        fresh = (stack[rows] * part[:, None]).sum(axis=(2, 3))
        parabolas[1 * (eta * fresh[:, 2] > fresh[:, 1]), rows] = fresh
        eta, floor = _least_of_both(parabolas[:, rows])
        is_open = np.maximum(floor, 0) < (1 - ETA_RTOL) * least[rows]
        if not len(rows := rows[is_open]):
            break
        eta = eta[is_open]
    return best, least


def _least_of_both(parabolas: Array) -> tuple[Array, Array]:
    """Where the greater of two q − 2ηz + η²δ is least, and its value: a vertex, or a crossing."""
    (q, z, delta), (dq, dz, dd) = parabolas.transpose(2, 0, 1), (parabolas[0] - parabolas[1]).T
    root = dz + np.copysign(np.sqrt(dz * dz - dq * dd), dz)
    trials = np.maximum(finite_part(np.array([*(z / delta), dq / root, root / dd])), 0)[:, None]
    values = (q - 2 * trials * z + trials * (trials * delta)).max(axis=1)
    chosen = np.nan_to_num(values, nan=np.inf).argmin(axis=0), np.arange(len(dq))
    return trials[:, 0][chosen], values[chosen]


def positive_trace(X: Array, aims: Aims) -> tuple[Array, Array]:
    """The trace of X₊, and the part of the aim on which X is positive."""
    if len(X) == 1 and are_definite(X)[0]:
        return aims.trace(X), aims.moments
    values, vectors = aims.spectrum(X)
    basis = aims.basis @ (vectors * (values > 0)[:, None])
    return np.maximum(values, 0).sum(axis=1), basis @ basis.mT
