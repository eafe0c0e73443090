"""The root of a cut tree, rounded outward."""

import math

import numpy as np

from ..._types import Array
from ...game.algebra import EPS, UNDERFLOW
from ...game.takeover import stage_value
from ..claims import Interval
from ..rounding import form_at
from .tree import CutTree, Level


def outward(tree: CutTree, rtol: float) -> Interval:
    """The root's interval, with space for our rounding and for the checker's."""
    root = tree.levels[0]
    at_root = [_leaves(tree, root, 0, end).item() for end in (0, 1)]
    if len(tree.levels) == 1:
        return Interval(*at_root)
    low, high = _back_up(tree)
    # The checker's radii grow with the depth, so it gets a share of what costs us nothing.
    size = max(abs(low), abs(high) if high < math.inf else 0.0)
    margin = min(rtol * size, (high - low) + 4e-9 * size) / 40
    return Interval(max(at_root[0], low - margin), min(at_root[1], high + margin))


def _back_up(tree: CutTree) -> list[float]:
    values = [np.empty(0), np.empty(0)]  # the lower and the upper ends, on the level below
    for depth, level in reversed(list(enumerate(tree.levels))):
        children, values = values, [_leaves(tree, level, depth, end) for end in (0, 1)]
        if not len(level.parents):
            continue
        k, x, alpha = tree.start + depth, level.states[level.parents], level.alpha[level.parents]
        loop, errors = tree.loop(k), _branch_errors(tree, k, x, alpha)
        for end, sign in enumerate((-1, 1)):
            entering = children[end].reshape(-1, 2) + level.costs
            unit, norms = sign * 4 * (x.shape[1] + 8) * EPS, level.norms[:, 0]
            a, d = loop.stage.a * norms * (1 - unit), loop.stage.d * norms * (1 + unit)
            v0, v1 = (entering + sign * errors).T
            value = stage_value(v0, v1, a, d, alpha)
            values[end][level.parents] = value * (1 + unit * np.sign(value)) + sign * UNDERFLOW
    return [float(ends[0]) for ends in values]


def _branch_errors(tree: CutTree, k: int, x: Array, alpha: Array) -> Array:
    """For each child: how far the rounding of its state, and of the cost, can move its value."""
    loop, squares, columns = tree.loop(k), x * x, []
    unit = (x.shape[1] + 8) * EPS
    costs = [
        squares @ (loop.branches[i].cost_error() + unit * np.abs(loop.costs[i]).sum(1))
        for i in (0, 1)
    ]
    for holder in (0, 1):
        size = np.maximum(*(np.abs(side[holder, k + 1]) for side in tree.bounds))
        columns.append(
            np.where(alpha, costs[1], costs[0])
            + squares @ loop.branches[holder].entering_error(size)
        )
    return 4 * np.stack(columns, axis=1)


def _leaves(tree: CutTree, level: Level, depth: int, end: int) -> Array:
    values = np.empty(len(level.alpha))
    for holder, rows in enumerate((~level.alpha, level.alpha)):
        if (rows := rows & (level.is_leaf | (depth == 0))).any():
            matrix = tree.bounds[end][holder, tree.start + depth]
            values[rows] = form_at(level.states[rows], matrix, 2 * end - 1)
    return values
