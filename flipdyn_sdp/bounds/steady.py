"""One upper bound and one gain for every horizon.

If U is above the terminal costs, and one upper step from U stays below U, then by induction U
bounds the value at any horizon. We look for the fixed point of a slightly inflated step.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_discrete_are

from .._types import Array, Progress
from ..errors import InvalidGameError, NumericalError, numerics
from ..game.algebra import EPS, UNDERFLOW, congruence, is_definite, plus_diagonal, row_sums
from ..game.game import Stage
from ..game.loop import Loop
from ..game.riccati import Reply
from .lines import LineStep, line_step
from .recursion import Outlook, Rules
from .sides import Side, best_aim, push, unit_trace

_MARGIN, _LMI_MARGIN = 1e-9, 1e-6  # relative, on each step
_ITERATIONS = 1500  # before the LMIs take over
_LMI_STATES, _LMI_ROUNDS = 24, 12  # beyond this size, iterating for longer is cheaper


def steady_upper(
    rules: Rules, aim: Array, rounds: int, progress: Progress | None
) -> tuple[Side, float]:
    """As a recursion over the game's horizon, every stage of which is the same."""
    game, K = rules.game, rules.K
    varying = [name for name, value in game.keywords().items() if np.ndim(value) == 3]
    varying += [name for name in "ad" if np.ndim(getattr(game, name))]
    if K is not None and (K[0] != K).any():
        varying.append("K")
    if varying:
        raise InvalidGameError(
            f"a steady bound needs data that do not vary in time, but {', '.join(varying)} varies. "
            "Give one value for all stages, or use the finite horizon."
        )
    with numerics(0):
        problem = _FixedPoint(rules)
        return best_aim(problem.solve, problem.occupancy, True, aim, min(rounds, 3)), 0.0


class _Trial(NamedTuple):
    """U, the step from it, and whether that stays below U."""

    U: Array
    loop: Loop
    step: LineStep
    holds: bool


