"""The value at one state: grow a cut tree, and then round its root outward."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._types import Array
from ..errors import NumericalError, warn
from ..game.algebra import EPS, UNDERFLOW, quadratic
from ..game.takeover import stage_value
from .claims import Interval, Value
from .tree import CutTree, Level

STATE_FLOATS = 2**26  # caps the memory of a tree's states
TREE_SHARE = 0.9  # of the width asked for; the rest is for rounding


def scaled(x: Array) -> tuple[Array, int]:
    """x near unit size, and the power of two that was taken out. The value goes as its square."""
    exponent = math.frexp(np.abs(x).max())[1]
    return np.ldexp(x, -exponent), exponent


def between(z: Array, bounds: Sequence[Array]) -> Interval:
    """The forms of a lower and an upper bound at z, rounded outward."""
    return Interval(*(_rounded_form(z[None], bounds[end], 2 * end - 1).item() for end in (0, 1)))


def claim(ends: Interval, z: Array, exponent: int, **proof: Any) -> Value:
    """The claim about a state, from the ends for z, which is that state as `scaled` left it."""
    lower, upper = np.ldexp(ends, 2 * exponent).tolist()
    if not np.array_equal(np.isfinite([lower, upper]), np.isfinite(ends)) or np.isnan(ends).any():
        raise NumericalError(
            "the value at x overflows. Scale x down: the value goes as its square."
        )
    # Scaling back is exact unless it underflows, and then it must round outward.
    if math.ldexp(lower, -2 * exponent) > ends.lower:
        lower = math.nextafter(lower, -math.inf)
    if math.ldexp(upper, -2 * exponent) < ends.upper:
        upper = math.nextafter(upper, math.inf)
    if not z.any():
        lower, upper = (end if math.isinf(end) else 0.0 for end in (lower, upper))
    return Value(lower, upper, **proof)


def warn_if_wide(ends: Interval, rtol: float, spent: str | None, remedy: str, limit: str) -> None:
    """`spent` names the budget that ran out, if one did, and `remedy` its argument."""
    if ends.lower == ends.upper:
        return
    size = max(-ends.lower, ends.upper)
    width = math.inf if size == math.inf else (ends.upper - ends.lower) / size
    if spent:
        warn(
            f"{spent} ran out at a relative width of {width:.2g}. The interval is valid; "
            f"raise `{remedy}` to narrow it.",
            stacklevel=5,
        )
    elif width > rtol and rtol * size > 1e10 * UNDERFLOW:
        warn(f"{limit} a relative width of {width:.2g}. The interval is valid.", 5)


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
            values[rows] = _rounded_form(level.states[rows], matrix, 2 * end - 1)
    return values


def _rounded_form(x: Array, matrix: Array, sign: int) -> Array:
    if matrix[0, 0] == np.inf:
        return np.full(len(x), np.inf)
    size = quadratic(np.abs(x), np.abs(matrix))
    size[size == np.inf] = np.nan  # an overflow must not pass for an infinite bound
    return quadratic(x, matrix) + sign * (3 * (len(matrix) + 8) * EPS * size + UNDERFLOW)
