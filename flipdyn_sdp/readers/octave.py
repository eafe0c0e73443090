"""The variables of a file in Octave's text format, which its `save` writes by default."""

import math
import re
from typing import Any

import numpy as np

from .. import limits
from ..errors import InvalidInputError
from ..storage.decoding import too_deep, unique_keys
from .numbers import number

MARK = re.compile(
    r"^[#%] (Created by Octave|name: \S+\n[#%] type: .*(matrix|scalar|range|struct|string)$)", re.M
)
_FIELD = re.compile(r"[#%] *(\w+): *(.*)")
_SAVE_AGAIN = "Save it again from Octave, best with save('-v7', ...)."


class Unreadable:
    """A variable that is not a real matrix. It is an error only if it is asked for."""

    def __init__(self, kind: str) -> None:
        self.kind = kind

    def __str__(self) -> str:
        return f"{'an' if self.kind[0] in 'aeio' else 'a'} {self.kind:.40}"


def parse_octave(text: str) -> dict[str, Any]:
    blocks = re.split(r"^[#%] *name: *(.*)\n", text, flags=re.M)
    if any(line.strip()[:1] not in "#%" for line in blocks[0].split("\n")):
        raise InvalidInputError(f"it has text before its first variable. {_SAVE_AGAIN}")
    queue = [_Block(*pair) for pair in zip(blocks[1::2], blocks[2::2], strict=True)][::-1]
    if not queue:
        raise InvalidInputError(f"it is in Octave's text format, with no variable. {_SAVE_AGAIN}")
    variables = []
    while queue:
        variables.append(_variable(queue, 0))
    return unique_keys(variables)


class _Block:
    """The lines from one name to the next."""

    def __init__(self, name: str, text: str) -> None:
        self.name, self.fields, self.lines = name.strip(), {}, []
        for line in filter(None, map(str.strip, text.split("\n"))):
            if field := _FIELD.fullmatch(line):
                self.fields[field[1]] = field[2]
            elif line[0] not in "#%":
                self.lines.append(line)
        self.kind = self.fields.get("type", "").removeprefix("global ").removeprefix("float ")

    def fault(self) -> InvalidInputError:
        return InvalidInputError(
            f"its variable {self.name:.40} is cut off, or has an entry that is not a finite "
            f"number. {_SAVE_AGAIN}"
        )

    def size(self, field: str) -> int:
        if not re.fullmatch("[0-9]{1,12}", text := self.fields.get(field, "")):
            raise self.fault()
        return int(text)

    def shape(self) -> tuple[int, ...]:
        if "ndims" not in self.fields:
            return self.size("rows"), self.size("columns")
        sizes = self.lines.pop(0).split() if self.lines else []
        if not 2 <= len(sizes) == self.size("ndims") <= 32 or not re.fullmatch(
            "[0-9]{1,99}", "".join(sizes)
        ):
            raise self.fault()
        return tuple(map(int, sizes))

    def numbers(self, count: int) -> Any:
        cells = " ".join(self.lines).split()
        special = {"Inf": np.inf, "-Inf": -np.inf, "NaN": np.nan, "NA": np.nan}
        values = [special.get(cell, number(cell)) for cell in cells]
        if len(values) != count or None in values:
            raise self.fault()
        return np.array(values, dtype=float)


def _variable(queue: list[_Block], depth: int) -> tuple[str, Any]:
    """Takes the next variable's blocks off the end of the queue."""
    if depth > limits.NESTING:
        raise too_deep()
    block = queue.pop()
    if block.kind not in ("scalar struct", "struct", "cell", "class"):
        return block.name, _value(block)
    children = []
    for _ in range(math.prod(block.shape()) if block.kind == "cell" else block.size("length")):
        if not queue:
            raise block.fault()
        children.append(_variable(queue, depth + 1))
    return block.name, dict(children) if block.kind == "scalar struct" else Unreadable(block.kind)


def _value(block: _Block) -> Any:
    kind = re.sub(r"^u?int[0-9]+ ", "", block.kind)
    if kind == "scalar":
        return block.numbers(1).reshape(1, 1)
    if kind in ("string", "sq_string") and len(block.lines) == 1:
        return block.lines[0]
    if kind == "matrix":
        shape = block.shape()
        values = block.numbers(math.prod(shape))
        if not values.size:
            return Unreadable("empty matrix")
        return values.reshape(shape, order="F" if "ndims" in block.fields else "C")
    if kind in ("diagonal matrix", "sparse matrix"):
        return _sparse(block)
    return Unreadable(block.kind or "variable with no type")


def _sparse(block: _Block) -> Any:
    from scipy.sparse import coo_array

    shape = block.size("rows"), block.size("columns")
    if block.kind == "diagonal matrix":
        values = block.numbers(min(shape))
        positions = np.tile(np.arange(len(values)), (2, 1))
    else:
        table = block.numbers(3 * block.size("nnz")).reshape(-1, 3).T
        positions, values = table[:2] - 1, table[2]
    if not (
        (positions >= 0) & (positions < np.c_[[*shape]]) & (positions == np.floor(positions))
    ).all():
        raise block.fault()
    return coo_array((values, tuple(positions.astype(np.int64))), shape=shape)
