"""Corollary 1: one stage of a scalar plant, whose value is exact.

Each player's best reply lies on Theorem 3's path of gains, from LQR at η = 0 to zero at η = 1. So
a candidate is a pair (u, o) of the defender's η and the adversary's, whatever the number of inputs.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import require_finite
from ..game.takeover import premium, stage_value
from .eta.pencil import ClosedLoop, Pencil
from .regimes import Regime, SolvedStage, tie

_GRID = np.linspace(0.0, 1.0, 97)


@dataclass(frozen=True)
class _Player:
    """One player's share of the stage. The adversary's has its signs turned, so both minimise."""

    open_loop: float  # E²·p0, or −E²·p1
    curvature: float  # p0·BM⁻¹Bᵀ, or −p1·HN⁻¹Hᵀ
    own_cost: float  # of a takeover
    rival_cost: float

    def future(self, eta: Any) -> Any:
        """T0, or −T1."""
        shrink = 1 + (1 - eta) * (1 + eta) * self.curvature
        return self.open_loop / shrink / shrink

    def loss(self, eta: Any, rival_future: float) -> Any:
        """What this player pays in its own state, apart from the state cost."""
        theta, future = (1 - eta) * (1 + eta), self.future(eta)
        threat = premium(-future - rival_future, self.rival_cost, self.own_cost)
        return future * (1 + theta * theta * self.curvature) + threat


@dataclass(frozen=True)
class _Candidate:
    regime: Regime
    u: float
    o: float
    holds: bool


def scalar_step(pencil: Pencil) -> SolvedStage:
    """Of the candidates whose own condition holds (or else of all), the one with least regret."""
    stage = pencil.stage
    a, d, square = stage.a, stage.d, float(stage.E[0, 0] ** 2)
    sigma, tau = np.bincount(pencil.owner, pencil.curvatures).tolist()
    players = (
        _Player(square * float(pencil.P0[0, 0]), sigma, d, a),
        _Player(-square * float(pencil.P1[0, 0]), tau, a, d),
    )
    require_finite(players[0].future(0.0) + players[1].future(0.0), stage.k)
    candidates = _candidates(pencil, *players)
    candidates = [c for c in candidates if c.holds] or candidates
    regrets = [_regret(pencil, players, c) for c in candidates]
    chosen = candidates[int(np.argmin(regrets))]

    closed = pencil.close_loop(chosen.u, chosen.o)
    if chosen.regime == Regime.BOUNDARY:
        closed = _onto_kink(pencil, closed)
    values = stage_value(closed.T0, closed.T1, a, d, np.array([0, 1]))[0]
    P0, P1 = (cost + value for cost, value in zip(closed.loop.costs, values, strict=True))
    regime = chosen.regime if chosen.holds else _regime_of(closed.low, a, d)
    eta = floor = math.nan
    if regime == Regime.MIXED:
        # Near N*, rounding the gains moves Δ off the root, and then s/Δ fits them better.
        at_root = chosen.holds and _is_at_root(pencil, closed, chosen.u)
        eta, floor = chosen.u if at_root else pencil.s / closed.low, 0.0
    return SolvedStage(
        regime, closed, P0, P1, (eta, eta), floor, min(regrets), fallback=not chosen.holds
    )


def _is_at_root(pencil: Pencil, closed: ClosedLoop, eta: float) -> bool:
    """Whether η·Δ = s, to within a tie."""
    return abs(eta * closed.low - pencil.s) <= eta * tie(pencil, closed).item()


def _onto_kink(pencil: Pencil, closed: ClosedLoop) -> ClosedLoop:
    """Rescale the holder's gain so that Δ = min(a, d) for the gains as they were rounded."""
    stage, gains = pencil.stage, [closed.loop.K, closed.loop.W]
    holder = int(stage.d < stage.a)
    wanted = closed.T0 + stage.d if holder else closed.T1 - stage.a
    ratio = (wanted / (closed.T1 if holder else closed.T0)).item()
    pole, E = closed.loop.dynamics[holder].item(), stage.E.item()
    if pole == E or not 0 < ratio < math.inf:
        return closed
    gains[holder] = gains[holder] * ((pole * math.sqrt(ratio) - E) / (pole - E))
    return pencil.under(*gains)


def _regime_of(delta: float, a: float, d: float) -> Regime:
    if delta <= min(a, d):
        return Regime.IDLE
    if delta > max(a, d):
        return Regime.MIXED
    return Regime.ADVERSARY_TAKES if a < d else Regime.DEFENDER_TAKES


