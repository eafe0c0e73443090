"""Which proof a claim about the value gets, and its ends.

Under fixed gains and plain prices, a cut tree gives the value at one state exactly in the limit.
Graphs serve every other game, and every extreme. Cones finish an extreme that they leave wide on a
small plant, as they do where the ratio is nearly flat.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from .._types import Array, Progress
from ..game.loop import Loop
from . import settings, unending
from .chains import Chain
from .claims import ROOT_ONLY, Extreme, Fit, Interval, Value, tree_text
from .cones import search
from .cones.regions import Metric, Region
from .ends import between, scaled, unscaled, warn_if_wide
from .graph.fitting import FitGoal
from .graph.goals import ExtremeGoal, Goal, ValueGoal
from .graph.nodes import Guide
from .graph.records import as_graph, without_replies
from .graph.search import GraphSearch
from .rules import Rules, Side
from .settings import GRAPH_SHARE, TREE_SHARE, Phase, round_work
from .trees.tree import CutTree
from .trees.value import outward

STALLED = "the search stalled at"
ANY_LAW = (
    'naming the law, as in noise_law="gaussian", would narrow this: covering every noise with '
    "this covariance leaves"
)


def default_budget(n: int, horizon: int) -> int:
    """For an extreme: some seconds' work on a small plant, and a few rounds on a large one."""
    rounds = settings.LEAST_ROUNDS * round_work(n, horizon) / settings.GRAPH_DISCOUNT
    return int(max(settings.CONE_BUDGET, rounds) / settings.cone_work(n)) + 1


class Roots(NamedTuple):
    """The root of each side in the user's units, and the fields of the claim that prove them."""

    forms: list[Array]
    proof: dict[str, Any]
    ran_out: bool = False


