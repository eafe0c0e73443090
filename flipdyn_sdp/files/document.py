"""The result format as a plain document: a dict of arrays, with the shapes that it must have.

`load` and the checker both start from here, so they see the same numbers. No numerics.
"""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from .. import limits
from .._types import Array, PathLike
from ..errors import InvalidInputError, ResultFileError
from . import raw

FORMAT = 1
REGIMES = ("mixed", "idle", "adversary_takes", "defender_takes", "split", "boundary")
SOLUTION_KEYS = ("P", "eta", "regime")


class Malformed(ResultFileError):
    """The file is a result, but its parts do not fit together."""


def read_document(path: PathLike) -> dict[str, Any]:
    if not isinstance(path, str | os.PathLike):
        raise ResultFileError(f"expected the path of a result, not a {type(path).__name__}.")
    try:
        data = raw.read_bytes(path, limits.RESULT_FILE_BYTES)
        document = (
            _nest(raw.parse_npz(data, limits.MEMORY_BYTES))
            if raw.is_zip(data)
            else raw.parse_json(raw.decode(data))
        )
        version: Any = document.get("format")
        numbered = type(version) is int and version >= 1
        if not numbered or (version <= FORMAT and "game" not in document):
            raise InvalidInputError("it has no format number and game, so it is not a result.")
    except InvalidInputError as error:
        raise ResultFileError(
            f"{path}: {error} A result is the .json or .npz file that `flipdyn solve -o` or "
            "save writes."
        ) from None
    if version > FORMAT:
        raise ResultFileError(
            f"{path} has format {version}, newer than this release's {FORMAT}. Upgrade flipdyn_sdp."
        )
    return document


def _nest(arrays: Mapping[str, Array]) -> dict[str, Any]:
    """An .npz spells document["game"]["E"] as "game/E"."""
    groups: dict[str, Any] = {}
    plain = []
    for name, array in arrays.items():
        value = array.tolist() if array.ndim == 0 or array.dtype.kind == "U" else array
        group, slash, key = name.partition("/")
        if slash:
            groups.setdefault(group, {})[key] = value
        else:
            plain.append((name, value))
    return raw.unique_keys([*plain, *groups.items()])


def typed(document: Mapping[str, Any]) -> dict[str, Any]:
    """The document with each part a float array of the right shape. Raises `Malformed`."""
    game = document["game"]
    L = game.get("horizon") if isinstance(game, dict) else None
    if type(L) is not int or L < 1:
        raise Malformed("game.horizon must be a positive whole number")
    n, m, p = (max((_floats(game, name).shape or (0,))[-1], 1) for name in ("E", "B", "H"))
    staged = {"E": (n, n), "B": (n, m), "H": (n, p), "G0": (n, n), "G1": (n, n), "M": (m, m)}
    staged |= {"N": (p, p)}
    shapes: dict[str, list[tuple[int, ...]]] = {name: [s, (L, *s)] for name, s in staged.items()}
    shapes |= {"a": [(), (L,)], "d": [(), (L,)]}
    optional: dict[str, list[tuple[int, ...]]] = {
        "G0_final": [(n, n)],
        "G1_final": [(n, n)],
        "x0": [(n,)],
    }
    shapes |= {name: shape for name, shape in optional.items() if game.get(name) is not None}
    if unknown := game.keys() - shapes.keys() - optional.keys() - {"horizon"}:
        raise Malformed(f"the game has the unknown key {min(unknown)!r}")
    result: dict[str, Any] = {name: shaped(game, name, *shapes[name]) for name in shapes}
    result = {"game": {**result, "horizon": L}}

    result["K"], result["W"] = shaped(document, "K", (L, m, n)), shaped(document, "W", (L, p, n))
    for side in ("lower", "upper"):
        result[side] = shaped(document, side, (2, L + 1, n, n))
        result[f"{side}_lines"] = shaped(document, f"{side}_lines", (2, L, 2))
        result[f"{side}_spectrum"] = shaped(document, f"{side}_spectrum", (L, 2))
    if any(key in document for key in SOLUTION_KEYS):
        result["P"] = shaped(document, "P", (2, L + 1, n, n))
        result["eta"] = shaped(document, "eta", (L, 2), gaps=True)
        labels = result["regime"] = document.get("regime")
        if (
            not isinstance(labels, list)
            or len(labels) != L
            or any(r not in REGIMES for r in labels)
        ):
            raise Malformed(f"regime must list {L} labels from {', '.join(REGIMES)}")
    return result


def shaped(
    part: Mapping[str, Any], name: str, *shapes: tuple[int, ...], gaps: bool = False
) -> Array:
    """`part[name]`, in one of the shapes. It must be finite, though `gaps` allows NaN."""
    array = _floats(part, name)
    if array.shape not in shapes:
        raise Malformed(f"{name} has shape {array.shape}, not {' or '.join(map(str, shapes))}")
    if np.isinf(array).any() or (not gaps and np.isnan(array).any()):
        raise Malformed(f"{name} has entries that are missing or not finite")
    return array


def _floats(part: Mapping[str, Any], name: str) -> Array:
    if name not in part:
        raise Malformed(f"{name} is missing")
    try:
        array = np.asarray(part[name])
        numeric = array.dtype.kind in "fiu" or (
            array.dtype.kind == "O"
            and all(v is None or type(v) in (int, float) for v in array.flat)
        )
        if numeric:
            return array.astype(float, copy=False)
    except (ValueError, OverflowError):
        pass
    raise Malformed(f"{name} is not a rectangular array of numbers")
