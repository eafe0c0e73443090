"""The steady bound of a plain game, with one line for each α."""

from contextlib import suppress
from functools import partial

import numpy as np

from ..._types import Array
from ...errors import NumericalError
from ...game.algebra import congruence, is_definite
from ...game.game import Stage
from ...game.loop import Loop
from ..lines import line_step
from ..recursion import Outlook
from ..sides import Side, best_aim, push, unit_trace
from .iteration import SteadySearch, SteadyTrial, Stepped

_MARGIN, _LMI_MARGIN = 1e-9, 1e-6  # relative, on each step
_LEAPS, _ITERATIONS = 100, 1500  # before plain iteration, and then the LMIs, take over
_LMI_STATES, _LMI_ROUNDS = 24, 12
_AIMS = 3


class LineSearch(SteadySearch):
    def run(self, aim: Array, rounds: int) -> tuple[Side, float]:
        first = self._solve(None)
        if first.bounds[1, 0, 0, 0] == np.inf:  # no line is left to aim
            return first, 0.0

        def solve(moments: Array | None) -> Side:
            return first if moments is None else self._solve(moments)

        return best_aim(solve, self._occupancy, True, aim, min(rounds, _AIMS)), 0.0

    def _solve(self, moments: Array | None) -> Side:
        trial = self.above_terminal(partial(self._search, moments=moments))
        return self.as_side(trial, trial.step.proof.lines, trial.step.proof.spectrum)

    def _occupancy(self, side: Side, start: Array) -> Array:
        """The second moments, summed over all stages: where one constant line matters."""
        loop, total = Loop(self.game.stage(0), side.K[0], side.W[0]), start.copy()
        for _ in range(_ITERATIONS if self.game.n <= _LMI_STATES else _LEAPS):
            total += (start := push(loop, side.lines[:, 0], start))
            if not np.abs(start).max() > 1e-4 * np.abs(total).max():
                break
        return unit_trace(total)

    def _search(self, stage: Stage, moments: Array | None) -> SteadyTrial:
        step = partial(_step, moments=moments)
        trial = None if _constant_attack_pays(stage) else self._unguarded_search(stage, moments)
        for margin in (_MARGIN, _LMI_MARGIN, 1e-3):
            if trial is None or not trial.holds:
                trial = self.iterate(stage, self.guarding(margin), step, margin, _LEAPS, leaps=True)
        assert trial is not None
        return trial

    def _unguarded_search(self, stage: Stage, moments: Array | None) -> SteadyTrial:
        """For a finite bound on V1."""
        step, trial = partial(_step, moments=moments), None
        with suppress(NumericalError, np.linalg.LinAlgError):
            trial = self.iterate(stage, self.start, step, _MARGIN, _LEAPS, leaps=True)
        # A leap can overshoot into unbounded harm, so a small plant starts again.
        if trial is None or (not trial.holds and self.game.n <= _LMI_STATES):
            trial = self.iterate(stage, self.start, step, _MARGIN, _ITERATIONS)
        if trial.holds or not np.isfinite(trial.U).all():
            return trial
        return self._finish(stage, trial, moments)

    def _finish(self, stage: Stage, trial: SteadyTrial, moments: Array | None) -> SteadyTrial:
        """Solve for the fixed point with the lines and K held, choose them afresh, and repeat."""
        step, best = partial(_step, moments=moments), None
        if self.game.n > _LMI_STATES:  # then iterating for longer is the cheaper
            return self.iterate(stage, trial.U, step, _LMI_MARGIN, 10 * _ITERATIONS)
        from ...lmi.steady import fixed_point

        for _ in range(_LMI_ROUNDS):
            K, W = trial.gains
            loop = Loop(stage, K, W, applied=True)
            solved = fixed_point(loop, trial.step.proof.lines, trial.U, _LMI_MARGIN)
            if solved is None:
                break
            change = np.abs(solved - trial.U).max() / np.abs(trial.U).max()
            trial = self.iterate(stage, solved, step, _LMI_MARGIN, 50)
            best = trial if trial.holds else best
            if (trial.holds and change < 1e-4) or not np.isfinite(trial.U).all():
                break
        return best or trial


def _constant_attack_pays(stage: Stage) -> bool:
    """Whether some constant w, at its resting state, gains more at each stage than guarding costs.

    Then no bound on V1 holds for every horizon.
    """
    try:
        rest = np.linalg.solve(np.eye(len(stage.E)) - stage.E, stage.H)
    except np.linalg.LinAlgError:
        return False
    gain = congruence(rest, stage.G1 - stage.prices[0])
    return bool(np.isfinite(gain).all()) and not is_definite(stage.N - gain)


def _step(outlook: Outlook, moments: Array | None) -> Stepped:
    found = line_step(outlook, moments)
    return Stepped(found.bounds[:, 0], np.nan_to_num(np.abs(found.lines[:, 1])), found)
