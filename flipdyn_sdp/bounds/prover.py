"""Which proof a claim gets, and its ends.

Under fixed gains and plain prices, a cut tree gives the value at one state exactly in the limit.
Graphs of envelopes serve every other game, and every extreme. Cones finish an extreme that they
leave wide on a small plant, as they do where the ratio is nearly flat.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from .._types import Array
from ..game.loop import Loop
from . import value
from .claims import ROOT_ONLY, Extreme, Interval, Value, tree_text
from .envelopes.goals import ExtremeGoal, Goal, ValueGoal
from .envelopes.search import round_work
from .extreme import search
from .extreme.regions import Metric, Region
from .narrow import GraphProver, Roots
from .tree import CutTree

_RTOL, _NODES = 1e-4, 1_000_000  # the defaults of `at`
_GRAPH_SHARE = 0.98  # of the width asked for; the rest is for rounding
_CACHED_FLOATS = 2**25
_CONE_NODES = 150_000  # of a tiny plant's trees, which take some seconds
_CONE_STATES = 64
_GRAPH_WORK = 4  # for each node of an extreme's budget, since a graph's work is the cheaper
_INNER_SHARE = 8  # the tree at a candidate state may take this much less than a graph
_LEAST_ROUNDS = 4
_STALLED = "the search stalled at"


def default_budget(n: int, horizon: int) -> int:
    """For an extreme: some seconds' work on a small plant, and a few rounds on a large one."""
    work = max(_CONE_NODES, _LEAST_ROUNDS * round_work(n, horizon) / _GRAPH_WORK)
    return int(work / search.node_price(n)) + 1


