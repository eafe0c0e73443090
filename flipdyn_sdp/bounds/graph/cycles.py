"""Graphs that close on themselves. A cycle has a layer for each phase of a timer, and else one.

If one turn from the first layer's matrices stays on their inner side, but for a constant, then
every further turn adds at most (or at least) that constant, the gain. Such matrices are the fixed
point of a turn that is moved outward by a small margin.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from ..._types import Array, Progress
from ...certificate.graphs import GraphRecord
from ...errors import NumericalError
from ...game.algebra import EPS, plus_diagonal, row_sums
from .. import rounding, settings
from ..rules import Rules, Side
from .backward import Backward, StageAims
from .forward import Forward
from .held import summed
from .nodes import Layer, Layers, guide_of, reached, renumbered, roots_for
from .records import as_graph
from .takeover import takeover_game
from .takeover.forms import SHARE
from .takeover.interface import Choices, no_choices

_LEAST_CORNER = 1e-250  # the terminal costs have none, and a steady bound must be clear of them


@dataclass(frozen=True, eq=False)
class Cycle:
    """`layers` are one turn from `first`. `gains` has each node's, or NaN where it has none."""

    side: Side
    first: list[Array]
    layers: Layers
    gains: list[Array]

    def of(self, rows: list[Array]) -> Array:
        """The gains of these rows for each α."""
        return np.concatenate([each[r] for each, r in zip(self.gains, rows, strict=True)])

    def gain(self, rows: list[Array]) -> float:
        """That of these rows together."""
        return float(self.side.sign * (self.side.sign * self.of(rows)).max())

    def closed_part(self, alpha: int, root: int = 0) -> list[Array]:
        return closed_part(self.layers, alpha, root)

    def graph(self, rules: Rules, rows: list[Array] | None = None) -> GraphRecord:
        """Of a closed part, or else of every node."""
        nodes = [
            replace(n, matrices=X) for n, X in zip(self.layers[0].nodes, self.first, strict=True)
        ]
        layers = self.layers | {0: Layer(nodes, self.layers[0].controls)}
        if rows is not None:
            layers = reached(layers, rows)[0]
            for controls, kept in zip(layers[max(layers)].controls, rows, strict=True):
                controls.children[...] = renumbered(controls.children, kept)
        return as_graph(rules, layers, "cycle", gain=self.gain(rows or finite_rows(self.first)))


def closed_part(layers: Layers, alpha: int, root: int) -> list[Array]:
    """The rows of the first layer that a root reaches, in any number of turns."""
    rows = roots_for(alpha, [root])
    while True:
        more = list(map(np.union1d, rows, reached(layers, rows)[1]))
        if sum(map(len, more)) == sum(map(len, rows)):
            return rows
        rows = more


def finite_rows(first: list[Array]) -> list[Array]:
    return [np.flatnonzero(np.isfinite(X[:, 0, 0])) for X in first]


