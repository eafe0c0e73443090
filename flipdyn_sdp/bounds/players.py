"""Playing a bound: the takeovers and inputs with which a player secures its side.

At each stage a player values each next holder by its tightest control node at the present state. It
plays the takeover game on those two numbers, and applies its own holder's node's gain. That is at
least as good as any node's own choice, so it keeps every node's bound, and it needs no memory.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from .._types import Array
from ..certificate.graphs import GraphRecord
from ..errors import InvalidInputError
from ..game import fields
from ..game.algebra import quadratic
from ..game.policy import unit_rows
from .chains import Chain
from .graph.backward import control_onto
from .graph.nodes import Controls, linked_gains
from .graph.records import controls_in
from .graph.takeover import takeover_game
from .rules import Rules, Side
from .settings import FAR


class StagePlan(NamedTuple):
    """What a player has for one stage. A holder whom its proof rules out has no control nodes."""

    rules: Rules  # in the units of those nodes
    controls: list[Controls | None]
    covers: Array  # for each α, whether the proof has a node


def graph_plans(
    rules: Rules, side: Side, graph: GraphRecord, start: int
) -> Callable[[int], StagePlan | None]:
    """For a graph whose root is at the stage `start`. None once it has ended."""
    rules = rules.in_scale(graph.scale)

    @lru_cache(64)
    def at_depth(depth: int) -> StagePlan:
        k = min(start + depth, rules.game.horizon - 1)  # a steady game's stages are all alike
        controls = [controls_in(rules, side, graph, depth, k, holder) for holder in (0, 1)]
        return StagePlan(
            rules, controls, np.array([(n.depths == depth).any() for n in graph.nodes])
        )

    def plan(k: int) -> StagePlan | None:
        depth = (k - start) % graph.stages if graph.closing == "cycle" else k - start
        return at_depth(depth) if depth < graph.stages else None

    return plan


def chain_plans(rules: Rules, side: Side, chain: Chain) -> Callable[[int], StagePlan]:
    """A chain that ends serves every later stage with its last one."""
    last, of_graph = (
        rules.game.horizon - 1,
        chain.graph and graph_plans(rules, side, chain.graph, 0),
    )

    @lru_cache(2)
    def plan(k: int) -> StagePlan:
        found = of_graph(k) or of_graph(last) if of_graph else None
        if found and found.controls[1 - side] is not None:
            return found
        k, controls = min(k, last), []
        for holder, gains in enumerate((chain.K, chain.W)):
            own = gains[k, None] if chain.graph is None else None
            control = control_onto(rules, k, side, holder, chain.forms[holder, k + 1], own)
            # Where V1 has no upper bound, the proof has paid for guarding, and for nothing else.
            is_lost = holder == side == 1 and chain.forms[1, k, 0, 0] == np.inf
            controls.append(None if is_lost else control)
        return StagePlan(rules, controls, np.ones(2, dtype=bool))

    return plan


class Player:
    """One player, part-way through a game. At each stage, in this order:

    1. attempt a takeover with the chance `takeover_probability(x)`;
    2. see who holds the plant now, and tell `step(x, holder)`, which returns the input.

    x is one state (n,), or (runs, n) for many games at once. With an `OutputFeedback` both calls
    also take `memory`: the controller's state s and then, if there is any, the sensor noise v.

    Attributes:
        k: the present stage.
        alpha: who holds the plant before this stage's takeovers.
    """

    def __init__(
        self,
        side: Side,
        usual: Callable[[int], StagePlan],
        own: Callable[[int], StagePlan | None] | None,
        k: int,
        alpha: Any,
        horizon: int | None,
    ) -> None:
        self._side, self._usual, self._own, self._horizon = side, usual, own, horizon
        self.k, self.alpha = k, alpha

    def takeover_probability(self, x: Any, memory: Any = None) -> Any:
        def chances(plan: StagePlan, z: Array, alpha: Array) -> Array:
            z = _near(plan.rules, z)
            held, lost = (self._best(controls, z, plan.rules)[1] for controls in plan.controls)
            lead = np.where(held == lost, 0.0, lost - held)
            attempts = takeover_game(plan.rules).attempts(
                self._stage(plan.rules), alpha, lead, lambda X: quadratic(z, X)
            )
            return np.asarray(attempts[1 - self._side])

        with np.errstate(invalid="ignore"):
            found, single = self._each_run(x, memory, chances)
        return found.item() if single else found

    def step(self, x: Any, holder: Any, memory: Any = None) -> Array:
        """Move on a stage. The input is zero where the other player holds the plant."""
        own = 1 - self._side

        def inputs(plan: StagePlan, z: Array, alpha: Array) -> Array:
            if memory is None and plan.rules.memory:
                raise InvalidInputError(
                    "this result has an OutputFeedback, so each call needs memory=: the "
                    "controller's state, and then any sensor noise. simulate keeps them for you."
                )
            controls = plan.controls[own]
            assert controls is not None
            links = self._best(controls, _near(plan.rules, z), plan.rules)[0]
            return np.einsum("kij,kj->ki", linked_gains(controls.gains, links), z)

        found, single = self._each_run(x, memory, inputs, needs=own)
        holders = np.broadcast_to(fields.holders(holder, len(found), "holder"), len(found)).astype(
            int
        )
        found[holders != own] = 0.0
        self.k, self.alpha = self.k + 1, int(holders[0]) if single else holders
        return found[0] if single else found

    def _each_run(
        self,
        x: Any,
        memory: Any,
        act: Callable[[StagePlan, Array, Array], Array],
        needs: int | None = None,
    ) -> tuple[Array, bool]:
        """By the claim's graph, or where others' choices have led off it, by the usual bounds."""
        k = fields.whole_number("the stage k", self.k, 0)
        if self._horizon is not None and k >= self._horizon:
            raise InvalidInputError(
                f"the stage is {k}, but this strategy covers only the stages from 0 to "
                f"{self._horizon - 1}. For one that goes on for ever, take strategy(long_run()) or "
                "strategy(quadratic(x)) of a steady result."
            )
        own = self._own(k) if self._own else None
        rules = (own or self._usual(k)).rules
        rows, single = fields.states("x", x, rules.game.n)
        if memory is not None:
            memory = fields.states("memory", memory, rules.memory)[0] if rules.memory else None
        if np.size(self.alpha) not in (1, len(rows)) and k:
            raise InvalidInputError(
                f"this player is in {np.size(self.alpha)} games at once, but x has {len(rows)} "
                "state(s). Give one for each game, or start again."
            )
        alpha = np.broadcast_to(fields.holders(self.alpha, len(rows)), len(rows)).astype(int)
        is_own = np.zeros(len(rows), bool) if own is None else own.covers[alpha]
        if own and needs is not None:
            is_own[:] = own.controls[needs] is not None
        plans = [own] * bool(is_own.any()) + ([] if is_own.all() else [self._usual(k)])
        found = [act(plan, plan.rules.states(rows, memory), alpha) for plan in plans if plan]
        return np.where(is_own, found[0].T, found[-1].T).T, single

    def _stage(self, rules: Rules) -> int:
        """The same phase of a timer, within the game's own stages."""
        return self.k if self.k < rules.game.horizon else self.k % rules.period

    def _best(self, controls: Controls | None, z: Array, rules: Rules) -> tuple[Array, Array]:
        """The tightest node at each state, and its value. With no node, it is the worst."""
        if controls is None:
            return np.zeros(len(z), dtype=np.intp), np.full(len(z), self._side.sign * np.inf)
        return controls.best(z, rules.is_lifted)

    def __repr__(self) -> str:
        return f"Player({'defender' if self._side else 'adversary'}, k={self.k})"


def _near(rules: Rules, z: Array) -> Array:
    """States at which every choice is the same as at z, and whose squares cannot overflow."""
    if not rules.is_lifted:
        return unit_rows(z)
    is_far = np.abs(z).max(axis=1, keepdims=True) > FAR
    return np.where(is_far, FAR * unit_rows(z), z)
