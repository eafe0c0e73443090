"""The local search: linearise, solve, move, within a trust region."""

from dataclasses import dataclass

from . import tolerances as tol
from .linearise import linearise
from .methods import Method
from .pencil import ClosedLoop, Pencil, Probe


@dataclass(frozen=True, eq=False, repr=False)
class FeasiblePair:
    """A pair that satisfies the true inequalities, and the last probe on the way to it."""

    u: float
    o: float
    closed: ClosedLoop
    probe: Probe
    allowance: float  # left for rounding in Δ ⪰ s/u

    @property
    def width(self) -> float:
        return self.u - self.o


@dataclass(frozen=True)
class Move:
    """To (u, o), by the relative changes x and y. One that rounding explains counts as 0."""

    u: float
    o: float
    x: float
    y: float
    resolution: float  # the least change that rounding does not explain

    @property
    def length(self) -> float:
        return max(abs(self.x), abs(self.y))


class _TrustRegion:
    """How far, relative to the present pair, the linear model is trusted."""

    def __init__(self, radius: float) -> None:
        self.radius = self._ceiling = radius
        self._last, self._setbacks = (0.0, 0.0), 0

    def has_settled(self, move: Move) -> bool:
        return move.length < min(tol.SETTLED, 0.99 * self.radius)

    def update(self, move: Move, setback: bool) -> None:
        x, y = self._last
        overshot = move.x * x + move.y * y < -0.5 * (x * x + y * y)
        if setback or overshot:
            self._ceiling = move.length / 2
        wanted = max(min(3 * move.length, self._ceiling), tol.LEAST_RADIUS, 3 * move.resolution)
        self.radius, self._last = min(wanted, tol.WIDEST_RADIUS), (move.x, move.y)
        self._setbacks += setback

    @property
    def is_exhausted(self) -> bool:
        return self._setbacks >= tol.SETBACKS


def descend(
    pencil: Pencil, probe: Probe, method: Method, radius: float, *, one_try: bool = False
) -> FeasiblePair | None:
    """A locally narrowest pair, by relative steps of at most `radius`; None if they reach none.

    With `one_try`, it gives up if the first pair that settles fails the true inequalities.
    """
    region = _TrustRegion(radius)
    extra = [0.0, 0.0]  # what each inequality turned out to need beyond the usual allowance
    for _ in range(tol.STEPS):
        allowances = [probe.rounding + more for more in extra]
        subproblem = linearise(pencil, probe, region.radius, allowances, method)
        step = method.step(subproblem)
        move = move_from(pencil, probe, step, region.radius, allowances)
        needs_slack = subproblem.at(*step).diagonal(0, 1, 2).min() < -tol.SLACK_USED

        if region.has_settled(move):
            closed = pencil.close_loop(move.u, move.o)
            shortfalls = _shortfalls(pencil, closed, move)
            if max(shortfalls) <= 0:
                return FeasiblePair(move.u, move.o, closed, probe, allowances[0])
            if one_try or (move.length < tol.MARGIN and needs_slack):
                return None
            if move.length < tol.MARGIN:
                extra = [e + 2 * max(short, 0) for e, short in zip(extra, shortfalls, strict=True)]

        before, probe = probe, pencil.probe(move.u, move.o)
        no_nearer = _violation(pencil, probe) > 0.9 * _violation(pencil, before) > 0
        region.update(move, setback=no_nearer and needs_slack)
        if region.is_exhausted:
            return None
    return None


def move_from(
    pencil: Pencil, probe: Probe, step: tuple[float, float], radius: float, allowances: list[float]
) -> Move:
    x, y = radius * step[0], radius * step[1]
    u, o = min(probe.u * (1 + x), pencil.limit), min(probe.o * (1 + y), 1.0)
    in_u = min(allowances[0] * u / pencil.s, tol.COARSEST)
    in_o = min(allowances[1] * o / pencil.s, tol.COARSEST)
    return Move(u, o, x * (abs(x) > in_u), y * (abs(y) > in_o), max(in_u, in_o))


def _violation(pencil: Pencil, probe: Probe) -> float:
    low, high = probe.values[0] * probe.u / pencil.s, probe.values[-1] * probe.o / pencil.s
    return float(max(1 - low, high - 1))


def _shortfalls(pencil: Pencil, closed: ClosedLoop, move: Move) -> tuple[float, float]:
    """By how much each true, nonlinear inequality misses holding clear of rounding."""
    floor = pencil.s / move.u * (1 + tol.MARGIN / 10)
    ceiling = pencil.s / move.o * (1 - tol.MARGIN / 10)
    rounding = pencil.rounding(closed)
    return floor - closed.low + rounding, closed.high - ceiling + rounding
