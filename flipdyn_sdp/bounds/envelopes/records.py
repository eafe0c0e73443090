"""A graph as a certificate holds it."""

from collections.abc import Sequence

import numpy as np

from ..._types import Array
from ...certificate.graphs import NO_CHILD
from ...certificate.records import EnvelopeRecord, GraphRecord, NodesRecord
from ..recursion import Rules
from ..sides import Side
from .graph import Layer, Rungs

_MULTIPLIERS = ("weights", "rates", "caps", "couplings", "slack")


def as_graph(rules: Rules, above: bool, rungs: Rungs) -> GraphRecord:
    """`rungs` has only the nodes that its root reaches."""
    ordered = [rungs[k] for k in sorted(rungs)]
    counts = [
        [len(rung.bounds[alpha]) for rung in ordered] + [len(ordered[-1].exits[alpha].T)]
        for alpha in (0, 1)
    ]
    first_rows = np.cumsum(counts, axis=1).T  # of the stage after each

    def nodes(alpha: int) -> NodesRecord:
        layers, ways = [r.layers[alpha] for r in ordered], [r.exits[alpha] for r in ordered]
        roots, lasts = counts[alpha][0], counts[alpha][-1]
        children = [
            np.where(layer.children == NO_CHILD, NO_CHILD, layer.children + first)
            for layer, first in zip(layers, first_rows, strict=False)
        ]
        last = rules.terminal(above)[[alpha] * lasts]
        gains = _joined([way.gains for way in ways], before=roots) if rules.is_free(alpha) else None
        return NodesRecord(
            np.repeat(np.arange(len(counts[alpha])), counts[alpha]),
            np.concatenate([*(layer.matrices for layer in layers), last]),
            np.concatenate([*children, np.full((lasts, 2), NO_CHILD)]),
            gains,
            _joined([way.infinite for way in ways], before=roots),
            multipliers(layers, lasts),
        )

    return nodes(0), nodes(1)


def as_side(rules: Rules, above: bool, rungs: Rungs) -> Side:
    """`rungs` has one node for each stage and α."""
    ordered, L = [rungs[k] for k in sorted(rungs)], len(rungs)
    layers = [[rung.layers[alpha] for rung in ordered] for alpha in (0, 1)]
    bounds = np.empty((2, L + 1, rules.size, rules.size))
    bounds[:, :L] = [[layer.matrices[0] for layer in each] for each in layers]
    bounds[:, L] = rules.terminal(above)
    K, W = (_joined([r.exits[i].gains for r in ordered])[..., : rules.game.n] for i in (0, 1))
    no_lines = np.full((2, L, 2), np.nan)
    return Side(bounds, no_lines, no_lines[0], K, W, tuple(map(multipliers, layers)))


def multipliers(layers: Sequence[Layer], spare_rows: int = 0) -> EnvelopeRecord:
    parts = {name: [getattr(layer, name) for layer in layers] for name in _MULTIPLIERS}
    joined = {k: None if v[0] is None else _joined(v, after=spare_rows) for k, v in parts.items()}
    return EnvelopeRecord(**joined)  # type: ignore[arg-type]


def _joined(parts: Sequence[Array], before: int = 0, after: int = 0) -> Array:
    """With rows of zeros for the nodes that have no use for this."""
    first, last = (
        np.zeros((rows, *parts[0].shape[1:]), parts[0].dtype) for rows in (before, after)
    )
    return np.concatenate([first, *parts, last])
