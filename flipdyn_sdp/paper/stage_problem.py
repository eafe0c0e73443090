"""Lemma 1 at one stage, as an object in the user's hands."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from .._types import Array
from ..errors import InvalidInputError, SolverError, numerics
from ..game import fields
from ..game.algebra import EPS, UNDERFLOW
from ..game.game import Game
from .eta.aimed import aimed_pair
from .eta.methods import Method, method_named
from .eta.pair import EtaPair, tightest_pair
from .eta.pencil import ClosedLoop, Pencil
from .prices import require_lemma


@dataclass(frozen=True)
class Margins:
    """By how much each inequality holds at a pair. A negative margin is one that fails.

    Attributes:
        lower, upper: λmin Δ − s/η_D and s/η_A − λmax Δ (Lemma 1). Infinite when a·d = 0.
        cap: cap − η_D (Remark 4).
        defender, control: the least eigenvalues of BᵀP0B + M and of N − HᵀP1H (Remark 5).
        mixing: λmin Δ − max(a, d) (Remark 6).
    """

    lower: float
    upper: float
    cap: float
    defender: float
    control: float
    mixing: float


class StageProblem:
    """One well-posed stage. A pair is (defender, adversary): η_D and η_A, each from 0 to 1.

    Attributes:
        k: the stage.
        P0, P1: (n, n), the next stage's value matrices.
        s, cap: √(ad) and √(min(a, d)/max(a, d)).
        S: (n, n). The prices are a·S and d·S with S[0, 0] = 1. S stands for I in Lemma 1, and the
            eigenvalues in `margins` are those of the pencil (Δ, S).
    """

    def __init__(
        self, pencil: Pencil, method: Method, guess: tuple[float, float] | None = None
    ) -> None:
        self.pencil, self._method, self._guess = pencil, method, guess
        self.k, self.s, self.cap = pencil.stage.k, pencil.s, pencil.stage.cap
        matrices = pencil.P0, pencil.P1, pencil.form.matrix(len(pencil.P0))
        self.P0, self.P1, self.S = (np.broadcast_to(X, X.shape) for X in matrices)

    def gains(self, defender: float, adversary: float) -> tuple[Array, Array]:
        """Theorem 3's K (m, n) and W (p, n). η = 0 gives the LQR gain, and η = 1 zero."""
        loop = self._closed(defender, adversary).loop
        return loop.K, loop.W

    def delta(self, defender: float, adversary: float) -> Array:
        """Δ = (E + HW)ᵀP1(E + HW) − (E + BK)ᵀP0(E + BK) under those gains."""
        closed = self._closed(defender, adversary)
        return closed.T1 - closed.T0

    def margins(self, defender: float, adversary: float) -> Margins:
        """How far the pair is inside each of Lemma 1's true, nonlinear inequalities."""
        return self._margins(self._closed(defender, adversary), *as_pair((defender, adversary)))

    def is_feasible(self, defender: float, adversary: float) -> bool:
        """Whether the pair meets Lemma 1 with room for rounding, as `solve(eta=)` requires."""
        return self.fault(defender, adversary) is None

    def fault(self, defender: float, adversary: float) -> str | None:
        """The first inequality that the pair fails, in words, or None if it is feasible."""
        u, o = as_pair((defender, adversary))
        if self.s == 0 and (u, o) != (0, 0):
            return "eta must be (0, 0) when a takeover is free"
        if self.s and not 0 < o <= u:
            return "0 < eta_A <= eta_D fails; the defender's eta comes first, and is the greater"
        if u > self.pencil.limit:
            return f"eta_D < cap = {self.cap:.9g} fails (Remark 4)"
        closed = self._closed(u, o)
        margins = self._margins(closed, u, o)
        with numerics(self.k):
            room = self.pencil.rounding(closed) + 4 * EPS * abs(closed.high) + UNDERFLOW
        unit = "I" if self.pencil.form.S is None else "S"
        for inequality, margin in (
            (f"Delta >= (s/eta_D) {unit} (Lemma 1)", margins.lower),
            (f"Delta <= (s/eta_A) {unit} (Lemma 1)", margins.upper),
            (f"Delta > max(a, d) {unit} (Remark 6)", np.inf if self.s else margins.mixing),
        ):
            if margin < 0:
                return f"{inequality} fails by {-margin:.3g}"
            if not margin > room:
                return f"{inequality} holds by {margin:.3g}, but rounding needs {room:.3g}"
        return None

    @cached_property
    def tightest(self) -> EtaPair | None:
        """The narrowest pair, or None if there is no pair. See `tightest_eta`."""
        return tightest_pair(self.pencil, self._method, self._guess)

    def constraints(self, u: Any, o: Any, at: Any = None) -> list[Any]:
        """Lemma 1 linearised at a pair, as CVXPY constraints on your own η_D = u and η_A = o.

        Lemma 1 is not convex, so these agree with it only to first order: test what you find with
        `is_feasible`. Remark 5 does not depend on the pair, and holds for every `StageProblem`.

        Args:
            u, o: scalar CVXPY variables, or affine expressions.
            at: the pair to linearise at; by default the tightest.

        Returns:
            In order: Δ ⪰ (s/u)·I, Δ ⪯ (s/o)·I, o ≥ 0, o ≤ u, u ≤ cap (Remark 4), and
            Δ ⪰ max(a, d)·I (Remark 6). The solver sees them in units that suit it, but each
            `dual_value` is a sensitivity in the game's own.
        """
        from ..lmi.pairs import linearised_lemma

        if self.s == 0:
            raise InvalidInputError("with a free takeover eta is (0, 0), so there are no LMIs.")
        if at is None and (at := self.tightest) is None:
            raise InvalidInputError(
                f"stage {self.k} has no tightest pair to linearise at. Give one, as at=(u, o)."
            )
        pair = as_pair(at, "at")
        if not 0 < min(pair) <= max(pair) <= 1:
            raise InvalidInputError(f"each eta of `at` must be above 0 and at most 1, not {pair}.")
        delta, dear = self.delta(*pair), max(self.pencil.stage.a, self.pencil.stage.d)
        slopes = self.pencil.slopes(*pair)
        return linearised_lemma(
            (u, o), pair, delta, slopes, self.S, self.s, self.pencil.limit, dear
        )

    def solve(
        self,
        objective: Callable[[Any, Any], Any] | None = None,
        constraints: Callable[[Any, Any], Any] | None = None,
        *,
        start: Any = None,
    ) -> EtaPair | None:
        """A feasible pair that is locally best for your own aim. With no aim, the tightest.

        Args:
            objective: of the CVXPY scalars (u, o): a convex expression to minimise, or a
                `cvxpy.Minimize` or `Maximize`. By default u − o.
            constraints: of (u, o): a list of convex constraints. They are met to within 10⁻⁶.
            start: the pair to search from; by default the tightest.

        Returns:
            A pair that passes `is_feasible`, or None. The search is local, so None proves that
            there is no such pair only when `tightest` is None too.
        """
        if (tightest := self.tightest) is None or (objective is None and constraints is None):
            return tightest
        first = as_pair(tightest if start is None else start, "start")
        if self.s and not 0 < min(first) <= max(first) <= 1:
            raise InvalidInputError(f"each eta of `start` must be in (0, 1], not {first}.")
        try:
            pair = aimed_pair(self.pencil, self._method, objective, constraints, first)
        except SolverError as error:
            raise self._method.failure(self.k, error) from None
        return pair and replace(tightest, defender=pair[0], adversary=pair[1])

    def _closed(self, defender: float, adversary: float) -> ClosedLoop:
        pair = as_pair((defender, adversary))
        if not 0 <= min(pair) <= max(pair) <= 1:
            raise InvalidInputError(f"each eta must be from 0 to 1, but the pair is {pair}.")
        with numerics(self.k):
            return self.pencil.close_loop(*pair)

    def _margins(self, closed: ClosedLoop, u: float, o: float) -> Margins:
        stage, (defender, adversary) = self.pencil.stage, self.pencil.controls
        lower = upper = np.inf
        if self.s:
            floor, ceiling = (self.s / eta if eta else np.inf for eta in (u, o))
            lower, upper = closed.low - floor, ceiling - closed.high
        mixing = closed.low - max(stage.a, stage.d)
        return Margins(lower, upper, self.cap - u, defender.margin, adversary.margin, mixing)

    def __repr__(self) -> str:
        return f"StageProblem(k={self.k}, n={len(self.P0)})"


