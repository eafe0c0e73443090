"""The variables of a file in Octave's text format, which its `save` writes by default."""

import math
import re
from typing import Any

import numpy as np

from .. import limits
from ..errors import InvalidInputError
from ..storage.decoding import refusing, unique_keys
from .numbers import number
from .values import Matrix, Unreadable

MARK = re.compile(
    r"^[#%] (Created by Octave|name: \S+\n[#%] type: .*(matrix|scalar|range|struct|string)$)", re.M
)
_FIELD = re.compile(r"[#%] *(\w+): *(.*)")
_SAVE_AGAIN = "Save it again from Octave, best with save('-v7', ...)."
_RANGE_SLACK = 3 * np.finfo(float).eps  # Octave's own, for a step that just reaches the limit
_CHILDLESS = re.compile("(matrix|scalar|range|string|bool|object)$")


def parse_octave(text: str) -> dict[str, Any]:
    blocks = re.split(r"^[#%] *name: *(.*)\n", text, flags=re.M)
    if any(line.strip()[:1] not in "#%" for line in blocks[0].split("\n")):
        raise InvalidInputError(f"it has text before its first variable. {_SAVE_AGAIN}")
    queue = [_Block(*pair) for pair in zip(blocks[1::2], blocks[2::2], strict=True)][::-1]
    if not queue:
        raise InvalidInputError(f"it is in Octave's text format, with no variable. {_SAVE_AGAIN}")
    variables = []
    with refusing(f"it is cut off or damaged ({{}}). {_SAVE_AGAIN}"):
        while queue:
            variables.append(_variable(queue))
    return dict(variables)  # as in Octave, one that was appended replaces an earlier one


class _Block:
    """The lines from one name to the next."""

    def __init__(self, name: str, text: str) -> None:
        self.name, self.text, self.lines = name.strip(), text, []
        self.fields: dict[str, str] = {}
        for line in filter(None, map(str.strip, text.split("\n"))):
            if field := _FIELD.fullmatch(line):
                self.fields.setdefault(field[1], field[2])
            elif line[0] not in "#%":
                self.lines.append(line)
        self.kind = self.fields.get("type", "").removeprefix("global ").removeprefix("float ")

    def shape(self) -> tuple[int, ...]:
        if "ndims" not in self.fields:
            return self.size("rows"), self.size("columns")
        shape = tuple(map(_whole, self.lines.pop(0).split()))
        if not 2 <= len(shape) == self.size("ndims"):
            raise ValueError(f"the shape of {self.name}")
        return shape

    def size(self, field: str) -> int:
        return _whole(self.fields[field])

    def numbers(self, count: int) -> Any:
        cells = " ".join(self.lines).split()
        special = {"Inf": np.inf, "-Inf": -np.inf, "NaN": np.nan, "NA": np.nan}
        values = [special.get(cell, number(cell)) for cell in cells]
        if None in values:
            raise ValueError(f"an entry of {self.name}")
        return np.array(values, dtype=float).reshape(count)


def _whole(text: str) -> int:
    if not re.fullmatch("[0-9]{1,12}", text):
        raise ValueError(f"{text!r} is no size or index")
    return int(text)


def _variable(queue: list[_Block]) -> tuple[str, Any]:
    """Takes the next variable's blocks off the end of the queue."""
    block = queue.pop()
    if block.kind.endswith("string") and "length" in block.fields:
        return block.name, _string(block, queue)
    children = [_variable(queue) for _ in range(_count_children(block))]
    if block.kind == "scalar struct":
        return block.name, unique_keys(children)
    if block.kind == "lazy_index":  # what find returns
        return block.name, children[0][1]
    try:
        return block.name, _value(block)
    except (ValueError, LookupError, OverflowError):
        return block.name, Unreadable("variable that is cut off or damaged", _SAVE_AGAIN)


def _count_children(block: _Block) -> int:
    """How many of the next variables belong to this one. Only this count marks their end."""
    handle = block.kind == "function handle"
    if block.kind == "cell" or (handle and "rows" in block.fields):
        return math.prod(block.shape())
    if block.kind in ("scalar struct", "struct", "class") or (handle and "length" in block.fields):
        return block.size("length")  # a handle's are the variables that it captured
    if block.kind == "lazy_index":
        return 1
    if handle or _CHILDLESS.search(block.kind) or block.fields.keys() == {"type"}:
        return 0
    raise InvalidInputError(
        f"its variable {block.name:.40} has the unknown type {block.kind!r:.40}, so its end cannot "
        "be found. Save the matrices without it."
    )


def _string(block: _Block, queue: list[_Block]) -> Any:
    """Text may itself have lines that look like variables. Its length tells."""
    rows, heading = block.size("elements"), f"# length: {block.size('length')}\n"
    text = block.text[block.text.find(" length:") - 1 :]
    while queue and len(text.encode()) < rows * (len(heading) + block.size("length")):
        inner = queue.pop()
        text += f"# name: {inner.name}\n{inner.text}"
    return text[len(heading) :].strip() if rows == 1 else Unreadable("array of text")


def _value(block: _Block) -> Any:
    kind = re.sub(r"^(u?int[0-9]+[ _]|double_)|bool ", "", block.kind)
    if kind in ("scalar", "bool"):
        return Matrix(block.numbers(1).reshape(1, 1))
    if kind == "range":
        return _range(block)
    if kind == "matrix":
        shape = block.shape()
        values = block.numbers(math.prod(shape))
        if not values.size:
            return Unreadable("empty matrix")
        return Matrix(values.reshape(shape, order="F" if "ndims" in block.fields else "C"))
    if kind in ("diagonal matrix", "permutation matrix", "sparse matrix"):
        return Matrix(_sparse(block))
    return Unreadable(block.kind or "variable with no type")


def _range(block: _Block) -> Any:
    base, limit, step = block.numbers(3).tolist()
    if not (step and 0 <= (steps := (limit - base) / step) <= limits.HORIZON):
        return Unreadable("range that is empty or too long", "Save it as a matrix: [a:b].")
    reached = abs(base + round(steps) * step - limit) <= _RANGE_SLACK * max(abs(base), abs(limit))
    entries = base + step * np.arange((round(steps) if reached else math.floor(steps)) + 1)
    return Matrix(entries.clip(*sorted((base, limit)))[None])


def _sparse(block: _Block) -> Any:
    from scipy import sparse

    if block.kind == "permutation matrix":
        places = block.numbers(size := block.size("size")) - 1
        if (np.sort(places) != np.arange(size)).any():
            raise ValueError("it is no permutation")
        rows = sparse.eye_array(size, format="csr")[places.astype(int)]
        return {"r": rows, "c": rows.T}[block.fields["orient"]]
    shape = block.size("rows"), block.size("columns")
    if block.kind == "diagonal matrix":
        return sparse.diags_array(block.numbers(min(shape)), shape=shape)
    *places, values = block.numbers(3 * block.size("nnz")).reshape(-1, 3).T
    indices = tuple([_whole(f"{i - 1:.17g}") for i in axis] for axis in places)
    return sparse.coo_array((values, indices), shape=shape)  # SciPy checks their range
