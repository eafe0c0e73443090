"""The fixed point of an upper step, slightly inflated so that the true step stays below it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..._types import Array, Progress
from ...errors import NumericalError
from ...game.algebra import EPS, UNDERFLOW, congruence, is_definite, plus_diagonal, row_sums
from ...game.game import Stage
from ..recursion import Outlook, Rules
from ..sides import Side
from .held import held_for_ever, summed

_LEAST_CORNER = 1e-250  # the terminal costs have none, and U must be clear of them
_BALANCED = 1e-6  # of the rate: by how much the two α may differ in what a stage adds
_SETTLED = 100  # times the margin, by which a step may still lower an entry of U
_FAINT = 1e-6  # of the largest entry, below which one need not settle for its own sake
_LONGEST = 40  # doublings in a leap


class Stepped(NamedTuple):
    bounds: Array  # (2, n, n)
    switches: Array  # for each α, about how far its bound follows the other α's
    proof: Any
    widest: float = 0.0  # how far U1's corner may usefully lie above U0's


@dataclass(frozen=True, eq=False)
class SteadyTrial:
    """U, the step from it, and whether that stays below U, apart from the corner."""

    U: Array
    outlook: Outlook
    step: Stepped
    holds: bool

    @property
    def gains(self) -> list[Array]:
        return [entry.branch.gain[0] for entry in self.outlook.entries]

    @property
    def rate(self) -> float:
        """What the step adds to the corner, at the most."""
        if not self.outlook.rules.is_lifted:
            return 0.0
        before, after = (X[self.U[:, 0, 0] < np.inf, -1, -1] for X in (self.U, self.step.bounds))
        return float(max((after - before + 16 * EPS * (abs(after) + before)).max(), UNDERFLOW))

    @property
    def imbalance(self) -> float:
        """How far U1's corner should move from U0's, for the step to add the same to both."""
        if not self.outlook.rules.is_lifted or self.U[1, 0, 0] == np.inf:
            return 0.0
        before, after = (X[1, -1, -1] - X[0, -1, -1] for X in (self.U, self.step.bounds))
        return float(self.useful(after) - before)

    def useful(self, gap: float) -> float:
        """No gap helps that makes Δ's corner negative, or that is beyond the step's reach."""
        held, lost = (entry.T[0, -1, -1] for entry in self.outlook.entries)
        least = min(self.U[1, -1, -1] - self.U[0, -1, -1] - (lost - held), 0.0)
        return float(min(max(gap, least), self.step.widest))


class _Stride:
    """A leap's length, as a power of two. It grows until the residual starts to swing."""

    def __init__(self) -> None:
        self.doublings, self._last = 0, np.zeros(())

    def after(self, residual: Array) -> int:
        change = 1 if (residual * self._last).sum() > 0 else -2
        self.doublings, self._last = min(max(self.doublings + change, 0), _LONGEST), residual
        return self.doublings