def as_pair(value: Any, name: str = "eta") -> tuple[float, float]:
    pair = fields.real_array(name, tuple(value) if isinstance(value, EtaPair) else value)
    if pair.shape != (2,):
        raise InvalidInputError(
            f"{name} must be two numbers, the defender's eta and the adversary's, but it has "
            f"shape {pair.shape}."
        )
    return float(pair[0]), float(pair[1])


def stage_problem(
    game: Game,
    P0: Any,
    P1: Any,
    k: int = 0,
    solver: str = "clarabel",
    solver_options: Mapping[str, Any] | None = None,
) -> StageProblem:
    """Lemma 1 at one stage: its gains, Δ, margins and LMIs at any pair, and its searches.

    Args:
        game: gives the data of stage k.
        P0, P1: (n, n), symmetric: the next stage's value matrices. A number is that multiple of I.
        solver, solver_options: as for `solve`.

    Raises:
        IllPosedError: Remark 5 fails.

    >>> import flipdyn_sdp as fd
    >>> stage = fd.stage_problem(fd.example(), P0=1, P1=1.67)
    >>> stage.is_feasible(0.744, 0.5), stage.is_feasible(0.7, 0.5)
    (True, False)
    """
    require_lemma(game)
    method, stage = method_named(solver, solver_options), game.stage(k)
    matrices = fields.symmetric_matrix("P0", P0, game.n), fields.symmetric_matrix("P1", P1, game.n)
    with numerics(stage.k):
        return StageProblem(Pencil(stage, *matrices), method)


