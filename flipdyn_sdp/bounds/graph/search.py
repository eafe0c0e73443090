"""The rounds that narrow a goal: forward to find the aims, and backward to make nodes for them.

`settings` has the rounds, in phases. Each phase aims by one kind of play.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from ..._parallel import side_by_side
from ..._types import Array, Progress
from ...errors import NumericalError
from ...game.algebra import UNDERFLOW
from .. import settings
from ..rules import Rules, Side
from ..settings import Phase, Round
from .aims import cost_metrics
from .backward import Backward, StageAims
from .forward import Forward, Play, StageMoments, shrunk, typical_delta
from .goals import Goal
from .merging import groups
from .nodes import Guide, Layers, guide_of
from .takeover.forms import SHARE
from .takeover.interface import Choices, no_choices


class GraphSearch:
    """Graphs from the stage `first` to the horizon.

    Attributes:
        guides: for each side to be grown, the control nodes that its play follows. They are those
            of the bounds on all states at first, and then those of its latest round.
        last: for each side, a matrix for each α that follows the last stage.
    """

    def __init__(
        self,
        rules: Rules,
        goal: Goal,
        guides: dict[Side, Guide],
        first: int = 0,
        last: Sequence[Array] | None = None,
        progress: Progress | None = None,
    ) -> None:
        self.rules, self.goal, self.guides, self.progress = rules, goal, guides, progress
        self.last = [rules.terminal] * 2 if last is None else last
        self.metrics = cost_metrics(rules, first)

    def run(self, phases: Sequence[Phase], rtol: float, budget: int) -> bool:
        """Until the width is reached or the phases end. False if the budget runs out first."""
        for phase in phases:
            play, idle = _PLAYS[phase.play](self), 0
            if not (play.sides and phase.widths[0] < self.goal.width <= phase.widths[1]):
                continue
            for plan in phase.rounds:
                if (before := self.goal.width) <= rtol or idle == phase.patience:
                    break
                plan, work = self._within(plan, budget // len(play.sides))
                if (budget := budget - len(play.sides) * work) < 0:
                    return False
                play.round(plan)
                idle = 0 if self.goal.width < (1 - settings.STALL) * before else idle + 1
        return True

    def _within(self, plan: Round, budget: int) -> tuple[Round, int]:
        """The round and its work, with fewer cells if only that lets the budget pay for it."""
        work = settings.round_work(self.rules.size, len(self.metrics), plan.nodes, plan.cells)
        if work > budget and plan.cells >= 2 * settings.LEAST_CELLS:
            return self._within(plan._replace(cells=plan.cells // 2), budget)
        return plan, work

    def forward(self, guide: Guide, starts: list[Array], plan: Round, spread: float = 0) -> Play:
        return Forward(self.rules, guide, spread).run(self.metrics, starts, plan)[0]

    def aims(self, play: Play, blur: float) -> dict[int, StageAims]:
        def of(stages: list[int]) -> dict[int, StageAims]:
            return {k: play[k].aims(self.metrics[k], blur) for k in stages}

        halves = [partial(of, list(play)[first::2]) for first in (0, 1)]
        even, odd = side_by_side(halves, self.rules.size)
        return even | odd

    def backward(
        self,
        side: Side,
        aims: dict[int, StageAims],
        afresh: bool = False,
        choices: Callable[[int, int], Choices] = no_choices,
    ) -> Layers | None:
        """One pass, or None if its numbers fail."""
        known = {} if afresh or self.goal.is_chain else self.goal.best.get(side, {})
        is_held_down = side == Side.LOWER and self.goal.alpha == 0 and choices is not no_choices
        ceilings = self.metrics if is_held_down else {}  # only once the shared play has stalled
        even = self.goal.is_chain
        backward = Backward(self.rules, side, even, known, {}, choices, self.progress, ceilings)
        try:
            return backward.run(aims, list(self.last[side][:, None]))
        except NumericalError:
            return None

    def offer(self, side: Side, layers: Layers | None) -> Layers | None:
        """To the goal, and as the side's next guide. None if it leaves a stage with no bound."""
        if layers is None:
            return None
        self.goal.offer(side, layers)
        if not all(np.isfinite(layer.matrices[0][:, 0, 0]).any() for layer in layers.values()):
            return None
        self.guides[side] = guide_of(layers)
        return layers


class SharedPlay:
    """Both sides aim at the upper side's defender playing the lower side's adversary."""

    def __init__(self, search: GraphSearch) -> None:
        self.search, self.sides = search, sorted(search.guides)

    def round(self, plan: Round) -> None:
        search, goal = self.search, self.search.goal
        forward = Forward.shared(search.rules, *(search.guides[self.sides[i]] for i in (0, -1)))
        # Both sides of an extreme have a start of their own, and the first's result moves the next.
        for sides in [self.sides] if goal.has_one_start else [[side] for side in self.sides]:
            aims = search.aims(
                forward.run(search.metrics, goal.starts(sides[0]), plan)[0], plan.blur
            )
            jobs = [partial(search.backward, side, aims) for side in sides]
            for side, layers in zip(sides, side_by_side(jobs, search.rules.size), strict=True):
                search.offer(side, layers)