@dataclass(frozen=True, eq=False)
class Prover(GraphProver):
    steady: bool

    def unrefined(self, x: Array) -> Value:
        z, exponent = self._start(x)
        return self._claim(value.between(z, self.roots), x, z, exponent)

    def value(self, x: Array, rtol: float | None, max_nodes: int | None) -> Value:
        (z, exponent), game = self._start(x), self.rules.game
        is_promised, rtol = rtol is not None or self._inherent_gap is None, rtol or _RTOL
        if not z.any() or self.k == game.horizon:
            return self.unrefined(x)
        if self._has_trees:
            budget = min(max_nodes or _NODES, value.STATE_FLOATS // len(x))
            tree = self._tree(z)
            ran_out = not tree.refine(value.TREE_SHARE * rtol, budget, self.progress)
            ends, limit = value.outward(tree, rtol), "rounding leaves"
            proof: dict[str, Any] = {"tree": tree_text(tree.shape())}
        else:
            rounds = 2 * _LEAST_ROUNDS * round_work(len(z), 20)
            budget = max_nodes or max(_NODES, rounds) * max(game.horizon - self.k, 20) // 20
            goal = ValueGoal(self.alpha, z, *value.between(z, self.roots))
            found = self._both_sides(goal, rtol, budget)
            ends, proof, ran_out = value.between(z, found.roots), found.proof, found.ran_out
            limit = self._inherent_gap or _STALLED
        if is_promised:
            spent = f"the budget of {budget:,} nodes" if ran_out else None
            value.warn_if_wide(ends, rtol, spent, "max_nodes", limit)
        return self._claim(ends, x, z, exponent, **proof)

    def extreme(self, sign: int, reference: Array | None, rtol: float, budget: int) -> Extreme:
        """Of the greatest sign·V(x)/xᵀRx."""
        n = self.rules.game.n
        metric = Metric(np.eye(n) if reference is None else reference)
        best, work = search.Witness(metric, sign), int(_GRAPH_WORK * budget * search.node_price(n))
        has_cones = self._has_trees and n <= _CONE_STATES
        if self._has_trees:
            goal = ExtremeGoal(
                self.alpha,
                sign,
                metric,
                self.roots,
                self._inner(best, rtol, work // _INNER_SHARE + 1),
            )
            found = self.narrow(goal, (sign > 0,), _GRAPH_SHARE * rtol, work, not has_cones)
        else:
            goal = ExtremeGoal(self.alpha, sign, metric, self.roots)
            found = self._both_sides(goal, rtol, work)
            x = search.unit_state(goal.state)
            best.offer(x, value.between(x, found.roots), ROOT_ONLY)
        root = Region(metric, [sign * found.roots[sign > 0]])
        root.update(0.0)
        ceiling, ran_out, limit = (
            max(root.ceiling, best.value),
            found.ran_out,
            self._inherent_gap or _STALLED,
        )
        if has_cones and ceiling - best.value > rtol * abs(best.value):
            cones = search.Search(self._tree, root, best, rtol, self.progress)
            cones.run(budget)
            ceiling, ran_out, limit = cones.ceiling, cones.ceiling > cones.target, "rounding leaves"
        spent = f"the budget of {budget:,}" if ran_out else None
        value.warn_if_wide(Interval(best.value, ceiling), rtol, spent, "budget", limit)
        lower, upper = sorted((sign * best.value, sign * ceiling))
        kind, proof = "max" if sign > 0 else "min", {"steps": tuple(root.proof()), **found.proof}
        return Extreme(kind, self.alpha, best.x, lower, upper, reference, best.tree, **proof)

    @property
    def _has_trees(self) -> bool:
        return not self.rules.applied and self.rules.game.is_plain

    @property
    def _outlasts_horizon(self) -> bool:
        """Whether a claim's upper end must hold for longer horizons too."""
        return self.steady and not self.rules.is_lifted

    @property
    def _is_unending(self) -> bool:
        """Whether a longer horizon's lower end will do, since the value grows with the horizon."""
        game = self.rules.game
        return self._outlasts_horizon and np.array_equal(game.terminal, (game.G0, game.G1))

    def _both_sides(self, goal: Goal, rtol: float, budget: int) -> Roots:
        rtol *= _GRAPH_SHARE
        if not self._outlasts_horizon:
            return self.narrow(goal, (False, True), rtol, budget)
        if goal.ends[0] < np.inf and self._is_unending:
            return self.narrow_unending(goal, rtol, budget)
        return self.narrow(goal, (False,), rtol, budget, patient=False)

    @property
    def _inherent_gap(self) -> str | None:
        """Why no search could close the interval."""
        if "noise" in self.rules.game.extras:
            return "covering every noise with this covariance leaves"
        if self._outlasts_horizon and not self._is_unending:
            return "the lower end is for this horizon and the upper for every one, which leaves"
        return None

    def _inner(self, best: search.Witness, rtol: float, max_nodes: int) -> Callable[[Array], float]:
        def ratio_at(x: Array) -> float:
            tree = self._tree(search.unit_state(x))
            tree.refine(rtol / 4, min(max_nodes, value.STATE_FLOATS // len(x)), self.progress)
            best.offer_tree(tree, rtol / 4)
            return best.sign * best.value

        return ratio_at

    def _start(self, x: Array) -> tuple[Array, int]:
        return (self.rules.states(x), 0) if self.rules.is_lifted else value.scaled(x)

    def _claim(self, ends: Interval, x: Array, z: Array, exponent: int, **proof: Any) -> Value:
        proof = {"x": x, "alpha": self.alpha, "k": self.k, "tree": ROOT_ONLY} | proof
        return value.claim(ends, z, exponent, **proof)

    def _tree(self, x: Array) -> CutTree:
        return CutTree(self._loops, self.bounds, x, self.alpha, self.k)

    @cached_property
    def _loops(self) -> Callable[[int], Loop]:
        game, K, W = self.rules.game, self.rules.K, self.rules.W
        assert K is not None and W is not None
        stages = _CACHED_FLOATS // (6 * game.n**2) + 1
        return lru_cache(stages)(lambda k: Loop(game.stage(k), K[k], W[k]))
