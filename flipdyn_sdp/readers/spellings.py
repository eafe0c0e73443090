"""A value in a game file or on the command line, however it is spelled, as a number or an array."""

import os
import re
from pathlib import Path
from typing import Any

import numpy as np

from .. import limits
from ..errors import InvalidGameError, warn
from ..game.game import SYMMETRIC
from ..storage import decoding
from . import matlab, numbers
from .formats import read_matrix
from .tables import Table, counts_rows
from .values import Matrix

_LIST_OF_ROWS = re.compile(r"\s*\[\s*\[")
_SYMMETRIC = (*SYMMETRIC, "sensor_noise", "weight")
_COLONS = 8  # more than any path has


def typed_value(text: str) -> Any:
    """Text from the command line, as a game file would hold it."""
    return decoding.parse_toml(f"rows = {text}")["rows"] if _LIST_OF_ROWS.match(text) else text


def read_strings(data: dict[str, Any], folder: Path) -> dict[str, Any]:
    """Replace quoted numbers, literals and the names of files. Some values become a `Matrix`."""
    values: dict[str, Any] = {}
    for key, value in data.items():
        name = key.rpartition(".")[2]
        with decoding.about(key):
            values[key] = (_whole if isinstance(value, str) else _part)(name, value, folder)
    tables = {key: value for key, value in values.items() if isinstance(value, Table)}
    commas = any(table.decimal_commas for table in tables.values())
    for key, table in tables.items():
        with decoding.about(f"{key}: {data[key]}"):
            values[key] = Matrix(_choose_reading(key.rpartition(".")[2], table, commas))
    return values


def plain(name: str, value: Any, horizon: int, *, is_row: bool | None = False) -> Any:
    """Undo MATLAB's conventions: time goes first, 1 × 1 is a number, and a row or column a vector.

    `is_row` keeps a row as one: for a scalar plant it lists inputs. None means that a row of L
    numbers could as well be one input at L stages.
    """
    if not isinstance(value, Matrix):
        return value
    matrix = matlab.time_first(value.array, horizon)
    if matrix.ndim != 2 or 1 not in matrix.shape:
        return matrix
    if hasattr(matrix, "toarray"):
        limits.require(
            max(matrix.shape), limits.HORIZON, f"the size of {name}", "Reduce the model."
        )
        matrix = matrix.toarray()
    if is_row is False or len(matrix) > 1 or matrix.size == 1:
        return matrix.squeeze()
    if is_row is None and matrix.size == horizon:
        raise InvalidGameError(
            f"{name} is a row of {horizon} numbers, which may be {horizon} inputs or one for each "
            "stage. Give a column to vary in time, or for inputs give their cost as a "
            f"{horizon} by {horizon} matrix."
        )
    return matrix


def locate(text: str, folder: Path) -> tuple[Path, str | None] | None:
    """The file that "FILE" or "FILE:VARIABLE" names, if there is one, and the variable."""
    # A drive's letter, a workbook's cells B2:C3 and a block (1:2,1:2) have colons of their own.
    colons = [i for i, mark in enumerate(text) if mark == ":"][:_COLONS]
    for candidate in ((text, None), *((text[:i], text[i + 1 :].strip()) for i in colons[::-1])):
        if os.path.isfile(path := folder / candidate[0].strip().replace("\\", "/")):
            return path, candidate[1]
    return None


def _whole(name: str, text: str, folder: Path) -> Any:
    if (value := numbers.number(text)) is not None:
        return value
    if numbers.number(text, comma=True) is not None:
        raise InvalidGameError(
            f"{text!r} is ambiguous: the comma may mark decimals or thousands, or separate two "
            "numbers. Write decimals with a point, and a vector in brackets."
        )
    if text.lstrip().startswith("["):
        return Matrix(numbers.literal(text))
    if (place := locate(text, folder)) is None:
        raise InvalidGameError(
            f'{text!r:.80} is not a number, a MATLAB literal such as "[1 0; 0 1]", or a FILE or '
            f"FILE:VARIABLE that exists. Paths start from {folder.absolute()}."
        )
    with decoding.about(place[0].name):
        return read_matrix(*place, square=name in ("E", "A", "Ac", "mass", *_SYMMETRIC))


def _part(name: str, value: Any, folder: Path) -> Any:
    """A list's strings are single entries, or one matrix for each stage."""
    if isinstance(value, list):
        items = (item if type(item) is float else _part(name, item, folder) for item in value)
        return [item.array if isinstance(item, Matrix) else item for item in items]
    if isinstance(value, bool):
        raise InvalidGameError("true and false are not numbers. Write 1 or 0.")
    if not isinstance(value, str):
        return value
    entry = numbers.number(value, comma=not numbers.may_be_thousands(value))
    item = _whole(name, value, folder) if entry is None else entry
    if isinstance(item, Table):
        return _choose_reading(name if name in ("B", "H") else "", item, False)
    return item


def _choose_reading(name: str, table: Table, commas_elsewhere: bool) -> Any:
    matrix = table.matrix
    if table.column is None:
        if (
            name in ("B", "H")
            and matrix is not None
            and matrix.shape[1] > 1
            and counts_rows(matrix[:, 0])
        ):
            warn(
                f"the first column of {name} counts the rows, and is kept as an input. If it is an "
                "index, remove it, or head it `index`."
            )
        return matrix
    # As a column, these would almost never fit the game.
    plainly_matrix = matrix is not None and (
        (name in ("x0", "K", "W", "C", "Cc", "Dc") and len(matrix) == 1)
        or (name in ("E", "A", "Ac") and len(matrix) == 2)
        or (name in _SYMMETRIC and np.array_equal(matrix, matrix.T))
    )
    if plainly_matrix != commas_elsewhere:
        return matrix if plainly_matrix else table.column
    raise InvalidGameError(
        "its commas are ambiguous: they may separate two columns, or be decimal commas in one. "
        "Add the first line `sep=,` for two columns of equal length, or `sep=;` for decimal commas."
    )
