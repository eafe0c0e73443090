"""Best-first refinement of the bounds at one state.

The exact value is a binary tree. Cut anywhere, with the quadratic bounds on its leaves, it encloses
the root, because Theorem 1's values never fall when a next-stage value grows.
"""

import math

import numpy as np

from .._types import Array
from ..errors import NumericalError, overflow, warn
from ..model.loop import EPS, UNDERFLOW, quadratic, squared_norm
from ..model.policy import Policy
from ..model.takeover import stage_value
from .claims import Interval

_SHARE = 0.8  # of the root's width, carried by the leaves that one round expands
_STATE_FLOATS = 2**26  # caps the memory of the tree's states


class _Level:
    """The nodes of one stage. The children of a node stand side by side in the next level."""

    def __init__(self, n: int) -> None:
        self.states = np.empty((0, n))
        self.alpha = np.empty(0, dtype=bool)
        self.ends = np.empty((0, 2))  # each node's interval
        self.is_leaf = np.empty(0, dtype=bool)
        # For the expanded nodes, in the order of their children:
        self.parents = np.empty(0, dtype=np.intp)
        self.costs = np.empty((0, 2))
        self.norms = np.empty((0, 1))
        self.drifts = np.empty((0, 4))  # outward allowance for the rounding of each child's state
        self.shares = np.empty((0, 2))  # of the node's width, owed to each child


class _Tree:
    def __init__(self, policy: Policy, bounds: tuple[Array, Array], x: Array, alpha: int, k: int):
        self.policy, self.bounds, self.start = policy, bounds, k
        self.levels: list[_Level] = []
        self.size = 0
        self._add(0, x[None], np.array([bool(alpha)]))

    @property
    def root(self) -> Array:
        return self.levels[0].ends[0]

    def grow(self, room: int) -> bool:
        """Expand at most `room` of the leaves that matter most. False if none is left."""
        weights = self._leaf_weights()
        ranked = np.sort(np.concatenate(weights))[::-1]
        if not len(ranked) or ranked[0] <= 0:
            return False
        total = np.cumsum(ranked)
        cutoff = ranked[min(int(np.searchsorted(total, _SHARE * total[-1])), room - 1)]
        for depth, weight in enumerate(weights):
            chosen = np.flatnonzero(weight >= cutoff)[:room]
            if len(chosen):
                self._expand(depth, chosen)
                room -= len(chosen)
        for depth in reversed(range(len(self.levels) - 1)):
            self._back_up(depth)
        return True

    def _leaf_weights(self) -> list[Array]:
        """The root's width passed down to the leaves, for each level short of the horizon."""
        weights, weight = [], np.ones(1)
        for level in self.levels[: self.policy.game.horizon - self.start]:
            weights.append(weight * level.is_leaf)
            weight = (weight[level.parents, None] * level.shares).ravel()
        return weights

    def _add(self, depth: int, states: Array, alpha: Array) -> None:
        k = self.start + depth
        if depth == len(self.levels):
            self.levels.append(_Level(states.shape[1]))
        ends = np.empty((len(states), 2))
        for holder in (0, 1):
            rows = alpha == holder
            ends[rows] = _enclose(states[rows], *(side[holder, k] for side in self.bounds))
        if not np.isfinite(ends).all():
            raise overflow(k, "a state of the tree")
        level = self.levels[depth]
        level.states = np.concatenate([level.states, states])
        level.alpha = np.concatenate([level.alpha, alpha])
        level.ends = np.concatenate([level.ends, ends])
        level.is_leaf = np.concatenate([level.is_leaf, np.ones(len(states), dtype=bool)])
        self.size += len(states)

    def _expand(self, depth: int, chosen: Array) -> None:
        level, loop = self.levels[depth], self.policy.loop(self.start + depth)
        x, alpha = level.states[chosen], level.alpha[chosen]
        squares, outward = x * x, np.array([-1.0, 1.0])
        costs, drifts = [], []
        for holder, cost in enumerate(loop.costs):
            error = squares @ loop.cost_rounding(holder)
            costs.append(_enclose(x, cost, cost) + error[:, None] * outward)
            size = np.maximum(*(np.abs(side[holder, loop.stage.k + 1]) for side in self.bounds))
            drifts.append((squares @ loop.rounding(holder, size))[:, None] * outward)
        level.drifts = np.concatenate([level.drifts, np.hstack(drifts)])
        level.is_leaf[chosen] = False
        level.parents = np.concatenate([level.parents, chosen])
        level.costs = np.concatenate([level.costs, np.where(alpha[:, None], costs[1], costs[0])])
        level.norms = np.concatenate([level.norms, squared_norm(x)[:, None]])
        children = np.stack([x @ A.T for A in loop.dynamics], axis=1).reshape(-1, x.shape[1])
        self._add(depth + 1, children, np.tile([False, True], len(x)))

    def _back_up(self, depth: int) -> None:
        level, stage = self.levels[depth], self.policy.game.stage(self.start + depth)
        children = self.levels[depth + 1].ends.reshape(-1, 4) + level.drifts
        # The stage's value at the four corners (low, low), (low, high), (high, low), (high, high).
        corners = stage_value(
            children[:, [0, 0, 1, 1]],
            children[:, [2, 3, 2, 3]],
            stage.a * level.norms,
            stage.d * level.norms,
            level.alpha[level.parents, None],
        )
        level.ends[level.parents] = level.costs + corners[:, ::3]
        moves = np.maximum(corners @ [[-1, -1], [-1, 1], [1, -1], [1, 1]], 0)
        level.shares = moves / np.maximum(moves.sum(axis=1, keepdims=True), 1e-300)