def _candidates(pencil: Pencil, defender: _Player, adversary: _Player) -> list[_Candidate]:
    a, d = pencil.stage.a, pencil.stage.d

    def delta(u: Any, o: Any) -> Any:
        return -defender.future(u) - adversary.future(o)

    def row(regime: Regime, u: float, o: float) -> _Candidate:
        return _Candidate(regime, u, o, _regime_of(delta(u, o), a, d) == regime)

    found = [row(Regime.MIXED, eta, eta) for eta in _mixed_roots(pencil, lambda e: delta(e, e))]
    found.append(row(Regime.IDLE, 0.0, 0.0))
    if a < d:
        found.append(row(Regime.ADVERSARY_TAKES, 1.0, 0.0))
        found += [_Candidate(Regime.BOUNDARY, u, 0.0, True) for u in _at(lambda u: delta(u, 0), a)]
    elif d < a:
        found.append(row(Regime.DEFENDER_TAKES, 0.0, 1.0))
        found += [_Candidate(Regime.BOUNDARY, 0.0, o, True) for o in _at(lambda o: delta(0, o), d)]
    return found


def _regret(pencil: Pencil, players: tuple[_Player, _Player], candidate: _Candidate) -> float:
    """The most that either player gains in its own state by changing its gain alone."""
    defender, adversary = players
    return max(
        _gain_from_deviating(pencil, defender, candidate.u, adversary.future(candidate.o)),
        _gain_from_deviating(pencil, adversary, candidate.o, defender.future(candidate.u)),
    )


def _gain_from_deviating(pencil: Pencil, player: _Player, eta: float, rival_future: float) -> float:
    def delta(reply: Any) -> Any:
        return -player.future(reply) - rival_future

    # The loss is piecewise smooth: its minimum is at an end, a kink or a stationary point.
    kinks = _at(delta, player.own_cost) + _at(delta, player.rival_cost)
    losses = player.loss(
        np.array([eta, 0.0, 1.0, *kinks, *_mixed_roots(pencil, delta)]), rival_future
    )
    return float(losses[0] - losses.min())


def _at(delta: Callable[[Any], Any], level: float) -> list[float]:
    """The η in (0, 1), if any, at which the decreasing `delta` equals `level`."""
    if delta(1.0) <= level < delta(0.0):
        return [_root(lambda eta: delta(eta) - level, 0.0, 1.0)]
    return []


def _mixed_roots(pencil: Pencil, delta: Callable[[Any], Any]) -> list[float]:
    """Every root of Δ(η) = s/η below the cap, for a decreasing Δ."""
    s, greatest = pencil.s, delta(0.0)
    if s == 0:
        return [0.0]
    if greatest * pencil.limit <= s:
        return []

    def excess(eta: Any) -> Any:
        return eta * delta(eta) / s - 1

    # No root lies below s/Δ(0), which can be tiny: hence the log scale.
    least = max(0.5 * s / greatest, 1e-308)
    grid = np.union1d(least ** (1 - _GRID) * pencil.limit**_GRID, pencil.limit * _GRID[1:])
    grid = np.union1d(grid, _turning_points(excess, grid))
    above = excess(grid) > 0
    return [_root(excess, grid[i], grid[i + 1]) for i in np.flatnonzero(above[1:] != above[:-1])]


def _turning_points(function: Callable[[Any], Any], grid: np.ndarray) -> list[float]:
    """The extrema that could hide two roots inside one cell of the grid."""
    from scipy.optimize import minimize_scalar

    values = function(grid)
    size = np.concatenate([[np.inf], np.abs(values), [np.inf]])
    points = []
    for i in np.flatnonzero((size[1:-1] < size[:-2]) & (size[1:-1] <= size[2:])):
        cell = slice(max(i - 1, 0), i + 2)
        sign, ends = np.sign(values[i]), grid[cell][[0, -1]]
        if (sign * values[cell] > 0).all() and size[i + 1] < 0.1:
            best = minimize_scalar(
                lambda eta, sign=sign: sign * function(eta),
                bounds=ends,
                options={"xatol": 1e-9 * ends[0]},
            )
            points.append(float(best.x))
    return points


def _root(function: Callable[[float], float], left: float, right: float) -> float:
    from scipy.optimize import brentq

    return float(brentq(function, left, right, xtol=5e-324, rtol=1e-15, maxiter=2000))
