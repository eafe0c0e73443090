"""One side's graph in memory, a layer for each stage.

A takeover node has an α, a matrix, and a control node for each next holder. A control node has a
gain, and through its chance node a takeover node of the next stage for each cell of the noise. A
node's matrix is one step from its children's, so it bounds Vα at every state, however it was aimed.

A link is twice the child's row, plus 1 for its mirror image x → −x, which is a bound too.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from ..._types import Array
from ...certificate.graphs import NO_CHILD
from ...game.algebra import quadratic
from ..rules import Side
from ..settings import BLOCK_FLOATS


@dataclass(frozen=True, eq=False, repr=False)
class _Rows:
    """Arrays with a row for each node."""

    children: Array

    def __len__(self) -> int:
        return len(self.children)

    def __getitem__(self, rows: Array) -> Self:
        return self._each(lambda name: getattr(self, name)[rows])

    def joined(self, other: Self) -> Self:
        if not len(self):
            return other
        return self._each(lambda name: joined_rows(name, [getattr(x, name) for x in (self, other)]))

    def _each(self, make: Callable[[str], Array]) -> Self:
        names = [name for name, rows in vars(self).items() if isinstance(rows, np.ndarray)]
        return replace(self, **{name: make(name) for name in names})


@dataclass(frozen=True, eq=False, repr=False)
class Nodes(_Rows):
    """Takeover nodes of one stage and α. One that bounds nothing is +∞ above, and NaN below.

    The last three fields are the takeover game's proof, as in a certificate.
    """

    matrices: Array
    multipliers: Array
    couplings: Array | None
    slack: Array | None


@dataclass(frozen=True, eq=False, repr=False)
class Controls(_Rows):
    """Control nodes of one stage and holder: what it is worth to enter the next stage.

    Attributes:
        T, error: that worth is within ±diag(error) of T.
        unbounded: on the lower side, where it is truly +∞.
        useless: where T bounds nothing.
        curvatures: of the holder's cost in its input, if the bound must withstand every input.
        cells: each one's `Cells`, or None where the noise is not cut.
    """

    T: Array
    error: Array
    gains: Array
    unbounded: Array
    useless: Array
    curvatures: Array | None
    cells: Array
    side: Side

    def best(self, points: Array, mirrors: bool) -> tuple[Array, Array]:
        """For each moment or state, the link whose bound is the tightest there, and that bound."""
        return best_links(self.T, self.unbounded, self.useless, self.side, points, mirrors)


class Layer(NamedTuple):
    """Pairs are indexed by α."""

    nodes: list[Nodes]
    controls: list[Controls]

    @property
    def matrices(self) -> list[Array]:
        return [nodes.matrices for nodes in self.nodes]


Layers = dict[int, Layer]  # by stage
Guide = Callable[[int, int], Controls]  # the nodes that a play follows, from the stage and holder


def guide_of(layers: Layers) -> Guide:
    controls = {k: layer.controls for k, layer in layers.items()}
    return lambda k, holder: controls[k][holder]


def best_links(
    forms: Array, unbounded: Array, useless: Array, side: Side, points: Array, mirrors: bool
) -> tuple[Array, Array]:
    useless = useless | ~np.isfinite(forms).all(axis=(1, 2))
    if unbounded.any() or useless.all():
        value = np.inf if unbounded.any() else side.sign * np.inf
        return np.full(len(points), 2 * unbounded.argmax()), np.full(len(points), value)
    rows = np.flatnonzero(~useless)
    forms = forms[rows] if useless.any() else forms
    forms = with_mirrors(forms) if mirrors else forms
    if points.ndim == 2:  # states, whose moments would take too much memory
        values = np.stack([quadratic(points, form) for form in forms], axis=1)
        chosen = (side.sign * values).argmin(axis=1)
        values = values[np.arange(len(points)), chosen]
    else:
        points, forms = points.reshape(len(points), -1), forms.reshape(len(forms), -1)
        chosen = greatest(points, -side.sign * forms)
        values = np.einsum("ij,ij->i", points, forms[chosen])
    return 2 * rows[chosen // (1 + mirrors)] + chosen % (1 + mirrors), values


def greatest(points: Array, rows: Array) -> Array:
    """For each point, the row with the greatest product."""
    if len(rows) == 1:
        return np.zeros(len(points), dtype=np.intp)
    size, columns = BLOCK_FLOATS // len(rows) + 16, np.ascontiguousarray(rows.T)
    blocks = [(points[i : i + size] @ columns).argmax(axis=1) for i in range(0, len(points), size)]
    return np.concatenate(blocks)


def with_mirrors(forms: Array) -> Array:
    """Each form at the place of its link."""
    return np.stack([forms, mirrored(forms)], axis=1).reshape(-1, *forms.shape[1:])


def mirrored(forms: Array) -> Array:
    """Forms or moments in (−x, 1)."""
    signs = np.r_[np.ones(forms.shape[-1] - 1), -1.0]
    return forms * np.outer(signs, signs)


def linked(forms: Array, links: Array) -> Array:
    chosen, is_mirrored = forms[links // 2], links % 2 == 1
    if is_mirrored.any():
        chosen[is_mirrored] = mirrored(chosen[is_mirrored])
    return chosen


def linked_gains(gains: Array, links: Array) -> Array:
    """A mirror image's input has the opposite constant."""
    chosen = gains[links // 2]
    chosen[links % 2 == 1, :, -1] *= -1
    return chosen


def joined_rows(name: str, parts: list[Array]) -> Array:
    """Of one field. Chance nodes differ in how many children they have."""
    if name == "children" and len(widths := {part.shape[1] for part in parts}) > 1:
        gaps = [((0, 0), (0, max(widths) - part.shape[1])) for part in parts]
        parts = [
            np.pad(p, gap, constant_values=NO_CHILD) for p, gap in zip(parts, gaps, strict=True)
        ]
    return np.concatenate(parts)


def reached(layers: Layers, roots: list[Array]) -> tuple[Layers, list[Array]]:
    """Only what these rows of the first layer depend on, and the rows that it needs after the last.

    The last layer's links are left as they are.
    """
    kept, rows = {}, roots
    for k in sorted(layers):
        nodes = [layers[k].nodes[alpha][rows[alpha]] for alpha in (0, 1)]
        used = [_renumber([each.children[:, holder] for each in nodes]) for holder in (0, 1)]
        controls = [layers[k].controls[holder][used[holder]] for holder in (0, 1)]
        rows = [_renumber([c.children if k + 1 in layers else c.children.copy()]) for c in controls]
        kept[k] = Layer(nodes, controls)
    return kept, rows


def roots_for(alpha: int, rows: Array | list[int]) -> list[Array]:
    return [np.array(rows if holder == alpha else [], dtype=np.intp) for holder in (0, 1)]


def renumbered(links: Array, rows: Array) -> Array:
    """The same links, once only these sorted rows are left."""
    return np.where(links == NO_CHILD, NO_CHILD, 2 * np.searchsorted(rows, links // 2) + links % 2)


def _renumber(parts: list[Array]) -> Array:
    """The rows that these links name. The links change, in place, to count only those."""
    rows = np.unique(np.concatenate([links[links != NO_CHILD] for links in parts]) // 2)
    for links in parts:
        links[...] = renumbered(links, rows)
    return rows
