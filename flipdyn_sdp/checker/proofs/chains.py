"""Bounds on all states from a graph, with one takeover node and one control node a stage and α.

A steady upper bound is a cycle. If its nodes are above the terminal costs, then by induction each
bounds the value at any horizon, once the gain is added for each turn that is to come.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

from ..._types import Array
from ...certificate.graphs import GraphRecord
from ...certificate.records import Certificate
from ..arithmetic import Arithmetic
from ..effort import Work, definiteness_work
from ..judge import Judge
from ..lifting import plant_forms, rescaled
from ..stages import is_free
from .graphs import GraphProof
from .long_run import rate_failures


def chain_failure(result: Certificate, judge: Judge, side: str) -> str | None:
    if (graph := result.bound(side).graph) is None:
        return None
    proof = GraphProof(result, judge, side, graph)
    failure = next(_unlike_graph(result, side, graph), None) or proof.failure()
    if graph.closing == "cycle":
        failure = failure or next(_steady_failures(proof), None)
    return failure and f"the {side} bound fails: {failure}"


def _unlike_graph(result: Certificate, side: str, graph: GraphRecord) -> Iterator[str]:
    """The result's matrices and gains must be the graph's own, which have no terms linear in x."""
    game, bound, stages = result.game, result.bound(side), np.arange(result.game.horizon + 1)
    n, moving, is_cycle = game.n, game.n + game.memory, graph.closing == "cycle"
    rows = (
        stages[: graph.stages] if is_cycle and graph.stages == 1 else stages
    )  # the rest are equal
    for alpha, (nodes, controls) in enumerate(zip(graph.nodes, graph.controls, strict=True)):
        forms = plant_forms(result, graph.scale, nodes.matrices)[rows % len(nodes.depths)]
        if nodes.matrices[~nodes.is_infinite, :moving, moving:].any():
            yield "its graph has terms that are linear in x"
        stated = bound.matrices[alpha, rows] if is_cycle else bound.forms(alpha, rows)
        if not np.array_equal(forms[:, :n, :n] if is_cycle else forms, stated):
            yield f"{side}[{alpha}] is not the matrix of its graph"
        if controls.gains is not None:
            name = "KW"[alpha] + "_reply" * is_free(result, side, alpha)
            gains = rescaled(controls.gains, 0, -graph.scale)[stages[:-1] % graph.stages]
            if gains[..., moving:].any() or not np.array_equal(
                gains[..., :n], getattr(result, name)
            ):
                yield f"{name} is not the gain of its graph"


def _steady_failures(proof: GraphProof) -> Iterator[str]:
    result, graph, judge = proof.result, proof.graph, proof.judge
    for alpha, nodes in enumerate(graph.nodes):
        is_above = partial(_is_above, nodes.matrices, proof.game.floats(f"terminal{alpha}"))
        finite, work = np.flatnonzero(~nodes.is_infinite), definiteness_work(result.game.size)
        if len(judge.unproved("the terminal cost", is_above, finite, work)):
            yield f"upper[{alpha}] is not above the terminal cost G{alpha}"
        if (constants := result.upper.constants) is not None:
            follow = partial(_constants_follow, graph, nodes.matrices[:, -1, -1], constants[alpha])
            if not judge.holds("the constants", follow, Work(1, constants.size)):
                yield "upper_constant is not above its graph's, with the gain of each turn to come"
    if result.rate is not None:
        yield from rate_failures(result, judge, "upper", graph, result.rate)


def _is_above(matrices: Array, cost: Array, exact: Arithmetic, rows: Array) -> Array:
    return (exact(matrices[rows]) - cost).is_positive()


def _constants_follow(graph: GraphRecord, corners: Array, stated: Array, exact: Arithmetic) -> bool:
    phases = np.arange(len(stated)) % graph.stages
    turns = np.cumsum(np.append(phases[:-1] == 0, 0)[::-1])[::-1]
    stated, turns, corners = (X[corners[phases] < np.inf] for X in (stated, turns, corners[phases]))
    needed = np.where(turns > 0, (exact(turns) * graph.gain + corners).upper(), corners)
    return bool((stated >= needed).all())
