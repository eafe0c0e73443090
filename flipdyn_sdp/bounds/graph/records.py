"""A graph as a certificate holds it, and the way back to its control nodes."""

from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np

from ..._types import Array
from ...certificate.graphs import NO_CHILD, ONE_CELL, ControlsRecord, GraphRecord, NodesRecord
from ...game.algebra import finite_part
from ..rules import Rules, Side
from . import chance, control
from .cells import cells_of
from .nodes import Controls, Layers, joined_rows


def as_graph(
    rules: Rules, layers: Layers, closing: str, last: Array | None = None, gain: float = 0.0
) -> GraphRecord:
    """`last` has the matrix for each α in which the graph ends. A cycle has none."""
    ordered, stages = [layers[k] for k in sorted(layers)], len(layers)
    nodes, controls = (
        [[getattr(layer, kind)[i] for layer in ordered] for i in (0, 1)]
        for kind in ("nodes", "controls")
    )
    first_nodes, first_controls = (
        np.cumsum([[0, *map(len, each)] for each in kind], axis=1) for kind in (nodes, controls)
    )
    if last is None:
        first_nodes[:, -1] = 0
    every = (each for parts in controls for part in parts for each in part.cells)
    cells = {each: i for i, each in enumerate(dict.fromkeys(filter(None, every)))}

    def nodes_record(alpha: int) -> NodesRecord:
        ends = int(last is not None and len(controls[alpha][-1]) > 0)
        parts, counts = nodes[alpha], [*map(len, nodes[alpha]), ends]
        matrices = [part.matrices for part in parts] + (
            [] if last is None else [last[[alpha] * ends]]
        )
        links = [
            _shifted(part.children, first)
            for part, first in zip(parts, first_controls.T, strict=False)
        ]
        return NodesRecord(
            np.repeat(np.arange(stages + 1), counts),
            rules.representable(np.concatenate(matrices)),
            np.concatenate([*links, np.full((ends, 2), NO_CHILD)]),
            *(_joined(parts, name, ends) for name in ("multipliers", "couplings", "slack")),
        )

    def controls_record(holder: int) -> ControlsRecord:
        parts = controls[holder]
        links = [
            _shifted(p.children, first)
            for p, first in zip(parts, first_nodes[holder, 1:], strict=True)
        ]
        return ControlsRecord(
            np.repeat(np.arange(stages), list(map(len, parts))),
            joined_rows("children", links),
            np.array([cells.get(each, ONE_CELL) for part in parts for each in part.cells], np.intp),
            rules.representable(_joined(parts, "gains"), True) if rules.is_free(holder) else None,
            np.concatenate([part.unbounded for part in parts]),
        )

    both = (nodes_record(0), nodes_record(1)), (controls_record(0), controls_record(1))
    return GraphRecord(stages, closing, rules.scale, *both, tuple(c.record for c in cells), gain)


def without_replies(graph: GraphRecord, side: Side) -> GraphRecord:
    """Less the opponent's best gains, which the checker and a player can find again."""
    controls = list(graph.controls)
    controls[side] = replace(controls[side], gains=None)
    return replace(graph, controls=(controls[0], controls[1]))


def controls_in(
    rules: Rules, side: Side, graph: GraphRecord, depth: int, k: int, holder: int
) -> Controls | None:
    """Those control nodes of a depth on which some node's proof rests. They act at stage k."""
    links = np.concatenate(
        [
            n.children[(n.depths == depth) & (side == Side.LOWER or ~n.is_infinite), holder]
            for n in graph.nodes
        ]
    )
    stored, forms = graph.controls[holder], graph.nodes[holder].matrices
    rows, found = np.unique(links[links != NO_CHILD] // 2), []
    for index in np.unique(stored.cells[rows]):
        chosen, cells = rows[stored.cells[rows] == index], None
        if index != ONE_CELL and (noise := rules.stage(k).noise) is not None:
            cells = cells_of(rules.game.noise_law, noise, graph.cells[index])
        expected = chance.backward(rules, k, forms, stored.children[chosen], cells)
        gains = None if stored.gains is None else stored.gains[chosen]
        found.append(control.backward(rules, k, side, holder, expected, gains, is_proved=True))
    return reduce(Controls.joined, found) if found else None


def _shifted(links: Array, first_rows: Any) -> Array:
    return np.where(links == NO_CHILD, NO_CHILD, links + 2 * first_rows)


def _joined(parts: Sequence[Any], name: str, spare_rows: int = 0) -> Any:
    """With zeros for the nodes that have no use for this."""
    arrays = [getattr(part, name) for part in parts]
    if arrays[0] is None:
        return None
    return finite_part(np.concatenate([*arrays, np.zeros((spare_rows, *arrays[0].shape[1:]))]))