def tightest_eta(
    game: Game,
    P0: Any,
    P1: Any,
    k: int = 0,
    solver: str = "clarabel",
    solver_options: Mapping[str, Any] | None = None,
) -> EtaPair | None:
    """Lemma 1 at one stage. With η_D the defender's η, η_A the adversary's and s = √(ad):

        minimise η_D − η_A  subject to  (s/η_D)·I ⪯ Δ ⪯ (s/η_A)·I,  0 < η_A ≤ η_D < cap

    Δ = (E + HW)ᵀP1(E + HW) − (E + BK)ᵀP0(E + BK) is what a takeover wins, with the paper's gain K
    at η_D and W at η_A. The cap is √(min(a, d)/max(a, d)).

    Args:
        game: gives the data of stage k.
        P0, P1: (n, n), symmetric: the next stage's value matrices. A number is that multiple of I.
        solver, solver_options: as for `solve`.

    Returns:
        The `EtaPair`, or None when the global argument rules out every pair. With a·d = 0 the pair
        is (0, 0), provided that Δ ≻ max(a, d)·I.

    Raises:
        IllPosedError: Remark 5 fails.
        SolverError: the solver reached no pair that checks.
        NumericalError: the stage is too near the edge of feasibility to decide.

    >>> import flipdyn_sdp as fd
    >>> pair = fd.tightest_eta(fd.example(), P0=1, P1=1.67, solver="eigen")
    >>> print(f"{pair.defender:.4f} {pair.adversary:.4f}")
    0.7416 0.5566
    """
    return stage_problem(game, P0, P1, k, solver, solver_options).tightest
