"""The value at one state: grow a cut tree, and then round its root outward."""

import math
from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np

from .._types import Array
from ..errors import NumericalError, warn
from ..game.algebra import EPS, UNDERFLOW
from ..game.policy import Policy
from ..game.riccati import Reply
from ..game.takeover import stage_value
from .claims import Interval, Value, tree_text
from .tree import CutTree, Level, form

STATE_FLOATS = 2**26  # caps the memory of a tree's states
TREE_SHARE = 0.9  # of the width asked for; the rest is for rounding

# For the lower (0) or upper (1) end and a stage: by α, any matrix that stands in for a child.
Branches: TypeAlias = Callable[[int, int], dict[int, Array]]


def scaled(x: Array) -> tuple[Array, int]:
    """x near unit size, and the power of two that was taken out. The value goes as its square."""
    exponent = math.frexp(np.abs(x).max())[1]
    return np.ldexp(x, -exponent), exponent


def claim(tree: CutTree, ends: Interval, x: Array, exponent: int) -> Value:
    """The claim about x, from the ends for the scaled x."""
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
    if not x.any():
        lower, upper = (end if math.isinf(end) else 0.0 for end in (lower, upper))
    alpha = int(tree.levels[0].alpha[0])
    return Value(lower, upper, x=x, alpha=alpha, k=tree.start, tree=tree_text(tree.shape()))


def warn_if_wide(ends: Interval, rtol: float, spent: str | None, remedy: str) -> None:
    """`spent` names the budget that ran out, if one did, and `remedy` its argument."""
    width, size = ends.upper - ends.lower, max(-ends.lower, ends.upper)
    if spent:
        warn(
            f"{spent} ran out at a relative width of {width / size:.2g}. The interval is valid; "
            f"raise `{remedy}` to narrow it.",
            stacklevel=4,
        )
    elif width > rtol * size > 1e10 * UNDERFLOW:
        warn(f"rounding leaves a relative width of {width / size:.2g}. The interval is valid.", 4)


def outward(tree: CutTree, rtol: float, branches: Branches | None = None) -> Interval:
    """The root's interval, with space for our rounding and for the checker's."""
    root = tree.levels[0]
    at_root = [_leaves(tree, root, 0, end).item() for end in (0, 1)]
    if len(tree.levels) == 1:
        return Interval(*at_root)
    low, high = _back_up(tree, branches)
    # The checker's radii grow with the depth, so it gets a share of what costs us nothing.
    size = max(abs(low), abs(high) if high < math.inf else 0.0)
    margin = min(rtol * size, (high - low) + 4e-9 * size) / 40
    return Interval(max(at_root[0], low - margin), min(at_root[1], high + margin))


def with_free_player(
    tree: CutTree,
    sides: Sequence[Policy],
    free_defender: bool,
    steady: bool,
    rtol: float,
    max_nodes: int,
) -> Interval:
    """No tree can follow a free player, so that player's branches end in a Riccati step."""

    def branches(end: int, k: int) -> dict[int, Array]:
        stack = tree.bounds[end]
        found = {1: stack[1, k]} if stack[1, k, 0, 0] == np.inf else {}
        if end not in found and (end or free_defender):
            branch, P = sides[end].loop(k).branches[end], stack[end, k + 1]
            error = 2 * (branch.entering_error(P) + Reply(branch.stage, end, P).remainder(branch))
            found[end] = branch.entering(P) + (2 * end - 1) * np.diag(error)
        return found

    unrefined, nodes, before = outward(tree, rtol), 1000, -np.inf
    grows = not free_defender and unrefined.lower < np.inf
    while grows and not tree.refine(TREE_SHARE * rtol, min(nodes, max_nodes)) and nodes < max_nodes:
        lower, upper = tree.root
        grows, nodes, before = lower - before >= 0.01 * (upper - lower), 4 * nodes, lower
    # Along these paths the player who secures a bound holds the plant, with a known gain.
    for alpha in (0, 1):
        if tree.size + 2 * tree.depth_limit <= max_nodes:
            tree.follow(alpha)
    ends = outward(tree, rtol, branches)
    # A tree is for one horizon, and a steady upper end must hold for all of them.
    return Interval(ends.lower, unrefined.upper) if steady else ends


def _back_up(tree: CutTree, branches: Branches | None) -> list[float]:
    values = [np.empty(0), np.empty(0)]  # the lower and the upper ends, on the level below
    for depth, level in reversed(list(enumerate(tree.levels))):
        children, values = values, [_leaves(tree, level, depth, end) for end in (0, 1)]
        if not len(level.parents):
            continue
        k, x, alpha = tree.start + depth, level.states[level.parents], level.alpha[level.parents]
        loop, errors = tree.loop(k), _branch_errors(tree, k, x, alpha)
        for end, sign in enumerate((-1, 1)):
            entering = children[end].reshape(-1, 2) + level.costs
            for holder, T in branches(end, k).items() if branches else ():
                entering[:, holder] = loop.running_costs(x, alpha) + _rounded_form(x, T, sign)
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
        sizes = [np.abs(P) for side in tree.bounds if (P := side[holder, k + 1])[0, 0] < np.inf]
        size = np.maximum(sizes[0], sizes[-1]) if sizes else np.zeros_like(loop.stage.E)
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
    size = np.nan_to_num(form(np.abs(x), np.abs(matrix)), posinf=0)
    return form(x, matrix) + sign * (3 * (len(matrix) + 8) * EPS * size + UNDERFLOW)
