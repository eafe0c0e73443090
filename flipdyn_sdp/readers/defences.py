"""A game file's table [defence]: the control law and the takeover rule that the user deploys."""

from collections.abc import Callable
from pathlib import Path
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

from ..errors import InvalidGameError
from ..game import fields
from ..game.feedback import OutputFeedback, checked_loop, lqg
from ..game.game import KEYWORDS, Game
from ..game.policy import checked_gains
from ..game.rules import Alarm, PeriodicRule, RandomClock, Rule, ThresholdRule, Timetable
from . import spellings
from .values import Matrix, require_numeric

PREFIX = "defence."
_SENSING = ("C", "sensor_noise", "restart")
# Each kind of control law and of rule, by the key that calls for it, with the others that it takes.
_LAWS = {"K": (), "lqg": _SENSING, "Dc": ("Ac", "Bc", "Cc", "dt", *_SENSING)}
_RULES = {
    "clock": (),
    "timer": ("phase",),
    "timetable": (),
    "threshold": (),
    "alarm": ("weight", "quiet", "ringing"),
    "chi_square": ("quiet", "ringing"),
}
_KEYS = {key.lower(): key for kind, rest in (_LAWS | _RULES).items() for key in (kind, *rest)}
_SWITCHES = ("lqg", "restart")
_WORDS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


class GivenDefence(NamedTuple):
    """What `saddle` and `audit` take as `K` and `takeovers`. Either is None if it is left free."""

    K: Any
    takeovers: Rule | None


