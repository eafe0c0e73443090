"""Game files: TOML, JSON, .mat and .npz."""

import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from .. import limits
from .._types import PathLike
from ..errors import InvalidGameError, InvalidInputError, LimitError
from ..game.game import Game, require_game
from ..storage import decoding
from ..storage.atomic import atomic_write, check_target
from ..storage.jsontext import json_pieces
from . import keys, matlab, spellings
from .defences import GivenDefence
from .description import Description, lacks_costs
from .formats import read_contents
from .template import game_toml, model_advice
from .values import dotted, require_numeric

SUFFIXES = (".toml", ".json", ".mat", ".npz")
_MODEL_SUFFIXES = (".npy", ".mtx", ".csv", ".txt")
# Strings and comments come first, so that only a bare 1.0D-3 reaches the group.
_FORTRAN = re.compile(
    r""""[^"\n]*"|'[^'\n]*'|#.*|(?<![\w.])([0-9]+(?:\.[0-9]+)?)[dD](?=[-+]?[0-9])"""
)


class ResultNotGame(InvalidGameError):
    """A result was given where a game was expected."""


def load_game(path: PathLike, **changes: Any) -> Game:
    """Read a game from a .toml, .json, .mat or .npz file.

    Its keys are the keywords of `Game`. In place of E, B and H it may have a table `plant`, with
    `time` ("continuous" or "discrete"), `dt`, `A`, `B`, and optionally `H`, `mass` and
    `noise_intensity`. A matrix may be a MATLAB literal, the path of a file, or "FILE:VARIABLE".

    Args:
        changes: keys that replace or add to the file's own, before any is checked: `dt=0.05`.
    """
    description = describe(_path(path), changes)
    with decoding.about(str(path)):
        return description.game()


def load_defence(path: PathLike, **changes: Any) -> GivenDefence:
    """Read a game file's table `defence`, as the pair (K, takeovers) for `audit` or `saddle`.

    Args:
        changes: as for `load_game`. An LQG controller is designed for the changed game.
    """
    description = describe(_path(path), changes)
    with decoding.about(str(path)):
        if not description.defence_values:
            raise InvalidGameError(
                "it has no table [defence]. Add one with a gain K or a controller, and a rule such "
                "as clock = 0.3."
            )
        return description.defence(description.game())


def describe(path: Path, changes: dict[str, Any]) -> Description:
    with decoding.about(str(path)):
        data = _keys_in(path)
        if lacks_costs(data | changes) and not keys.has_plant(data):
            raise InvalidGameError(model_advice(path.name, dotted(_document(path))))
        return Description.read(data, path.parent, changes)


def sources(path: Path) -> list[Path]:
    """The file, and those that it names."""
    try:
        strings = _strings(list(_keys_in(path).values()))
    except InvalidInputError:  # a result, or a fault that reading it will report
        strings = []
    places = (spellings.locate(text, path.parent) for text in strings)
    return [path, *(place[0] for place in places if place)]


def save_game(game: Game, path: PathLike) -> None:
    """Write a game that `load_game` reads back exactly. A .toml file explains each key."""
    require_game(game)
    suffix = check_target(path, SUFFIXES).suffix.lower()
    with atomic_write(path) as stream:
        if suffix == ".toml":
            stream.write(game_toml(game).encode())
        elif suffix == ".json":
            stream.writelines(json_pieces(game.keywords()))
        elif suffix == ".npz":
            np.savez(stream, **game.keywords())
        else:
            matlab.write_mat(stream, game.keywords())


def _path(path: Any) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise InvalidGameError(f"expected the path of a game, not a {type(path).__name__}.")
    return Path(path)


def _keys_in(path: Path) -> dict[str, Any]:
    document = _document(path)
    if {"format", "K", "lower_lines"} <= document.keys():
        raise ResultNotGame("it is a result, not a game. Its game is load(path).game.")
    if {"format", "break_even"} <= document.keys():
        raise InvalidInputError(
            "it is a break-even, which has two games. `flipdyn verify` takes it, and "
            "load(path).at_low and .at_high are its results."
        )
    if {"game", "K", "W"} <= document.keys():
        raise InvalidInputError(
            "it is an export for MATLAB, which cannot be loaded back. Use the game's own file, "
            "or a result saved as .json or .npz."
        )
    data = keys.flat_keys(document)
    for name, value in data.items() if path.suffix.lower() == ".mat" else ():
        if name in ("E", "B", "H"):
            require_numeric(name, value)
    return data


def _document(path: Path) -> dict[str, Any]:
    suffix = path.suffix.lower()
    if suffix in (".toml", ".json"):
        text = decoding.decode(decoding.read_bytes(path, limits.GAME_FILE_BYTES))
        return _text(text, decoding.parse_json if suffix == ".json" else decoding.parse_toml)
    if suffix not in SUFFIXES + _MODEL_SUFFIXES:
        raise InvalidGameError(
            f"a game file's name must end in {', '.join(SUFFIXES)}. If this one holds a matrix, "
            f'name it in a game file, as E = "{path.name}". `flipdyn example` prints one.'
        )
    if not isinstance(contents := read_contents(path), dict):
        raise InvalidGameError(model_advice(path.name, {}))
    return contents


def _strings(value: Any) -> list[str]:
    if isinstance(value, list):
        return [text for item in value if not isinstance(item, float) for text in _strings(item)]
    return [value] if isinstance(value, str) else []


def _text(text: str, parse: Callable[[str], dict[str, Any]]) -> dict[str, Any]:
    try:
        return parse(text)
    except LimitError:
        raise
    except InvalidInputError:
        return parse(_FORTRAN.sub(lambda match: f"{match[1]}e" if match[1] else match[0], text))
