"""The global argument: boxes that cover every feasible pair narrower than a target.

Δ decreases in u and in o. So in a box [u1, u2] × [o1, o2] a feasible pair has
u ≥ s/λmin Δ(u1, o1) and o ≤ s/λmax Δ(u2, o2), and a narrower one has u − o ≤ target. These rules
shrink the boxes, and an empty list settles the question. The Rayleigh quotient of any unit vector
lies between λmin and λmax, so a pool of eigenvectors from earlier probes stands in for both.
"""

from typing import Any

import numpy as np

from .._types import Array
from .linearise import CONE, MARGIN
from .pencil import Pencil, Probe

_ROUNDS = 30
_SLIVER = 1e-2
_STALLED = 0.8  # a round that leaves this share of the boxes' extent is not worth repeating


class Boxes:
    def __init__(self, pencil: Pencil) -> None:
        self.pencil = pencil
        self.corners = np.array([[[0.0, 0.0], [pencil.limit, pencil.limit]]])  # [box, end, u or o]
        self._room = 0.0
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
        if target <= 0:  # o ≤ u, and the best pair is as good as exact
            self.corners = self.corners[:0]
        for _ in range(_ROUNDS if len(self) else 0):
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

    def _drop_grazing(self, target: float) -> None:
        """Drop boxes by the mean-value theorem along the line u − o = target.

        Lowering o keeps Δ ⪰ s/u, and raising u keeps Δ ⪯ s/o, so a narrower pair leaves a point on
        that line for each inequality. Where the line nearly touches the feasible set, the corner
        rules alone would need thousands of boxes to show that there is none.
        """
        s = self.pencil.s
        for side, sign, offset in ((0, 1, (0.0, -target)), (1, -1, (target, 0.0))):
            eta = self.corners[:, :, side, None]
            line = eta + offset
            centre = sign * (self._quotients(line.mean(axis=1)) - s / eta.mean(axis=1))
            least, greatest = self.pencil.slope_range(line[:, 0], line[:, 1])
            rise = greatest @ self._squares + s / eta[:, 0] ** 2
            fall = least @ self._squares + s / eta[:, 1] ** 2
            best = centre + np.maximum(rise, -fall) * (eta[:, 1] - eta[:, 0]) / 2
            in_range = (line[:, 0, 1] >= 0) & (line[:, 1, 0] <= 1)
            self.corners = self.corners[~(in_range & (best.min(axis=1) < -self.pencil.noise))]

    def split(self) -> None:
        """Halve every box along each side, but for a side that is a sliver beside the other."""
        sides = self.corners[:, 1] - self.corners[:, 0]
        worth = sides >= _SLIVER * sides.max(axis=1, keepdims=True)
        for axis in (0, 1):
            cut = worth[:, axis]
            upper = self.corners[cut]
            upper[:, 0, axis] = self.corners[cut, 1, axis] = upper[:, :, axis].mean(axis=1)
            self.corners = np.concatenate([self.corners, upper])
            worth = np.concatenate([worth, worth[cut]])

    def tip(self) -> tuple[float, float]:
        """The narrowest corner of any box."""
        box = (self.corners[:, 0, 0] - self.corners[:, 1, 1]).argmin()
        u, o = self.corners[box, 0, 0], self.corners[box, 1, 1]
        return float(max(u, o)), float(o)

    def challenge(self, target: float) -> Probe | None:
        """A feasible pair narrower than the target, if one shows. Otherwise sharpen the cover."""
        self._drop_grazing(target)
        centres = self.corners.mean(axis=1)
        u, o = centres.T
        quotients = self._quotients(centres)
        hopeful = self._admits(u, o, quotients.min(axis=1), quotients.max(axis=1)) & (
            u - o < target
        )
        if not hopeful.any():
            if len(self) > 16:  # they may survive only because the pool is stale there
                self.learn(self.pencil.probe(*self.tip()))
            self.split()
            return None
        u, o = centres[np.where(hopeful, u - o, np.inf).argmin()].tolist()
        probe, play = self.pencil.probe(u, o), self.pencil.play(u, o)
        self.learn(probe)
        self._room = max(probe.room, self.pencil.room(play))
        if self._admits(u, o, play.low, play.high):
            return probe
        if self._admits(u, o, probe.values[0], probe.values[-1]):
            self.split()  # only rounding refutes it, and the pool cannot learn that
        return None

    def _admits(self, u: Any, o: Any, low: Any, high: Any) -> Any:
        """Whether a spectrum [low, high] meets Lemma 1 by more than the local search asks."""
        s, room = self.pencil.s, 2 * self._room
        return ((low - room) * u >= s * (1 + 2 * MARGIN)) & (
            (high + room) * o <= s * (1 - 2 * MARGIN)
        )

    def _quotients(self, pairs: Array) -> Array:
        weights = self.pencil.weights(pairs)
        flat = weights.reshape(-1, weights.shape[-1]) @ self._squares + self._constants
        return flat.reshape(*pairs.shape[:-1], len(self._constants))
