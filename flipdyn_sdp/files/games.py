"""Game files: TOML, JSON, .mat and .npz."""

import os
import re
import tomllib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from .. import limits
from .._types import PathLike
from ..bounds.result import Bounds
from ..errors import InvalidGameError, InvalidInputError, LimitError
from ..model import fields
from ..model.game import Game, from_keywords, require_game, require_keys
from . import matlab, raw, spellings
from .atomic import atomic_write, check_target
from .jsontext import json_pieces
from .results import load, looks_like_result
from .template import game_toml

SUFFIXES = (".toml", ".json", ".mat", ".npz")
# Strings and comments come first, so that only a bare 1.0D-3 reaches the group.
_FORTRAN = re.compile(
    r""""[^"\n]*"|'[^'\n]*'|#.*|(?<![\w.])([0-9]+(?:\.[0-9]+)?)[dD](?=[-+]?[0-9])"""
)
_LIST_OF_ROWS = re.compile(r"\s*\[\s*\[")
_CSV_NAME = re.compile(r"""["']([^"'\n]+\.csv)["']""", re.IGNORECASE)


class ResultNotGame(InvalidGameError):
    """A result was given where a game was expected."""


def load_game(path: PathLike) -> Game:
    """Read a .toml, .json, .mat or .npz file whose keys are the keywords of `Game`.

    In a text file a matrix may also be a MATLAB literal, or the path of a CSV file.
    """
    if not isinstance(path, str | os.PathLike):
        raise InvalidGameError(f"expected the path of a game, not a {type(path).__name__}.")
    path = Path(path)
    suffix = path.suffix.lower()
    with raw.about(str(path)):
        if suffix not in SUFFIXES:
            raise InvalidGameError(f"a game file's name must end in {', '.join(SUFFIXES)}.")
        data = spellings.canonical_keys(_document(path, suffix))
        require_keys(data)
        data, matrices = (
            (data, []) if suffix == ".npz" else spellings.read_strings(data, path.parent)
        )
        L = fields.horizon(data["horizon"])
        if suffix == ".mat":
            matrices = list(data)
            data = {name: matlab.time_first(value, L) for name, value in data.items()}
        if "E" in matrices:
            data["E"] = spellings.unpad("E", data["E"], 0, L)
        n = fields.dynamics(data["E"], L).shape[-1]
        return from_keywords(
            data | {name: spellings.unpad(name, data[name], n, L) for name in matrices}
        )


def load_game_or_result(path: PathLike) -> Game | Bounds:
    try:
        return load_game(path)
    except ResultNotGame:
        return load(path)
    except LimitError:
        # Results may be larger than games.
        if Path(path).stat().st_size > limits.GAME_FILE_BYTES and looks_like_result(path):
            return load(path)
        raise


def with_changes(game: Game, changes: dict[str, str]) -> Game:
    """The game with some keys set from text, spelled as in a game file."""
    data = spellings.canonical_keys(changes)
    for name, text in data.items():
        if _LIST_OF_ROWS.match(text):
            with raw.about(name):
                data[name] = _toml(f"rows = {text}")["rows"]
    data, matrices = spellings.read_strings(data, Path())
    L = fields.horizon(data.get("horizon", game.horizon))
    data |= {name: spellings.unpad(name, data[name], game.n, L) for name in matrices}
    return game.replace(**data) if data else game


def sources(path: Path) -> list[Path]:
    """The file, and the CSV files that it names."""
    named: list[Path] = []
    if path.suffix.lower() in (".toml", ".json") and path.stat().st_size <= limits.GAME_FILE_BYTES:
        with raw.about(str(path)):
            text = raw.decode(raw.read_bytes(path, limits.GAME_FILE_BYTES))
        named = [spellings.beside(path.parent, name) for name in _CSV_NAME.findall(text)]
    return [path, *filter(raw.is_file, named)]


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


def _document(path: Path, suffix: str) -> dict[str, Any]:
    data = raw.read_bytes(path, limits.GAME_FILE_BYTES)
    if suffix == ".mat":
        return matlab.parse_mat(data)
    if suffix == ".npz":
        document = raw.parse_npz(data, limits.GAME_ARRAY_BYTES)
    else:
        document = _text(raw.decode(data), raw.parse_json if suffix == ".json" else _toml)
    if {"format", "K", "lower"} <= document.keys():
        raise ResultNotGame("it is a result, not a game. Its game is load(path).game.")
    if len(document) == 1 and isinstance(inner := next(iter(document.values())), dict):
        return inner
    return document


def _text(text: str, parse: Callable[[str], dict[str, Any]]) -> dict[str, Any]:
    try:
        return parse(text)
    except LimitError:
        raise
    except InvalidInputError:
        return parse(_FORTRAN.sub(lambda match: f"{match[1]}e" if match[1] else match[0], text))


def _toml(text: str) -> dict[str, Any]:
    try:
        document = tomllib.loads(text)
    except RecursionError:
        raise raw.too_deep() from None
    except ValueError as error:
        raise InvalidInputError(
            f"it is not valid TOML: {error}. Give each key once, write decimals as 0.5, and put "
            "MATLAB literals and paths in single quotes."
        ) from None
    raw.check_nesting(document)
    return document
