"""Cut trees of takeovers, and the states at their nodes.

A tree is one bit a node, level by level: 1 for a node that is expanded, and 0 for a leaf. The two
children of a node, α = 0 and then α = 1, stand side by side in the next level.
"""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .._types import Array
from ..certificate.records import (
    Certificate,
)
from .arithmetic import Arithmetic, Ball
from .stages import Stages

_CACHED_FLOATS = 2**25


class Level(NamedTuple):
    k: int
    alpha: Array  # of each node
    expanded: Array  # of each node


def levels(tree: Sequence[Array], alpha: int, k: int) -> Iterator[Level]:
    for depth, expanded in enumerate(tree):
        holders = np.arange(len(expanded)) % 2 if depth else np.array([alpha])
        yield Level(k + depth, holders, expanded)


class Paths:
    """The closed loops along a result's trees, in one arithmetic. All its claims share them."""

    def __init__(self, result: Certificate, exact: Arithmetic) -> None:
        self.result, self.exact = result, exact
        kept = _CACHED_FLOATS // (12 * result.game.n**2) + 1
        self.stage = lru_cache(kept)(lambda k: Stages(result, np.array([k]), exact))
        self._stretches: dict[tuple[int, int], float] = {}

    def loop(self, k: int, alpha: int) -> Ball:
        stage = self.stage(k)
        return stage.once(("single loop", alpha), lambda: stage.loop("KW"[alpha])[0])

    def walk(self, tree: Sequence[Level], root: Ball) -> Iterator[Ball]:
        """The states at each level's nodes, on the first axis. `root` has that axis too."""
        states, error_norm = root, np.full(root.centre().shape[:-1], np.inf)
        for k, _, expanded in tree:
            yield states
            if count := int(expanded.sum()):
                parents = states[expanded], error_norm[expanded]
                children = [self._advance(k, alpha, *parents) for alpha in (0, 1)]
                side_by_side = np.arange(2 * count).reshape(2, -1).T.ravel()
                states = self.exact.join([child for child, _ in children])[side_by_side]
                error_norm = np.concatenate([error for _, error in children])[side_by_side]

    def _advance(self, k: int, alpha: int, states: Ball, error_norm: Array) -> tuple[Ball, Array]:
        loop = self.loop(k, alpha)
        if (k, alpha) not in self._stretches:
            self._stretches[k, alpha] = loop.stretch()
        return states.advance(loop, self._stretches[k, alpha], error_norm)
