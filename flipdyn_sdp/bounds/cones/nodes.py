"""A cut tree's expanded nodes with a matrix at each, and the step of `certify` on them."""

from dataclasses import dataclass

import numpy as np

from ..._types import Array
from ...game.algebra import EPS, UNDERFLOW, congruence, squared_norm
from ...game.loop import Loop
from ...game.takeover import premium
from ..lines.step import enclosing_line
from ..trees.tree import CutTree


@dataclass(frozen=True, eq=False, repr=False)
class TreeNodes:
    """The expanded nodes of one level, in level order."""

    loop: Loop
    leaves: Array  # the certified bound at each node of the level, expanded or not
    expanded: Array  # which of those these are
    alpha: Array
    x: Array  # the states, from the tree's own
    flow: Array  # Φ, which takes any state at the root to the node's
    flow_size: Array  # what Φ's rounding is relative to

    def ratio(self, delta: Array) -> Array:
        """r at the tree's own states."""
        return np.nan_to_num(
            np.einsum("bi,bij,bj->b", self.x, delta, self.x) / squared_norm(self.x)
        )

    def prices(self) -> tuple[Array, Array]:
        """What a takeover costs the challenger, and the holder."""
        a, d = self.loop.stage.a, self.loop.stage.d
        return np.where(self.alpha, d, a), np.where(self.alpha, a, d)

    def tangents(self, r: Array) -> tuple[Array, Array]:
        """The intercept and the slope of h's tangent."""
        (rival, own), sign = self.prices(), 1 - 2 * self.alpha
        slope = sign * np.where(r > np.maximum(rival, own), (rival / r) * (own / r), r > rival)
        return sign * premium(r, rival, own) - slope * r, slope

    def lines(self, above: bool, ranges: Array, r: Array) -> Array:
        """The intercept and slope of the line that holds on each range, and is tightest at r."""
        stage, (low, high) = self.loop.stage, ranges.T
        spans = np.array([low, np.clip(r, low, high), high]).T.tolist()
        nodes = zip(self.alpha.tolist(), spans, strict=True)
        return np.array([enclosing_line(i, above, stage.a, stage.d, *span) for i, span in nodes]).T

    def shares(self, slope: Array) -> Array:
        """The weights of T0 and of T1 in a step: the probabilities of who holds the plant next."""
        return np.array([(1 - self.alpha) - slope, self.alpha + slope])

    def step(self, T: tuple[Array, Array], c0: Array, c1: Array) -> Array:
        """The matrix at each node of the level: Cα + Tα + c0·I + c1·Δ where it is expanded."""
        shares, matrices = self.shares(c1)[..., None, None], self.leaves.copy()
        step = np.array(self.loop.costs)[self.alpha] + shares[0] * T[0] + shares[1] * T[1]
        np.einsum("bii->bi", step)[...] += c0[:, None]
        matrices[self.expanded] = step
        return matrices

    def entering_errors(self, children: Array, errors: Array) -> list[Array]:
        """The checker's own T0 and T1 are within ± these of ours, in the Loewner order."""
        return [
            1.01 * congruence(A, errors[i::2])
            + diagonal(4 * self.loop.branches[i].entering_error(children[i::2]))
            for i, A in enumerate(self.loop.dynamics)
        ]

    def step_errors(self, T_errors: list[Array], c0: Array, c1: Array, high: Array) -> Array:
        """The same for `step`."""
        shares, errors = self.shares(c1)[..., None, None], np.zeros_like(self.leaves)
        h_size = np.minimum(self.prices()[1], np.abs(high)) * (c1 != 0)
        line = 64 * EPS * (np.abs(c0) + h_size) + 4 * UNDERFLOW
        cost = 4 * np.array([self.loop.branches[i].cost_error() for i in (0, 1)])[self.alpha]
        inherited = shares[0] * T_errors[0] + shares[1] * T_errors[1]
        errors[self.expanded] = inherited + diagonal(cost + line[:, None])
        return errors


def unfold(tree: CutTree, stack: Array) -> tuple[list[TreeNodes], Array]:
    """Each level that has expanded nodes, and the bounds from `stack` on the level below those."""
    levels = []
    flow = size = np.eye(stack.shape[-1])[None]
    for k, (level, order) in enumerate(zip(tree.levels, tree.in_level_order(), strict=True)):
        alpha, expanded = level.alpha[order].astype(int), ~level.is_leaf[order]
        if not expanded.any():
            break
        loop, flow, x = tree.loop(k), flow[expanded], level.states[order[expanded]]
        levels.append(
            TreeNodes(loop, stack[alpha, k], expanded, alpha[expanded], x, flow, size[expanded])
        )
        size = side_by_side([loop.size(i) @ np.abs(flow) for i in (0, 1)])
        flow = side_by_side([A @ flow for A in loop.dynamics])
    return levels, stack[alpha, k]


def diagonal(entries: Array) -> Array:
    return entries[..., None] * np.eye(entries.shape[-1])


def side_by_side(pair: list[Array]) -> Array:
    return np.stack(pair, axis=1).reshape(-1, *pair[0].shape[1:])
