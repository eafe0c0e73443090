"""The forward pass: where the state goes, as a few second moments for each stage and α."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..._types import Array
from ...game.algebra import UNDERFLOW, congruence, finite_part
from .. import settings
from ..rules import Rules
from ..settings import LEAST_CHANCE, RIDGE, Round
from . import chance, control
from .aims import CostMetric, CostMetrics, absolute, prices_in_reach
from .backward import StageAims
from .cells import Cells, choose_cells
from .merging import clustered, groups
from .nodes import Guide
from .takeover import takeover_game


def typical_delta(guide: Guide, k: int) -> Array:
    return finite_part(guide(k, 1).T[-1] - guide(k, 0).T[-1])


def shrunk(moments: Array, factors: tuple[float, ...]) -> Array:
    """The moments of (x, 1), once for each factor on x."""
    scales = np.ones((len(factors), 1, 1, moments.shape[-1]))
    scales[..., :-1] = np.reshape(factors, (-1, 1, 1, 1))
    return np.concatenate(scales.mT * moments * scales)


class StageMoments(NamedTuple):
    """For each α a stack, weighted by its probabilities. `StageAims` has the same fields."""

    takeovers: list[Array]
    before_noise: list[Array] | None = None
    cells: Cells | None = None

    def aims(self, metrics: list[CostMetric], blur: float) -> StageAims:
        aims = [each.aims(stack, blur) for each, stack in zip(metrics, self.takeovers, strict=True)]
        return StageAims(aims, self.before_noise, self.cells)


Play = dict[int, StageMoments]  # by stage


@dataclass(frozen=True, eq=False)
class Forward:
    """A branch that is never played gets the chance `least`. `control.forward` has `spread`.

    Under noise the `explorer`'s play is followed too: each player as hopeful as its opponent's
    bound lets it be. That finds the inputs which the guide's bounds make look too dear.
    """

    rules: Rules
    guide: Guide
    spread: float = 0.0
    least: float = LEAST_CHANCE
    explorer: Guide | None = None

    @classmethod
    def shared(cls, rules: Rules, lower: Guide, upper: Guide) -> "Forward":
        """The upper side's defender plays the lower side's adversary."""
        return cls(
            rules,
            lambda k, holder: (lower if holder else upper)(k, holder),
            explorer=lambda k, holder: (upper if holder else lower)(k, holder),
        )

    def run(
        self, metrics: CostMetrics, start: list[Array], plan: Round
    ) -> tuple[Play, list[Array]]:
        """Over the stages that have metrics. Returns the moments after the last of them too."""
        play: Play = {}
        present, rules = start, self.rules
        for k in sorted(metrics):
            weight = self._weight(k, metrics[k][0]) if rules.is_noisy and plan.cells > 1 else None
            if weight is not None:
                present = self._clustered(present, weight, plan.nodes)
            else:
                delta = typical_delta(self.guide, k) if plan.nodes > 1 else np.empty(0)
                present = [
                    np.tensordot(groups(stack, metric, delta, plan.nodes), stack, 1)
                    for stack, metric in zip(present, metrics[k], strict=True)
                ]
            moved, cells = self.before_noise(k, present), None
            if weight is not None and self.explorer:
                moved = self._explored(k, present, moved)
            if weight is not None and rules.has_cells:
                moved = self._clustered(moved, weight, plan.nodes)
                cells = self._cells(k, weight, plan.cells, play.get(k - 1))
            play[k] = StageMoments(present, moved if cells else None, cells)
            present = [finite_part(chance.forward(rules, k, stack, cells)) for stack in moved]
            size = max(np.abs(stack).max() for stack in present) + UNDERFLOW
            present = [stack / size for stack in present]
        return play, present

    def before_noise(self, k: int, present: list[Array]) -> list[Array]:
        """The takeover move and the control move: each moment goes on under each holder."""
        moments, following = np.concatenate(present), []
        links, seized = self.takeovers(k, present)
        for holder, share in enumerate((1 - seized, seized)):
            controls = self.guide(k, holder)
            moved = control.forward(
                self.rules, k, holder, controls, links[holder], moments, self.spread
            )
            following.append(
                finite_part(np.where(share > 0, share, self.least)[:, None, None] * moved)
            )
        return following

    def _clustered(self, stacks: list[Array], weight: Array, most: int) -> list[Array]:
        """Where attacks are rare V1 gets fewer moments, though more than in proportion."""
        held, lost = (stack[:, -1, -1].sum() for stack in stacks)
        share = np.clip(np.nan_to_num(np.cbrt(lost / held), nan=1.0), settings.LEAST_NODES, 1)
        counts = most, math.ceil(most * share)
        return [clustered(S, weight, count) for S, count in zip(stacks, counts, strict=True)]

    def _explored(self, k: int, present: list[Array], moved: list[Array]) -> list[Array]:
        """With the explorer's play, and a little of the defender's steering nearer to zero."""
        assert self.explorer is not None
        others = replace(self, guide=self.explorer).before_noise(k, present)
        parts = [list(both) for both in zip(moved, others, strict=True)]
        if self.rules.is_free(0):
            parts[0].append(settings.EXPLORED_NEAR * shrunk(moved[0], settings.NEAR))
        return list(map(np.concatenate, parts))

    def takeovers(self, k: int, present: list[Array]) -> tuple[list[Array], Array]:
        """Each holder's best control node, and the chance that the adversary holds next."""
        moments, mirrors = np.concatenate(present), self.rules.is_lifted
        (held, v0), (lost, v1) = (self.guide(k, holder).best(moments, mirrors) for holder in (0, 1))
        alpha, lead = np.arange(len(moments)) >= len(present[0]), np.where(v0 == v1, 0.0, v1 - v0)
        return [held, lost], takeover_game(self.rules).forward(k, alpha, lead, moments)

    def pooled(self, k: int, present: Array) -> Array:
        """A whole stage, from one moment for each α to one for each α."""
        moved = self.before_noise(k, list(present[:, None]))
        return np.array([chance.forward(self.rules, k, stack, None).sum(axis=0) for stack in moved])

    def _weight(self, k: int, metric: CostMetric) -> Array:
        """How far a takeover tells two states apart: by |Δ| + P + Q, and by any alarm."""
        n, controls = self.rules.moving, [self.guide(k, holder) for holder in (0, 1)]
        T = [each.T[~(each.useless | each.unbounded)] for each in controls]
        root, weight = metric.root[:n, :n], RIDGE**0.5 * metric.matrix
        whiten = np.linalg.inv(root)
        if len(T[0]) and len(T[1]):
            delta = np.median(T[1], axis=0) - np.median(T[0], axis=0)
            weight[:n, :n] += congruence(root, absolute(congruence(whiten, delta[:n, :n])))
        weight += prices_in_reach(self.rules.stage(k), weight)
        if (alarm := self.rules.alarm) is not None:
            edge = absolute(congruence(whiten, alarm[:n, :n]))
            share = congruence(whiten, weight[:n, :n]).trace() / (edge.trace() + UNDERFLOW)
            weight[:n, :n] += settings.ALARM_WEIGHT * share * congruence(root, edge)
        return weight

    def _cells(self, k: int, weight: Array, most: int, before: StageMoments | None) -> Cells | None:
        """One set serves the whole pass, unless the noise varies in time."""
        game, noise = self.rules.game, self.rules.stage(k).noise
        if before and before.cells and game.noise.ndim == 2:
            return before.cells
        return None if noise is None else choose_cells(game.noise_law, noise, weight, most)
