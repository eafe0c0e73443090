"""Checked access to the parts of a result: right shapes, and no number changed by reading it."""

from collections.abc import Mapping
from decimal import Context, Decimal
from typing import Any

import numpy as np

from .._types import Array
from ..errors import InvalidInputError, ResultFileError

Shape = tuple[int | None, ...]  # None is any length
_EXACT_WHOLE = 2**53


class Malformed(ResultFileError):
    """The file is a result, but its parts do not fit together."""


class Part:
    """One table of a document. It notes the keys that nothing asked for."""

    def __init__(self, table: Any, place: str = "") -> None:
        if not isinstance(table, Mapping):
            raise Malformed(f"{place.rstrip('.')} must be a table of keys and values")
        self.table, self.place = table, place
        self._asked: set[str] = set()
        self._children: list[Part] = []

    def __contains__(self, key: str) -> bool:
        self._asked.add(key)
        return self.table.get(key) is not None

    def __getitem__(self, key: str) -> Any:
        if key not in self.table:
            raise self.fault(key, "is missing")
        self._asked.add(key)
        return self.table[key]

    def fault(self, key: str, complaint: str) -> Malformed:
        return Malformed(f"{self.place}{key} {complaint}")

    def unread(self) -> list[str]:
        # Escaped, so that a key cannot write lines of its own into a report.
        own = [
            self.place + ascii(str(key))[1:-1][:60] for key in self.table if key not in self._asked
        ]
        return own + [key for child in self._children for key in child.unread()]

    def part(self, key: str) -> "Part":
        self._children.append(Part(self[key], f"{self.place}{key}."))
        return self._children[-1]

    def parts(self, key: str) -> list["Part"]:
        if not isinstance(tables := self[key], list):
            raise self.fault(key, "must be a list")
        parts = [Part(table, f"{self.place}{key}[{i}].") for i, table in enumerate(tables)]
        self._children += parts
        return parts

    def choice(self, key: str, options: tuple[Any, ...]) -> Any:
        if type(self[key]) is not type(options[0]) or self[key] not in options:
            raise self.fault(key, f"must be {' or '.join(map(str, options))}")
        return self[key]

    def whole(self, key: str, least: int, most: int) -> int:
        if type(value := self[key]) is not int or not least <= value <= most:
            raise self.fault(key, f"must be a whole number from {least} to {most}")
        return value

    def floats(self, key: str, *shapes: Shape, missing: float | None = None) -> Array:
        """An array in one of the shapes. It is finite, unless null may stand for `missing`."""
        array = _as_floats(self[key])
        if array is None:
            raise self.fault(key, "is not a rectangular array of numbers")
        if array.shape == (0,) and shapes and shapes[0][:1] in ((0,), (None,)):
            array = array.reshape(0, *(size or 0 for size in shapes[0][1:]))
        if shapes and not any(_fits(array.shape, shape) for shape in shapes):
            wanted = " or ".join(map(str, shapes)).replace("None", "any")
            raise self.fault(key, f"has shape {array.shape}, not {wanted}")
        if np.isfinite(array).all():
            return array
        if missing is None or (np.isinf(array) & (array != missing)).any():
            raise self.fault(key, "has entries that are missing or not finite")
        return np.where(np.isnan(array), missing, array)

    def indices(self, key: str, shape: Shape, least: Any, most: Any) -> Array:
        array = self.floats(key, shape)
        if ((array != np.floor(array)) | (array < least) | (array > most)).any():
            raise self.fault(key, "has an index that is out of range")
        return array.astype(np.intp)

    def symmetric(self, key: str, *shapes: Shape, missing: float | None = None) -> Array:
        stack = self.floats(key, *shapes, missing=missing)
        for index in np.argwhere((stack != stack.mT).any(axis=(-2, -1)))[:1]:
            stage = f"stage {index[-1]}: " if len(index) else ""
            raise Malformed(f"{stage}{self.place.removeprefix('game.')}{key} is not symmetric")
        return stack


def exact_number(text: str) -> int | float:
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


def require_exact(name: str, array: Array) -> None:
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


def _fits(actual: tuple[int, ...], shape: Shape) -> bool:
    pairs = zip(actual, shape, strict=False)
    return len(actual) == len(shape) and all(wanted in (None, size) for size, wanted in pairs)


def _as_floats(value: Any) -> Array | None:
    if isinstance(value, np.ndarray):
        return value.astype(float, copy=False) if value.dtype.kind in "fiu" else None
    try:
        entries = np.array(value, dtype=object)
        if set(map(type, entries.flat)) <= {int, float, np.float64, type(None)}:
            return entries.astype(float)
    except ValueError:
        pass
    return None
