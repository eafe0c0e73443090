"""Where r can lie at a node, for the states of a region.

If Φ takes the root's state to the node's, then r ≥ low wherever the forms S are not negative,
provided that Φᵀ(Δ − low·I)Φ − Σ τ·S ⪰ 0 for some τ ≥ 0. That is the S-procedure. The upper end is
the same with −Δ.
"""

import numpy as np

from ..._types import Array
from ...game.algebra import EPS, UNDERFLOW, congruence
from ..lines.step import spectral_range
from ..settings import USED_RANGE
from .nodes import TreeNodes, diagonal

END_SIGNS = np.array([1.0, -1.0])  # they make each end of a range a lower bound


def ranges(
    nodes: TreeNodes, delta: Array, error: Array, forms: Array, tau: Array, guesses: Array
) -> tuple[Array, Array]:
    """Δ's spectrum, tightened where the multipliers prove more; and the multipliers that do.

    The true Δ is within ±`error`. An end has multipliers if it has a guess that is not NaN.
    """
    low, _, high = spectral_range(delta, np.abs(error).sum(axis=2).max(axis=1))
    ends, used = np.stack([low, high], axis=1), np.zeros_like(tau)
    node, end = np.nonzero(np.isfinite(guesses))
    if len(node):
        sign = END_SIGNS[end]
        signed = sign[:, None, None] * delta[node] - error[node]
        lmi, spectrum = _LMI(nodes, node, signed, tau[node, end], forms), sign * ends[node, end]
        proved = lmi.raise_from(np.maximum(sign * guesses[node, end], spectrum))
        if np.isnan(proved).any():
            retry = spectrum
            for _ in range(3):  # each rise leaves a share of the distance
                retry = np.fmax(retry, lmi.raise_from(retry))
            proved = np.fmax(proved, retry)
        used[node, end] = tau[node, end] * (proved > spectrum)[:, None]
        ends[node, end] = sign * np.fmax(proved, spectrum)
    # Ends that cross show that the region is empty, and then any range is valid.
    return np.sort(ends, axis=1), used


class _LMI:
    """Φᵀ(Δ − low·I)Φ − Σ τ·S as a function of low, for fixed multipliers."""

    def __init__(
        self, nodes: TreeNodes, node: Array, delta: Array, tau: Array, forms: Array
    ) -> None:
        self.flow, self.flow_size, self.delta = nodes.flow[node], nodes.flow_size[node], delta
        self.combined, self.combined_size = (np.tensordot(tau, S, 1) for S in (forms, abs(forms)))
        self.unit = 2 * (delta.shape[-1] + nodes.loop.stage.k + 8) * EPS

    def raise_from(self, low: Array) -> Array:
        """Nearly the greatest low that keeps it definite, if it is so at this one; else NaN."""
        n = self.delta.shape[-1]
        excess = self.delta - low[:, None, None] * np.eye(n)
        matrix = congruence(self.flow, excess) - self.combined
        scale = 1 / np.sqrt(np.abs(np.einsum("bii->bi", matrix)) + UNDERFLOW)
        outer = scale[:, :, None] * scale[:, None, :]
        size = self.flow_size.mT @ (np.abs(self.delta) + np.abs(excess)) @ np.abs(self.flow)
        error = self.unit * (((size + size.mT + self.combined_size) * outer).sum(axis=2) + n)
        error += 1e3 * UNDERFLOW * scale**2
        scaled = matrix * outer - diagonal(error)
        usable = np.isfinite(scaled).all(axis=(1, 2), keepdims=True)
        values, vectors = np.linalg.eigh(np.where(usable, scaled, 0.0))
        whitened = self.flow @ (scale[..., None] * vectors / np.sqrt(values)[:, None])
        stretch = whitened.mT @ whitened
        clear = np.isfinite(stretch).all(axis=(1, 2), keepdims=True)
        rise = USED_RANGE / (np.linalg.eigvalsh(np.where(clear, stretch, 0.0))[:, -1] + 1e-150)
        return np.where(clear[:, 0, 0], low + np.maximum(rise - 4 * EPS * np.abs(low), 0), np.nan)
