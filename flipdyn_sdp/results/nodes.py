"""A claim's controller as plain arrays in the user's units. docs/saddle.md gives the rule."""

import numpy as np

from .._types import Array
from ..bounds.claims import Claim
from ..bounds.graph.nodes import linked, linked_gains
from ..bounds.players import StagePlan, graph_plans
from ..bounds.result import Bounds
from ..bounds.rules import Side


def control_nodes(result: Bounds, claim: Claim) -> Array:
    """A struct for each depth of the claim's upper graph and each holder, as MATLAB's cell array.

    A depth is a phase of the timer in the long run, and otherwise a stage. Node j is the last axis
    of `T` and `gain`, and each mirror image is a node of its own.
    """
    graph = claim.upper_graph
    assert graph is not None
    plan_at = graph_plans(result._rules, Side.UPPER, graph, claim.k)
    cells = np.empty((graph.stages, 2), object)
    for depth in range(graph.stages):
        plan = plan_at(claim.k + depth)
        assert plan is not None
        cells[depth] = [_struct(plan, holder) for holder in (0, 1)]
    return cells


def _struct(plan: StagePlan, holder: int) -> dict[str, Array]:
    rules, controls = plan.rules, plan.controls[holder]
    inputs = rules.game.p if holder else rules.game.m
    T, gains = np.zeros((0, rules.size, rules.size)), np.zeros((0, inputs, rules.size))
    if controls is not None:
        rows = np.flatnonzero(~controls.useless & np.isfinite(controls.T).all(axis=(1, 2)))
        links = (2 * rows[:, None] + np.arange(1 + rules.is_lifted)).ravel()
        T, gains = linked(controls.T, links), linked_gains(controls.gains, links)
    T, gains = np.ldexp(T, -rules.scale[:, None] - rules.scale), np.ldexp(gains, -rules.scale)
    return {"T": np.moveaxis(T, 0, -1), "gain": np.moveaxis(gains, 0, -1)}
