"""The one graph type: its records, from a document's tables and back.

A link is twice the child's row, plus 1 for its mirror image x → −x. All matrices and gains are in
the state z = (x, s, v, 1) of `checker.lifting`, with each entry divided by 2 to its `scale`.
"""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING, Any

import numpy as np

from .._types import Array
from .fields import Fields

if TYPE_CHECKING:
    from .records import GameRecord

NO_CHILD = ONE_CELL = -1
_MOST_SCALE, _MOST_INDEX = 1000, 2**31


@dataclass(frozen=True, eq=False)
class NodesRecord:
    """The takeover nodes that bound one Vα. Those of depth 0 are roots."""

    depths: Array  # stages after the roots'
    matrices: Array
    children: Array  # (count, 2): for each holder, a link to a control node of the same depth
    multipliers: Array  # (count, 4), which the takeover game's proof explains
    couplings: Array | None = None  # Z for a form above φ, and Y for one below
    slack: Array | None = None  # (count, 2, size): diagonals added to P and to Q

    @property
    def is_infinite(self) -> Array:
        return self.matrices[:, 0, 0] == np.inf

    # Only for older programs, which read λ, η or τ, and the cap from `Bounds.lower_envelopes`.
    weights = property(lambda self: self._proved[:, 0])
    rates = property(lambda self: self._proved[:, 1] + self._proved[:, 2])
    caps = property(lambda self: self._proved[:, 3])
    _proved = property(lambda self: self.multipliers[self.children.max(axis=1) != NO_CHILD])


@dataclass(frozen=True, eq=False)
class ControlsRecord:
    """One holder's control nodes, each with its chance node."""

    depths: Array
    children: Array  # for each cell of the noise, a link to a takeover node of the next depth
    cells: Array  # which of the graph's `cells` those are, or ONE_CELL
    gains: Array | None  # None if the game fixes them
    unbounded: Array  # whether the adversary can do unbounded harm from here


@dataclass(frozen=True, eq=False)
class CellsRecord:
    """Slabs of the noise along some directions. The last direction's slab changes fastest."""

    directions: Array  # as columns
    slabs: Array  # how many each direction has
    cuts: Array  # between them, direction by direction

    def by_direction(self) -> list[Array]:
        return np.split(self.cuts, np.cumsum(self.slabs - 1)[:-1])


@dataclass(frozen=True, eq=False)
class GraphRecord:
    """Pairs are indexed by α. So is the graph itself, for its takeover nodes.

    It closes after `stages`: in the "terminal" costs, in the result's "steady" upper bound, or as
    a "cycle", whose last links return to the roots and which gains the constant `gain` each turn.
    """

    stages: int
    closing: str
    scale: Array
    nodes: tuple[NodesRecord, NodesRecord]
    controls: tuple[ControlsRecord, ControlsRecord]
    cells: tuple[CellsRecord, ...] = ()
    gain: float = 0.0

    def __getitem__(self, alpha: int) -> NodesRecord:
        return self.nodes[alpha]

    @property
    def most_cells(self) -> int:
        return max(controls.children.shape[1] for controls in self.controls)

    def rate(self, up: bool) -> float:
        """A cycle's gain for each stage, rounded up or down."""
        rate = self.gain / self.stages
        is_exact = Fraction(rate) * self.stages == Fraction(self.gain)
        return rate if is_exact else math.nextafter(rate, math.inf if up else -math.inf)


def by_holder(part: Fields, key: str) -> list[Fields]:
    if len(tables := part.parts(key)) != 2:
        raise part.fault(key, "must list two tables, one for each alpha")
    return tables


def read_graph(part: Fields, game: "GameRecord", stages: int, closing: str) -> GraphRecord:
    """Its place in the result says how it must close, and after how many stages."""
    part.choice("closing", (closing,))
    part.whole("stages", stages, stages)
    size, is_cycle = game.size, closing == "cycle"
    tables = by_holder(part, "nodes"), by_holder(part, "controls")
    node_depths = [each.indices("depths", (None,), 0, stages - is_cycle) for each in tables[0]]
    control_depths = [each.indices("depths", (None,), 0, stages - 1) for each in tables[1]]
    cells = tuple(_cells(each, game) for each in part.parts("cells"))

    def require_depths(table: Fields, links: Array, depths: Array, expected: Array) -> None:
        used = links != NO_CHILD
        if (links // 2 >= len(depths)).any() or (links[used] % 2).any() > game.is_affine:
            raise table.fault("children", "has an index that is out of range")
        if (depths[links[used] // 2] != np.broadcast_to(expected, links.shape)[used]).any():
            raise table.fault("children", "names a node that is not at the next move")

    def nodes(table: Fields, depths: Array) -> NodesRecord:
        children = table.indices("children", (count := len(depths), 2), NO_CHILD, _MOST_INDEX)
        for holder in (0, 1):
            require_depths(table, children[:, holder], control_depths[holder], depths)
        return NodesRecord(
            depths,
            table.floats("matrices", (count, size, size), null=np.inf),
            children,
            table.floats("multipliers", (count, 4)),
            table.optional("couplings", (count, size, size)),
            table.optional("slack", (count, 2, size)),
        )

    def controls(holder: int) -> ControlsRecord:
        table, depths = tables[1][holder], control_depths[holder]
        children = table.indices("children", (count := len(depths), None), NO_CHILD, _MOST_INDEX)
        if children.shape == (0, 0):  # JSON does not keep the width of an array with no rows
            children = children.reshape(0, 1)
        following = (depths + 1) % stages if is_cycle else depths + 1
        require_depths(table, children, node_depths[holder], following[:, None])
        chosen = table.indices("cells", (count,), ONE_CELL, len(cells) - 1)
        counts = np.array([each.slabs.prod(dtype=float) for each in cells] + [1])[chosen, None]
        if (counts > children.shape[1]).any() or (
            (children != NO_CHILD) != (np.arange(children.shape[1]) < counts)
        ).any():
            raise table.fault("children", "must have one link for each cell")
        gains = table.optional("gains", (count, game.p if holder else game.m, size))
        return ControlsRecord(
            depths, children, chosen, gains, table.indices("unbounded", (count,), 0, 1) > 0
        )

    most = _MOST_SCALE * (np.arange(size) < size - game.is_affine)  # the 1 keeps its unit
    return GraphRecord(
        stages,
        closing,
        part.indices("scale", (size,), -most, most),
        (nodes(tables[0][0], node_depths[0]), nodes(tables[0][1], node_depths[1])),
        (controls(0), controls(1)),
        cells,
        part.number("gain") if is_cycle and game.is_affine and "gain" in part else 0.0,
    )


def _cells(part: Fields, game: "GameRecord") -> CellsRecord:
    slabs = part.indices("slabs", (None,), 2, _MOST_INDEX)
    if not (game.is_noisy and game.noise_law != "any" and len(slabs)):
        raise part.fault("slabs", "must cut a noise whose law the game names")
    directions = part.floats("directions", (game.size - 1, len(slabs)))
    return CellsRecord(directions, slabs, part.floats("cuts", (int((slabs - 1).sum()),)))


def graph_table(graph: GraphRecord) -> dict[str, Any]:
    table = {name: getattr(graph, name) for name in ("stages", "closing", "scale")}
    table |= {
        name: list(map(_table, getattr(graph, name))) for name in ("nodes", "controls", "cells")
    }
    return table | ({"gain": graph.gain} if graph.gain else {})


def _table(record: Any) -> dict[str, Any]:
    arrays = {key: value for key, value in vars(record).items() if value is not None}
    return {key: X.astype(np.int8) if X.dtype == bool else X for key, X in arrays.items()}
