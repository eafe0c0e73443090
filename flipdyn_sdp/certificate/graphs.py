"""Graphs and envelopes, from a document's tables and back."""

from typing import Any

import numpy as np

from .fields import Fields
from .records import EnvelopeRecord, GameRecord, GraphRecord, NodesRecord

NO_CHILD = -1


def by_holder(part: Fields, key: str) -> list[Fields]:
    if len(tables := part.parts(key)) != 2:
        raise part.fault(key, "must list two tables, one for each alpha")
    return tables


def read_envelopes(part: Fields, game: GameRecord, count: int) -> EnvelopeRecord:
    size = game.n + game.is_affine
    return EnvelopeRecord(
        weights=part.floats("weights", (count,)),
        rates=part.floats("rates", (count,)),
        caps=part.floats("caps", (count,)),
        couplings=part.optional("couplings", (count, size, size)),
        slack=None if game.is_plain else part.floats("slack", (count, size)),
    )


def read_graph(claim: Fields, key: str, game: GameRecord, alpha: int, stages: int) -> GraphRecord:
    """A graph whose root has this α, and is so many stages from the end."""
    parts, size = by_holder(claim, key), game.n + game.is_affine
    depths = [part.indices("depths", (None,), 0, stages) for part in parts]
    if not len(depths[alpha]) or depths[alpha][0]:
        raise claim.fault(key, "has no root: the first node of the claim's alpha must have depth 0")
    last_rows = [len(each) - 1 for each in depths]

    def nodes(holder: int) -> NodesRecord:
        part, count = parts[holder], len(depths[holder])
        children = part.indices("children", (count, 2), NO_CHILD, last_rows)
        for rows, following in zip(children.T, depths, strict=True):
            if (following[rows[rows >= 0]] != depths[holder][rows >= 0] + 1).any():
                raise part.fault("children", "names a node that is not at the next stage")
        return NodesRecord(
            depths[holder],
            part.floats("matrices", (count, size, size), null=np.inf),
            children,
            part.optional("gains", (count, game.p if holder else game.m, size)),
            part.indices("unbounded", (count,), 0, holder).astype(bool),
            read_envelopes(part, game, count),
        )

    return nodes(0), nodes(1)


def graph_tables(graph: GraphRecord) -> list[dict[str, Any]]:
    return [
        table_of(nodes, unbounded=nodes.unbounded.astype(np.int8), envelopes=None)
        | table_of(nodes.envelopes)
        for nodes in graph
    ]


def table_of(record: NodesRecord | EnvelopeRecord, **changes: Any) -> dict[str, Any]:
    return {key: value for key, value in (vars(record) | changes).items() if value is not None}