class SteadySearch:
    """What the searches with lines and with envelopes share."""

    def __init__(self, rules: Rules, progress: Progress | None) -> None:
        self.rules, self.game, self.progress = rules, rules.game, progress
        K = None if rules.K is None else rules.K[0]
        self._unguarded, self._guarded = held_for_ever(self.game.stage(0), K)

    @property
    def start(self) -> Array:
        return self._pair(self._unguarded, self.game.stage(0).G1)

    @property
    def retaken(self) -> Array:
        """Another start, at which Δ is not negative: the plant comes back at once."""
        return self._pair(self._unguarded, self._unguarded + self.game.stage(0).G1)

    def guarding(self, margin: float) -> Array:
        """With no bound on V1, the defender guards at every stage."""
        U = self._pair(self._guarded * (1 + margin), self._guarded)
        U[1] = np.inf
        return U

    def _pair(self, U0: Array, U1: Array) -> Array:
        U = np.full((2, self.rules.size, self.rules.size), 0.0)
        U[:, -1, -1] = _LEAST_CORNER
        U[:, : self.game.n, : self.game.n] = U0, U1
        return U

    def above_terminal(self, search: Callable[[Stage], SteadyTrial]) -> SteadyTrial:
        """What `search` finds, which then holds and is above the terminal costs."""
        stage, terminal = self.rules.stage(0), self.rules.terminal(above=True)
        found = search(stage)
        if found.holds and not is_definite((found.U - terminal)[found.U[:, 0, 0] < np.inf]):
            # Charging the terminal cost's excess at every stage lifts the fixed point above it.
            G0, G1 = map(_upper_bound, (stage.G0, stage.G1), terminal)
            found = search(replace(stage, G0=G0, G1=G1))
        if not found.holds:
            raise NumericalError(
                "no steady bound was found: the closed loop is too near the edge of stability for "
                "double precision. Use the finite horizon, or a gain that damps the plant more."
            )
        return found

    def iterate(
        self,
        stage: Stage,
        U: Array,
        step: Callable[[Outlook], Stepped],
        margin: float,
        steps: int,
        leaps: bool = False,
    ) -> SteadyTrial:
        """Stops when a step stays just below U, or when the bound on V1 turns infinite.

        With `leaps` it is policy iteration: the gains are held, and each residual is summed over
        many stages at once. The corners are then balanced too, which makes the rate least.
        """
        n, finite = self.game.n, np.flatnonzero(U[:, 0, 0] < np.inf)
        strides, best = [_Stride() for _ in range(3)], None
        for _ in range(steps):
            outlook = Outlook(self.rules, stage, U[:, None], above=True)
            found = step(outlook)
            if self.progress:
                self.progress()
            if not np.isfinite(found.bounds[finite]).all():
                return best or SteadyTrial(found.bounds, outlook, found, False)
            residual = found.bounds[finite] - U[finite]
            trial = SteadyTrial(U, outlook, found, is_definite(-residual[:, :n, :n]))
            gap = U[-1, -1, -1] - U[0, -1, -1]
            imbalance = trial.imbalance if leaps else 0.0
            if trial.holds:
                best = trial if best is None or trial.rate <= best.rate else best
                # A U that is far too high holds too, so it must also have stopped falling.
                moved, size = (X.diagonal(0, 1, 2)[:, :n] for X in (residual, U[finite]))
                is_settled = (-moved <= _SETTLED * margin * (size + _FAINT * size.max())).all()
                if is_settled and abs(imbalance) <= _BALANCED * trial.rate:
                    break
            U = U.copy()
            for alpha in finite:
                X, entry = found.bounds[alpha, :n, :n], outlook.entries[alpha]
                room = 64 * n * EPS * row_sums(X) + 4 * UNDERFLOW
                change = plus_diagonal(residual[alpha, :n, :n] + margin * X, room)
                if leaps:
                    scale = np.sqrt(np.abs(X.diagonal()) + UNDERFLOW)
                    loop = entry.branch.dynamics[0, :n, :n] * np.sqrt(1 - found.switches[alpha])
                    change = summed(
                        loop, change, strides[alpha].after(change / scale / scale[:, None])
                    )
                U[alpha, :n, :n] += change
            if imbalance:
                gap = trial.useful(gap + imbalance * 2.0 ** strides[2].after(np.sign(imbalance)))
                U[:, -1, -1] = np.maximum([-gap, gap], _LEAST_CORNER)
        return best or trial

    def as_side(self, trial: SteadyTrial, lines: Array, spectrum: Array, **rest: Any) -> Side:
        L, n = self.game.horizon, self.game.n
        bounds = _repeat(trial.U, 1, L + 1)
        if self.rules.is_lifted:
            bounds = bounds.copy()
            corners = bounds[:, :L, n, n] + trial.rate * np.arange(L, 0, -1)
            bounds[:, :L, n, n] = corners * (1 + 16 * EPS) + UNDERFLOW
        K, W = (_repeat(gain[:, :n], 0, L) for gain in trial.gains)
        return Side(bounds, _repeat(lines, 1, L), _repeat(spectrum, 0, L), K, W, **rest)


def _upper_bound(first: Array, second: Array) -> Array:
    values, vectors = np.linalg.eigh(second - first)
    return first + congruence(vectors.T, np.diag(np.maximum(values, 0)))


def _repeat(array: Array, axis: int, count: int) -> Array:
    shape = (*array.shape[:axis], count, *array.shape[axis:])
    return np.broadcast_to(np.expand_dims(array, axis), shape)
