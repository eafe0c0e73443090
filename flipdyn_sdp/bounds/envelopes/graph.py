"""One side's nodes, and the backward round that makes them.

A node has a stage, an α, a matrix, and a child at the next stage for each holder. Its matrix is one
step from its children's, so it bounds Vα at every state, however it was aimed.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from typing import NamedTuple

import numpy as np

from ..._types import Array, Progress
from ...certificate.graphs import NO_CHILD
from ...game.algebra import EPS, finite_part, row_sums
from ...game.riccati import Reply
from ..recursion import Outlook, Rules, backward
from . import forms
from .aims import Aims

_WARY = 1.001  # a node that this factor would leave unbounded counts as exploited


@dataclass(frozen=True, eq=False, repr=False)
class Layer:
    """The nodes of one stage and α. `Forms` explains the multipliers.

    A node whose form needs no Δ (it is Q above φ, or 0 below) has no child for the challenger.
    """

    matrices: Array
    children: Array  # (count, 2), by who holds the plant next
    weights: Array
    rates: Array
    caps: Array
    couplings: Array | None
    slack: Array | None

    def __getitem__(self, rows: Array) -> Layer:
        return self._each(lambda name: getattr(self, name)[rows])

    def joined(self, other: Layer) -> Layer:
        return self._each(lambda name: np.concatenate([getattr(self, name), getattr(other, name)]))

    def _each(self, make: Callable[[str], Array]) -> Layer:
        names = [field.name for field in fields(self) if getattr(self, field.name) is not None]
        return replace(self, **{name: make(name) for name in names})


class Exit(NamedTuple):
    """The ways out of a stage under one holder: one for each node of the next layer."""

    above: bool
    T: Array
    gains: Array
    infinite: Array
    curvatures: Array | None  # of a player whose every input the bound must withstand


class Rung(NamedTuple):
    """One stage of a graph. Pairs are indexed by α."""

    layers: list[Layer]
    exits: list[Exit]

    @property
    def bounds(self) -> list[Array]:
        return [layer.matrices for layer in self.layers]


Rungs = dict[int, Rung]  # by stage
Exits = dict[int, list[Exit]]
Aiming = Callable[[int, int], Aims]  # from the stage and α
# For the nodes that take a form below φ: from the stage, and the best λ at each aim, the λ to take.
Weigh = Callable[[int, Array], Array]


def grow(
    rules: Rules,
    above: bool,
    aims: Aiming,
    start: int,
    known: Rungs | None = None,
    weigh: Weigh | None = None,
    progress: Progress | None = None,
    even: bool = False,
) -> Rungs:
    """A node for each aim, after the `known` nodes, which the new ones may take as children."""

    def step(outlook: Outlook) -> Rung:
        k = outlook.stage.k
        layers = [envelope_step(outlook, alpha, aims(k, alpha), weigh, even) for alpha in (0, 1)]
        if known:
            layers = [old.joined(new) for old, new in zip(known[k].layers, layers, strict=True)]
        return Rung(layers, exits_of(outlook))

    return {o.stage.k: rung for o, rung in backward(rules, above, step, start, progress)}


def exits_of(outlook: Outlook) -> list[Exit]:
    entries = outlook.entries
    return [Exit(outlook.above, e.T, e.branch.gain, e.infinite, e.curvatures) for e in entries]


def exits_in(rungs: Rungs) -> Exits:
    return {k: rung.exits for k, rung in rungs.items()}


def exits_on(rules: Rules, above: bool, bounds: Array, start: int) -> Exits:
    """The exits onto bounds for all states, (2, L + 1, n, n)."""
    stages = range(start, rules.game.horizon)
    return {
        k: exits_of(Outlook(rules, rules.stage(k), bounds[:, k + 1, None], above)) for k in stages
    }


def best_exits(way: Exit, alpha: int, moments: Array) -> tuple[Array, Array]:
    """For each moment, the exit whose bound is the tightest there, and that bound."""
    values = moments.reshape(len(moments), -1) @ way.T.reshape(len(way.T), -1).T
    values[:, way.infinite] = np.inf if way.above or alpha else -np.inf
    values[np.isnan(values)] = np.inf if way.above else -np.inf
    chosen = values.argmin(axis=1) if way.above else values.argmax(axis=1)
    return chosen, values[np.arange(len(values)), chosen]


def envelope_step(
    outlook: Outlook,
    alpha: int,
    aims: Aims,
    weigh: Weigh | None = None,
    even: bool = False,
    near: forms.Forms | None = None,
) -> Layer:
    """Cα + Tα, plus a form for φ if α = 0, or less one if α = 1.

    `even` keeps bounds in z = (x, 1) free of terms that are linear in x. `near` is a solver's
    answer, to be repaired in place of choosing a form.
    """
    moments, prices = aims.moments, forms.Prices(outlook.stage, alpha)
    children = np.stack(
        [best_exits(way, i, moments)[0] for i, way in enumerate(exits_of(outlook))], 1
    )
    T, errors, infinite = (
        [getattr(entry, name)[children[:, i]] for i, entry in enumerate(outlook.entries)]
        for name in ("T", "error", "infinite")
    )
    needs_above = outlook.above == (alpha == 0)
    shape = forms.above if needs_above else forms.below
    found = shape(T[1] - T[0], errors[0] + errors[1], prices, aims, near)
    found = found.even() if even and outlook.rules.is_lifted else found
    S, weights, rates = found.S, found.weights, found.rates
    lone = infinite[0] | infinite[1] | ~np.isfinite(S).all(axis=(1, 2))
    if needs_above:
        S = np.where(lone[:, None, None], prices.Q, S)
        weights, rates = (np.where(lone, 0.0, each) for each in (weights, rates))
    else:
        weights = (near.weights if near else 1.0 * (aims.trace(S) > 0)) * ~lone
        weights = weigh(outlook.stage.k, weights) * ~lone if weigh else weights
        S = np.where(weights[:, None, None] > 0, S, 0.0)
        weights = _unexploitable(outlook, alpha, T[alpha], S, weights)
        S, lone = weights[:, None, None] * S, weights == 0
        if alpha == 0:  # under unbounded harm the defender guards, and φ = q
            S, lone = np.where(infinite[1][:, None, None], prices.Q, S), lone & ~infinite[1]
            weights = np.where(infinite[1], 1.0, weights)
    children[lone, 1 - alpha] = NO_CHILD

    error = errors[alpha] + prices.slack + 4 * EPS * (row_sums(S) + row_sums(T[alpha]))
    matrices = outlook.bound(alpha, T[alpha] - S if alpha else T[alpha] + S, error)
    if alpha:
        matrices[infinite[1]] = np.inf
    # A node that overflowed, or that a free defender exploits without limit, bounds nothing.
    useless = ~np.isfinite(matrices).all(axis=(1, 2)) & ~infinite[alpha]
    matrices[useless | (infinite[0] & (alpha == 0))] = np.nan
    couplings = None if found.couplings is None else finite_part(found.couplings)
    slack = None if prices.plain else np.tile(prices.slack, (len(S), 1))
    return Layer(matrices, children, weights, rates, found.caps, couplings, slack)


def _unexploitable(outlook: Outlook, alpha: int, T: Array, S: Array, weights: Array) -> Array:
    """Lower each λ whose form is so curved that a free player α could gain without limit."""
    rules, stage = outlook.rules, outlook.stage
    if not rules.is_free(alpha) or stage.k == 0:
        return weights
    earlier, plain = rules.stage(stage.k - 1), (stage.G1 if alpha else stage.G0) + T
    trial = weights
    for factor in (0.5, 0.5, 0.5, 0.25, 0.25, 0.0, 0.0):
        bound = plain + trial[:, None, None] * (-S if alpha else S)
        if not (exploited := ~Reply(earlier, alpha, _WARY * bound).is_bounded).any():
            break
        trial = np.where(exploited, factor * trial, trial)
    return np.where(
        exploited, weights, trial
    )  # where even λ = 0 is exploited, the form is not to blame


def reached(rungs: Rungs, alpha: int, root: int) -> Rungs:
    """Only the nodes that this one, of the first stage, depends on."""
    kept, rows = {}, [np.array([root] * (i == alpha), dtype=np.intp) for i in (0, 1)]
    for k in sorted(rungs):
        layers = [layer[chosen] for layer, chosen in zip(rungs[k].layers, rows, strict=True)]
        children = np.concatenate([layer.children for layer in layers])
        rows = [np.setdiff1d(children[:, i], NO_CHILD) for i in (0, 1)]
        for layer in layers:
            for i, column in enumerate(layer.children.T):
                column[column != NO_CHILD] = np.searchsorted(rows[i], column[column != NO_CHILD])
        exits = [
            Exit(way.above, way.T[r], way.gains[r], way.infinite[r], None)
            for way, r in zip(rungs[k].exits, rows, strict=True)
        ]
        kept[k] = Rung(layers, exits)
    return kept
