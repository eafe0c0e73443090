"""Both ends of the cost per stage, from cycles with many nodes.

Each round follows the play for a while, with a forward and a backward turn in alternation. Then it
freezes the aims and the links, and iterates until the cycle closes.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ..._types import Array
from ...certificate.graphs import GraphRecord
from ...errors import NumericalError
from .. import settings
from ..rules import Side
from ..settings import Round
from .cycles import Cycle, Iteration, closed_part, start_from
from .forward import Forward
from .goals import for_holder, relative_width
from .nodes import Layers, guide_of
from .steady import SteadySearch


class LongRunSearch:
    """For the first holder α. `best` has the graph behind each end, and `gains` its gain a turn."""

    def __init__(self, steady: SteadySearch, alpha: int) -> None:
        self.steady, self.rules, self.alpha = steady, steady.rules, alpha
        self.gains = [-math.inf, math.inf]
        self.best: dict[Side, GraphRecord] = {}
        self.firsts: dict[Side, list[Array]] = {}  # each side's latest matrices of the first phase
        self.present, self.aims = for_holder(alpha, steady.aim[None]), steady.unaimed

    @property
    def width(self) -> float:
        is_nothing = self.gains[1] - self.gains[0] <= settings.NO_COST * self.rules.cost_unit
        return 0.0 if is_nothing else relative_width(*self.gains)

    def offer(self, cycle: Cycle, root: int = 0) -> None:
        if not np.isfinite(cycle.first[self.alpha][root]).all():
            return
        rows, side = cycle.closed_part(self.alpha, root), cycle.side
        if (
            math.isfinite(gain := cycle.gain(rows))
            and side.sign * gain < side.sign * self.gains[side]
        ):
            self.gains[side], self.best[side] = gain, cycle.graph(self.rules, rows)

    def run(self, rtol: float, budget: int) -> bool:
        """Until the width is reached or the rounds stall. False if the budget runs out first."""
        rules, idle = self.rules, 0
        for side in Side:
            self.firsts[side] = start_from(rules, side, list(rules.terminal))
            for cycle in self.steady.cycles(side):
                self.offer(cycle)
                if np.isfinite(cycle.first).all():
                    self.firsts[side] = start_from(rules, side, list(cycle.first))
        for plan in settings.LONG_RUN_ROUNDS if rules.is_lifted else ():
            if (before := self.width) <= rtol or idle == 2:
                break
            work = settings.round_work(rules.size, rules.period, plan.nodes, plan.cells)
            if (budget := budget - settings.TURNS_A_ROUND * work) < 0:
                return False
            try:
                self._round(plan, rtol)
            except NumericalError:
                break
            has_gained = self.width < (1 - settings.STALL) * before
            idle = 0 if has_gained or plan.nodes < settings.FEW_NODES else idle + 1
        return True

    def _round(self, plan: Round, rtol: float) -> None:
        metrics, period = self.steady.metrics, self.rules.period
        layers = self._turn()
        for _ in range(math.ceil(settings.PLAY_STEPS / period)):
            forward = Forward.shared(self.rules, *map(guide_of, layers))
            play, self.present = forward.run(metrics, self.present, plan)
            self.aims = {k: each.aims(metrics[k], plan.blur) for k, each in play.items()}
            layers = self._turn()
        for _ in range(math.ceil(settings.AIMED_STEPS / period)):
            layers = self._turn()
        root = int(play[0].takeovers[self.alpha][:, -1, -1].argmax())  # where the state most is
        margin, spread = settings.MARGIN_SHARE * rtol, settings.SPREAD_SHARE * rtol
        for side in Side:
            iteration = replace(self._iteration(side), frozen=layers[side])
            rows = closed_part(layers[side], self.alpha, root)
            if cycle := iteration.settle(self.firsts[side], rows, margin, spread, leaps=False)[0]:
                self.offer(cycle, root)

    def _turn(self) -> list[Layers]:
        layers = [self._iteration(side).turn(self.firsts[side]) for side in Side]
        before, self.firsts = self.firsts[Side.LOWER][1], {s: layers[s][0].matrices for s in Side}
        # A root must stay finite. The form that led to unbounded harm will lead there again.
        lost = self.firsts[Side.LOWER][1]
        lost[lost[:, 0, 0] == np.inf] = before[np.nan_to_num(before.trace(0, 1, 2)).argmax()]
        return layers

    def _iteration(self, side: Side) -> Iteration:
        return Iteration(self.rules, side, self.aims, self.steady.progress, even=False)
