"""Access to a document's keys that checks their types and shapes."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._types import Array
from ..errors import ResultFileError

# A table with one of these keys stands for a stack of matrices. Each entry below the diagonal is
# this multiple of its mirror image.
HALF = "upper_triangles"
HALVES = {HALF: 1, "skew_triangles": -1}
Shape = tuple[int | None, ...]  # None is any length


class Malformed(ResultFileError):
    """The file is a result, but its parts do not fit together."""


class Fields:
    """One table of a document. It notes the keys that nothing asked for."""

    def __init__(self, table: Any, place: str = "") -> None:
        if not isinstance(table, Mapping):
            raise Malformed(f"{place.rstrip('.')} must be a table of keys and values")
        self.table, self.place = table, place
        self._asked: set[str] = set()
        self._children: list[Fields] = []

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

    def part(self, key: str) -> "Fields":
        self._children.append(Fields(self[key], f"{self.place}{key}."))
        return self._children[-1]

    def parts(self, key: str) -> list["Fields"]:
        if not isinstance(tables := self[key], list):
            raise self.fault(key, "must be a list")
        parts = [Fields(table, f"{self.place}{key}[{i}].") for i, table in enumerate(tables)]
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

    def floats(self, key: str, *shapes: Shape, null: float = np.nan) -> Array:
        """An array in one of the shapes. JSON has no NaN or ∞, so `null` says what null means."""
        value = self[key]
        half = next(iter(value)) if isinstance(value, Mapping) and len(value) == 1 else None
        array = (
            _whole(_as_floats(value[half]), HALVES[half]) if half in HALVES else _as_floats(value)
        )
        if array is None:
            raise self.fault(key, "is not a rectangular array of numbers")
        if array.shape == (0,) and shapes and shapes[0][:1] in ((0,), (None,)):
            array = array.reshape(0, *(size or 0 for size in shapes[0][1:]))
        if shapes and not any(_fits(array.shape, shape) for shape in shapes):
            wanted = " or ".join(map(str, shapes)).replace("None", "any")
            raise self.fault(key, f"has shape {array.shape}, not {wanted}")
        return array if np.isnan(null) else np.where(np.isnan(array), null, array)

    def optional(self, key: str, *shapes: Shape) -> Array | None:
        return self.floats(key, *shapes) if key in self else None

    def number(self, key: str, null: float = np.nan) -> float:
        return float(self.floats(key, (), null=null))

    def indices(self, key: str, shape: Shape, least: Any, most: Any) -> Array:
        array = self.floats(key, shape)
        if ((array != np.floor(array)) | (array < least) | (array > most)).any():
            raise self.fault(key, "has an index that is out of range")
        return array.astype(np.intp)


def halved(matrices: Array) -> Any:
    """What `Fields.floats` reads back as these matrices: half of each, if that says it all."""
    rows, columns = np.triu_indices(matrices.shape[-1])
    upper, lower = matrices[..., rows, columns], matrices[..., columns, rows]
    for key, sign in HALVES.items() if matrices.size else ():
        if np.array_equal(upper, np.where(rows == columns, lower, sign * lower)):
            return {key: upper}
    return matrices


def _whole(triangles: Array | None, sign: int) -> Array | None:
    if triangles is None or not triangles.ndim:
        return None
    n = math.isqrt(2 * triangles.shape[-1])
    if n * (n + 1) != 2 * triangles.shape[-1]:
        return None
    places = np.zeros((n, n), dtype=np.intp)
    places[np.triu_indices(n)] = np.arange(triangles.shape[-1])
    matrices = triangles.take(np.maximum(places, places.T), axis=-1)
    return matrices if sign > 0 else np.where(np.tri(n, k=-1, dtype=bool), 0.0 - matrices, matrices)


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