def split(data: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The game's keys, and the defence's under their canonical names."""
    game, defence = {}, {}
    for key, value in data.items():
        heading, dot, name = key.partition(".")
        if not (dot and is_heading(heading)):
            game[key] = value
        elif (name := _canonical(name.strip())) in defence:
            raise InvalidGameError(f"the defence's {name} is given twice. Keep one.")
        else:
            defence[name] = value
    return game, defence


def is_heading(key: str) -> bool:
    return key.strip().lower() in ("defence", "defense")


def read(own: dict[str, Any], folder: Path, changes: dict[str, Any]) -> dict[str, Any]:
    """With every file read. A change to another kind of law, or of rule, replaces the file's."""
    for kinds in (_LAWS, _RULES):
        for kind in kinds.keys() & changes.keys():
            stale = _keys_of(kinds) - {kind, *kinds[kind]}
            own = {name: value for name, value in own.items() if name not in stale}
    own = {name: value for name, value in own.items() if name not in changes}
    typed = {k: spellings.typed_value(v) if isinstance(v, str) else v for k, v in changes.items()}
    return _read_values(own, folder) | _read_values(typed, Path())


def build(values: dict[str, Any], game: Game) -> GivenDefence:
    given = {name: spellings.plain(name, value, game.horizon) for name, value in values.items()}
    given = {name: value for name, value in given.items() if value is not False}
    if given.keys() & {"Ac", "Bc", "Cc"}:
        given.setdefault("Dc", 0)
    if isinstance(K := values.get("K"), Matrix) and K.array.shape == (game.m, game.n):
        given["K"] = K.array
    law = _law(_kind(given, _LAWS, "control law"), given, game)
    return GivenDefence(law, _rule(_kind(given, _RULES, "rule"), given, law))


def _canonical(name: str) -> str:
    if (known := _KEYS.get(name.lower().replace("-", "_"))) is not None:
        return known
    advice = ""
    if name in ("A", "B", "D"):
        advice = "The controller's matrices are Ac, Bc, Cc and Dc, since C is the sensors'. "
    elif name.lower() in map(str.lower, KEYWORDS):
        advice = "It is a key of the game, so move it above the first table. "
    elif name.lower() == "time":
        advice = "A controller must be discrete: sample a continuous one at the game's dt. "
    raise InvalidGameError(
        f"the defence has no key {name!r:.40}. {advice}Its keys are {', '.join(_KEYS.values())}."
    )


def _keys_of(kinds: dict[str, Any]) -> set[str]:
    return set(kinds).union(*kinds.values())


def _read_values(data: dict[str, Any], folder: Path) -> dict[str, Any]:
    data = {name: value for name, value in data.items() if value is not None}
    switches = {name: _switch(name, data[name]) for name in _SWITCHES if name in data}
    rest = {PREFIX + name: value for name, value in data.items() if name not in switches}
    for key, value in rest.items():
        if not isinstance(value, str):
            require_numeric(key, value)
    values = spellings.read_strings(rest, folder)
    return {key.removeprefix(PREFIX): value for key, value in values.items()} | switches


def _switch(name: str, value: Any) -> bool:
    """MATLAB and NumPy save a truth value as an array."""
    item = value.array if isinstance(value, Matrix) else value
    item = item.item() if isinstance(item, np.ndarray | np.generic) and item.size == 1 else item
    word = f"{item:g}" if isinstance(item, float) else str(item).strip().lower()
    if word not in _WORDS:
        raise InvalidGameError(f"the defence's {name} is {item!r:.40}. Write true or false.")
    return _WORDS[word]


def _kind(given: dict[str, Any], kinds: dict[str, Any], what: str) -> str | None:
    """The one kind that the keys call for. No key may be left without effect."""
    found = [kind for kind in kinds if kind in given]
    if len(found) > 1:
        raise InvalidGameError(f"the defence has {' and '.join(found)}. Keep one {what}.")
    used = {*found, *(kinds[found[0]] if found else ())}
    if unused := sorted(given.keys() & _keys_of(kinds) - used):
        owners = [kind for kind, rest in kinds.items() if unused[0] in rest]
        hint = " K reads the state; a gain on the sensors is Dc." * (found == ["K"])
        raise InvalidGameError(
            f"the defence's {unused[0]} has no effect without {' or '.join(owners)}. Add that, or "
            f"remove {unused[0]}.{hint}"
        )
    return found[0] if found else None


def _law(kind: str | None, given: dict[str, Any], game: Game) -> Any:
    if kind is None:
        return None
    if kind == "K":
        gains = checked_gains("K", given["K"], game.m, game)
        return gains[0] if (gains == gains[0]).all() else gains
    if "C" not in given:
        raise InvalidGameError("the defence lacks C. Give a row for each sensor, with y = Cx.")
    C = fields.real_array("C", given["C"])
    sensors = C.reshape(-1, 1) if game.n == 1 and C.ndim < 2 else C, given.get("sensor_noise", 0)
    if kind == "lqg":
        return lqg(game, *sensors, restart="restart" in given)
    if 0 < len(missing := [name for name in ("Ac", "Bc", "Cc") if name not in given]) < 3:
        raise InvalidGameError(
            f"the defence's controller lacks {' and '.join(missing)}. Give Ac, Bc and Cc, or for "
            "a static gain Dc alone."
        )
    step = fields.sampling_time("the defence's dt", given.get("dt"))
    system = SimpleNamespace(**{X: given.get(f"{X}c", []) for X in "ABCD"}, dt=step or True)
    return checked_loop(OutputFeedback(system, *sensors, "restart" in given), game)


def _rule(kind: str | None, given: dict[str, Any], law: Any) -> Rule | None:
    if kind is None:
        return None
    value, rest = given[kind], {name: given[name] for name in _RULES[kind] if name in given}
    if kind == "timer":
        period = fields.whole_number("the timer's period", value, 1)
        return PeriodicRule(period, fields.whole_number("the phase", rest.get("phase", 0), 0))
    if kind == "alarm":
        return Alarm(rest.pop("weight", 1), value, **rest)
    if kind == "chi_square":
        if "lqg" not in given:
            raise InvalidGameError(
                "chi_square tests a Kalman filter's innovation, so it needs lqg = true. For a test "
                "of your own, give alarm and weight."
            )
        return law.chi_square(value, **rest)
    makers: dict[str, Callable[[Any], Rule]] = {
        "clock": RandomClock,
        "threshold": ThresholdRule,
        "timetable": Timetable,
    }
    return makers[kind](value)
