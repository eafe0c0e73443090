"""Takeover rules that can be deployed: clocks, timers and alarms. None knows who holds the plant.

Each is a strategy (k, x, alpha) → the probability of an attempt, for states x as rows.
`chances_at(k)` gives that probability while the rule's alarm is quiet, and while it rings.
"""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, TypeAlias

import numpy as np

from .._types import Array
from ..errors import InvalidInputError
from . import fields
from .algebra import quadratic
from .game import Game

if TYPE_CHECKING:
    from .feedback import OutputFeedback


@dataclass(frozen=True, eq=False, repr=False)
class ArrayRecord:
    """A frozen dataclass whose arrays compare by value, and stay read-only through pickling."""

    def _set(self, **values: Any) -> None:
        for name, value in values.items():
            if isinstance(value, np.ndarray):
                value.setflags(write=False)
            object.__setattr__(self, name, value)

    def _key(self) -> tuple[Any, ...]:
        values = (getattr(self, f.name) for f in dataclasses.fields(self) if f.compare)
        return tuple((np.shape(value), *np.ravel(value).tolist()) for value in values)

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._set(**state)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, type(self)) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())


@dataclass(frozen=True)
class RandomClock:
    """Attempt a takeover with the same chance at every stage, by a coin that nobody else sees."""

    chance: float
    kind: ClassVar[str] = "clock"
    period: ClassVar[int] = 1

    def __post_init__(self) -> None:
        object.__setattr__(self, "chance", _chance("the clock's chance", self.chance))

    def chances_at(self, k: int) -> tuple[float, float]:
        return self.chance, self.chance

    def __call__(self, k: int, x: Array, alpha: Array) -> float:
        return self.chance


@dataclass(frozen=True)
class PeriodicRule:
    """Attempt a takeover at the stages phase, phase + period, and so on."""

    period: int
    phase: int = 0
    kind: ClassVar[str] = "timer"

    def __post_init__(self) -> None:
        fields.whole_number("the period", self.period, 1)
        fields.whole_number("the phase", self.phase, 0)

    def chances_at(self, k: int) -> tuple[float, float]:
        chance = float(self._is_due(k))
        return chance, chance

    def __call__(self, k: int, x: Array, alpha: Array) -> bool:
        return self._is_due(k)

    def _is_due(self, k: int) -> bool:
        return k >= self.phase and (k - self.phase) % self.period == 0


@dataclass(frozen=True)
class ThresholdRule:
    """Attempt a takeover whenever ‖x‖ > delta, whoever holds the plant: the paper's baseline."""

    delta: float
    kind: ClassVar[str] = "threshold"
    period: ClassVar[int] = 1

    def __post_init__(self) -> None:
        delta = fields.real_array("the threshold delta", self.delta)
        if delta.ndim or delta < 0:
            raise InvalidInputError(f"the threshold must be a number, 0 or more, not {self.delta}.")

    def chances_at(self, k: int) -> tuple[float, float]:
        return 0.0, 1.0

    def __call__(self, k: int, x: Array, alpha: Array) -> Array:
        return np.linalg.norm(x, axis=1) > self.delta


@dataclass(frozen=True, eq=False, repr=False)
class Timetable(ArrayRecord):
    """Attempt a takeover at stage k with the probability chances[k]."""

    chances: Array
    kind: ClassVar[str] = "timetable"
    period: ClassVar[int] = 1

    def __post_init__(self) -> None:
        chances = _probabilities("the timetable", self.chances)
        if chances.ndim != 1:
            raise InvalidInputError(
                f"the timetable has shape {chances.shape}. Give one probability for each stage."
            )
        self._set(chances=chances)

    def chances_at(self, k: int) -> tuple[float, float]:
        if not 0 <= k < len(self.chances):
            raise InvalidInputError(
                f"the timetable has {len(self.chances)} entries, and none for stage {k}. Give one "
                "probability for each stage."
            )
        return float(self.chances[k]), float(self.chances[k])

    def __call__(self, k: int, x: Array, alpha: Array) -> float:
        return self.chances_at(k)[0]

    def __repr__(self) -> str:
        return f"Timetable(stages={len(self.chances)}, mean={self.chances.mean():g})"


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Alarm(ArrayRecord):
    """An alarm that rings when rᵀ·weight·r > threshold, and a chance of an attempt for each case.

    r is the state x. With an `OutputFeedback` it is (y, s): the measurements, and then the
    controller's state.

    Args:
        weight: symmetric, and not necessarily definite. A number is that multiple of I, and a
            vector is a diagonal. With a loop, a number, or a weight of y's size, is on y alone.
        threshold: a number.
        quiet, ringing: the probability of an attempt while the alarm is quiet, and while it rings.

    >>> import flipdyn_sdp as fd
    >>> alarm = fd.Alarm([0, 1], 0.7**2, quiet=0.1)  # the second state is more than 0.7 off
    >>> alarm(0, [[3, 0.5], [0, -0.8]], 0).tolist()
    [0.1, 1.0]
    """

    weight: Array
    threshold: float
    quiet: float
    ringing: float
    kind: ClassVar[str] = "alarm"
    period: ClassVar[int] = 1

    def __init__(self, weight: Any, threshold: Any, quiet: Any = 0, ringing: Any = 1) -> None:
        weight = fields.real_array("the alarm's weight", weight)
        if weight.ndim > 1:
            weight = fields.symmetric_matrix("weight", weight, len(weight))
        self._set(
            weight=weight,
            threshold=_number("the alarm's threshold", threshold),
            quiet=_chance("quiet", quiet),
            ringing=_chance("ringing", ringing),
        )

    def chances_at(self, k: int) -> tuple[float, float]:
        return self.quiet, self.ringing

    def __call__(self, k: int, x: Any, alpha: Any) -> Array:
        r = np.atleast_2d(np.asarray(x, dtype=float))
        rings = quadratic(r, _full_weight(self.weight, r.shape[1])) > self.threshold
        return np.where(rings, self.ringing, self.quiet)

    def __repr__(self) -> str:
        size = len(np.atleast_1d(self.weight))
        weight = f"{self.weight.item():g}" if size == 1 else f"<{size} by {size}>"
        chances = f"quiet={self.quiet:g}, ringing={self.ringing:g}"
        return f"Alarm(weight={weight}, threshold={self.threshold:g}, {chances})"


