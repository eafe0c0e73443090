"""The local search: linearise, solve, move, within a trust region."""

from dataclasses import dataclass

from .linearise import MARGIN, Method, linearise
from .pencil import Pencil, Play, Probe

REACH = 0.5
_STEPS = 60
_SETTLED = 2e-5  # a Newton step this short leaves an error below MARGIN
_LEAST_RADIUS = 1e-7
_SETBACKS = 3  # slack steps that bring feasibility no nearer


@dataclass(frozen=True, eq=False, repr=False)
class Found:
    """A pair that satisfies the true inequalities, and the last probe on the way to it."""

    u: float
    o: float
    play: Play
    probe: Probe
    room: float  # left for rounding in Δ ⪰ s/u

    @property
    def width(self) -> float:
        return self.u - self.o


def descend(pencil: Pencil, probe: Probe, method: Method, reach: float) -> Found | None:
    """A locally narrowest pair, by relative steps of at most `reach`; None if they reach none."""
    radius, last_x, last_y, setbacks = reach, 0.0, 0.0, 0
    extra = [0.0, 0.0]  # what each inequality turned out to need beyond the usual room
    for _ in range(_STEPS):
        rooms = [probe.room + more for more in extra]
        subproblem = linearise(pencil, probe, radius, rooms, method)
        step = method.step(subproblem)
        x, y = radius * step[0], radius * step[1]
        u, o = min(probe.u * (1 + x), pencil.limit), min(probe.o * (1 + y), 1.0)
        # A move that rounding can explain is no move.
        blur = min(rooms[0] * u / pencil.s, 0.03), min(rooms[1] * o / pencil.s, 0.03)
        x, y = x * (abs(x) > blur[0]), y * (abs(y) > blur[1])
        length = max(abs(x), abs(y))

        if length < min(_SETTLED, 0.99 * radius):
            play = pencil.play(u, o)
            shortfalls = _shortfalls(pencil, play, u, o)
            if max(shortfalls) <= 0:
                return Found(u, o, play, probe, rooms[0])
            if length < MARGIN:
                if subproblem.needs_slack(*step):
                    return None
                extra = [e + 2 * max(short, 0) for e, short in zip(extra, shortfalls, strict=True)]

        before, probe = probe, pencil.probe(u, o)
        stuck = _violation(pencil, probe) > 0.9 * _violation(pencil, before) > 0
        if stuck and subproblem.needs_slack(*step):
            setbacks, reach = setbacks + 1, length / 2
            if setbacks == _SETBACKS:
                return None
        if x * last_x + y * last_y < -0.5 * (last_x * last_x + last_y * last_y):
            reach = length / 2  # the last step overshot
        radius = min(max(min(3 * length, reach), _LEAST_RADIUS, 3 * max(blur)), REACH)
        last_x, last_y = x, y
    return None


def _violation(pencil: Pencil, probe: Probe) -> float:
    low, high = probe.values[0] * probe.u / pencil.s, probe.values[-1] * probe.o / pencil.s
    return float(max(1 - low, high - 1))


def _shortfalls(pencil: Pencil, play: Play, u: float, o: float) -> tuple[float, float]:
    """By how much each true, nonlinear inequality misses holding with room for rounding."""
    floor, ceiling = pencil.s / u * (1 + MARGIN / 10), pencil.s / o * (1 - MARGIN / 10)
    room = pencil.room(play)
    return floor - play.low + room, play.high - ceiling + room
