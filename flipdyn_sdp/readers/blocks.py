"""A block of a variable, named as in MATLAB: ABCD(1:2,3:end)."""

import re
from typing import Any

import numpy as np

from ..errors import InvalidInputError
from ..game import fields
from .tables import Table
from .values import Matrix

_BLOCK = re.compile(r"([^([]*?)\s*([([].*)", re.DOTALL)
_TERM = r"([0-9]{1,9}|[A-Za-z][\w.]*)"
_SUM = re.compile(rf"\s*{_TERM}(\s*[-+]\s*{_TERM})*\s*")
_HOW = "Write a block as in MATLAB, counting from 1 and with both ends: (1:2,3:end), or (:,1)."


def split_block(text: str) -> tuple[str, str]:
    """The variable's name, and the brackets after it, if any."""
    match = _BLOCK.fullmatch(text)
    return (match[1], match[2]) if match else (text, "")


def take_block(value: Any, block: str, variables: dict[str, Any]) -> Any:
    """An index may use the file's own whole numbers, as Dymola's nx."""
    if not block:
        return value
    array = _array(value)
    if not (block.startswith("(") and block.endswith(")")):
        raise InvalidInputError(f"{block!r:.40} is not a block. {_HOW}")
    indices = block[1:-1].split(",")
    if len(indices) == 1 and array.ndim == 2 and 1 in array.shape:  # a vector needs only one
        indices.insert(array.shape.index(1), ":")
    size = "x".join(map(str, array.shape)) or "one number"
    if len(indices) != array.ndim:
        raise InvalidInputError(
            f"the block {block:.40} needs one index for each axis of the array, which is {size}. "
            + _HOW
        )
    spans = [_span(text, end, variables) for text, end in zip(indices, array.shape, strict=True)]
    if not all(0 <= s.start < s.stop <= end for s, end in zip(spans, array.shape, strict=True)):
        raise InvalidInputError(
            f"the block {block:.40} is empty, or outside the array, which is {size}. {_HOW}"
        )
    part = _sparse_part(array, *spans) if hasattr(array, "tocoo") else array[tuple(spans)]
    time = -1 if isinstance(value, Matrix) else 0
    if part.ndim == 3 and part.shape[time] == 1:  # one stage of a stack
        part = part.squeeze(time)
    return Matrix(part) if isinstance(value, Matrix) or part.ndim == 2 else part


def _array(value: Any) -> Any:
    if isinstance(value, Table):
        if value.column is not None:
            raise InvalidInputError(
                "its commas may separate two columns, or be decimal commas in one. Add the first "
                "line `sep=,` or `sep=;` to take a block of it."
            )
        return value.matrix
    array = value.array if isinstance(value, Matrix) else value
    return array if hasattr(array, "shape") else fields.real_array("the variable", array)


def _span(text: str, end: int, variables: dict[str, Any]) -> slice:
    ends = ["1", "end"] if text.strip() == ":" else text.split(":")
    if len(ends) > 2 or not all(map(_SUM.fullmatch, ends)):
        raise InvalidInputError(f"{text.strip()!r:.40} is not an index or FIRST:LAST. {_HOW}")
    return slice(_index(ends[0], end, variables) - 1, _index(ends[-1], end, variables))


def _index(text: str, end: int, variables: dict[str, Any]) -> int:
    total = 0
    for sign, term in re.findall(rf"([-+]?)\s*{_TERM}", text):
        amount = (
            int(term) if term.isdecimal() else end if term == "end" else _whole(term, variables)
        )
        total += -amount if sign == "-" else amount
    return total


def _whole(name: str, variables: dict[str, Any]) -> int:
    value = variables.get(name)
    array = np.array(getattr(value, "array", value), dtype=object)
    item = array.item() if array.size == 1 else None
    if not isinstance(item, int | float) or item % 1 != 0:
        raise InvalidInputError(
            f"the index {name!r:.40} is not a whole number in this file. Write the number out."
        )
    return int(item)


def _sparse_part(matrix: Any, rows: slice, columns: slice) -> Any:
    """By its entries, since another format would take memory for every row of a vast matrix."""
    from scipy.sparse import coo_array

    entries = matrix.tocoo()
    i, j = entries.row - rows.start, entries.col - columns.start
    height, width = rows.stop - rows.start, columns.stop - columns.start
    inside = (i >= 0) & (i < height) & (j >= 0) & (j < width)
    return coo_array((entries.data[inside], (i[inside], j[inside])), shape=(height, width))
