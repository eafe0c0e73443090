"""Graphs for one claim: over the game's own horizon, or over one that stands for all."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._types import Array, Progress
from ..game.algebra import UNDERFLOW
from .envelopes.goals import Goal
from .envelopes.graph import Exit, Exits, exits_of, exits_on
from .envelopes.moments import pooled
from .envelopes.records import as_graph
from .envelopes.search import GraphSearch, round_work
from .recursion import Entry, Outlook, Rules
from .sides import mean_values

_TAIL_SHARE = 0.1  # of the width asked for, which the stages beyond an unending claim's may hold
_LEAST_ROUNDS = 4  # of both sides, which the budget must cover at that claim's horizon
_LEAST_STAGES = 20
_TAIL_SLACK = 2  # no width is sought below this multiple of what those stages do hold
_FEW_STAGES, _HOPELESS = 80, 0.5  # so few stages cannot close such a width


@dataclass(frozen=True, eq=False)
class Roots:
    """The root of each side, and the fields of the claim that prove them."""

    roots: list[Array]
    proof: dict[str, Any]
    ran_out: bool


@dataclass(frozen=True, eq=False)
class GraphProver:
    """`bounds` are a result's lower and upper matrices, and a claim is about Vα at the stage k."""

    rules: Rules
    bounds: tuple[Array, Array]
    alpha: int
    k: int
    progress: Progress | None

    @property
    def roots(self) -> list[Array]:
        return [side[self.alpha, self.k] for side in self.bounds]

    def narrow(
        self, goal: Goal, sides: tuple[bool, ...], rtol: float, budget: int, patient: bool = True
    ) -> Roots:
        if goal.width <= rtol:
            return Roots(self.roots, {}, False)
        exits = {up: exits_on(self.rules, up, self.bounds[up], self.k) for up in sides}
        return self._search(self.rules, goal, exits, rtol, budget, patient)

    def narrow_unending(self, goal: Goal, rtol: float, budget: int) -> Roots:
        """For a steady result: both sides over a horizon by which the state has died away.

        The upper side's last nodes are the steady bound.
        """
        rules, U = self.rules, self.bounds[1][:, -1]
        most = max(budget // (2 * _LEAST_ROUNDS * round_work(rules.size, 1)), _LEAST_STAGES)
        least = max(rules.game.horizon - self.k, 1)
        if most < _FEW_STAGES and goal.width > _HOPELESS:  # a large plant that has far to go
            return Roots(self.roots, {}, ran_out=True)
        ways = exits_of(Outlook(rules, rules.stage(0), U[:, None], above=True))
        D, tail = self._settling_time(ways, goal.starts(True)[self.alpha], _TAIL_SHARE * rtol, most)
        if U[1, 0, 0] == np.inf:  # the lower side must see that too, while the state matters
            D = min(D + (self._time_to_ruin(most) or D), most)
        D = max(D, least)
        goal.ends[0] = -np.inf
        exits = {above: dict.fromkeys(range(D), ways) for above in (False, True)}
        found = self._search(
            rules.over(D, U), goal, exits, max(rtol, _TAIL_SLACK * tail), budget, True
        )
        if "lower_graph" not in found.proof:
            return Roots(self.roots, {}, found.ran_out)
        ran_out = found.ran_out or (most <= D and goal.width > rtol)
        return replace(found, proof=found.proof | {"horizon": D}, ran_out=ran_out)

    def _settling_time(
        self, ways: list[Exit], moment: Array, share: float, most: int
    ) -> tuple[int, float]:
        """When the steady play has only this share of its cost to come, and the share left then."""
        U, stage = self.bounds[1][:, -1], self.rules.stage(0)
        finite = np.flatnonzero(U[:, 0, 0] < np.inf)
        present = np.zeros((2, *moment.shape))
        present[min(self.alpha, finite[-1])] = moment

        def to_come() -> float:
            return sum(mean_values(U[[i]], present[i]).item() for i in finite)

        stages, whole = 0, to_come() + UNDERFLOW
        while stages < most and to_come() > share * whole:
            stages, present = stages + 1, pooled(stage, ways, present, least=0)
        return stages, to_come() / whole

    def _time_to_ruin(self, most: int) -> int | None:
        """Over how many stages an adversary who always guards the plant can do unbounded harm."""
        stage = self.rules.stage(0)
        P = stage.G1[None]
        for stages in range(1, most):
            if (entry := Entry(self.rules, stage, 1, P, above=False)).infinite[0]:
                return stages
            P = stage.G1 - stage.prices[0] + entry.T
        return None

    def _search(
        self,
        rules: Rules,
        goal: Goal,
        exits: dict[bool, Exits],
        rtol: float,
        budget: int,
        patient: bool,
    ) -> Roots:
        search = GraphSearch(rules, goal, exits, self.progress)
        search.run(rtol, budget, patient)
        roots, proof = self.roots, {}
        for above, rungs in goal.best.items():
            graph = proof["upper_graph" if above else "lower_graph"] = as_graph(rules, above, rungs)
            roots[above] = graph[self.alpha].matrices[0]
        return Roots(roots, proof, search.ran_out)