@dataclass(frozen=True, eq=False)
class Prover:
    """A claim about Vα at the stage k. `bounds` are the chains' forms as the result states them."""

    rules: Rules
    bounds: tuple[Array, Array]
    chains: Callable[[], list[Chain]]
    alpha: int
    k: int
    steady: bool
    progress: Progress | None

    def unrefined(self, x: Array) -> Value:
        z, exponent = self._start(x)
        return Value(*unscaled(between(z, self._roots), z, exponent), **self._about(x))

    def value(self, x: Array, rtol: float | None, max_nodes: int | None) -> Value:
        (z, exponent), rules = self._start(x), self.rules
        is_promised = rtol is not None or not (rules.is_noisy or self._limit != STALLED)
        rtol = rtol or (settings.KNOWN_LAW_RTOL if rules.has_cells else settings.VALUE_RTOL)
        if not z.any() or self.k == rules.game.horizon:
            return self.unrefined(x)
        if self._has_trees:
            budget = min(max_nodes or settings.VALUE_BUDGET, settings.TREE_FLOATS // len(x))
            tree = self._tree(z)
            ran_out = not tree.refine(TREE_SHARE * rtol, budget, self.progress)
            ends, limit = outward(tree, rtol), "rounding leaves"
            proof: dict[str, Any] = {"tree": tree_text(tree.shape())}
        else:
            budget = max_nodes or self._default_budget
            goal = ValueGoal(self.alpha, rules.states(z[: len(x)]), *between(z, self._roots))
            forms, proof, ran_out = self._both_sides(goal, rtol, budget)
            ends, limit = between(z, forms), self._limit
        if is_promised:
            spent = f"the budget of {budget:,} nodes" if ran_out and limit != ANY_LAW else None
            warn_if_wide(ends, rtol, spent, "max_nodes", limit)
        return Value(*unscaled(ends, z, exponent), **self._about(x) | proof)

    def fit(self, x: Array, rtol: float, max_nodes: int | None) -> Fit:
        """For the states in the rows of x."""
        rules, (z, exponent) = self.rules, self._start(x[0])
        known = [chain.forms[self.alpha, 0] for chain in self.chains()]
        samples = (
            x if rules.is_lifted else np.ldexp(x, -np.frexp(np.abs(x).max(axis=1))[1][:, None])
        )
        goal = FitGoal(self.alpha, rules.states(samples), known, rules.is_lifted)
        phases = settings.fit_search(len(x), rules.has_cells)
        forms, proof, _ = self._narrow(
            goal, tuple(Side), phases, rtol, max_nodes or settings.FIT_BUDGET * self._default_budget
        )
        return Fit(*unscaled(between(z, forms), z, exponent), **self._about(x[0]) | proof)

    def extreme(self, sign: int, reference: Array | None, rtol: float, budget: int) -> Extreme:
        """Of the greatest sign·V(x)/xᵀRx."""
        n, outer = self.rules.game.n, Side(sign > 0)
        metric = Metric(np.eye(n) if reference is None else reference)
        best, work = (
            search.Witness(metric, sign),
            int(settings.GRAPH_DISCOUNT * budget * settings.cone_work(n)),
        )
        has_cones = self._has_trees and n <= settings.LARGE_PLANT
        inner = (
            self._inner(best, rtol, work // settings.INNER_SHARE + 1) if self._has_trees else None
        )
        goal = ExtremeGoal(self.rules, self.alpha, sign, metric, self._roots, inner)
        if inner:
            phases = settings.QUICK_SEARCH if has_cones else settings.FULL_SEARCH
            forms, proof, ran_out = self._narrow(goal, (outer,), phases, GRAPH_SHARE * rtol, work)
        else:
            forms, proof, ran_out = self._both_sides(goal, rtol, work)
            x = search.unit_state(goal.state)
            best.offer(x, between(x, forms), ROOT_ONLY)
        root = Region(metric, [sign * forms[outer]])
        root.update(0.0)
        ceiling, limit = max(root.ceiling, best.value), self._limit
        if has_cones and ceiling - best.value > rtol * abs(best.value):
            cones = search.Search(self._tree, root, best, rtol, self.progress)
            cones.run(budget)
            ceiling, ran_out, limit = cones.ceiling, cones.ceiling > cones.target, "rounding leaves"
        spent = f"the budget of {budget:,}" if ran_out else None
        warn_if_wide(Interval(best.value, ceiling), rtol, spent, "budget", limit)
        lower, upper = sorted((sign * best.value, sign * ceiling))
        kind, steps = "max" if sign > 0 else "min", tuple(root.proof())
        return Extreme(kind, self.alpha, best.x, lower, upper, reference, best.tree, steps, **proof)

    def _both_sides(self, goal: Goal, rtol: float, budget: int) -> Roots:
        rules, rtol = self.rules, rtol * GRAPH_SHARE
        phases = settings.ANY_LAW_SEARCH if rules.is_noisy else settings.FULL_SEARCH
        phases = settings.KNOWN_LAW_SEARCH if rules.has_cells else phases
        if not self._outlasts_horizon:
            return self._narrow(goal, tuple(Side), phases, rtol, budget)
        if goal.ends[0] < np.inf and self._is_unending:
            return self._narrow_unending(goal, rtol, budget)
        return self._narrow(goal, (Side.LOWER,), settings.QUICK_SEARCH, rtol, budget)

    def _narrow(
        self, goal: Goal, sides: Sequence[Side], phases: Sequence[Phase], rtol: float, budget: int
    ) -> Roots:
        if goal.width <= rtol:
            return Roots(self._roots, {})
        guides = {side: self.chains()[side].guide(self.rules, side) for side in sides}
        graphs = GraphSearch(self.rules, goal, guides, self.k, progress=self.progress)
        return self._found(graphs, not graphs.run(phases, rtol, budget), "terminal")

    def _narrow_unending(self, goal: Goal, rtol: float, budget: int) -> Roots:
        """Both sides, over a horizon by which the state has died away. The steady bound follows."""
        rules, steady = self.rules, self.chains()[Side.UPPER]
        most = max(
            budget // (2 * settings.LEAST_ROUNDS * round_work(rules.size, 1)), settings.USUAL_STAGES
        )
        if (
            most < settings.FEW_STAGES and goal.width > settings.HOPELESS
        ):  # a large plant that has far to go
            return Roots(self._roots, {}, ran_out=True)
        guide, forms = unending.steady_play(rules, steady)
        stages, tail = unending.horizon(
            rules, guide, forms, goal.starts(Side.UPPER)[self.alpha][0], self.alpha, rtol, most
        )
        stages = max(stages, rules.game.horizon - self.k, 1)
        goal.ends[0], guides = -np.inf, dict[Side, Guide].fromkeys(Side, guide)
        last = rules.terminal, forms[:, stages % rules.period]
        graphs = GraphSearch(rules.over(stages), goal, guides, 0, last, self.progress)
        ran_out = not graphs.run(
            settings.FULL_SEARCH, max(rtol, settings.TAIL_SLACK * tail), budget
        )
        if Side.LOWER not in goal.best:
            return Roots(self._roots, {}, ran_out)
        found = self._found(graphs, ran_out or (most <= stages and goal.width > rtol), "steady")
        return found._replace(proof=found.proof | {"horizon": stages})

    def _found(self, graphs: GraphSearch, ran_out: bool, upper_closing: str) -> Roots:
        forms, proof = self._roots, {}
        for side, layers in graphs.goal.best.items():
            closing = upper_closing if side == Side.UPPER else "terminal"
            graph = as_graph(graphs.rules, layers, closing, graphs.last[side])
            proof[f"{side.name.lower()}_graph"] = without_replies(graph, side)
            forms[side] = self.rules.plant_forms(graph.nodes[self.alpha].matrices[0])
        return Roots(forms, proof, ran_out)

    @property
    def _roots(self) -> list[Array]:
        return [side[self.alpha, self.k] for side in self.bounds]

    @property
    def _default_budget(self) -> int:
        usual, stages = settings.USUAL_STAGES, self.rules.game.horizon - self.k
        rounds = 2 * settings.LEAST_ROUNDS * round_work(self.rules.size, usual)
        least = settings.VALUE_BUDGET * (settings.KNOWN_LAW_BUDGET if self.rules.has_cells else 1)
        return max(least, rounds) * max(stages, usual) // usual

    @property
    def _has_trees(self) -> bool:
        return not self.rules.applied and self.rules.is_plain

    @property
    def _outlasts_horizon(self) -> bool:
        """Whether a claim's upper end must hold for longer horizons too."""
        return self.steady and not self.rules.is_lifted

    @property
    def _is_unending(self) -> bool:
        """Whether a longer horizon's lower end will do, since the value grows with the horizon."""
        game = self.rules.game
        grows = np.array_equal(game.terminal, (game.G0, game.G1))
        return grows and self.k % self.rules.period == 0 and self.bounds[1][0, 0, 0, 0] < np.inf

    @property
    def _limit(self) -> str:
        """What keeps the interval wide, in the words of a warning."""
        if self.rules.is_noisy and not self.rules.has_cells:
            return ANY_LAW
        if self._outlasts_horizon and not self._is_unending:
            return "the lower end is for this horizon and the upper for every one, which leaves"
        return STALLED

    def _inner(self, best: search.Witness, rtol: float, max_nodes: int) -> Callable[[Array], float]:
        def ratio_at(x: Array) -> float:
            tree = self._tree(search.unit_state(x))
            tree.refine(rtol / 4, min(max_nodes, settings.TREE_FLOATS // len(x)), self.progress)
            best.offer_tree(tree, rtol / 4)
            return best.sign * best.value

        return ratio_at

    def _start(self, x: Array) -> tuple[Array, int]:
        return (np.append(x, 1.0), 0) if self.rules.is_lifted else scaled(x)

    def _about(self, x: Array) -> dict[str, Any]:
        return {"x": x, "alpha": self.alpha, "k": self.k, "tree": ROOT_ONLY}

    def _tree(self, x: Array) -> CutTree:
        return CutTree(self._loops, self.bounds, x, self.alpha, self.k)

    @cached_property
    def _loops(self) -> Callable[[int], Loop]:
        game, K, W = self.rules.game, self.rules.K, self.rules.W
        assert K is not None and W is not None
        stages = settings.LOOP_FLOATS // (6 * game.n**2) + 1
        return lru_cache(stages)(lambda k: Loop(game.stage(k), K[k], W[k]))
