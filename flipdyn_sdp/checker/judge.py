"""Which arithmetic decides a test.

The fast one tries first. What it leaves open goes to flint, unless it fails even with every
rounding error in its favour. Each arithmetic that can say "proved" is rigorous, so one is enough.
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from .._types import Array, Progress
from ..errors import warn
from .arithmetic import Arithmetic, Fast, flints
from .arithmetic.hopeful import Hopeful, OutOfRange
from .effort import Work, require_seconds

_NOTICEABLE_SECONDS = 2  # of flint. Past it the user is told why, and no mere caveat is worth more.
_BITS_A_LEVEL = 6  # that flint's radii may lose at each level of a tree

# For an arithmetic and some items, such as stages: whether the claim is proved of each.
ItemTest: TypeAlias = Callable[[Arithmetic, Array], Array | bool]


class Judge:
    """With `fast` false, only flint may prove. `tick` is called after each test in flint."""

    def __init__(self, fast: bool, states: int, tick: Progress) -> None:
        self.fast, self.states, self.tick = fast, states, tick
        self._flint_seconds = self._optional_seconds = 0.0

    def holds(
        self, subject: str, test: Callable[[Arithmetic], bool], work: Work, levels: int = 0
    ) -> bool:
        """Whether one claim is proved. `levels` is the depth of any tree in it."""
        item = np.zeros(1, dtype=int)
        return not len(self.unproved(subject, lambda exact, _: test(exact), item, work, levels))

    def unproved(
        self, subject: str, test: ItemTest, items: Array, work: Work, levels: int = 0
    ) -> Array:
        """Empty if the claim is proved of all the items; otherwise some of which it is not."""
        hopeless, left = self.sift(test, items)
        if len(hopeless) or not len(left):
            return hopeless
        for flint in flints(self.states, _BITS_A_LEVEL * levels):
            if len(left):
                self._charge(subject, (work * len(left)).seconds(flint.bits))
                left = _failing(test, flint, left)
                self.tick()
        return left

    def doubtful(self, test: ItemTest, items: Array, work: Work) -> Array:
        """All the items of which it is not proved, for a claim that the result can do without."""
        hopeless, left = self.sift(test, items)
        for flint in flints(self.states) if len(left) else ():
            seconds = self._optional_seconds + (work * len(left)).seconds(flint.bits)
            if len(left) and (seconds <= _NOTICEABLE_SECONDS or not self.fast):
                left, self._optional_seconds = _failing(test, flint, left), seconds
        return np.concatenate([hopeless, left])

    def sift(self, test: ItemTest, items: Array) -> tuple[Array, Array]:
        """Without flint: the items that no arithmetic could prove, and those still open."""
        left = _failing(test, Fast, items) if self.fast else items
        try:
            hopeless = _failing(test, Hopeful, left)
        except OutOfRange:
            hopeless = left[:0]
        return hopeless, left[~np.isin(left, hopeless)] if len(hopeless) else left

    def _charge(self, subject: str, seconds: float) -> None:
        if not self.fast:  # flint was asked for
            return
        before, self._flint_seconds = self._flint_seconds, self._flint_seconds + seconds
        why = f"rounding in the fast arithmetic hides the answer for {subject}"
        remedy = f"It is needed because {why}. Choose the arithmetic flint to go on regardless"
        require_seconds(self._flint_seconds, "falling back on flint", remedy)
        if before <= _NOTICEABLE_SECONDS < self._flint_seconds:
            warn(f"{why}, so flint takes over, which is slow (roughly {seconds:.2g} s for this).")


def _failing(test: ItemTest, exact: Arithmetic, items: Array) -> Array:
    if not len(items):
        return items
    try:
        return items[~np.broadcast_to(test(exact, items), items.shape)]
    except np.linalg.LinAlgError:  # a float guess broke down, which proves nothing
        return items