@dataclass(eq=False)
class Iteration:
    """Turn after turn at fixed aims, until the matrices settle.

    With one even node for each α it may leap: the gains are held, and each residual is summed over
    many turns at once, which is policy iteration.
    """

    rules: Rules
    side: Side
    aims: Mapping[int, StageAims]
    progress: Progress | None
    choices: Callable[[int, int], Choices] = no_choices
    frozen: Layers = field(default_factory=dict)
    even: bool = True

    def turn(self, first: list[Array]) -> Layers:
        backward = Backward(
            self.rules, self.side, self.even, {}, self.frozen, self.choices, self.progress
        )
        return backward.run(self.aims, first)

    def settle(
        self, first: list[Array], rows: list[Array], margin: float, rtol: float, leaps: bool
    ) -> tuple[Cycle | None, list[Array] | None]:
        """The best cycle on these rows; and the last matrices, unless they ceased to be finite.

        It ends once the forms stand still, and the nodes' gains agree to `rtol` or have stalled.
        """
        side, idle, strides = self.side, 0, [_Stride() for _ in range(3)]
        best: Cycle | None = None
        for count in range(settings.CYCLE_STEPS if leaps else settings.PLAIN_STEPS):
            if (cycle := self._cycle(first, rows, allows_ruin=not leaps)) is None:
                return best, None
            if count == settings.THAWED_STEPS and leaps:
                self.frozen = cycle.layers
            changes = [
                np.nan_to_num(after[r] - before[r], posinf=0.0)
                for after, before, r in zip(cycle.layers[0].matrices, first, rows, strict=True)
            ]
            is_still = all(
                self._is_still(X[r], c, margin)
                for X, c, r in zip(first, changes, rows, strict=True)
            )
            gain, gap = cycle.gain(rows), self._gap_change(cycle, changes)
            # A leap can land above the true value, where a lower form grows of itself for ever.
            if np.isfinite(gain) and (is_still or side == Side.UPPER or not leaps):
                progress = side.sign * (best.gain(rows) - gain) if best else np.inf
                best = cycle if progress >= 0 else best
                idle = 0 if progress > rtol * abs(gain) / settings.IDLE_STEPS else idle + 1
                spread = abs(gap) if self.even else np.ptp(cycle.of(rows))
                if is_still and (spread <= rtol * abs(gain) or idle > settings.IDLE_STEPS):
                    break
            first = self._advanced(cycle, rows, changes, margin, strides if leaps else None)
            if self.even and self.rules.is_lifted:
                self._balance(first, cycle, gap * 2.0 ** strides[2].after(np.sign(gap)))
        return best, first

    def _cycle(self, first: list[Array], rows: list[Array], allows_ruin: bool) -> Cycle | None:
        """A lower node whose turn is +∞ may stay as it is, if plain turns have led there."""
        try:
            layers, gains = self.turn(first), [np.full(len(X), np.nan) for X in first]
        except NumericalError:
            return None
        for alpha, (before, after) in enumerate(zip(first, layers[0].matrices, strict=True)):
            corner, r = after[rows[alpha], 0, 0], rows[alpha]
            is_ruin = (corner == np.inf) & (self.side == Side.LOWER and allows_ruin and alpha == 1)
            if not ((np.isfinite(corner) | is_ruin).all() and np.isfinite(before[r]).all()):
                return None
            gains[alpha][r[is_ruin]], r = np.inf, r[~is_ruin]
            if len(r):
                gains[alpha][r] = rounding.cycle_gains(
                    before[r], after[r], self.side, self.rules.is_lifted
                )
        return Cycle(self.side, first, layers, gains)

    def _sizes(self, forms: Array) -> Array:
        sizes = np.abs(forms.diagonal(0, 1, 2)[:, : self.rules.moving])
        return sizes + settings.FAINT * sizes.max(axis=1, keepdims=True) + self.rules.underflow

    def _is_still(self, forms: Array, change: Array, margin: float) -> bool:
        moves = np.abs(change.diagonal(0, 1, 2)[:, : self.rules.moving])
        return bool((moves <= settings.SETTLED_FORMS * margin * self._sizes(forms)).all())

    def _advanced(
        self,
        cycle: Cycle,
        rows: list[Array],
        changes: list[Array],
        margin: float,
        strides: list[_Stride] | None,
    ) -> list[Array]:
        n, first = self.rules.moving, [X.copy() for X in cycle.first]
        for alpha, (X, r, change) in enumerate(zip(first, rows, changes, strict=True)):
            if not len(r) or cycle.gains[alpha][r[0]] == np.inf:
                continue
            after = X[r] + change
            room = 64 * n * EPS * row_sums(after[:, :n, :n]) + 4 * self.rules.underflow
            room += margin * (sizes := self._sizes(after))
            change[:, :n, :n] = plus_diagonal(change[:, :n, :n], self.side.sign * room)
            if strides:
                length = strides[alpha].after(change[0, :n, :n] / np.sqrt(sizes) / np.sqrt(sizes.T))
                change[0, :n, :n] = summed(self._loop(cycle, alpha), change[0, :n, :n], length)
            change[:, n:, n:] *= 0.0 if self.even else settings.CORNER_STEP
            X[r] += change
        if self.rules.is_lifted and not self.even:  # one constant on every node changes nothing
            least = min(X[r, n, n].min() for X, r in zip(first, rows, strict=True) if len(r))
            for X in first:
                X[:, n, n] -= least
        return first

    def _loop(self, cycle: Cycle, alpha: int) -> Array:
        """The closed loop of a turn in α's hands, damped by its chance of losing the plant."""
        n, rules = self.rules.moving, self.rules
        forward, loop = Forward(rules, guide_of(cycle.layers)), np.eye(rules.moving)
        for k, layer in sorted(cycle.layers.items()):
            nodes, stage = layer.nodes[alpha], rules.stage(k, alpha)
            seized = forward.takeovers(k, [each.moments for each in self.aims[k].takeovers])[1]
            change = abs(seized[alpha] - alpha) * (nodes.children[0, 1 - alpha] >= 0)
            if alpha == self.side and rules.takeovers is None:  # the form below φ has the factor λ
                change *= nodes.multipliers[0, SHARE]
            moves = stage.E + stage.player(alpha)[0] @ layer.controls[alpha].gains[0]
            loop = np.sqrt(1 - change) * moves[:n, :n] @ loop
        return loop

    def _gap_change(self, cycle: Cycle, changes: list[Array]) -> float:
        """How far V1's constant should move from V0's, for a turn to add the same to both."""
        if (
            not (self.even and self.rules.is_lifted and all(map(len, changes)))
            or cycle.gains[1][0] == np.inf
        ):
            return 0.0
        gap = cycle.first[1][0, -1, -1] - cycle.first[0][0, -1, -1]
        return self._useful(cycle, gap + changes[1][0, -1, -1] - changes[0][0, -1, -1]) - gap

    def _useful(self, cycle: Cycle, gap: float) -> float:
        """No gap helps that makes Δ's corner negative, or that is beyond the takeover's reach."""
        held, lost = (each.T[0, -1, -1] for each in cycle.layers[max(cycle.layers)].controls)
        present = cycle.first[1][0, -1, -1] - cycle.first[0][0, -1, -1]
        reach = takeover_game(self.rules).reach(0, self.side)
        return float(min(max(gap, min(present - (lost - held), 0.0)), reach))

    def _balance(self, first: list[Array], cycle: Cycle, change: float) -> None:
        if change:
            gap = self._useful(cycle, first[1][0, -1, -1] - first[0][0, -1, -1] + change)
            first[0][0, -1, -1], first[1][0, -1, -1] = np.maximum([-gap, gap], _LEAST_CORNER)


def start_from(rules: Rules, side: Side, forms: list[Array | None]) -> list[Array]:
    """One node for each α, with no constant. None leaves that α without a bound."""
    first = np.full((2, 1, rules.size, rules.size), np.inf if side == Side.UPPER else np.nan)
    for alpha, form in enumerate(forms):
        if form is not None:
            first[alpha] = form
            first[alpha, :, rules.moving :, rules.moving :] = _LEAST_CORNER
    return list(first)


class _Stride:
    """A leap's length, as a power of two. It grows until the residual starts to swing."""

    def __init__(self) -> None:
        self.doublings, self._last = 0, np.zeros(())

    def after(self, residual: Array) -> int:
        change = 1 if (residual * self._last).sum() > 0 else -2
        self.doublings, self._last = (
            min(max(self.doublings + change, 0), settings.LONGEST_LEAP),
            residual,
        )
        return self.doublings