Rule: TypeAlias = RandomClock | PeriodicRule | ThresholdRule | Timetable | Alarm


def checked_rule(takeovers: Any, game: Game, loop: OutputFeedback | None, steady: bool) -> Rule:
    """The rule that the user means, fitted to the game. An alarm's weight becomes a full matrix."""
    rule = _as_rule(takeovers)
    if isinstance(rule, Alarm):
        sizes = (game.n,) if loop is None else (len(loop.C), len(loop.Ac))
        return dataclasses.replace(rule, weight=_full_weight(rule.weight, *sizes))
    if isinstance(rule, ThresholdRule):
        return ThresholdRule(float(rule.delta))
    if isinstance(rule, PeriodicRule):
        return _checked_timer(rule, steady)
    if isinstance(rule, Timetable):
        _require_fit(rule, game.horizon, steady)
    return rule


def _as_rule(takeovers: Any) -> Rule:
    if isinstance(takeovers, Rule):
        return takeovers
    choices = (
        "Give RandomClock(chance), PeriodicRule(period), ThresholdRule(delta), "
        "Alarm(weight, threshold), or one probability for each stage."
    )
    if callable(takeovers) and not isinstance(takeovers, type):
        raise InvalidInputError(
            f"takeovers is a function, which simulate can play, but no proof can cover. {choices}"
        )
    if takeovers is None or isinstance(takeovers, str | bool | type | dict):
        raise InvalidInputError(f"takeovers is {takeovers!r:.60}, which is not a rule. {choices}")
    chances = _probabilities("takeovers", takeovers)
    return Timetable(chances) if chances.ndim else RandomClock(float(chances))


def _checked_timer(timer: PeriodicRule, steady: bool) -> PeriodicRule:
    period, phase = (int(np.asarray(count).item()) for count in (timer.period, timer.phase))
    if steady and phase >= period:
        raise InvalidInputError(
            f"the timer waits {phase} stages and then has the period {period}, so it does not "
            f"repeat from the start, as steady=True needs. Use phase={phase % period}."
        )
    return PeriodicRule(period, phase)


def _require_fit(timetable: Timetable, horizon: int, steady: bool) -> None:
    if steady:
        raise InvalidInputError(
            "a probability for each stage ends with the horizon, but steady=True is about every "
            "horizon. Use RandomClock(chance) or PeriodicRule(period), or leave steady out."
        )
    if len(timetable.chances) != horizon:
        raise InvalidInputError(
            f"takeovers has {len(timetable.chances)} probabilities, but the game has {horizon} "
            "stages. Give one for each stage, or a single number for all."
        )


def _full_weight(weight: Array, signals: int, memory: int | None = None) -> Array:
    """The weight on x, or on (y, s) if there is a controller, with `memory` states."""
    given, full = len(weight) if weight.ndim else signals, signals + (memory or 0)
    if given not in (signals, full):
        reads = f"the state, of size {signals}"
        if memory is not None:
            reads = f"y, of size {signals}" + f", or (y, s), of size {full}" * (memory > 0)
        raise InvalidInputError(
            f"the alarm's weight has size {given}, but the alarm reads {reads}. Give a weight of "
            "that size. An alarm on (y, s) needs its OutputFeedback as K."
        )
    return np.pad(fields.symmetric_matrix("weight", weight, given), (0, full - given))


def _number(name: str, value: Any) -> float:
    if (number := fields.real_array(name, value)).ndim:
        raise InvalidInputError(f"{name} has shape {number.shape}. Give a single number.")
    return float(number)


def _chance(name: str, value: Any) -> float:
    return _number(name, _probabilities(name, value))


def _probabilities(name: str, value: Any) -> Array:
    """From 0 to 1. A mask of stages serves too."""
    if isinstance(value, list | tuple):
        value = [int(item) if isinstance(item, bool | np.bool_) else item for item in value]
    elif isinstance(value, np.ndarray) and value.dtype == bool:
        value = value.astype(float)
    chances = fields.real_array(name, value)
    if (outside := chances[(chances < 0) | (chances > 1)]).size:
        raise InvalidInputError(
            f"{name} {'has' if chances.ndim else 'is'} {outside[0]}, which is not a probability. "
            "Give a number from 0 to 1. For an attempt every few stages, use PeriodicRule(period)."
        )
    return chances
