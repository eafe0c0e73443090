"""A game's keys as a file gives them, before they are checked, and the game that they describe."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InvalidGameError, warn
from ..game import fields
from ..game.game import REQUIRED, WEIGHTS, Game, from_keywords, require_keys, with_changes
from ..game.sampling import discrete_plant
from . import defences, keys, spellings
from .template import shortest
from .values import STRING_OBJECT, Matrix, require_numeric

_TEXTS = ("plant.time", "noise_law")


@dataclass(frozen=True, eq=False, repr=False)
class Description:
    """`values` has canonical keys, and every file that they name has been read.

    `defence_values` are those of the table [defence].
    """

    values: dict[str, Any]
    defence_values: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def read(cls, data: dict[str, Any], folder: Path, changes: dict[str, Any]) -> "Description":
        """Paths start from `folder`, but those in `changes` from the present one."""
        (data, deployed), (changes, redeployed) = defences.split(data), defences.split(changes)
        with_plant = keys.has_plant([*data, *changes])
        changed = keys.changed_keys(changes, with_plant)
        merged = with_changes(keys.canonical_keys(data, with_plant), changed)
        own = {name: value for name, value in merged.items() if name not in changed}
        for name, value in changed.items():
            changed[name] = spellings.typed_value(value) if isinstance(value, str) else value
        values = _read_values(own, folder) | _read_values(changed, Path())
        return cls(values, defences.read(deployed, folder, redeployed))

    @classmethod
    def of(cls, game: Game, changes: dict[str, Any]) -> "Description":
        """A weight that is a multiple of I stays one, whatever the changes do to its size."""
        data = game.keywords()
        resized = {name: shortest(name, data[name]) for name in data if name in WEIGHTS}
        return cls.read(data | {k: v for k, v in resized.items() if not v.ndim}, Path(), changes)

    def defence(self, game: Game) -> defences.GivenDefence:
        return defences.build(self.defence_values, game)

    def game(self, **changes: Any) -> Game:
        """`changes` are plain values, under canonical keys."""
        values = with_changes(self.values, changes)
        data = {name: value for name, value in values.items() if "." not in name}
        plant = {name[6:]: values[name] for name in values.keys() - data.keys()}
        require_keys(data | dict.fromkeys("EBH" if plant else ""))
        L = fields.horizon(spellings.plain("horizon", data["horizon"], 0))
        stated = data.get("sampling_time")
        data |= _plant(plant, data, L) if plant else {}
        if stated is not None and "dt" in plant and not np.array_equal(stated, plant["dt"]):
            warn("sampling_time is ignored, since the plant has a dt. To sample again, change dt.")
        data["E"] = spellings.plain("E", data["E"], L)
        scalar = fields.dynamics(data["E"], L).shape[-1] == 1
        return from_keywords(_plain(data, scalar, L))


def lacks_costs(data: dict[str, Any]) -> bool:
    """Whether these keys look like a model alone: matrices of the plant, and none of the game."""
    named = {key.lower() for key in data} & {"g0", "g1", "horizon"}
    return not named and not all(name in data for name in REQUIRED)


def _read_values(data: dict[str, Any], folder: Path) -> dict[str, Any]:
    texts = {name: _word(value) for name, value in data.items() if name in _TEXTS}
    rest = {name: value for name, value in data.items() if name not in texts}
    for name, value in data.items():
        if value is STRING_OBJECT or (name in rest and not isinstance(value, str)):
            require_numeric(name, value)
    return spellings.read_strings(rest, folder) | texts


def _word(value: Any) -> Any:
    """A shell may leave the quotes on."""
    return value.strip().strip("\"'").lower() if isinstance(value, str) else value


def _plain(data: dict[str, Any], scalar: bool, L: int) -> dict[str, Any]:
    plain = {}
    for name, value in data.items():
        is_row: bool | None = False
        if scalar and name in ("B", "H"):
            # A full matrix as the cost settles whether a row lists inputs or stages.
            cost = data["M" if name == "B" else "N"]
            is_row = (isinstance(cost, Matrix) and cost.array.shape[:2] == (L, L)) or None
        plain[name] = spellings.plain(name, value, L, is_row=is_row)
    return plain


def _plant(plant: dict[str, Any], game: dict[str, Any], L: int) -> dict[str, Any]:
    time = plant.get("time")
    if not isinstance(time, str) or time not in ("continuous", "discrete"):
        raise InvalidGameError(
            'is the plant continuous or discrete? That is never guessed: give time = "continuous" '
            'with the sampling time dt, or time = "discrete".'
        )
    if missing := [
        name for name in ("A", "B", "dt")[: 2 + (time == "continuous")] if name not in plant
    ]:
        raise InvalidGameError(
            f"the {time} plant lacks {' and '.join(missing)}. Add that under [plant], or by --set."
        )
    A = spellings.plain("A", plant["A"], L)
    scalar = fields.real_array("A", A).shape[-1:] in ((), (1,))
    given = _plain({"M": game["M"], "N": game["N"]} | plant, scalar, L)
    dt = fields.sampling_time("dt", given.get("dt"))
    continuous = time == "continuous"
    return discrete_plant(
        A, given["B"], given.get("H"), dt, continuous=continuous, mass=given.get("mass")
    )
