"""One side's quadratic bounds over the whole horizon, as one SDP.

Under fixed gains each T is linear in the next stage's bound. So is Δ, and with η and λ fixed, so
are the LMIs of `envelopes`. The unknown X of each bound is its change from one that is known, in
coordinates where that bound is of about unit size.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np

from .._types import Array
from ..game.algebra import congruence
from . import conic

# The data come scaled, and both solvers lose digits if they scale them again.
_OPTIONS: dict[str, dict[str, Any]] = {
    "clarabel": {
        "chordal_decomposition_enable": False,
        "equilibrate_enable": False,
        "tol_feas": 1e-9,
    },
    "scs": {"eps_abs": 1e-7, "eps_rel": 1e-7, "max_iters": 10_000, "normalize": False},
}
_PENALTY = 30  # on a first bound beyond its limit. Unlike a constraint, it can always be paid.


class FormAbove(NamedTuple):
    """S ⪰ 0 and S ⪰ share·(Δ − P) + (1 − share)(Q − η(Z + Zᵀ) + η²Δ).

    Z is `mean`, or else FCGᵀ for the `factors` F of P and G of Q, and an unknown contraction C.
    """

    share: float
    eta: float
    mean: Array | None = None
    factors: tuple[Array, Array] | None = None


class FormBelow(NamedTuple):
    """The LMIs of `envelopes.below`, for S/share."""

    share: float
    R: Array
    cap: float


@dataclass(frozen=True, eq=False, repr=False)
class BoundData:
    """One stage and α, in its own coordinates.

    Attributes:
        S, delta: their values if no bound changes.
        loops: for each holder, the closed loop into the coordinates of that holder's next bound.
        noises, corner: for each holder, T gains tr(X·noise) times the square of the row `corner`.
        shrink: further coordinates, in which Δ is of at most unit size.
        form: None stands for S = 0.
        weight: the objective has tr(X·weight).
    """

    S: Array
    delta: Array
    P: Array
    Q: Array
    loops: Sequence[Array]
    noises: Sequence[Array] | None
    corner: Array
    shrink: Array
    form: FormAbove | FormBelow | None
    weight: Array


class BoundPoint(NamedTuple):
    """S, for λ = 1, with C above φ or Y below it. They meet the LMIs only to a tolerance."""

    S: Array
    coupling: Array | None


def best_bounds(
    stages: Sequence[Sequence[BoundData]],
    limits: Sequence[tuple[Array, float]],
    solver: str,
    options: Mapping[str, Any],
) -> tuple[list[list[BoundPoint]] | None, str]:
    """A point for each stage and α, or None if the solver gave none; and its status.

    For each α, `limits` has (weight, most): the first stage's tr(X·weight) should not pass `most`.
    """
    with conic.LOCK:
        n, constraints, cost, found = len(stages[0][0].S), [], [], []
        changes: list[Any] = []
        for stage in reversed(stages):
            following, changes = changes, [cp.Variable((n, n), symmetric=True) for _ in stage]
            pair = [_Bound(data, i, changes[i], following) for i, data in enumerate(stage)]
            constraints += [constraint for bound in pair for constraint in bound.constraints]
            cost += [_trace(bound.data.weight, X) for bound, X in zip(pair, changes, strict=True)]
            found.append(pair)
        for (weight, most), X in zip(limits, changes, strict=True):
            cost.append(_PENALTY * cp.pos(_trace(weight, X) - most))
        problem = cp.Problem(cp.Minimize(cp.sum(cp.hstack(cost))), constraints)
        variables = problem.variables()
        answer = conic.solve(problem, variables, solver, {**_OPTIONS.get(solver, {}), **options})
        if answer.points is None:
            return None, answer.status
        for variable, point in zip(variables, answer.points, strict=True):
            variable.save_value(point)
        return [[bound.point() for bound in pair] for pair in reversed(found)], answer.status


class _Bound:
    """The constraints on one bound's change X, given the changes of the next stage's two."""

    def __init__(self, data: BoundData, alpha: int, X: Any, following: Sequence[Any]) -> None:
        self.data, self.following, self.identity = data, following, np.eye(len(data.S))
        self.coupling: Any = None
        change = X - self._entering(alpha, self.identity)
        self.S = data.S - change if alpha else data.S + change
        if isinstance(data.form, FormAbove):
            self.constraints = self._above(data.form)
        elif isinstance(data.form, FormBelow):
            self.constraints = self._below(data.form)
        else:
            self.constraints = [cp.diag(self.S) == 0]
            self.constraints += [cp.upper_tri(self.S) == 0] if len(data.S) > 1 else []

    def point(self) -> BoundPoint:
        S = self.S.value
        return BoundPoint(S / 2 + S.T / 2, None if self.coupling is None else self.coupling.value)

    def _entering(self, holder: int, basis: Array) -> Any:
        """The change of T. The terminal costs have none."""
        if not self.following:
            return 0 * self.identity
        loop, X = self.data.loops[holder] @ basis, self.following[holder]
        if self.data.noises is None:
            return loop.T @ X @ loop
        corner = self.data.corner @ basis
        return loop.T @ X @ loop + _trace(self.data.noises[holder], X) * np.outer(corner, corner)

    def _delta(self, basis: Array) -> Any:
        known = congruence(basis, self.data.delta)
        return known + self._entering(1, basis) - self._entering(0, basis)

    def _above(self, form: FormAbove) -> list[Any]:
        data, S, delta, unit = self.data, self.S, self._delta(self.identity), self.identity
        if form.share == 1:
            return [S >> 0, S >> delta - data.P]
        Z, contraction = form.mean, []
        if form.factors is not None:
            C = self.coupling = cp.Variable(unit.shape)
            Z = form.factors[0] @ C @ form.factors[1].T
            contraction = [cp.bmat([[unit, C], [C.T, unit]]) >> 0]
        assert Z is not None
        slope = form.share + (1 - form.share) * form.eta**2
        rest = (1 - form.share) * (data.Q - form.eta * (Z + Z.T)) - form.share * data.P
        return [S >> 0, S >> slope * delta + rest, *contraction]

    def _below(self, form: FormBelow) -> list[Any]:
        data, J, n = self.data, self.data.shrink, len(self.identity)
        S = self.S = self.S / form.share
        delta, lift = self._delta(J), cp.Variable((n, n), symmetric=True)
        Y = form.R + form.cap / 2 * lift
        if n > 1:
            triangle = cp.vec_to_upper_tri(cp.Variable(n * (n - 1) // 2), strict=True)
            Y = Y + triangle - triangle.T
        self.coupling = Y
        block = cp.bmat([[data.Q - S, -Y.T @ J], [-J.T @ Y, delta + J.T @ lift @ J]])
        return [J.T @ (S + data.P) @ J << delta, block >> 0, lift >> 0]


def _trace(weight: Array, X: Any) -> Any:
    return cp.sum(cp.multiply(weight, X))
