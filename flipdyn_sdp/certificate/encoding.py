"""A result's document on disk, as JSON or as .npz. Reading changes no number."""

import os
from collections.abc import Mapping
from decimal import Context, Decimal
from typing import Any

import numpy as np

from .. import limits
from .._types import Array, PathLike
from ..errors import InvalidInputError, ResultFileError
from ..storage import decoding
from .break_even import KEY as BREAK_EVEN
from .migrations import FORMAT, migrated

_EXACT_WHOLE = 2**53


def read_document(path: PathLike) -> dict[str, Any]:
    """The file's document, in the present format."""
    if not isinstance(path, str | os.PathLike):
        raise ResultFileError(f"expected the path of a result, not a {type(path).__name__}.")
    try:
        data = decoding.read_bytes(path, limits.RESULT_FILE_BYTES)
        document = (
            _nest(decoding.parse_npz(data, limits.MEMORY_BYTES))
            if decoding.is_zip(data)
            else decoding.parse_json(decoding.decode(data), _exact_number)
        )
        version: Any = document.get("format")
        has_game = "game" in document or BREAK_EVEN in document
        if type(version) is float and version.is_integer() and has_game:
            raise InvalidInputError(
                f"its format is written {version}. Write that, and other counts such as the "
                "horizon, as whole numbers with no point."
            )
        numbered = type(version) is int and version >= 1
        if not numbered or (version <= FORMAT and not has_game):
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
    return migrated(document)


def flatten(value: Any, prefix: str = "") -> dict[str, Any]:
    """An .npz spells document["claims"][0]["x"] as "claims/0/x". It leaves out what is None."""
    if isinstance(value, list) and value and isinstance(value[0], dict):
        value = dict(enumerate(value))
    if not isinstance(value, dict):
        return {} if value is None else {prefix[:-1]: value}
    return {
        k: v for key, item in value.items() for k, v in flatten(item, f"{prefix}{key}/").items()
    }


def _nest(arrays: Mapping[str, Array], depth: int = 0) -> Any:
    if depth > limits.NESTING:
        raise decoding.too_deep()
    groups: dict[str, dict[str, Array]] = {}
    plain = []
    for name, array in arrays.items():
        group, slash, key = name.partition("/")
        if slash:
            groups.setdefault(group, {})[key] = array
            continue
        _require_exact(name, array)
        listed = array.shape in ((), (0,)) or array.dtype.kind == "U"
        plain.append((name, array.tolist() if listed else array))
    table = decoding.unique_keys(
        [*plain, *((key, _nest(g, depth + 1)) for key, g in groups.items())]
    )
    numbers = [str(i) for i in range(len(table))]
    return [table[i] for i in numbers] if depth and table.keys() == set(numbers) else table


def _exact_number(text: str) -> int | float:
    """A JSON numeral, if it spells a double: that double's value, to the digits that it gives."""
    value = float(text)
    if repr(value) == text:
        return value
    try:
        given = Decimal(text)
        if text.lstrip("-").isdecimal():
            if given == Decimal(value):
                return int(value) if abs(value) <= _EXACT_WHOLE else value
        elif given in (
            Decimal(repr(value)),
            Context(len(given.as_tuple().digits)).create_decimal(value),
        ):
            return value
    except ArithmeticError:  # an exponent beyond even Decimal's range
        pass
    raise _inexact(f"{text:.40}")


def _require_exact(name: str, array: Array) -> None:
    """The same for an array of long integers or long floats."""
    if array.dtype.kind in "iu" and array.dtype.itemsize > 4:
        values = array[(array > _EXACT_WHOLE) | (array.astype(float) < -_EXACT_WHOLE / 2)].tolist()
        if any(value != float(value) for value in values):
            raise _inexact(f"an entry of {name}")
    elif array.dtype.kind == "f" and array.dtype.itemsize > 8:
        with np.errstate(all="ignore"):
            if not np.array_equal(array.astype(float), array, equal_nan=True):
                raise _inexact(f"an entry of {name}")


def _inexact(what: str) -> InvalidInputError:
    return InvalidInputError(
        f"{what} is a number that a double cannot hold exactly, so a proof would be about another "
        "number. Write the result again from doubles."
    )
