"""The structure of a .mat file, checked before SciPy sees it.

SciPy's compiled reader trusts the type codes and counts in a file, so one damaged byte can crash
the process. The layout is that of MathWorks' "MAT-File Format".
"""

import math
import struct
import zlib
from collections.abc import Iterator

from .. import limits

_MATRIX, _COMPRESSED = 14, 15
_WIDTHS = {1: 1, 2: 1, 3: 2, 4: 2, 5: 4, 6: 4, 7: 4, 9: 8, 12: 8, 13: 8}  # bytes, by type code
_WIDTHS_4 = (8, 4, 4, 2, 2, 1)
_TEXT = (1, 2, 4, 16, 17, 18)
_CELL, _STRUCT, _OBJECT, _CHAR, _SPARSE, _FUNCTION, _OPAQUE = 1, 2, 3, 4, 5, 16, 17
_COMPLEX = 0x800
_Element = tuple[int, memoryview]


def check_structure(data: bytes) -> None:
    """Raises ValueError, or an error of struct or zlib, unless every element fits its place."""
    if 0 in data[:4]:
        return _check_version_4(data)
    order = {b"IM": "<", b"MI": ">"}.get(data[126:128])
    _require(order is not None, "its header is not whole")
    total = 0
    for kind, body in _elements(memoryview(data)[128:], str(order), padded=False):
        if kind == _COMPRESSED:
            size = struct.unpack(f"{order}II", zlib.decompressobj().decompress(body, 8))[1]
            limits.require_unpacked(total + size, limits.GAME_ARRAY_BYTES)
            unpacked = zlib.decompressobj().decompress(body, size + 16)
            ((kind, body),) = _elements(memoryview(unpacked), str(order))
        total += len(body)
        limits.require_unpacked(total, limits.GAME_ARRAY_BYTES)
        _check_matrix((kind, body), str(order), 0)


def _check_version_4(data: bytes) -> None:
    """SciPy would read VAX or Cray numbers as IEEE ones, with only a warning."""
    order, position = "<" if data[2:4] == b"\0\0" else ">", 0
    while position < len(data):
        kind, rows, columns, is_complex, name = struct.unpack_from(f"{order}5I", data, position)
        _require(kind // 1000 == (order == ">"), "its numbers are not IEEE")
        entry = _WIDTHS_4[kind % 100 // 10] * (1 + bool(is_complex))
        position += 20 + name + rows * columns * entry


def _elements(data: memoryview, order: str, padded: bool = True) -> Iterator[_Element]:
    position = 0
    while position < len(data):
        kind, size = struct.unpack_from(f"{order}II", data, position)
        if small := kind >> 16:  # up to four bytes share the tag's own eight
            _require(small <= 4, "a tag is damaged")
            yield kind & 0xFFFF, data[position + 4 : position + 4 + small]
            position += 8
        else:
            _require(position + 8 + size <= len(data), "a variable runs past the end")
            yield kind, data[position + 8 : position + 8 + size]
            position += 8 + size + (-size % 8 if padded else 0)


def _check_matrix(element: _Element, order: str, depth: int) -> None:
    kind, body = element
    _require(kind == _MATRIX and depth < 64, "a variable's tag is damaged")
    if not body:
        return
    (_, flags), *parts = _elements(body, order)
    word, _ = struct.unpack(f"{order}II", flags)
    category, numbers = word & 0xFF, 2 if word & _COMPLEX else 1
    if category == _OPAQUE:
        labels, children, expected = parts[:3], parts[3:], 1
    else:
        (_, dimensions), name, *parts = parts
        shape = struct.unpack(f"{order}{len(dimensions) // 4}i", dimensions)
        count = math.prod(shape)
        _require(2 <= len(shape) <= 32 and min(shape) >= 0, "a shape is damaged")
        _require(category == _SPARSE or count <= len(body) + 2**16, "a shape is damaged")
        if category in (_CELL, _FUNCTION):
            labels, children, expected = [name], parts, count if category == _CELL else 1
        elif category in (_STRUCT, _OBJECT):
            start = 2 + (category == _OBJECT)
            (_, length), (_, names) = parts[start - 2 : start]
            (width,) = struct.unpack(f"{order}i", length)
            _require(width > 0 or not names, "a struct is damaged")
            labels, children = [name, *parts[:start]], parts[start:]
            expected = count * (len(names) // max(width, 1))
        else:
            _require(category <= 15 and category > 0, "a variable's class is unknown")
            wanted = {_CHAR: 1, _SPARSE: 2 + numbers}.get(category, numbers)
            codes = _TEXT if category == _CHAR else _WIDTHS
            _require(
                len(parts) == wanted and all(code in codes for code, _ in parts),
                "a type is damaged",
            )
            labels, children, expected = [name], [], 0
    _require(all(code in _WIDTHS or code in _TEXT for code, _ in labels), "a name is damaged")
    _require(len(children) == expected, "a struct or a cell is damaged")
    for child in children:
        _check_matrix(child, order, depth + 1)


def _require(condition: bool, fault: str) -> None:
    if not condition:
        raise ValueError(fault)
