"""The structure of a .mat file, checked before SciPy sees it.

SciPy's compiled reader trusts the type codes and counts in a file, so one damaged byte can crash
the process. The layout is that of MathWorks' "MAT-File Format". Like SciPy, we find a variable's
end from its parts, as Octave overstates the size of a small array of characters.
"""

import io
import math
import struct
import zlib
from collections.abc import Iterator

from .. import limits

_MATRIX, _COMPRESSED = 14, 15
_NUMBERS = (1, 2, 3, 4, 5, 6, 7, 9, 12, 13)  # type codes
_TEXT = (1, 2, 4, 16, 17, 18)
_CELL, _STRUCT, _OBJECT, _CHAR, _SPARSE, _FUNCTION, _OPAQUE = 1, 2, 3, 4, 5, 16, 17
_COMPLEX = 0x800


def sound_variables(data: bytes) -> Iterator[tuple[str, bytes | None]]:
    """Each variable's name, and a file that holds it alone, or None if it is not safe to read.

    Raises ValueError, or an error of struct or zlib, if the variables cannot be told apart.
    """
    _require(data[126:128] in (b"IM", b"MI"), "its header is not whole")
    order, start, total = "<" if data[126:128] == b"IM" else ">", 128, 0
    while start < len(data):
        kind, size = struct.unpack_from(f"{order}II", data, start)
        end = start + 8 + size
        element = data[start:end]
        if kind == _COMPRESSED:
            size = struct.unpack(f"{order}II", zlib.decompressobj().decompress(element[8:], 8))[1]
            limits.require_unpacked(total + size, limits.GAME_ARRAY_BYTES)
            element = (stream := zlib.decompressobj()).decompress(element[8:], size + 16)
            _require(stream.eof, "a compressed variable is not whole")
        limits.require_unpacked(total := total + size, limits.GAME_ARRAY_BYTES)
        walk = _Walk(element, order)
        try:
            walk.matrix(0)
        except (ValueError, struct.error):
            if walk.name is None or end > len(data):
                raise
            yield walk.name, None
        else:
            yield walk.name or "", data[:128] + element[: walk.tell()]
            end = end if kind == _COMPRESSED else start + walk.tell()
        start = end


class _Walk(io.BytesIO):
    """One variable, part by part."""

    def __init__(self, element: bytes, order: str) -> None:
        super().__init__(element)
        self.order, self.size = order, len(element)
        self.name: str | None = None

    def integers(self, data: bytes) -> tuple[int, ...]:
        return struct.unpack(f"{self.order}{len(data) // 4}i", data)

    def part(self, codes: tuple[int, ...] = _NUMBERS + _TEXT) -> bytes:
        (word,) = self.integers(self.read(4))
        small = word >> 16  # up to four bytes share the tag's own eight
        (size,) = (small,) if small else self.integers(self.read(4))
        _require(word & 0xFFFF in codes and 0 <= small <= 4, "a type is damaged")
        _require(len(data := self.read(size)) == size, "a variable runs past the end")
        self.read(-self.tell() % 8)
        return data

    def matrix(self, depth: int) -> None:
        kind, size = self.integers(self.read(8))
        _require(kind == _MATRIX and depth < 64, "a variable's tag is damaged")
        if not size:
            return
        flags, _ = self.integers(self.part())
        category = flags & 0xFF
        shape = (1, 1) if category == _OPAQUE else self.integers(self.part())
        name, count = self.part().decode("latin-1"), math.prod(shape)
        self.name = self.name if depth else name
        _require(2 <= len(shape) <= 32 and min(shape) >= 0, "a shape is damaged")
        _require(category == _SPARSE or count <= self.size + 2**16, "a shape is damaged")
        for _ in range(self.children(category, count, 2 if flags & _COMPLEX else 1)):
            self.matrix(depth + 1)

    def children(self, category: int, count: int, numbers: int) -> int:
        """Pass the matrix's own parts, and say how many matrices follow inside it."""
        _require(0 < category <= _OPAQUE, "a variable's class is unknown")
        for _ in range({_OBJECT: 1, _OPAQUE: 2}.get(category, 0)):
            self.part()  # the names of its class
        if category in (_STRUCT, _OBJECT):
            (width,), names = self.integers(self.part()), self.part()
            _require(width > 0 or not names, "a struct is damaged")
            return count * (len(names) // max(width, 1))
        if category in (_CELL, _FUNCTION, _OPAQUE):
            return count if category == _CELL else 1
        for _ in range({_CHAR: 1, _SPARSE: 2 + numbers}.get(category, numbers)):
            self.part(_TEXT if category == _CHAR else _NUMBERS)
        return 0


def _require(condition: bool, fault: str) -> None:
    if not condition:
        raise ValueError(fault)
