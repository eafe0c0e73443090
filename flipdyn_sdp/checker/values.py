"""The value at one state: a cut tree, with the proved bounds on its leaves, encloses its root.

An end that has a graph rests on that graph's root alone. The graph is the controller that must
secure it, and may have a horizon of its own.
"""

from collections.abc import Collection
from dataclasses import replace
from itertools import product

import numpy as np

from .._types import Array
from ..certificate.records import Certificate, ClaimRecord
from .arithmetic import Ball, Fast
from .effort import claim_work
from .lifting import plant_forms
from .lines import stage_value
from .stages import PLAYERS, SIDES, Stages, is_free
from .trees import ClaimedLevel, Forest, Paths, levels

_NODES_A_LEVEL = 2000  # that take as long as a level's fixed cost
_LARGE_TREE = 500_000  # nodes, with that many added for each level
_TOPS = (1 / 256, 1 / 16)  # the shares of a large tree that are tried first


def value_holds(forest: Forest, subject: str, claim: ClaimRecord) -> bool:
    def test(paths: Paths) -> bool:
        ends = enclose(paths, claim)
        return claim.lower <= ends["lower"] and ends["upper"] <= claim.upper

    work = claim_work(forest.result.game, claim)
    return not is_refuted(forest, claim) and forest.holds(subject, test, work, len(claim.tree))


def root_form(result: Certificate, claim: ClaimRecord, side: str) -> Array:
    """The first root of the claim's graph in the user's units, or else the bound on all states."""
    if (graph := claim.graph(side)) is None:
        return result.bound(side).forms(claim.alpha, claim.k)
    return plant_forms(result, graph.scale, graph.nodes[claim.alpha].matrices[0])


def is_refuted(forest: Forest, claim: ClaimRecord, unit: Array | None = None) -> bool:
    """Whether the top of a large tree already puts the value outside the claim's interval."""
    cost = np.cumsum([len(level) + _NODES_A_LEVEL for level in claim.tree])
    for share in _TOPS if cost[-1] > _LARGE_TREE else ():
        depth = np.searchsorted(cost, share * cost[-1])
        top = (*claim.tree[:depth], np.zeros_like(claim.tree[depth]))
        ends = enclose(forest.paths(Fast), replace(claim, tree=top), unit)
        if ends["upper"] < claim.lower or claim.upper < ends["lower"]:
            return True
    return False


def enclose(
    paths: Paths, claim: ClaimRecord, unit: Array | None = None, sides: Collection[str] = SIDES
) -> dict[str, float]:
    """These ends of V(x), or of V(x) / xᵀ·unit·x."""
    # V goes as the square of x, so x is scaled clear of underflow. Two factors reach any exponent.
    state = np.append(claim.x, 1.0) if paths.result.game.is_affine else claim.x
    exponent = int(np.frexp(np.abs(state).max())[1])
    first, second = 2.0 ** (exponent // 2), 2.0 ** (exponent - exponent // 2)
    x = paths.exact(state[None]) / first / second
    tree = list(levels(claim.tree, claim.alpha, claim.k))
    walk = zip(tree, paths.walk(tree, x), strict=True)
    nodes = [_LevelTerms(paths, level, states, sides) for level, states in walk]

    ends = {}
    for side in sides:
        values = np.empty(0)
        for level in reversed(nodes):
            values = level.back_up(side, values)
        root = _leaf(paths, side, claim.alpha, claim.k, x)
        if claim.graph(side) is not None:
            best = _form(paths, side, root_form(paths.result, claim, side), x)
        elif side == "lower":
            best = np.maximum(values, root)
        else:  # a tree is for one horizon, and a steady upper end is for all
            best = root if paths.result.steady else np.minimum(values, root)
        value = paths.exact(best)
        value = (
            value * first * first * second * second
            if unit is None
            else value / x.quadratic(paths.exact(unit))
        )
        ends[side] = np.where(best == np.inf, np.inf, value.bound(SIDES[side])).item()
    return ends


class _LevelTerms:
    """One level of a tree: all that is needed of its states."""

    def __init__(
        self, paths: Paths, level: ClaimedLevel, states: Ball, sides: Collection[str]
    ) -> None:
        self.paths, self.level = paths, level
        self.leaves = {side: np.zeros(len(level.alpha)) for side in sides}
        for alpha in (0, 1):
            if (rows := ~level.expanded & (level.alpha == alpha)).any():
                for side in sides:
                    self.leaves[side][rows] = _leaf(paths, side, alpha, level.k, states[rows])
        if level.expanded.any():
            self._price(paths.stage(level.k), states[level.expanded])

    def _price(self, stage: Stages, x: Ball) -> None:
        self.alpha = self.level.alpha[self.level.expanded]
        costs, self.efforts, self.replies = [], [], {}
        for alpha, (_, gain, price, sign) in enumerate(PLAYERS):
            cost = x.quadratic(stage[f"G{alpha}"]).reshape(1, -1)
            effort = (x @ stage[gain][0].mT).quadratic(stage[price]).reshape(-1).signed(sign)
            costs.append(cost + effort if stage.result.charging == "paper" else cost)
            self.efforts += [] if stage.result.charging == "paper" else [effort]
        self.cost = stage.exact.join(costs)[self.alpha, np.arange(len(self.alpha))]
        squared_norm = (x * x).sum()
        self.a, self.d = squared_norm * stage.a, squared_norm * stage.d
        # A free player need not follow the tree, so its branch ends in a Riccati step.
        for side, alpha in product(self.leaves, (0, 1)):
            if alpha and stage.result.bound(side).is_infinite(self.level.k):
                self.replies[side, alpha] = np.full(len(self.alpha), np.inf)
            elif is_free(stage.result, side, alpha):
                reply = x.quadratic(stage.entering(side, alpha)[0])
                self.replies[side, alpha] = reply.bound(SIDES[side])

    def back_up(self, side: str, children: Array) -> Array:
        """One end of each node's value, from the same end of its children's."""
        values, sign = self.leaves[side], SIDES[side]
        if len(children):
            v = [children[0::2], children[1::2]]
            if self.efforts:
                v = [_add(sign, effort, v[alpha]) for alpha, effort in enumerate(self.efforts)]
            v = [self.replies.get((side, alpha), v[alpha]) for alpha in (0, 1)]
            a, d = np.maximum(self.a.bound(-sign), 0.0), np.maximum(self.d.bound(sign), 0.0)
            game = stage_value(self.paths.exact, sign, self.alpha, v[0], v[1], a, d)
            values[self.level.expanded] = _add(sign, self.cost, game)
        return values


def _leaf(paths: Paths, side: str, alpha: int, k: int, x: Ball) -> Array:
    return _form(paths, side, paths.result.bound(side).forms(alpha, k), x)


def _form(paths: Paths, side: str, bound: Array, x: Ball) -> Array:
    if bound[0, 0] == np.inf:
        return np.full(x.shape[0], np.inf)
    return x.quadratic(paths.exact(bound)).bound(SIDES[side])


def _add(sign: int, cost: Ball, values: Array) -> Array:
    return np.where(values == np.inf, np.inf, (cost + values).bound(sign))
