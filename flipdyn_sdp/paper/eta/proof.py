"""The record of the global argument, in the form that the checker reads."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import compress
from operator import methodcaller
from typing import Any, Literal

import numpy as np

from ..._types import Array


@dataclass(frozen=True, eq=False, repr=False)
class FloorProof:
    """Boxes that cover 0 ≤ u, o ≤ 1, and why none holds a pair narrower than `width`.

    Attributes:
        vectors: (count, n), whose Rayleigh quotients on Δ rule the boxes out.
        cuts: rows (box, axis, position). Box 0 is the square. A cut leaves a box its lower part,
            and the upper part becomes the next box.
        reasons: for each box, a rule of `checker.floors` and a vector. Rule 0 needs no vector.
    """

    stage: int
    width: float
    vectors: Array
    cuts: Array
    reasons: Array

    def __repr__(self) -> str:
        return f"FloorProof(stage={self.stage}, boxes={len(self.reasons)})"


class Journal:
    """What a `Cover` did to its list of boxes. Only a proof that is wanted gets written out."""

    def __init__(self, top: Sequence[float]) -> None:
        self._top = top
        self._entries: list[Callable[[_Writer], None]] = []

    def note(self, action: Literal["shrink", "split", "remove"], *details: Any) -> None:
        self._entries.append(methodcaller(action, *details))

    def proof(self, stage: int, width: float, pool: Array) -> FloorProof:
        """`pool` has the vectors as its columns."""
        writer = _Writer(self._top)
        for write in self._entries:
            write(writer)
        used = sorted({vector for rule, vector in writer.reasons if rule}) or [0]
        reasons = [(rule, used.index(vector) if rule else 0) for rule, vector in writer.reasons]
        cuts = np.reshape(writer.cuts, (-1, 3))
        return FloorProof(stage, width, pool.T[used], cuts, np.array(reasons, dtype=np.intp))


class _Writer:
    """`live` numbers the boxes of the cover's list, as the proof counts them."""

    def __init__(self, top: Sequence[float]) -> None:
        self.cuts: list[tuple[int, int, float]] = []
        self.reasons, self.live = [(0, 0)], [0]
        for axis, position in enumerate(top):
            if position < 1:
                self._cut(0, axis, position)

    def shrink(self, before: Array, after: Array, low: Array, high: Array, alive: Array) -> None:
        boxes, self.live = self.live, []
        corners = np.hstack([*before, *after]).tolist()
        vectors = zip(low.argmin(axis=1).tolist(), high.argmax(axis=1).tolist(), strict=True)
        for box, ends, (least, greatest), kept in zip(boxes, corners, vectors, alive, strict=True):
            u1, o1, u2, o2, new_u1, new_o1, new_u2, new_o2 = ends
            if new_u1 >= u2 or new_o2 <= o1:
                self.reasons[box] = (1, least) if new_u1 >= u2 else (2, greatest)
                continue
            if new_u1 > u1:
                self.reasons[box], box = (1, least), self._cut(box, 0, new_u1)
            if new_o2 < o2:
                self.reasons[self._cut(box, 1, new_o2)] = (2, greatest)
            if kept:
                if new_u2 < u2:
                    self._cut(box, 0, new_u2)
                self.live.append(self._cut(box, 1, new_o1) if new_o1 > o1 else box)

    def split(self, boxes: Array, axis: int, positions: Array) -> None:
        chosen = zip(compress(self.live, boxes), positions.tolist(), strict=True)
        self.live += [self._cut(box, axis, position) for box, position in chosen]

    def remove(self, boxes: Array, rule: int, vectors: Array) -> None:
        for box, vector in compress(zip(self.live, vectors.tolist(), strict=True), boxes):
            self.reasons[box] = (rule, vector)
        self.live = list(compress(self.live, ~boxes))

    def _cut(self, box: int, axis: int, position: float) -> int:
        """Returns the upper part."""
        self.cuts.append((box, axis, position))
        self.reasons.append((0, 0))
        return len(self.cuts)
