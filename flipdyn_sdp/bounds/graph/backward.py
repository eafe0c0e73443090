"""The backward pass: from the last stage to the first, a node for each aim."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ..._types import Array, Progress
from ...certificate.graphs import NO_CHILD
from ...errors import numerics
from ...game.algebra import bordered
from .. import rounding
from ..rules import Rules, Side
from ..settings import CEILING, CHANCE_SPREADS
from . import chance, control
from .aims import Aims, CostMetric, CostMetrics
from .cells import Cells
from .nodes import Controls, Layer, Layers, Nodes, linked
from .takeover import Children, takeover_game
from .takeover.interface import Choices, no_choices


class StageAims(NamedTuple):
    """Pairs are indexed by α. With `cells`, each moment before the noise gets a chance node."""

    takeovers: list[Aims]
    before_noise: list[Array] | None = None
    cells: Cells | None = None


@dataclass(frozen=True, eq=False)
class Backward:
    """One side's pass.

    Attributes:
        even: keep each form free of terms that are linear in x, as bounds on all states are.
        known: nodes that stay, ahead of the new ones, which may take them as children.
        frozen: an earlier pass for the same aims, whose links and multipliers are kept.
        choices: from the stage and α, what the caller decides in place of the takeover game.
        ceilings: V0's metrics, of which no lower bound on V1 may exceed a large multiple. To V0 it
            is then as good as infinite, and the rounding of a greater one would swamp Δ.
    """

    rules: Rules
    side: Side
    even: bool = False
    known: Layers = field(default_factory=dict)
    frozen: Layers = field(default_factory=dict)
    choices: Callable[[int, int], Choices] = no_choices
    progress: Progress | None = None
    ceilings: CostMetrics = field(default_factory=dict)

    def run(self, aims: Mapping[int, StageAims], last: list[Array]) -> Layers:
        """`last` has a stack of matrices for each α, which follow the last stage that has aims."""
        layers, following, first_new = {}, last, [0, 0]
        for k in sorted(aims, reverse=True):
            with numerics(k):
                controls = [
                    self._controls(k, i, following[i], first_new[i], aims[k]) for i in (0, 1)
                ]
                nodes = [self._nodes(k, i, controls, aims[k]) for i in (0, 1)]
            if known := self.known.get(k):
                nodes = [old.joined(new) for old, new in zip(known.nodes, nodes, strict=True)]
                first_new = [len(old) for old in known.nodes]
            layers[k] = Layer(nodes, controls)
            following = layers[k].matrices
            if self.progress:
                self.progress()
        return layers

    def _controls(
        self, k: int, holder: int, forms: Array, first_new: int, aims: StageAims
    ) -> Controls:
        """The chance move, and then the control move."""
        rules, side, cells = self.rules, self.side, aims.cells

        def onto(links: Array) -> Controls:
            found = control.backward(
                rules, k, side, holder, chance.backward(rules, k, forms, links, cells)
            )
            return replace(found, children=links, cells=np.full(len(links), cells))

        if frozen := self.frozen.get(k):
            return onto(frozen.controls[holder].children)
        if cells is None or aims.before_noise is None:
            found = onto(2 * np.arange(first_new, len(forms))[:, None])
        else:
            moments = aims.before_noise[holder]
            found = latest = onto(chance.best_children(side, forms, moments, cells))
            # Where the opponent would steer far from the aim, try children that suit a wider one.
            for spread in CHANCE_SPREADS:
                if not len(moments := moments[control.is_tempting(rules, k, holder, latest)]):
                    break
                wider = control.spread_out(rules, k, holder, moments, spread)
                found = found.joined(
                    latest := onto(chance.best_children(side, forms, wider, cells))
                )
        return self.known[k].controls[holder].joined(found) if k in self.known else found

    def _nodes(self, k: int, alpha: int, controls: list[Controls], stage_aims: StageAims) -> Nodes:
        """The takeover move."""
        rules, side, choices = self.rules, self.side, self.choices(k, alpha)
        aims, mirrors = stage_aims.takeovers[alpha], rules.is_lifted and not self.even
        if frozen := self.frozen.get(k):
            links = frozen.nodes[alpha].children.copy()
            choices = Choices(frozen.nodes[alpha].multipliers)
        else:
            links = np.stack([each.best(aims.moments, mirrors)[0] for each in controls], axis=1)
        # Over cells the opponent meets only a mean of forms, in which a curved one does no harm.
        choices = choices._replace(is_wary=stage_aims.cells is None)
        own, other = controls[alpha], controls[1 - alpha]
        to_own, to_other = links[:, alpha], np.maximum(links[:, 1 - alpha], 0)
        is_absent = links[:, 1 - alpha] == NO_CHILD
        children = Children(
            linked(own.T, to_own),
            linked(other.T, to_other),
            own.error[to_own // 2],
            other.error[to_other // 2],
            other.unbounded[to_other // 2] & ~is_absent,
            other.useless[to_other // 2] | is_absent,
        )
        future = takeover_game(rules).backward(k, side, alpha, children, aims, choices)
        forms, couplings = future.forms, future.couplings
        if self.even and rules.is_lifted:  # the mean of a proof and its mirror image is a proof
            mask = bordered(np.ones((rules.moving,) * 2), 1.0)
            forms, couplings = forms * mask, None if couplings is None else couplings * mask
        matrices = rounding.node_matrix(rules, k, side, alpha, forms, future.error)
        is_useless = own.useless[to_own // 2] | ~np.isfinite(matrices).all(axis=(1, 2))
        matrices[is_useless] = np.inf if side == Side.UPPER else np.nan
        if side == Side.LOWER:  # the adversary can always leave the holder as it is
            is_infinite = children.other_unbounded & (future.forms[:, 0, 0] == np.inf)
            matrices[own.unbounded[to_own // 2] | (is_infinite & ~own.useless[to_own // 2])] = (
                np.inf
            )
        if alpha == 1 and k in self.ceilings:
            matrices = _held_down(matrices, self.ceilings[k][0])
        links[~future.needs_other | own.unbounded[to_own // 2], 1 - alpha] = NO_CHILD
        return Nodes(links, matrices, future.multipliers, couplings, future.slack)


def _held_down(matrices: Array, metric: CostMetric) -> Array:
    sizes = (matrices * (metric.inverse @ metric.inverse.T)).sum(axis=(1, 2))
    if (rows := np.isfinite(sizes) & (sizes > CEILING)).any():
        evenly = metric.aims(np.zeros_like(matrices[rows]), 1.0)
        matrices[rows] = rounding.beyond_both(matrices[rows], CEILING * metric.matrix, -1, evenly)
    return matrices


def control_onto(
    rules: Rules, k: int, side: Side, holder: int, form: Array, gains: Array | None = None
) -> Controls:
    """The one control node that leads to this matrix of the next stage."""
    expected = chance.backward(rules, k, form[None], None, None)
    return control.backward(rules, k, side, holder, expected, gains, gains is not None)
