"""The local search: linearise, solve, move, within a trust region."""

from dataclasses import dataclass

from .linearise import MARGIN, Method, linearise
from .pencil import Pencil, Play, Probe

_STEPS = 40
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

    @property
    def width(self) -> float:
        return self.u - self.o


def room_at(pencil: Pencil, probe: Probe) -> float:
    """The allowance for rounding that the search aims for."""
    return 2 * (pencil.noise + 3 * pencil.unit * float(max(-probe.values[0], probe.values[-1])))


def descend(pencil: Pencil, probe: Probe, method: Method, reach: float) -> Found | None:
    """A locally narrowest pair, by relative steps of at most `reach`; None if they reach none."""
    radius, extra, last_x, last_y, setbacks = reach, 0.0, 0.0, 0.0, 0
    for _ in range(_STEPS):
        room = room_at(pencil, probe) + extra
        subproblem = linearise(pencil, probe, radius, room, method.conic)
        x, y = method.step(subproblem)
        length = radius * max(abs(x), abs(y))
        u, o = min(probe.u * (1 + radius * x), pencil.limit), min(probe.o * (1 + radius * y), 1.0)
        confined = length > 0.99 * radius

        if length < _SETTLED and not confined:
            play = pencil.play(u, o)
            shortfall = _shortfall(pencil, play, u, o)
            if shortfall <= 0:
                return Found(u, o, play, probe)
            if length < MARGIN + room * u / pencil.s:
                # The steps have stopped. Only a miss at rounding level is worth another try.
                if shortfall > 1e3 * room + 1e-7 * pencil.s / o:
                    return None
                extra += 2 * min(shortfall, room + MARGIN * pencil.s / u)

        before, probe = probe, pencil.probe(u, o)
        if _violation(pencil, probe) > 0.9 * _violation(pencil, before) > 0 and (
            subproblem.needs_slack(x, y)
        ):
            setbacks, reach = setbacks + 1, length / 2
            if setbacks == _SETBACKS:
                return None
        x, y = radius * x, radius * y
        if x * last_x + y * last_y < -0.5 * (last_x * last_x + last_y * last_y):
            reach = length / 2  # the last step overshot
        radius, last_x, last_y = max(min(3 * length, reach), _LEAST_RADIUS), x, y
    return None


def _violation(pencil: Pencil, probe: Probe) -> float:
    low, high = probe.values[0] * probe.u, probe.values[-1] * probe.o
    return float(max(pencil.s - low, high - pencil.s))


def _shortfall(pencil: Pencil, play: Play, u: float, o: float) -> float:
    """By how much the true, nonlinear inequalities miss holding with room for rounding."""
    floor, ceiling = pencil.s / u * (1 + MARGIN / 10), pencil.s / o * (1 - MARGIN / 10)
    return max(floor - play.low, play.high - ceiling) + pencil.room(play)
