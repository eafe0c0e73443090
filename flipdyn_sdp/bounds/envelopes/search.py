"""The rounds that narrow a claim: forward to find the aims, and backward to make nodes for them."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache

import numpy as np

from ..._types import Array, Progress
from ...errors import NumericalError
from ...game.algebra import UNDERFLOW
from ..recursion import Rules
from .aims import yardsticks
from .goals import Goal
from .graph import Aiming, Exits, Rungs, Weigh, exits_in, grow
from .moments import Moments, forward, groups, shrunk

# For each round: the most moments at a stage and α, and the blur of each aim.
_OPENING = ((1, 1e-2), (1, 1e-3), (4, 1e-3), (4, 1e-4))
_ENDING = ((16, 1e-4), (16, 1e-5), (16, 1e-6), (32, 1e-6), (32, 1e-7), (64, 1e-7))
_CHAIN = ((1, 1e-2), *[(1, 1e-3)] * 4)
_STALLED = 1e-3  # a width above this after the opening calls for the sides' own play
_SETTLED = 0.03  # of the width; two late rounds in a row that gain less than this end the search

# A side's own play, against a free player who exploits its forms:
_SINGLE_ROUNDS, _OWN_ROUNDS, _OWN_MOMENTS = 12, 24, 8
_DOUBT, _LEAST_STEP = 0.2, 0.15
# With fees: whose play is followed in each round and its blur, and the factors on its states.
_NEARER = ((False, 1e-4), (False, 1e-9), (True, 1e-4), (True, 1e-4), (True, 1e-9))
_NEARER_MOMENTS, _SHRINKS = 2, (1, 0.95, 0.8, 0.5, 0.1, 0)


def node_work(n: int) -> int:
    """What a node of a graph counts for in a budget, in nodes of a small tree."""
    return 15 + n + n * n // 25


def round_work(n: int, stages: int, moments: int = 1) -> int:
    """For one side. A layer has a fixed cost of about 150, however few its nodes."""
    return 2 * stages * (150 + moments * node_work(n))


class GraphSearch:
    """`exits` holds, for each side to be grown, the bounds that guide its first round."""

    even = False

    def __init__(
        self, rules: Rules, goal: Goal, exits: dict[bool, Exits], progress: Progress | None
    ) -> None:
        self.rules, self.goal, self.exits, self.progress = rules, goal, exits, progress
        self.first = min(next(iter(exits.values())))
        self.sticks = yardsticks(rules, self.first)
        self.work, self.ran_out = 0, False
        # Under noise most of a width is the distribution's doing, and long searches gain little.
        self._is_noisy = "noise" in rules.game.extras

    def run(self, rtol: float, budget: int, patient: bool = True) -> None:
        """Until the width is reached, the rounds stall, or the budget is spent."""
        for moments, sides in self._rounds(patient):
            work = sides * round_work(
                self.rules.size, self.rules.game.horizon - self.first, moments
            )
            self.ran_out = self.work + work > budget
            if self.ran_out or self.goal.width <= rtol:
                self.ran_out &= self.goal.width > rtol
                return
            self.work += work

    def _rounds(self, patient: bool) -> Iterator[tuple[int, int]]:
        """Before each round it yields its moments and its sides, so that `run` can stop it."""
        yield from self._shared_play(_OPENING)
        is_stalled = self.goal.width > _STALLED
        if is_stalled and not patient:
            return
        foes = [above for above in self.exits if self.rules.is_free(int(above))]
        first = _SINGLE_ROUNDS * self._is_noisy
        has_fees = self.rules.is_lifted and not self._is_noisy and False in foes
        for above in foes:
            if has_fees and self.goal.width > _STALLED:
                yield from self._nearer_zero()
            if self.goal.width > _STALLED:
                yield from self._own_play(above, range(first, _OWN_ROUNDS))
        yield from self._shared_play(_ENDING, _SETTLED)
        if False in foes and patient and not is_stalled:
            yield from self._own_play(False, range(_SINGLE_ROUNDS, _OWN_ROUNDS))
            yield from self._shared_play(_ENDING[2:3])

    def _shared_play(
        self, schedule: tuple[tuple[int, float], ...], settled: float = -np.inf
    ) -> Iterator[tuple[int, int]]:
        """Both sides aim at the upper side's defender playing the lower side's adversary."""
        idle = 0
        for most, blur in schedule:
            yield most, len(self.exits)
            before, defence, attack = (
                self.goal.width,
                self.exits[max(self.exits)],
                self.exits[min(self.exits)],
            )
            exits = {k: [defence[k][0], attack[k][1]] for k in defence}
            latest = None
            for above in self.exits:
                if (starts := self.goal.starts(above)) is not latest:
                    latest, aims = starts, self._aims(self._forward(exits, starts, most), blur)
                self.extend(above, aims, self._known(above))
            idle = 0 if self.goal.width < (1 - settled) * before else idle + 1
            if idle == 2 and settled > 0:
                return

    def _own_play(self, above: bool, rounds: range) -> Iterator[tuple[int, int]]:
        """Fictitious play: aim at the average of the free player's best replies to this side.

        A form that is tight at one state curves sharply away from it, and the free player steers
        there. The other side may have overlooked those states, so it gets them too.
        """
        foe, exits, damping = int(above), self.exits[above], 1.0
        before = self.goal.width
        average: Moments = {}
        weights: dict[int, Array] = {}
        for count in rounds:
            most = 1 if count < _SINGLE_ROUNDS else _OWN_MOMENTS
            yield most, 1
            step, blur = damping * max(2 / (count + 3), _LEAST_STEP), max(1e-2 * 0.7**count, 1e-6)
            fresh = self._forward(exits, self.goal.starts(above), most, _DOUBT * 0.8**count)
            mixed, weigh = self._averaged(average, weights, fresh, exits, foe, step, most)
            rungs = self.extend(
                above, self._aims(mixed, blur), None if most == 1 else self._known(above), weigh
            )
            if rungs is None or not all(np.isfinite(r.bounds[0]).any() for r in rungs.values()):
                damping /= 2
                continue
            average, exits, damping = mixed, exits_in(rungs), min(2 * damping, 1.0)
            weights = {k: r.layers[foe].weights[-len(mixed[k][foe]) :] for k, r in rungs.items()}
            if count % 4 == 3 and (not above) in self.exits:
                yield most, 1
                self.extend(not above, self._aims(fresh, blur), self._known(not above))
                if self._is_noisy and self.goal.width > (1 - _SETTLED) * before:
                    return
                before = self.goal.width

    def _nearer_zero(self) -> Iterator[tuple[int, int]]:
        """Aim the upper side at each side's play, with the states drawn towards zero.

        Near zero no attack is worth its fee, so guarding can stop a stage sooner. That saving
        comes all at once, and small changes to the present play do not find it.
        """
        for side, blur in _NEARER:
            yield _NEARER_MOMENTS * len(_SHRINKS), 1
            play = self._forward(self.exits[side], self.goal.starts(True), _NEARER_MOMENTS)
            moments = {k: [shrunk(S, _SHRINKS) for S in pair] for k, pair in play.items()}
            self.extend(True, self._aims(moments, blur), self._known(True))

    def _averaged(
        self,
        average: Moments,
        weights: dict[int, Array],
        fresh: Moments,
        exits: Exits,
        foe: int,
        step: float,
        most: int,
    ) -> tuple[Moments, Weigh]:
        """Give the fresh moments the share `step`, and average the foe's λ with them."""
        mixed: Moments = {k: [] for k in fresh}
        carried, share = {}, {}
        for k, alpha in ((k, alpha) for k in fresh for alpha in (0, 1)):
            stick, new = self.sticks[k][alpha], fresh[k][alpha]
            old = (1 - step) * average[k][alpha] if average else new[:0]
            stack = np.concatenate([old, step * new / (stick.sizes(new).sum() + UNDERFLOW)])
            members = groups(stack, stick, exits[k], most)
            mixed[k].append(np.tensordot(members, stack, 1) / (1 if average else step))
            if alpha == foe:
                parts = members * (stick.sizes(stack) + UNDERFLOW)
                parts /= parts.sum(axis=1, keepdims=True)
                carried[k] = parts[:, : len(old)] @ weights[k] if average else 0.0
                share[k] = parts[:, len(old) :].sum(axis=1) if average else step
        return mixed, lambda k, best: np.minimum(carried[k] + share[k] * best, 1.0)

    def _known(self, above: bool) -> Rungs | None:
        """The nodes that a round builds on."""
        return self.goal.best.get(above)

    def _forward(self, exits: Exits, starts: list[Array], most: int, doubt: float = 0.0) -> Moments:
        return forward(self.rules, exits, self.sticks, [S[None] for S in starts], most, doubt)

    def _aims(self, moments: Moments, blur: float) -> Aiming:
        return cache(lambda k, alpha: self.sticks[k][alpha].aims(moments[k][alpha], blur))

    def extend(
        self, above: bool, aims: Aiming, known: Rungs | None, weigh: Weigh | None = None
    ) -> Rungs | None:
        """One backward round, whose root is offered to the goal. None if its numbers fail."""
        try:
            rungs = grow(
                self.rules, above, aims, self.first, known, weigh, self.progress, self.even
            )
        except NumericalError:
            return None
        if all(np.isfinite(rung.bounds[0]).any() for rung in rungs.values()):
            self.exits[above] = exits_in(rungs)
        self.goal.offer(above, rungs)
        return rungs


class ChainSearch(GraphSearch):
    """For bounds on all states: one node for each stage and α, made afresh in each round."""

    even = True

    def _rounds(self, patient: bool) -> Iterator[tuple[int, int]]:
        yield from self._shared_play(_CHAIN, _SETTLED)
        for above in self.exits if patient else ():
            if self.rules.is_free(int(above)) and self.goal.width > _STALLED:
                yield from self._own_play(above, range(_SINGLE_ROUNDS))

    def _known(self, above: bool) -> None:
        return None
