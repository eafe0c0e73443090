"""Bounds on all states: for each side a chain, with one matrix for each stage and α."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np

from .._parallel import side_by_side
from .._types import Array, Progress
from ..certificate.graphs import GraphRecord
from ..errors import overflow
from ..game.algebra import EPS, UNDERFLOW
from . import settings
from .graph.aims import cost_metrics
from .graph.backward import Backward, StageAims, control_onto
from .graph.goals import ChainGoal, mean_values
from .graph.nodes import Guide, Layers
from .graph.records import as_graph
from .graph.search import GraphSearch
from .graph.takeover.interface import Choices, no_choices
from .lines.aiming import aimed_lines
from .rules import Rules, Side


@dataclass(frozen=True, eq=False, repr=False)
class Chain:
    """`forms` is (2, L + 1, size, size) in the search's state, and K and W act on the user's x.

    Its proof is `graph`, or else `lines` and `spectrum`, which are NaN beside a graph.
    """

    forms: Array
    lines: Array
    spectrum: Array
    K: Array
    W: Array
    graph: GraphRecord | None = None

    @classmethod
    def of(cls, rules: Rules, graph: GraphRecord) -> Chain:
        """A cycle is unrolled over the horizon, with its gain for each turn that is to come."""
        L, own = rules.game.horizon, rules.in_scale(graph.scale)
        forms = rules.forms_from(graph.scale, np.array([nodes.matrices for nodes in graph.nodes]))
        gains = [
            own.plant_gains(
                np.array([own.gain(i, k) for k in range(graph.stages)])
                if c.gains is None
                else c.gains
            )
            for i, c in enumerate(graph.controls)
        ]
        if graph.closing == "cycle":
            forms, gains = _tiled(forms, 1, L + 1), [_tiled(each, 0, L) for each in gains]
            if rules.is_lifted:
                forms, turns = forms.copy(), np.cumsum(np.arange(L)[::-1] % graph.stages == 0)[::-1]
                corners = forms[:, :L, -1, -1]
                corners += (
                    graph.gain * turns
                    + 16 * EPS * (abs(corners) + abs(graph.gain) * turns)
                    + UNDERFLOW
                )
        no_lines = np.full((2, L, 2), np.nan)
        return cls(forms, no_lines, no_lines[0], gains[0], gains[1], graph)

    def guide(self, rules: Rules, side: Side) -> Guide:
        return lru_cache(4)(
            lambda k, holder: control_onto(rules, k, side, holder, self.forms[holder, k + 1])
        )


def chains(
    rules: Rules,
    moment: Array,
    rounds: int,
    progress: Progress | None,
    sides: Sequence[Side] = tuple(Side),
) -> list[Chain]:
    """By lines where they can serve, and else by graphs, aimed for at most so many rounds."""
    if rules.is_plain:
        jobs = [partial(aimed_lines, rules, side, moment, rounds, progress) for side in sides]
        return [Chain(*lines) for lines in side_by_side(jobs, rules.size)]
    both = aimed_chains(rules, unaimed_chains(rules, progress), moment, rounds, progress)
    return [both[side] for side in sides]


def unaimed_chains(rules: Rules, progress: Progress | None) -> list[Chain]:
    aims = {k: StageAims([m.unaimed() for m in pair]) for k, pair in cost_metrics(rules).items()}

    def chain(side: Side) -> Chain:
        # A free player may exploit a curved form below φ, but never the form 0.
        for choices in (no_choices, lambda k, alpha: Choices(is_flat=True)):
            backward = Backward(rules, side, even=True, choices=choices, progress=progress)
            layers = backward.run(aims, list(rules.terminal[:, None]))
            if not (failed := [k for k in layers if _has_failed(rules, layers[k].matrices)]):
                return as_chain(rules, layers)
        raise overflow(max(failed), "the bounds")

    return side_by_side([partial(chain, side) for side in Side], rules.size)


def aimed_chains(
    rules: Rules,
    known: list[Chain],
    moment: Array,
    rounds: int,
    progress: Progress | None,
    holders: tuple[int, ...] = (0, 1),
) -> list[Chain]:
    """Each of the two known chains, or one that is tighter at the second moment of x.

    Each α of `holders` counts relative to its own value.
    """
    moment = rules.moment(moment)
    if not (moment.any() and rounds):
        return known
    with np.errstate(all="ignore"):
        moment = moment / np.abs(moment).max()
        weights = 1 / (np.abs(mean_values(known[1].forms[:, 0], moment)) + UNDERFLOW)
        goal = ChainGoal(moment, weights * np.isin((0, 1), holders))
        if not goal.weights.any():
            return known
        goal.ends = [goal.score(chain.forms[:, 0]) for chain in known]
        guides = {side: known[side].guide(rules, side) for side in Side}
        budget = 2 * rounds * settings.round_work(rules.size, rules.game.horizon)
        GraphSearch(rules, goal, guides, progress=progress).run(
            settings.CHAIN_SEARCH, settings.CHAIN_RTOL, budget
        )
    return [as_chain(rules, goal.best[side]) if side in goal.best else known[side] for side in Side]


def as_chain(rules: Rules, layers: Layers) -> Chain:
    return Chain.of(rules, as_graph(rules, layers, "terminal", rules.terminal))


def _has_failed(rules: Rules, matrices: list[Array]) -> bool:
    """Only a given takeover rule can leave V0 without an upper bound."""
    is_lost = matrices[0][0, 0, 0] == np.inf and rules.takeovers is None
    return bool(is_lost or np.isnan(matrices).any())


def _tiled(array: Array, axis: int, count: int) -> Array:
    if array.shape[axis] > 1:
        return array.take(np.arange(count), axis, mode="wrap")
    return np.broadcast_to(array, (*array.shape[:axis], count, *array.shape[axis + 1 :]))
