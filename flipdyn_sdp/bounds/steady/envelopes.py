"""The steady bound of a game with matrix prices, fees or noise, with one envelope for each α."""

from collections.abc import Iterator
from contextlib import suppress
from functools import partial

import numpy as np

from ..._types import Array
from ...errors import NumericalError
from ...game.algebra import UNDERFLOW, bordered
from ...game.game import Stage
from ..envelopes.aims import Aims, yardsticks
from ..envelopes.graph import envelope_step, exits_of
from ..envelopes.moments import pooled, switch_chances
from ..envelopes.records import multipliers
from ..recursion import Outlook
from ..sides import Side, mean_values
from .iteration import SteadySearch, SteadyTrial, Stepped

_MARGINS = (1e-8, 1e-6, 1e-4, 1e-2)  # relative, on each step; each is tried if the last fell short
_STEPS = 150
_BLURS = (1e-2, 1e-3, 1e-4)  # one for each round of aiming
_STAGES = 400  # over which the second moments are followed
_SETTLED = 1e-4
_YARDSTICK_STAGES = 120
_OFTEN, _SELDOM = 0.3, 0.03
_WIDEST = 1e3  # times the dearer fee, when the form has all but reached its limit


class EnvelopeSearch(SteadySearch):
    """It seeks the least rate, or with no fees and noise the least bound on V0 at the aim."""

    def run(self, aim: Array, rounds: int) -> tuple[Side, float]:
        rules = self.rules
        # The game's own horizon must play no part.
        sticks = yardsticks(rules.over(_YARDSTICK_STAGES))[0]
        aim = bordered(aim, 1.0) if rules.is_lifted else aim
        blind = [stick.blind() for stick in sticks]

        def score(trial: SteadyTrial) -> float:
            return trial.rate if rules.is_lifted else mean_values(trial.U[:1], aim).item()

        def refined(
            trial: SteadyTrial | None, weight: float | None, blurs: tuple[float, ...]
        ) -> Iterator[tuple[SteadyTrial, float | None]]:
            """From a first trial or from none, one more for each blur, until one fails."""
            with suppress(NumericalError, np.linalg.LinAlgError):
                if trial is None:
                    yield (trial := self._solve(self.retaken, blind, weight)), weight
                for blur in blurs:
                    moments = self._moments(trial, aim)
                    aims = [s.aims(S[None], blur) for s, S in zip(sticks, moments, strict=True)]
                    yield (trial := self._solve(trial.U, aims, weight)), weight

        blurs = _BLURS[:rounds]
        found = [each for weight in self._weights() for each in refined(None, weight, blurs[:1])]
        if found:
            found += refined(*min(found, key=lambda each: score(each[0])), blurs[1:])
        trials = [trial for trial, _ in found]
        try:
            trials.append(self._solve(self.guarding(_MARGINS[0]), blind, 0.0))
        except NumericalError:
            if not trials:
                raise
        best, no_lines = min(trials, key=score), np.full((2, 2), np.nan)
        envelopes = tuple(multipliers([layer]) for layer in best.step.proof)
        return self.as_side(best, no_lines, no_lines[0], envelopes=envelopes), best.rate

    def _weights(self) -> list[float | None]:
        """The λ to try on V1's form, which is how often the defender takes the plant back.

        None is 0 or 1, as the aim prefers. A rare retaking suits a dear one: it costs little, and
        in the long run it is enough. With 0 the form cannot curve so far as to leave V1 unbounded.
        """
        if not self.rules.is_lifted:
            return [None, 0.0]
        price = self.game.stage(0).prices[1].trace()
        return [None, _OFTEN, _SELDOM * min(self.start.trace(0, 1, 2).sum() / price, 1.0), 0.0]

    def _solve(self, U: Array, aims: list[Aims], weight: float | None) -> SteadyTrial:
        return self.above_terminal(partial(self._search, U=U, aims=aims, weight=weight))

    def _search(
        self, stage: Stage, U: Array, aims: list[Aims], weight: float | None
    ) -> SteadyTrial:
        moments = np.concatenate([each.moments for each in aims])
        # At x = 0 the form below φ is at most the adversary's fee.
        a_fee, d_fee = (price[-1, -1] for price in stage.prices)
        widest = _WIDEST * max(a_fee, d_fee) * (a_fee > 0 and weight != 0)

        def weigh(k: int, best: Array) -> Array:
            return best if weight is None else np.full_like(best, weight)

        def step(outlook: Outlook) -> Stepped:
            layers = [envelope_step(outlook, alpha, aims[alpha], weigh, True) for alpha in (0, 1)]
            switches = switch_chances(stage, exits_of(outlook), moments) * (1, layers[1].weights[0])
            bounds = np.concatenate([each.matrices for each in layers])
            return Stepped(bounds, switches, layers, widest)

        trial = self.iterate(stage, U, step, _MARGINS[0], _STEPS, leaps=True)
        for margin in _MARGINS[1:]:
            if trial.holds or not np.array_equal(np.isfinite(trial.U), np.isfinite(U)):
                break
            trial = self.iterate(stage, trial.U, step, margin, _STEPS)
        return trial

    def _moments(self, trial: SteadyTrial, aim: Array) -> Array:
        """Where the state is in the long run, or with no fees and noise, summed over the stages."""
        ways, present = exits_of(trial.outlook), np.array([aim, aim])
        total, memory = present, 0.9 if self.rules.is_lifted else 1.0
        for _ in range(_STAGES):
            present = pooled(trial.outlook.stage, ways, present)
            total, before = memory * total + present, total
            if not np.abs(total - before).max() > _SETTLED * np.abs(total).max() + UNDERFLOW:
                break
        return total
