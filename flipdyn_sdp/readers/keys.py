"""The keys of a game file, however they are spelled. Those of its plant are named as plant.A."""

from typing import Any

from ..errors import InvalidGameError, warn
from ..game.game import KEYWORDS, unknown_key
from ..game.sampling import INTENSITY
from . import defences

_GAME = {name.lower(): name for name in (*KEYWORDS, INTENSITY)}
_PLANT = {name.lower(): name for name in ("time", "dt", "A", "B", "H", "mass")} | {"ts": "dt"}
_OUTPUTS = ("C", "D")  # a model has them, but the game has no use for them


def flat_keys(document: dict[str, Any]) -> dict[str, Any]:
    """Keys may sit under one heading of any name, beside the tables [plant] and [defence]."""
    flat: dict[str, Any] = {}
    for heading in filter(defences.is_heading, list(document)):
        if not isinstance(table := document[heading], dict):
            raise InvalidGameError(f"{heading} must be a table: put its keys under [defence].")
        flat |= {f"{heading.strip()}.{name}": item for name, item in table.items()}
        document = {key: value for key, value in document.items() if key != heading}
    tables = [key for key, value in document.items() if isinstance(value, dict)]
    for key, value in document.items():
        if (
            key in tables
            and key.strip().lower() == "plant"
            and _is_plant(value, len(document) == 1)
        ):
            entries = {f"plant.{name.strip()}": item for name, item in value.items()}
        elif key in tables and len(tables) == len(document) <= 2:
            entries = flat_keys(value)
        else:
            entries = {key.strip(): value}
        if twice := entries.keys() & flat.keys():
            raise InvalidGameError(f"the key {min(twice)!r} is given twice. Keep one.")
        flat |= entries
    return flat


def has_plant(keys: Any) -> bool:
    return any(key.lower().startswith("plant.") or key.strip().lower() == "time" for key in keys)


def canonical_keys(data: dict[str, Any], with_plant: bool) -> dict[str, Any]:
    """With a plant, its keys need no prefix. A value of None is as good as no key."""
    spelled: dict[str, str] = {}
    for key in data:
        if with_plant and key.removeprefix("plant.") in _OUTPUTS:
            continue
        name = _canonical(key.strip(), with_plant)
        if name in spelled:
            raise InvalidGameError(f"{spelled[name]!r} and {key!r} both mean {name}. Keep one.")
        spelled[name] = key
    return {name: data[key] for name, key in spelled.items() if data[key] is not None}


def changed_keys(changes: dict[str, Any], with_plant: bool) -> dict[str, Any]:
    """A model's file may well hold D, but whoever changes D may mean the price."""
    if with_plant and "D" in changes:
        warn("D is taken for the plant's output matrix, and passed over. The takeover cost is d.")
    return canonical_keys(changes, with_plant)


def _is_plant(table: dict[str, Any], alone: bool) -> bool:
    """A lone heading may be called plant, and yet hold a whole game in our own notation."""
    return not (alone and any(key.strip().lower() == "e" for key in table) and "A" not in table)


def _canonical(key: str, with_plant: bool) -> str:
    inside = key.lower().startswith("plant.")
    name = key[6:] if inside else key
    if with_plant and name.lower() == "e":
        raise InvalidGameError(
            "E is ambiguous beside a plant. In a descriptor model it is the mass matrix: call it "
            '`mass`. If it is the discrete dynamics, call it A, with time = "discrete".'
        )
    if with_plant and name != "a" and name.lower() in _PLANT:
        return f"plant.{_PLANT[name.lower()]}"
    if inside and name.lower() == "noise":
        raise InvalidGameError(
            "noise is ambiguous under [plant]. If it is the covariance of one step, move it above "
            f"the line [plant]. If it is the intensity of a continuous noise, call it {INTENSITY}."
        )
    if inside and name.lower() != INTENSITY:
        advice = "It is a key of the game, so move it above the line [plant]. " * (
            name.lower() in _GAME
        )
        raise InvalidGameError(
            f"the plant has no key {name!r:.40}. {advice}Its keys are time, dt, A, B, H, mass and "
            f"{INTENSITY}."
        )
    if name in ("A", "D") or name.lower() not in _GAME:
        raise unknown_key(name)
    return _GAME[name.lower()]
