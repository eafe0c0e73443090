"""Only for old files: the graphs and envelopes of format 3, read into today's one graph type.

There a node did all three moves, and held the gain that led into it. Its `rates` were η for a form
above φ and τ for one below, and multipliers of zero said that it had no use for the other holder.
"""

import numpy as np

from .._types import Array
from .fields import Fields
from .graphs import NO_CHILD, ONE_CELL, ControlsRecord, GraphRecord, NodesRecord, by_holder
from .records import BoundRecord, GameRecord


def read_claim_graph(
    claim: Fields, side: str, game: GameRecord, stages: int, closing: str
) -> GraphRecord:
    parts, size = by_holder(claim, f"{side}_graph"), game.size
    depths = [part.indices("depths", (None,), 0, stages) for part in parts]
    control_rows = [np.append(np.cumsum(each > 0) - 1, 0) for each in depths]  # 0 for no child
    nodes, controls = [], []
    for alpha, (part, own) in enumerate(zip(parts, depths, strict=True)):
        count, entered = len(own), np.flatnonzero(own)
        children = part.indices("children", (count, 2), NO_CHILD, [len(d) - 1 for d in depths])
        for rows, following, renumbered in zip(children.T, depths, control_rows, strict=True):
            if (following[rows[rows >= 0]] != own[rows >= 0] + 1).any():
                raise part.fault("children", "names a node that is not at the next stage")
            rows[...] = np.where(rows >= 0, 2 * renumbered[rows], NO_CHILD)
        matrices = part.floats("matrices", (count, size, size), null=np.inf)
        nodes.append(_nodes(part, game, side, alpha, own, matrices, children, np.arange(count)))
        gains = part.optional("gains", (count, game.p if alpha else game.m, size))
        unbounded = part.indices("unbounded", (count,), 0, alpha)[entered] > 0
        controls.append(
            _controls(
                own[entered] - 1, entered, None if gains is None else gains[entered], unbounded
            )
        )
    return GraphRecord(
        stages, closing, np.zeros(size, np.intp), (nodes[0], nodes[1]), (controls[0], controls[1])
    )


def read_chain(
    top: Fields,
    side: str,
    game: GameRecord,
    bound: BoundRecord,
    gains: list[Array | None],
    gain: float | None,
) -> GraphRecord:
    """From the bounds themselves, and a row of multipliers for each stage. A cycle has a `gain`."""
    stages, forms = game.horizon if gain is None else 1, bound.forms(slice(None), slice(None))
    forms = forms if gain is None else forms[:, -1:]
    depths, steps, nodes, controls = np.arange(forms.shape[1]), np.arange(stages), [], []
    for alpha, part in enumerate(by_holder(top, f"{side}_envelopes")):
        links = np.where(depths < stages, 2 * depths, NO_CHILD)[:, None].repeat(2, axis=1)
        nodes.append(
            _nodes(
                part, game, side, alpha, depths, forms[alpha], links, np.minimum(depths, stages - 1)
            )
        )
        own = gains[alpha]
        own = (
            None if own is None else np.pad(own[:stages], ((0, 0), (0, 0), (0, game.size - game.n)))
        )
        unbounded = bound.is_infinite(steps) & (alpha == 1 and side == "lower")
        controls.append(_controls(steps, (steps + 1) % len(depths), own, unbounded))
    closing, scale = "terminal" if gain is None else "cycle", np.zeros(game.size, np.intp)
    return GraphRecord(
        stages, closing, scale, (nodes[0], nodes[1]), (controls[0], controls[1]), gain=gain or 0.0
    )


def _nodes(
    part: Fields,
    game: GameRecord,
    side: str,
    alpha: int,
    depths: Array,
    matrices: Array,
    children: Array,
    rows: Array,
) -> NodesRecord:
    """`rows` says which of the table's multipliers each node has."""
    count, size, is_above = (
        int(rows.max(initial=-1)) + 1,
        game.size,
        (side == "upper") == (alpha == 0),
    )
    shares, rates, caps = (part.floats(key, (count,))[rows] for key in ("weights", "rates", "caps"))
    children[(shares == 0) & ((rates == 0) | (not is_above)), 1 - alpha] = NO_CHILD
    multipliers = np.stack([shares, rates * is_above, rates * (not is_above), caps], axis=1)
    couplings = part.optional("couplings", (count, size, size))
    slack = None if game.is_plain else part.floats("slack", (count, size))[rows, None].repeat(2, 1)
    return NodesRecord(
        depths,
        matrices,
        children,
        multipliers,
        None if couplings is None else couplings[rows],
        slack,
    )


def _controls(depths: Array, rows: Array, gains: Array | None, unbounded: Array) -> ControlsRecord:
    return ControlsRecord(depths, 2 * rows[:, None], np.full(len(rows), ONE_CELL), gains, unbounded)
