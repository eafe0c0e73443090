"""From a game file's keys and values, however they are spelled, to the keywords of `Game`."""

from pathlib import Path
from typing import Any

import numpy as np

from .. import limits
from .._types import Array
from ..errors import InvalidGameError
from ..model.game import KEYWORDS, unknown_key
from . import numbers, raw
from .tables import Table, parse_table

_BY_LOWER_CASE = {name.lower(): name for name in KEYWORDS}


def canonical_key(key: str) -> str:
    key = key.strip()
    if key in ("A", "D") or key.lower() not in _BY_LOWER_CASE:
        raise unknown_key(key)
    return _BY_LOWER_CASE[key.lower()]


def canonical_keys(document: dict[str, Any]) -> dict[str, Any]:
    spelled: dict[str, str] = {}
    for key in document:
        name = canonical_key(key)
        if name in spelled:
            raise InvalidGameError(f"{spelled[name]!r} and {key!r} both mean {name}. Keep one.")
        spelled[name] = key
    return {name: document[key] for name, key in spelled.items() if document[key] is not None}


def read_strings(data: dict[str, Any], folder: Path) -> tuple[dict[str, Any], list[str]]:
    """Replace quoted numbers, literals and CSV paths. Also name the keys that became matrices."""
    values: dict[str, Any] = {}
    tables: dict[str, Table] = {}
    for name, value in data.items():
        with raw.about(name):
            values[name] = _whole(value, folder) if isinstance(value, str) else _part(value, folder)
            if isinstance(values[name], Table):
                tables[name] = values[name]
    commas = any(table.decimal_commas for table in tables.values())
    for name, table in tables.items():
        with raw.about(f"{name}: {data[name]}"):
            values[name] = _choose_reading(name, table, commas)
    return values, [name for name in values if isinstance(values[name], np.ndarray)]


def unpad(name: str, matrix: Any, n: int, horizon: int) -> Any:
    """MATLAB and CSV have only matrices: make 1 × 1 a number, and a row or a column a vector."""
    if matrix.ndim != 2 or 1 not in matrix.shape:
        return matrix
    if hasattr(matrix, "toarray"):
        limits.require_memory(max(matrix.shape), name, "Use a smaller model.")
        matrix = matrix.toarray()
    if name in ("B", "H") and n == len(matrix) == 1 and matrix.size > 1:
        if matrix.size == horizon:
            raise InvalidGameError(
                f"{name} is a row of {horizon} numbers, which may be {horizon} inputs or one for "
                f"each stage. Give a column to vary in time, or a (1, {horizon}) matrix in .npz."
            )
        return matrix
    return matrix.squeeze()


def beside(folder: Path, name: str) -> Path:
    return folder / name.strip().replace("\\", "/")


def _whole(text: str, folder: Path) -> float | Array | Table:
    if (value := numbers.number(text)) is not None:
        return value
    if numbers.number(text, comma=True) is not None:
        raise InvalidGameError(
            f"{text!r} is ambiguous: the comma may mark decimals or thousands, or separate two "
            "numbers. Write decimals with a point, and a vector in brackets."
        )
    if text.lstrip().startswith("["):
        return numbers.literal(text)
    path = beside(folder, text)
    if not raw.is_file(path):
        raise InvalidGameError(
            f'{text!r:.80} is not a number, a MATLAB literal such as "[1 0; 0 1]", or a CSV file '
            f"that exists. Paths start from the game file's folder, {folder.absolute()}."
        )
    with raw.about(text):
        return parse_table(raw.decode(raw.read_bytes(path, limits.GAME_FILE_BYTES)))


def _part(value: Any, folder: Path) -> Any:
    """A list's strings are single entries, or one matrix for each stage."""
    if isinstance(value, list):
        return [item if type(item) is float else _part(item, folder) for item in value]
    if isinstance(value, bool):
        raise InvalidGameError("true and false are not numbers. Write 1 or 0.")
    if not isinstance(value, str):
        return value
    entry = numbers.number(value, comma=not numbers.may_be_thousands(value))
    item = _whole(value, folder) if entry is None else entry
    return _choose_reading("", item, False) if isinstance(item, Table) else item


def _choose_reading(name: str, table: Table, commas_elsewhere: bool) -> Any:
    matrix = table.matrix
    if table.column is None:
        return matrix
    # As a column, these would almost never fit the game.
    plainly_matrix = matrix is not None and (
        (name == "x0" and len(matrix) == 1)
        or (name == "E" and len(matrix) == 2)
        or (name[:1] in ("G", "M", "N") and np.array_equal(matrix, matrix.T))
    )
    if plainly_matrix != commas_elsewhere:
        return matrix if plainly_matrix else table.column
    raise InvalidGameError(
        "its commas are ambiguous: they may separate two columns, or be decimal commas in one. "
        "Add the first line `sep=,` for two columns of equal length, or `sep=;` for decimal commas."
    )