def refine(
    policy: Policy,
    bounds: tuple[Array, Array],
    x: Array,
    alpha: int,
    k: int,
    rtol: float,
    max_nodes: int,
) -> Interval:
    if not x.any():
        return Interval(0.0, 0.0)
    # The value is homogeneous of degree 2, and scaling by a power of two is exact.
    exponent = math.frexp(np.abs(x).max())[1]
    max_nodes = min(max_nodes, _STATE_FLOATS // len(x))
    with np.errstate(all="ignore"):
        tree = _Tree(policy, bounds, np.ldexp(x, -exponent), alpha, k)
        low, high = tree.root
        while high - low > rtol * max(-low, high):
            room = (max_nodes - tree.size) // 2
            if room < 1:
                warn(
                    f"the budget of {max_nodes:,} nodes ran out at a relative width of "
                    f"{(high - low) / max(-low, high):.2g}. The interval is valid; raise "
                    "max_nodes to narrow it.",
                    stacklevel=3,
                )
                break
            if not tree.grow(room):
                break
            pad = 16 * EPS * (len(tree.levels) + len(x)) * np.abs(tree.root).max()
            low, high = max(low, tree.root[0] - pad), min(high, tree.root[1] + pad)
        lower, upper = np.ldexp([low, high], 2 * exponent).tolist()
    if not (math.isfinite(lower) and math.isfinite(upper)):
        raise NumericalError(
            "the value at x overflows. Scale x down: the value goes as its square."
        )
    # Scaling back is exact unless it underflows, and then it must round outward.
    if math.ldexp(lower, -2 * exponent) > low:
        lower = math.nextafter(lower, -math.inf)
    if math.ldexp(upper, -2 * exponent) < high:
        upper = math.nextafter(upper, math.inf)
    return Interval(lower, upper)


def _enclose(x: Array, lower: Array, upper: Array) -> Array:
    """xᵀ·lower·x rounded down and xᵀ·upper·x rounded up, for each row x."""
    unit, size = (x.shape[1] + 2) * EPS, np.abs(x)
    low = quadratic(x, lower) - unit * quadratic(size, np.abs(lower))
    high = quadratic(x, upper) + unit * quadratic(size, np.abs(upper))
    return np.stack([low - UNDERFLOW, high + UNDERFLOW], axis=1)
