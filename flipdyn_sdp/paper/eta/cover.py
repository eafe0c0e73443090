"""The global argument: boxes that cover every feasible pair narrower than a target.

Δ decreases in u and in o. So in a box [u1, u2] × [o1, o2] a feasible pair has
u ≥ s/λmin Δ(u1, o1) and o ≤ s/λmax Δ(u2, o2), and a narrower one has u − o ≤ target. These rules
shrink the boxes, and an empty list settles the question. Rounding counts in the pair's favour.
"""

from typing import Any

import numpy as np

from ..._types import Array
from ...game.algebra import UNDERFLOW
from . import tolerances as tol
from .pencil import Probe
from .proof import Journal
from .quotients import Quotients


class Cover:
    def __init__(self, quotients: Quotients, target: float) -> None:
        self.quotients, self.pencil, self.target = quotients, quotients.pencil, target
        top = [min(self.pencil.stage.cap * (1 + i * tol.PAST_CAP), 1.0) for i in (1, 2)]
        self.corners = np.array([[[0.0, 0.0]], [top]])  # [end, box, u or o]
        self.journal = Journal(top)
        self._abandoned_floor = np.inf
        self._rounds = 0

    def __len__(self) -> int:
        return self.corners.shape[1]

    @property
    def floor(self) -> float:
        """No pair in any box is narrower than this; infinite if every box was ruled out."""
        return float(self._narrowest().min(initial=self._abandoned_floor))

    def find_narrower_pair(self) -> Probe | None:
        """Work through the boxes until a pair shows, none is left, or the budget is spent."""
        before = -np.inf
        while self._rounds < tol.ROUND_BUDGET:
            self._rounds += 1
            self.shrink()
            if not len(self) or len(self) > tol.BOX_BUDGET or self._is_crowded(before):
                break
            before = self.floor
            self._drop_grazing()
            self._abandon_undecidable()
            if len(self) and (witness := self._sample_or_split()):
                return witness
        return None

    def shrink(self) -> None:
        """Apply the three rules until no box is left or they stall."""
        s, extent = self.pencil.s, np.inf
        for _ in range(tol.SHRINKS if len(self) else 0):
            low, high = self.quotients.at(self.corners)  # at the lower and the upper corners
            before, self.corners = self.corners, self.corners.copy()
            (u1, o1), (u2, o2) = self.corners.mT
            # A quotient below s rules out every u ≤ 1. fmax and fmin let an overflow do nothing.
            np.fmax(u1, s / np.maximum(low.min(axis=1), s / 2), out=u1)
            np.fmin(o2, s / np.maximum(high.max(axis=1), s / 2) + UNDERFLOW, out=o2)
            np.minimum(u2, o2 + self.target, out=u2)
            np.maximum(o1, u1 - self.target, out=o1)
            sides = self.corners[1] - self.corners[0]
            alive = sides.min(axis=1) > 0
            self.journal.note("shrink", before, self.corners, low, high, alive)
            if not alive.all():
                self.corners, sides = self.corners[:, alive], sides[alive]
            previous, extent = extent, sides.sum()
            if not len(sides) or extent >= tol.STALLED * previous:
                return

    def split(self) -> None:
        """Halve every box along each side, but for a side that is a sliver beside the other."""
        sides = self.corners[1] - self.corners[0]
        worth = sides >= tol.SLIVER * sides.max(axis=1, keepdims=True)
        self.corners = self.corners.copy()
        for axis in (0, 1):
            cut = worth[:, axis]
            upper = self.corners[:, cut]
            upper[0, :, axis] = self.corners[1, cut, axis] = middle = upper[..., axis].mean(axis=0)
            self.journal.note("split", cut, axis, middle)
            self.corners = np.concatenate([self.corners, upper], axis=1)
            worth = np.concatenate([worth, worth[cut]])

    def tip(self) -> tuple[float, float]:
        """The narrowest corner of any box."""
        box = self._narrowest().argmin()
        o = min(float(self.corners[1, box, 1]), self.pencil.limit)
        return min(max(float(self.corners[0, box, 0]), o), self.pencil.limit), o

    def may_hold_clear_pair(self) -> Array:
        """For each box, whether a pair in it could pass with room for rounding, as it must."""
        quotients = self.quotients.at(self.corners)
        low, high = quotients[0].min(axis=1), quotients[1].max(axis=1)
        u = np.minimum(self.corners[1, :, 0], self.pencil.limit)
        return self._passes(u, self.corners[0, :, 1], low, high, self.quotients.rounding)

    def _narrowest(self) -> Array:
        return self.corners[0, :, 0] - self.corners[1, :, 1]

    def _is_crowded(self, earlier_floor: float) -> bool:
        """Next to the edge of feasibility, pairs inside the safety margin fill an area of boxes."""
        near = len(self) > tol.CROWD and 0 < self.target - self.floor < tol.NEAR
        return near and self.floor <= earlier_floor + tol.HEADWAY

    def _remove(self, boxes: Array, rule: int, vectors: Array) -> None:
        if boxes.any():
            self.journal.note("remove", boxes, rule, vectors)
            self.corners = self.corners[:, ~boxes]

    def _drop_grazing(self) -> None:
        """Drop boxes by the mean-value theorem along the line u − o = target.

        Lowering o keeps Δ ⪰ s/u, and raising u keeps Δ ⪯ s/o, so a narrower pair leaves a point on
        that line for each inequality. Where the line nearly touches the feasible set, the corner
        rules alone would need thousands of boxes to show that there is none.
        """
        s, squares = self.pencil.s, self.quotients.squares
        for side, sign, offset in ((0, 1, (0.0, -self.target)), (1, -1, (self.target, 0.0))):
            eta = self.corners[..., side, None]
            line = eta + offset
            margin = sign * (self.quotients.at(line.mean(axis=0))[side] - s / eta.mean(axis=0))
            least, greatest = self.pencil.slope_range(line[0], line[1])
            rise = greatest @ squares[1] + s / eta[0] ** 2
            fall = least @ squares[0] + s / eta[1] ** 2
            # The checker's balls enclose the slope less tightly, the more so on a large box.
            slope = np.maximum(rise, -fall) + 2 * (rise - fall)
            small = (least >= 1.5 * greatest).all(axis=1) & (eta[1, :, 0] < 1.2 * eta[0, :, 0])
            usable = small & (line[0, :, 1] > 0) & (line[1, :, 0] < 1 - tol.ETA_ROUNDING)
            best = margin + slope * (eta[1] - eta[0]) / 2
            self._remove(usable & (best.min(axis=1) < 0), 3 + side, best.argmin(axis=1))

    def _abandon_undecidable(self) -> None:
        """Set aside boxes whose centre rounding cannot refute, and that hold no clear pair.

        No splitting would ever settle those, so they limit the floor as they stand.
        """
        lost = ~self.may_hold_clear_pair()
        if (doubtful := lost & self._has_unrefuted_centre()).any():
            centre = self.corners[:, doubtful.argmax()].mean(axis=0)
            self.quotients.learn(self.pencil.probe(*centre.tolist()))
            doubtful &= self._has_unrefuted_centre()
            self._abandoned_floor = self._narrowest()[doubtful].min(initial=self._abandoned_floor)
            self._remove(doubtful, 0, np.zeros(len(self), dtype=int))

    def _has_unrefuted_centre(self) -> Array:
        centres = self.corners.mean(axis=0)
        (u, o), (above, below) = centres.T, self.quotients.at(centres)
        refuted = (above.min(axis=1) * u < self.pencil.s) | (below.max(axis=1) * o > self.pencil.s)
        return ~refuted & (u - o < self.target)

    def _sample_or_split(self) -> Probe | None:
        """A clear pair narrower than the target, if a centre is one. Else sharpen the cover."""
        pencil, centres = self.pencil, self.corners.mean(axis=0)
        (u, o), (above, below) = centres.T, self.quotients.at(centres)
        hopeful = self._passes(u, o, below.min(axis=1), above.max(axis=1), self.quotients.rounding)
        hopeful &= (u - o < self.target) & (u <= pencil.limit)
        if not hopeful.any():
            if len(self) > 16:  # they may survive only because the pool is stale there
                self.quotients.learn(pencil.probe(*self.tip()))
            self.split()
            return None
        u, o = centres[np.where(hopeful, u - o, np.inf).argmin()].tolist()
        probe, closed = pencil.probe(u, o), pencil.close_loop(u, o)
        self.quotients.learn(probe)
        rounding = self.quotients.rounding = max(probe.rounding, pencil.rounding(closed))
        if self._passes(u, o, closed.low, closed.high, rounding):
            return probe
        if self._passes(u, o, probe.values[0], probe.values[-1], 0.0):
            self.split()  # only rounding refutes it, and the pool cannot learn that
        return None

    def _passes(self, u: Any, o: Any, low: Any, high: Any, rounding: float) -> Any:
        """Whether a spectrum [low, high] meets Lemma 1 by more than the local search asks."""
        s = self.pencil.s
        above = (low - 2 * rounding) * u >= s * (1 + 2 * tol.MARGIN)
        return above & ((high + 2 * rounding) * o <= s * (1 - 2 * tol.MARGIN))