class _FixedPoint:
    def __init__(self, rules: Rules) -> None:
        self.rules, self.game, self.stage = rules, rules.game, rules.game.stage(0)
        self.K, self.terminal = rules.gain(0, 0), np.array(self.game.terminal)
        self.start = np.array([_held_for_ever(self.stage, self.K, 0.0), self.stage.G1])

    def solve(self, moments: Array | None) -> Side:
        found = self._search(self.stage, moments)
        if not self._is_above_terminal(found.U):
            # Charging the terminal cost's excess at every stage lifts the fixed point above it.
            G0, G1 = (
                G + _positive_part(final - G)
                for G, final in zip((self.stage.G0, self.stage.G1), self.terminal, strict=True)
            )
            found = self._search(replace(self.stage, G0=G0, G1=G1), moments)
        (U, loop, step, _), L = found, self.game.horizon
        constants = (U, 1, L + 1), (step.lines, 1, L), (step.spectrum, 0, L)
        return Side(
            *(_repeat(*each) for each in constants),
            *(_repeat(G, 0, L) for G in (loop.K, loop.W)),
        )

    def occupancy(self, side: Side, start: Array) -> Array:
        """The second moments, summed over all stages: where one constant line matters."""
        loop, total = Loop(self.stage, side.K[0], side.W[0]), start.copy()
        for _ in range(_ITERATIONS):
            total += (start := push(loop, side.lines[:, 0], start))
            if not np.abs(start).max() > 1e-4 * np.abs(total).max():
                break
        return unit_trace(total)

    def _search(self, stage: Stage, moments: Array | None) -> _Trial:
        small = self.game.n <= _LMI_STATES
        trial = self._iterate(
            stage, self.start, moments, _MARGIN, _ITERATIONS * (1 if small else 10)
        )
        if not trial.holds and small and np.isfinite(trial.U).all():
            trial = self._through_lmis(stage, trial, moments)
        for margin in (_MARGIN, _LMI_MARGIN, 1e-3):
            if trial.holds:
                break
            # No finite bound on V1 was found, so the defender guards at every stage.
            guard = _held_for_ever(stage, self.K, stage.d) * (1 + margin)
            U = np.array([guard, np.full_like(guard, np.inf)])
            trial = self._iterate(stage, U, None, margin, _ITERATIONS // 5)
        if not trial.holds:
            raise NumericalError(
                "no steady bound was found: the closed loop is too near the edge of stability for "
                "double precision. Use the finite horizon, or a gain that damps the plant more."
            )
        return trial

    def _iterate(
        self, stage: Stage, U: Array, moments: Array | None, margin: float, steps: int
    ) -> _Trial:
        """Stops when a step stays below U, or when the bound on V1 turns infinite."""
        for _ in range(steps):
            outlook = Outlook(self.rules, stage, U[:, None], above=True)
            step = line_step(outlook, moments)
            K, W = (entry.branch.gain[0] for entry in outlook.entries)
            loop, bounds = Loop(stage, K, W, applied=True), step.bounds[:, 0]
            finite = np.isfinite(U[:, 0, 0])
            if (np.isfinite(bounds[:, 0, 0]) != finite).any():
                return _Trial(bounds, loop, step, False)
            if is_definite((U - bounds)[finite]):
                return _Trial(U, loop, step, True)
            U = bounds * (1 + margin)
            U = plus_diagonal(U, 64 * len(stage.E) * EPS * row_sums(U) + 4 * UNDERFLOW)
        return _Trial(U, loop, step, False)

    def _through_lmis(self, stage: Stage, trial: _Trial, moments: Array | None) -> _Trial:
        """Solve for the fixed point with the lines and K held, choose them afresh, and repeat."""
        from ..lmi.steady import fixed_point

        best = None
        for _ in range(_LMI_ROUNDS):
            solved = fixed_point(trial.loop, trial.step.lines, trial.U, _LMI_MARGIN)
            if solved is None:
                break
            change = np.abs(solved - trial.U).max() / np.abs(trial.U).max()
            trial = self._iterate(stage, solved, moments, _LMI_MARGIN, 50)
            best = trial if trial.holds else best
            if (trial.holds and change < 1e-4) or not np.isfinite(trial.U).all():
                break
        return best or trial

    def _is_above_terminal(self, U: Array) -> bool:
        return is_definite((U - self.terminal)[np.isfinite(U[:, 0, 0])])


def lqr_gain(stage: Stage, state_cost: Array) -> Array:
    """The stabilising gain of the algebraic Riccati equation, or zero if there is none."""
    try:
        P = solve_discrete_are(stage.E, stage.B, state_cost, stage.M)
        return Reply(stage, 0, P).damped_gain()
    except (np.linalg.LinAlgError, ValueError):
        return np.zeros(stage.B.T.shape)


def _held_for_ever(stage: Stage, K: Array | None, price: float) -> Array:
    """The cost if the defender never loses the plant, and pays price·xᵀx at each stage."""
    identity = np.eye(len(stage.E))
    cost = stage.G0 + (price + 1e-12 * (np.abs(stage.G0).max() or 1.0)) * identity
    gain = lqr_gain(stage, cost) if K is None else K
    loop = stage.E + stage.B @ gain
    if (radius := np.abs(np.linalg.eigvals(loop)).max()) >= 1:
        cause = (
            "no gain was found that stabilises (E, B)"
            if K is None
            else "K does not stabilise the plant"
        )
        raise InvalidGameError(
            f"{cause}: E + BK keeps an eigenvalue of modulus {radius:.6g}, so no bound holds for "
            "every horizon. Use the finite horizon, or "
            + ("add an input." if K is None else "change K.")
        )
    return _sum_for_ever(loop, cost + congruence(gain, stage.M))


def _sum_for_ever(loop: Array, cost: Array) -> Array:
    """The Lyapunov equation, by Smith's doubling. SciPy's solver fails on badly scaled states."""
    for _ in range(64):
        cost, loop = cost + congruence(loop, cost), loop @ loop
        if not loop.any():
            break
    return cost


def _positive_part(matrix: Array) -> Array:
    values, vectors = np.linalg.eigh(matrix)
    return congruence(vectors.T, np.diag(np.maximum(values, 0)))


def _repeat(array: Array, axis: int, count: int) -> Array:
    shape = (*array.shape[:axis], count, *array.shape[axis:])
    return np.broadcast_to(np.expand_dims(array, axis), shape)
