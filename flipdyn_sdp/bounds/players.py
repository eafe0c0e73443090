"""Playing a bound: the takeovers and inputs with which a player secures its side.

Each node of a graph has a gain, and a takeover strategy on its children's T0 and T1. So a graph is
a controller whose memory is its present node. The bounds on all states are the graph with one node
for each stage and α, and a player falls back on them where its own graph has no node.
"""

from typing import Any

import numpy as np

from .._types import Array
from ..certificate.graphs import NO_CHILD
from ..certificate.records import GraphRecord
from ..errors import InvalidInputError
from ..game import fields
from ..game.loop import Branch
from ..game.policy import entering_value, unit_rows
from ..game.riccati import Reply
from ..game.takeover import stage_strategies
from .recursion import Rules

_FAR = 1e100


class Player:
    """One player, part-way through a game. At each stage, in this order:

    1. attempt a takeover with the chance `takeover_probability(x)`;
    2. see who holds the plant now, and tell `step(x, holder)`, which returns the input.

    x is one state (n,), or (runs, n) for many games at once.

    Attributes:
        k: the present stage.
        alpha: who holds the plant before this stage's takeovers.
    """

    def __init__(
        self,
        rules: Rules,
        above: bool,
        bounds: Array,
        graph: GraphRecord | None,
        k: int,
        alpha: Any,
        is_endless: bool,
    ) -> None:
        self._rules, self._above, self._bounds, self._graph = rules, above, bounds, graph
        self.k, self.alpha, self._is_endless = k, alpha, is_endless
        self._nodes = np.array(NO_CHILD if graph is None else 0)

    def takeover_probability(self, x: Any) -> Any:
        rows, single = fields.states("x", x, self._rules.game.n)
        if not self._rules.is_lifted:
            rows = unit_rows(rows)
        else:  # this far out, fees and noise are lost in rounding, and a square could overflow
            rows = np.where(np.abs(rows).max(1, keepdims=True) > _FAR, _FAR * unit_rows(rows), rows)
        alpha, children = self._children(len(rows))
        z, values = self._rules.states(rows), np.empty((2, len(rows)))
        for holder in (0, 1):
            for node in np.unique(children[:, holder]):
                runs = children[:, holder] == node
                branch, matrix = self._way_into(holder, node)
                sign = -1 if matrix is None and holder == 0 else 1
                values[holder, runs] = sign * entering_value(branch, matrix, z[runs])
        prices = self._rules.game.stage(self._stage).prices_at(rows)
        chances = stage_strategies(values[1] - values[0], *prices, alpha)[not self._above]
        return chances.item() if single else chances

    def step(self, x: Any, holder: Any) -> Array:
        """Move on a stage. The input is zero where the other player holds the plant."""
        rows, single = fields.states("x", x, self._rules.game.n)
        holders = np.broadcast_to(fields.holders(holder, len(rows), "holder"), len(rows)).astype(
            int
        )
        own = int(not self._above)
        children, z = self._children(len(rows))[1], self._rules.states(rows)
        inputs = np.zeros((len(rows), self._rules.game.p if own else self._rules.game.m))
        for node in np.unique(children[holders == own, own]):
            runs = (holders == own) & (children[:, own] == node)
            inputs[runs] = z[runs] @ self._way_into(own, node)[0].gain.T
        self._nodes = children[np.arange(len(rows)), holders]
        self.k, self.alpha = self.k + 1, int(holders[0]) if single else holders
        return inputs[0] if single else inputs

    @property
    def _stage(self) -> int:
        """A steady result's last stage serves for every later one."""
        L, k = self._rules.game.horizon, fields.whole_number("the stage k", self.k, 0)
        if k >= L and not self._is_endless:
            raise InvalidInputError(
                f"the stage is {k}, but this strategy covers only the stages from 0 to {L - 1}. "
                "For one that goes on for ever, take strategy(quadratic(x)) of a steady result."
            )
        return min(k, L - 1)

    def _children(self, runs: int) -> tuple[Array, Array]:
        """For each run, who holds the plant, and its node's child for each next holder."""
        if self._nodes.size not in (1, runs):
            raise InvalidInputError(
                f"this player is in {self._nodes.size} games at once, but x has {runs} state(s). "
                "Give one for each game, or start again."
            )
        alpha, nodes = fields.holders(self.alpha, runs), np.broadcast_to(self._nodes, runs)
        children = np.full((runs, 2), NO_CHILD)
        for holder, own in enumerate(self._graph or ()):
            chosen = (alpha == holder) & (nodes != NO_CHILD)
            children[chosen] = own.children[nodes[chosen]]
        return alpha, children

    def _way_into(self, holder: int, node: int) -> tuple[Branch, Array | None]:
        """The step into a node of the next stage, and its matrix; None if no input is best."""
        rules, k = self._rules, self._stage
        gain, matrix = rules.gain(holder, k), self._bounds[holder, k + 1]
        unbounded = self._bounds[holder, k, 0, 0] == np.inf
        if self._graph and node != NO_CHILD:
            nodes = self._graph[holder]
            gain = gain if nodes.gains is None else nodes.gains[node]
            matrix, unbounded = nodes.matrices[node], nodes.unbounded[node]
        stage, unbounded = rules.stage(k), unbounded or matrix[0, 0] == np.inf
        if rules.is_free(holder):
            reply = Reply(stage, holder, np.zeros_like(matrix) if unbounded else matrix)
            gain, unbounded = reply.gain(), unbounded or not reply.is_bounded
        assert gain is not None
        return Branch(stage, holder, gain, rules.applied), None if unbounded else matrix

    def __repr__(self) -> str:
        return f"Player({'defender' if self._above else 'adversary'}, k={self.k})"
