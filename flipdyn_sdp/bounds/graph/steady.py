"""Cycles with one even node for each α and phase. The upper one is the steady bound."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ..._types import Array, Progress
from ...certificate.graphs import GraphRecord
from ...game.algebra import UNDERFLOW, congruence, is_definite
from .. import settings
from ..rules import Rules, Side
from .aims import CostMetric, CostMetrics, guarded_cost
from .backward import StageAims
from .cycles import Cycle, Iteration, finite_rows, start_from
from .forward import Forward
from .goals import mean_values
from .held import held_for_ever, summed
from .nodes import guide_of
from .records import as_graph
from .ruin import constant_attack_pays, ruin, time_to_ruin
from .takeover.interface import Choices


class SteadySearch:
    """`aim` is the second moment of the first state. `rounds` of aiming follow the first cycle."""

    def __init__(self, rules: Rules, aim: Array, rounds: int, progress: Progress | None) -> None:
        self.rules = rules.over(rules.period, is_cyclic=True)
        self.aim, self.blurs, self.progress = aim, settings.STEADY_BLURS[:rounds], progress
        self.unguarded, self.guarded = held_for_ever(self.rules)
        self.metrics, self._is_small = self._metrics(), rules.size <= settings.LARGE_PLANT
        pair = [each.unaimed() for each in self.metrics[0]]
        self.unaimed = dict.fromkeys(self.metrics, StageAims(pair))

    def bound(self) -> Cycle | None:
        """The upper cycle of least gain, above the terminal costs. None if no bound is found."""
        found = self._best_upper()
        if found is None or self._is_above_terminal(found):
            return found
        # Charging the terminal cost's excess at every stage lifts the fixed point above it.
        game, rules = self.rules.game, self.rules
        G0, G1 = map(_above_both, (game.G0, game.G1), game.terminal)
        self.rules = replace(rules, game=game.replace(G0=G0, G1=G1))
        return self._best_upper()

    def no_bound(self) -> GraphRecord:
        """The upper cycle that says nothing."""
        first = start_from(self.rules, Side.UPPER, [None, None])
        return as_graph(
            self.rules, Iteration(self.rules, Side.UPPER, self.unaimed, None).turn(first), "cycle"
        )

    def cycles(self, side: Side) -> Iterator[Cycle]:
        """Those with both α, and then those in which the holder always keeps the plant."""
        yield from self._contested(side)
        for holder in (0, 1):
            yield from self.kept_by(side, holder)
        # Under a large fee no aim is far enough out to find the harm that an input can do.
        if side == Side.LOWER and (
            found := ruin(self.rules, settings.PLAIN_STEPS * self._is_small)
        ):
            first = start_from(self.rules, side, [self.rules.stage(0).G0, found[1]])
            yield from filter(None, [self._solve(side, first, self.unaimed, None, insists=True)])

    def kept_by(self, side: Side, holder: int) -> Iterator[Cycle]:
        forms: list[Array | None] = [None, None]
        forms[holder] = (
            self.guarded if (side, holder) == (Side.UPPER, 0) else self._from_below()[holder]
        )
        if cycle := self._solve(side, start_from(self.rules, side, forms), self.unaimed, None):
            yield cycle

    def _best_upper(self) -> Cycle | None:
        if (best := min(self._contested(Side.UPPER), key=self._score, default=None)) is None:
            return next(self.kept_by(Side.UPPER, 0), None)
        share = settings.FINITE_V1_SHARE * (not self.rules.is_lifted)
        guarded = (
            c
            for c in self.kept_by(Side.UPPER, 0)
            if self._score(c) < (1 - share) * self._score(best)
        )
        return next(guarded, best)

    def _score(self, cycle: Cycle) -> float:
        start = mean_values(cycle.first[0], self.aim).item()
        return cycle.side.sign * (
            cycle.gain(finite_rows(cycle.first)) + settings.START_WEIGHT * start
        )

    def _contested(self, side: Side) -> list[Cycle]:
        """A first cycle for each λ, aimed once; and then the best of those, aimed more sharply."""
        found: list[tuple[Cycle, float | None]] = []
        if side == Side.UPPER and self._is_ruined():
            return []
        for share in self._shares(side):
            if share is not None and found and not self.rules.is_lifted:
                break
            if first := next(filter(None, self._first_cycles(side, share)), None):
                found += [(c, share) for c in (first, *self._aimed(first, share, self.blurs[:1]))]
        if found and self._is_small:
            best, share = min(found, key=lambda each: self._score(each[0]))
            found += [(cycle, share) for cycle in self._aimed(best, share, self.blurs[1:])]
        return [cycle for cycle, _ in found]

    def _is_ruined(self) -> bool:
        stages = settings.FEW_STAGES * self._is_small
        return constant_attack_pays(self.rules) or time_to_ruin(self.rules, stages) is not None

    def _first_cycles(self, side: Side, share: float | None) -> Iterator[Cycle | None]:
        """From one start after another, until one leads to a cycle."""
        rules = self.rules
        retaken = start_from(rules, side, [self.unguarded, self.unguarded + rules.stage(0).G1])
        if side == Side.UPPER:  # the plant comes back at once, so that Δ is not negative
            yield self._solve(side, retaken, self.unaimed, share)
        below = start_from(rules, side, self._from_below())
        yield self._solve(side, below, self.unaimed, share, insists=self._is_small)
        # Unaimed forms can overshoot so far that V1 has no bound, though aimed ones have one.
        if side == Side.UPPER and self._is_small:
            turn = Iteration(rules, side, self.unaimed, None).turn(retaken)
            for blur in settings.STEADY_BLURS:
                yield from self._aimed(Cycle(side, retaken, turn, []), share, (blur,))

    def _shares(self, side: Side) -> list[float | None]:
        """The λ to try on V1's form below φ, which is how often the defender retakes the plant.

        None is 0 or 1, as the aim prefers. A rare retaking suits a dear one: it costs little, and
        in the long run it is enough. With 0 the form cannot curve so far as to leave V1 unbounded.
        """
        if side == Side.LOWER or (self.rules.takeovers and self.rules.alarm is None):
            return [None]
        if self.rules.takeovers or not self.rules.is_lifted:
            return [None, 0.0]
        stage = self.rules.stage(0)
        worth = (self.unguarded + stage.G1).trace() / (stage.prices[1].trace() + UNDERFLOW)
        return [None, settings.OFTEN, settings.SELDOM * min(worth, 1.0), 0.0]

    def _from_below(self) -> list[Array | None]:
        stage = self.rules.stage(0)
        return [stage.G0, stage.G1]

    def _aimed(
        self, cycle: Cycle, share: float | None, blurs: tuple[float, ...]
    ) -> Iterator[Cycle]:
        insists = cycle.side == Side.LOWER and self._is_small
        for blur in blurs:
            with suppress(np.linalg.LinAlgError):
                aims = {
                    k: StageAims(
                        [m.aims(S[None], blur) for m, S in zip(self.metrics[k], pair, strict=True)]
                    )
                    for k, pair in enumerate(self._moments(cycle))
                }
                if found := self._solve(cycle.side, cycle.first, aims, share, insists):
                    yield (cycle := found)

    def _solve(
        self,
        side: Side,
        first: list[Array],
        aims: Mapping[int, StageAims],
        share: float | None,
        insists: bool = False,
    ) -> Cycle | None:
        """With leaps. They can overshoot into unbounded harm, so it may insist on plain turns."""

        def choices(k: int, alpha: int) -> Choices:
            return (
                Choices(shares=lambda best: 0 * best + share)
                if share
                else Choices(is_flat=share == 0)
            )

        rows = finite_rows(first)
        for leaps in (True, False)[: 1 + insists]:
            iteration, latest = Iteration(self.rules, side, aims, self.progress, choices), first
            for margin in settings.MARGINS:
                found, ended = iteration.settle(latest, rows, margin, settings.BALANCED, leaps)
                if found:
                    return found
                if ended is None or not leaps:
                    break
                latest = ended
        return None

    def _moments(self, cycle: Cycle) -> Array:
        """For each phase and α: where the state ends up, and a little of its way there."""
        forward, period = Forward(self.rules, guide_of(cycle.layers)), len(cycle.layers)
        present = np.array([self.aim, self.aim])
        latest, total = np.zeros((2, period, *present.shape))
        for turn in range(settings.FOLLOWED_STAGES // period + 1):
            before = total + latest / settings.START_WEIGHT * self.rules.is_lifted
            for k in range(period):
                latest[k], present = present, forward.pooled(k, present)
            total += latest
            after = total + latest / settings.START_WEIGHT * self.rules.is_lifted
            sizes = self.metrics[0][0].sizes(
                np.abs(np.array([after - before, after])).sum(axis=(1, 2))
            )
            if turn and not sizes[0] > settings.SETTLED_MOMENTS * sizes[1]:
                break
        return after

    def _metrics(self) -> CostMetrics:
        """As `cost_metrics`, over many stages at once."""
        n, stage = self.rules.moving, self.rules.stage(0, 1)
        shared = guarded_cost(self.rules, stage, self.unguarded)
        held, lost = self.unguarded + shared, shared + stage.G1
        growth = max(np.abs(np.linalg.eigvals(stage.E[:n, :n])).max(), 1.0)
        lost[:n, :n] = summed(stage.E[:n, :n] / growth, lost[:n, :n], settings.METRIC_DOUBLINGS)
        return dict.fromkeys(range(self.rules.period), [CostMetric(held), CostMetric(held + lost)])  # noqa: RUF024

    def _is_above_terminal(self, cycle: Cycle) -> bool:
        phases = [cycle.first] + [layer.matrices for k, layer in cycle.layers.items() if k]
        spare: Array = np.array(phases)[:, :, 0] - self.rules.terminal
        return is_definite(spare[np.isfinite(spare[..., 0, 0])])


def _above_both(first: Array, second: Array) -> Array:
    scale = np.sqrt(np.abs(first.diagonal()) + np.abs(second.diagonal()))
    scale = np.outer(*[np.where(scale > 0, scale, 1.0)] * 2)
    values, vectors = np.linalg.eigh((second - first) / scale)
    return first + scale * congruence(vectors.T, np.diag(np.maximum(values, 0)))
