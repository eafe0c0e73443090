"""A matrix from a file of any kind, or from one variable in it: "model.mat:sys.A"."""

import io
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from .. import limits
from ..errors import InvalidInputError
from ..storage import decoding
from . import market, matlab, octave
from .tables import Table, parse_table


@dataclass(frozen=True, eq=False)
class Matrix:
    """An array from a format that has only matrices, and puts time last: MATLAB's convention."""

    array: Any


def read_matrix(path: Path, variable: str | None, *, square: bool) -> Any:
    """A `Table` from text, a `Matrix`, or an array as NumPy saved it."""
    contents = read_contents(path, square=square)
    if not isinstance(contents, dict):
        if variable is not None:
            raise InvalidInputError(f"it holds one matrix, with no name. Leave out ':{variable}'.")
        return contents
    variables = flat(contents)
    if variable is None and len(variables) == 1:
        (variable,) = variables
    if variable not in variables:
        problem = f"it has no variable {variable!r:.40}" if variable else "it has no single matrix"
        raise InvalidInputError(
            f"{problem}. Name one as '{path.name}:NAME'. It holds {listing(variables)}."
        )
    return require_numeric(variable, variables[variable])


def read_contents(path: Path, *, square: bool = False) -> dict[str, Any] | Table | Matrix | Any:
    """The file's variables, or its one matrix. Its first bytes tell its kind, before its name."""
    data, suffix = decoding.read_bytes(path, limits.GAME_FILE_BYTES), path.suffix.lower()
    if data.startswith(b"\x1f\x8b"):
        data, suffix = _unzip(data), Path(path.stem).suffix.lower() or suffix
    if data.startswith(b"PK\x03\x04") or (suffix == ".npz" and decoding.is_zip(data)):
        return _npz_variables(data)
    if data.startswith(b"\x93NUMPY") or suffix == ".npy":
        return decoding.parse_npy(io.BytesIO(data), limits.GAME_ARRAY_BYTES)
    if matlab.is_binary(data, suffix):
        return _as_matrices(matlab.parse_mat(data))
    text = decoding.decode(data)
    if market.BANNER.match(text) or suffix == ".mtx":
        return Matrix(market.parse_market(text))
    if octave.MARK.search(text):
        return _as_matrices(octave.parse_octave(text))
    return (
        decoding.parse_json(text) if text.lstrip()[:1] == "{" else parse_table(text, square=square)
    )


def flat(variables: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    """With a struct's fields named as sys.A."""
    found: dict[str, Any] = {}
    for name, value in variables.items():
        found |= (
            flat(value, f"{prefix}{name}.") if isinstance(value, dict) else {prefix + name: value}
        )
    return found


def listing(variables: dict[str, Any]) -> str:
    names = [f"{name:.40} ({_describe(value)})" for name, value in list(variables.items())[:30]]
    return ", ".join(names + ["..."] * (len(variables) > 30)) or "no variables"


def require_numeric(name: str, value: Any) -> Any:
    if isinstance(value, str | octave.Unreadable):
        raise InvalidInputError(
            f"{name} is {_describe(value)}. Save real matrices only: for a system, A = sys.A and "
            "B = sys.B; for a cell array over time, cat(3, X{:})."
        )
    return value


def _describe(value: Any) -> str:
    if isinstance(value, str | octave.Unreadable):
        return "text" if isinstance(value, str) else str(value)
    array = value.array if isinstance(value, Matrix) else value
    shape = array.shape if hasattr(array, "shape") else np.array(array, dtype=object).shape
    return "x".join(map(str, shape)) or "a number"


def _as_matrices(variables: dict[str, Any]) -> dict[str, Any]:
    def convert(value: Any) -> Any:
        if isinstance(value, dict):
            return _as_matrices(value)
        return Matrix(value) if hasattr(value, "shape") else value

    return {name: convert(value) for name, value in variables.items()}


def _npz_variables(data: bytes) -> Any:
    arrays = decoding.parse_npz(data, limits.GAME_ARRAY_BYTES)
    if {"format", "shape", "data"} <= arrays.keys():
        return Matrix(_saved_sparse(data))
    texts = {
        name: str(a.item()) for name, a in arrays.items() if a.dtype.kind == "U" and a.size == 1
    }
    return {name.replace("/", "."): texts.get(name, array) for name, array in arrays.items()}


def _saved_sparse(data: bytes) -> Any:
    from scipy.sparse import load_npz

    try:
        return matlab.sound_sparse(load_npz(io.BytesIO(data)))
    except Exception as error:  # SciPy has no exception type of its own
        raise InvalidInputError(
            f"it is not a sound sparse matrix ({error}). Save it again."
        ) from None


def _unzip(data: bytes) -> bytes:
    stream = zlib.decompressobj(wbits=31)
    try:
        unpacked = stream.decompress(data, limits.GAME_FILE_BYTES + 1)
    except zlib.error:
        unpacked = b""
    limits.require_unpacked(len(unpacked), limits.GAME_FILE_BYTES)
    if not (stream.eof and unpacked):
        raise InvalidInputError("it is a gzip file that is cut off or damaged. Save it again.")
    return unpacked
