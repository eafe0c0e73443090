"""A cut tree of takeovers from one state, grown best first.

The exact value is a binary tree. Cut anywhere, with the quadratic bounds on its leaves, it encloses
the root, because Theorem 1's values never fall when a next-stage value grows. This module ignores
rounding; `value` allows for it afterwards.
"""

from collections.abc import Callable

import numpy as np

from ..._types import Array, Progress
from ...errors import overflow
from ...game.algebra import quadratic, squared_norm
from ...game.loop import Loop
from ...game.takeover import stage_value
from ..settings import EXPANDED_SHARE

_MOVES = np.array([[-1, -1], [-1, 1], [1, -1], [1, 1]])  # from four corners to each child's effect


class Level:
    """The nodes of one stage. The children of a node stand side by side in the next level."""

    def __init__(self, n: int) -> None:
        self.states = np.empty((0, n))
        self.alpha = np.empty(0, dtype=bool)
        self.ends = np.empty((0, 2))  # each node's interval
        self.is_leaf = np.empty(0, dtype=bool)
        # For the expanded nodes, in the order of their children:
        self.parents = np.empty(0, dtype=np.intp)
        self.costs = np.empty((0, 1))  # xᵀCx: what the stage costs on the way to either child
        self.norms = np.empty((0, 1))
        self.shares = np.empty((0, 2))  # of the node's width, owed to each child


class CutTree:
    """`loop` gives each stage's closed loops, and `bounds` the lower and upper matrices."""

    def __init__(
        self, loop: Callable[[int], Loop], bounds: tuple[Array, Array], x: Array, alpha: int, k: int
    ) -> None:
        self.loop, self.bounds, self.start = loop, bounds, k
        self.depth_limit = bounds[0].shape[1] - 1 - k
        self.levels: list[Level] = []
        self.size = 0
        self._add(0, x[None], np.array([bool(alpha)]))

    @property
    def root(self) -> Array:
        return self.levels[0].ends[0]

    def refine(self, rtol: float, max_nodes: int, progress: Progress | None = None) -> bool:
        """Grow until the root's relative width is `rtol`. False if the nodes run out first."""
        while (ends := self.root)[1] - ends[0] > rtol * max(-ends[0], ends[1]):
            if (spare := (max_nodes - self.size) // 2) < 1:
                return False
            if not self._grow(spare):
                break
            if progress:
                progress()
        return True

    def expand_root(self) -> None:
        self._expand(0, np.zeros(1, dtype=np.intp))
        self._back_up(0)

    def in_level_order(self) -> list[Array]:
        """For each level, its nodes in the order in which a proof lists them."""
        orders: list[Array] = [np.zeros(1, dtype=np.intp)]
        for level in self.levels[:-1]:
            rank = np.empty(len(level.alpha), dtype=np.intp)
            rank[level.parents] = np.arange(len(level.parents))
            expanded = rank[orders[-1][~level.is_leaf[orders[-1]]]]
            orders.append((2 * expanded[:, None] + [0, 1]).ravel())
        return orders

    def shape(self) -> list[Array]:
        """For each level, which nodes are expanded, in level order."""
        pairs = zip(self.levels, self.in_level_order(), strict=True)
        return [~level.is_leaf[order] for level, order in pairs]

    def _grow(self, spare: int) -> bool:
        """Expand at most `spare` of the leaves that matter most. False if none is left."""
        weights = self._leaf_weights()
        ranked = np.sort(np.concatenate([np.zeros(1), *weights]))[::-1]
        if not ranked[0] > 0:
            return False
        total = np.cumsum(ranked)
        cutoff = ranked[min(int(np.searchsorted(total, EXPANDED_SHARE * total[-1])), spare - 1)]
        for depth, weight in enumerate(weights):
            if len(chosen := np.flatnonzero(weight >= cutoff)[:spare]):
                self._expand(depth, chosen)
                spare -= len(chosen)
        for depth in reversed(range(len(self.levels) - 1)):
            self._back_up(depth)
        return True

    def _leaf_weights(self) -> list[Array]:
        """The root's width passed down to the leaves, for each level short of the horizon."""
        weights, weight = [], np.ones(1)
        for level in self.levels[: self.depth_limit]:
            weights.append(weight * level.is_leaf)
            weight = (weight[level.parents, None] * level.shares).ravel()
        return weights

    def _add(self, depth: int, states: Array, alpha: Array) -> None:
        k = self.start + depth
        if depth == len(self.levels):
            self.levels.append(Level(states.shape[1]))
        ends = np.empty((len(states), 2))
        for holder, rows in enumerate((~alpha, alpha)):
            for end, side in enumerate(self.bounds):
                ends[rows, end] = quadratic(states[rows], side[holder, k])
        if not np.isfinite(ends).all():
            raise overflow(k, "a state of the tree")
        level = self.levels[depth]
        level.states = np.concatenate([level.states, states])
        level.alpha = np.concatenate([level.alpha, alpha])
        level.ends = np.concatenate([level.ends, ends])
        level.is_leaf = np.concatenate([level.is_leaf, np.ones(len(states), dtype=bool)])
        self.size += len(states)

    def _expand(self, depth: int, chosen: Array) -> None:
        level, loop = self.levels[depth], self.loop(self.start + depth)
        x, alpha = level.states[chosen], level.alpha[chosen]
        level.is_leaf[chosen] = False
        level.parents = np.concatenate([level.parents, chosen])
        level.costs = np.concatenate([level.costs, loop.running_costs(x, alpha)[:, None]])
        level.norms = np.concatenate([level.norms, squared_norm(x)[:, None]])
        children = np.stack([x @ A.T for A in loop.dynamics], axis=1).reshape(-1, x.shape[1])
        self._add(depth + 1, children, np.tile([False, True], len(x)))

    def _back_up(self, depth: int) -> None:
        level, stage = self.levels[depth], self.loop(self.start + depth).stage
        children = self.levels[depth + 1].ends.reshape(-1, 2, 2) + level.costs[:, :, None]
        # The stage's value at the four corners (low, low), (low, high), (high, low), (high, high).
        corners = stage_value(
            children[:, 0, [0, 0, 1, 1]],
            children[:, 1, [0, 1, 0, 1]],
            stage.a * level.norms,
            stage.d * level.norms,
            level.alpha[level.parents, None],
        )
        level.ends[level.parents] = corners[:, ::3]
        moves = np.fmax(corners @ _MOVES, 0)
        level.shares = moves / np.maximum(moves.sum(axis=1, keepdims=True), 1e-300)