class PlayNearZero:
    """The upper side aims at each side's play in turn, with the states drawn towards zero.

    Near zero no attack is worth its fee, so guarding can stop a stage sooner. That saving comes all
    at once, and small changes to the present play do not find it.
    """

    def __init__(self, search: GraphSearch) -> None:
        self.search, self.count = search, 0
        applies = search.rules.is_lifted and search.rules.is_free(0) and len(search.guides) == 2
        self.sides = [Side.UPPER] * applies

    def round(self, plan: Round) -> None:
        search, whose = self.search, Side(self.count >= 2)
        few = plan._replace(nodes=plan.nodes // len(settings.SHRINKS))
        play = {
            k: StageMoments([shrunk(S, settings.SHRINKS) for S in moments.takeovers])
            for k, moments in search.forward(
                search.guides[whose], search.goal.starts(Side.UPPER), few
            ).items()
        }
        search.offer(Side.UPPER, search.backward(Side.UPPER, search.aims(play, plan.blur)))
        self.count += 1


class OwnPlay:
    """Fictitious play: a side aims at the average of its free opponent's best replies to it.

    A form that is tight at one state curves sharply away from it, and the opponent steers there.
    The other side may have overlooked those states, so now and then it gets them too.
    """

    def __init__(self, side: Side, search: GraphSearch) -> None:
        self.side, self.search, self.count, self.damping = side, search, 0, 1.0
        self.sides = [side] * (side in search.guides and search.rules.is_free(side))
        self.guide = search.guides.get(side)
        self.average: Play = {}
        self.shares: dict[int, Array] = {}  # λ of the opponent's nodes, for those moments

    def round(self, plan: Round) -> None:
        search, side = self.search, self.side
        assert self.guide is not None
        if not self.count and plan.nodes > 1:  # it takes over from rounds that were left out
            self.count = settings.SINGLE_ROUNDS
        count, guide = self.count, self.guide
        self.count += 1
        spread = settings.SPREAD * settings.SPREAD_DECAY**count
        fresh = search.forward(guide, search.goal.starts(side), plan, spread)
        step = self.damping * max(2 / (count + 3), settings.LEAST_STEP)
        mixed, choices = self._averaged(fresh, guide, step, plan.nodes)
        found = search.backward(side, search.aims(mixed, plan.blur), plan.nodes == 1, choices)
        if not (layers := search.offer(side, found)):
            self.damping /= 2
            return
        self.average, self.guide, self.damping = (
            mixed,
            search.guides[side],
            min(2 * self.damping, 1.0),
        )
        for k, layer in layers.items():
            self.shares[k] = layer.nodes[side].multipliers[-len(mixed[k].takeovers[side]) :, SHARE]
        if self.count % settings.SHARING_PERIOD == 0 and side.other in search.guides:
            search.offer(side.other, search.backward(side.other, search.aims(fresh, plan.blur)))

    def _averaged(
        self, fresh: Play, guide: Guide, step: float, most: int
    ) -> tuple[Play, Callable[[int, int], Choices]]:
        """Give the fresh moments the share `step`, and average the opponent's λ with them."""
        mixed: Play = {k: StageMoments([]) for k in fresh}
        carried, share, is_first = {}, {}, not self.average
        for k, alpha in ((k, alpha) for k in fresh for alpha in (0, 1)):
            metric, new = self.search.metrics[k][alpha], fresh[k].takeovers[alpha]
            old = new[:0] if is_first else (1 - step) * self.average[k].takeovers[alpha]
            stack = np.concatenate([old, step * new / (metric.sizes(new).sum() + UNDERFLOW)])
            members = groups(stack, metric, typical_delta(guide, k), most)
            mixed[k].takeovers.append(np.tensordot(members, stack, 1) / (step if is_first else 1))
            if alpha == self.side:
                parts = members * (metric.sizes(stack) + UNDERFLOW)
                parts /= parts.sum(axis=1, keepdims=True)
                carried[k] = 0.0 if is_first else parts[:, : len(old)] @ self.shares[k]
                share[k] = step if is_first else parts[:, len(old) :].sum(axis=1)

        def choices(k: int, alpha: int) -> Choices:
            return Choices(shares=lambda best: np.minimum(carried[k] + share[k] * best, 1.0))

        return mixed, choices


_PLAYS: dict[str, Callable[[GraphSearch], SharedPlay | PlayNearZero | OwnPlay]] = {
    "shared": SharedPlay,
    "near zero": PlayNearZero,
    "lower's own": partial(OwnPlay, Side.LOWER),
    "upper's own": partial(OwnPlay, Side.UPPER),
}
