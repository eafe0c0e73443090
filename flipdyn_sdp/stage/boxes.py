"""The global argument: boxes that cover every feasible pair narrower than a target.

Δ decreases in u and in o. So in a box [u1, u2] × [o1, o2] a feasible pair has
u ≥ s/λmin Δ(u1, o1) and o ≤ s/λmax Δ(u2, o2), and a narrower one has u − o ≤ target. These rules
shrink the boxes, and an empty list settles the question. The Rayleigh quotient of any unit vector
lies between λmin and λmax, so a pool of eigenvectors from earlier probes stands in for both.
"""

import numpy as np

from .._types import Array
from .linearise import CONE, MARGIN
from .pencil import Pencil, Probe

_ROUNDS = 30
_STALLED = 0.8  # a round that leaves this share of the boxes' extent is not worth repeating


class Boxes:
    def __init__(self, pencil: Pencil) -> None:
        self.pencil = pencil
        self.corners = np.array([[[0.0, 0.0], [pencil.limit, pencil.limit]]])  # [box, end, u or o]
        self._constants = np.empty(0)
        self._squares = np.empty((len(pencil.owner), 0))

    def __len__(self) -> int:
        return len(self.corners)

    @property
    def floor(self) -> float:
        """No pair in any box is narrower than this."""
        return float((self.corners[:, 0, 0] - self.corners[:, 1, 1]).min(initial=np.inf))

    def learn(self, probe: Probe) -> None:
        """Add the probe's extreme eigenvectors to the pool."""
        vectors, loads = probe.vectors, probe.loads
        if len(vectors) > 2 * CONE:
            ends = np.arange(-CONE, CONE)
            vectors, loads = vectors[:, ends], loads[:, ends]
        constants = (vectors * (self.pencil.fixed @ vectors)).sum(axis=0)
        self._constants = np.concatenate([self._constants, constants])
        self._squares = np.concatenate([self._squares, loads * loads], axis=1)

    def shrink(self, target: float) -> None:
        """Apply the rules until no box is left or they stall."""
        s, noise, extent = self.pencil.s, self.pencil.noise, np.inf
        for _ in range(_ROUNDS):
            quotients = self._quotients(self.corners)
            u1, o1, u2, o2 = self.corners.reshape(-1, 4).T
            # Rounding is counted in the pair's favour. A quotient below s rules out every u ≤ 1.
            np.maximum(u1, s / np.maximum(quotients[:, 0].min(axis=1) + noise, s / 2), out=u1)
            np.minimum(o2, s / np.maximum(quotients[:, 1].max(axis=1) - noise, s / 2), out=o2)
            np.minimum(u2, o2 + target, out=u2)
            np.maximum(o1, u1 - target, out=o1)
            sides = self.corners[:, 1] - self.corners[:, 0]
            alive = sides.min(axis=1) >= 0
            if not alive.all():
                self.corners, sides = self.corners[alive], sides[alive]
            before, extent = extent, sides.sum()
            if not len(sides) or extent >= _STALLED * before:
                return

    def split(self) -> None:
        """Cut every box in four."""
        middle = self.corners.mean(axis=1)
        quarters = np.repeat(self.corners[None], 4, axis=0)
        for quarter, (u_end, o_end) in zip(quarters, np.ndindex(2, 2), strict=True):
            quarter[:, u_end, 0], quarter[:, o_end, 1] = middle.T
        self.corners = quarters.reshape(-1, 2, 2)

    def tip(self) -> tuple[float, float]:
        """The narrowest corner of the first box: a good place for a first local search."""
        u, o = self.corners[0, 0, 0], self.corners[0, 1, 1]
        return float(max(u, o)), float(min(u, o) or o)

    def candidate(self, target: float, room: float) -> tuple[float, float] | None:
        """The narrowest centre of a box that beats the target and that the pool cannot refute."""
        centres = self.corners.mean(axis=1)
        u, o = centres.T
        quotients = self._quotients(centres)
        passes = admits(self.pencil, u, o, quotients.min(axis=1), quotients.max(axis=1), room)
        widths = np.where(passes, u - o, np.inf)
        best = widths.argmin()
        return (float(u[best]), float(o[best])) if widths[best] < target else None

    def _quotients(self, pairs: Array) -> Array:
        weights = self.pencil.weights(pairs)
        flat = weights.reshape(-1, weights.shape[-1]) @ self._squares + self._constants
        return flat.reshape(*pairs.shape[:-1], -1)


def admits(pencil: Pencil, u: Array, o: Array, low: Array, high: Array, room: float) -> Array:
    """Whether a spectrum [low, high] meets Lemma 1 by more than the local search asks."""
    return ((low - 2 * room) * u >= pencil.s * (1 + 2 * MARGIN)) & (
        (high + 2 * room) * o <= pencil.s * (1 - 2 * MARGIN)
    )
