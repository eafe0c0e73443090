"""A matrix from a file of any kind, or from one variable in it: "model.mat:sys.A"."""

import gzip
import io
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from .. import limits
from ..errors import InvalidInputError
from ..storage import decoding
from . import foreign, market, matlab, octave
from .tables import Table, parse_table
from .values import Matrix, Unreadable
from .workbook import read_workbook

_PICKLED = Unreadable(
    "pickled Python object", "Those are never loaded. Save it as a dense array of numbers."
)


def read_matrix(path: Path, variable: str | None, *, square: bool) -> Any:
    """A `Table` from text, a `Matrix`, or an array as NumPy saved it."""
    data, suffix = _read(path)
    if data.startswith(b"PK\x03\x04") and (b"xl/workbook.xml" in data or suffix == ".xlsx"):
        return read_workbook(data, variable, square=square)
    contents = _parse(data, suffix, square)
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


def read_contents(path: Path) -> dict[str, Any] | Table | Matrix | Any:
    """The file's variables, or its one matrix. Its first bytes tell its kind, before its name."""
    return _parse(*_read(path), square=False)


def _read(path: Path) -> tuple[bytes, str]:
    data, suffix = decoding.read_bytes(path, limits.GAME_FILE_BYTES), path.suffix.lower()
    if data.startswith(b"\x1f\x8b"):
        with decoding.refusing("it is a gzip file that is cut off or damaged ({}). Save it again."):
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(limits.GAME_FILE_BYTES + 1)
        limits.require_unpacked(len(data), limits.GAME_FILE_BYTES)
        suffix = Path(path.stem).suffix.lower() or suffix
    foreign.refuse_foreign(data)
    return data, suffix


def _parse(data: bytes, suffix: str, square: bool) -> Any:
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
    if text.lstrip()[:1] == "{":
        return decoding.parse_json(text)
    try:
        return parse_table(text, square=square)
    except InvalidInputError:
        if (suffix == ".m" and "=" in text) or foreign.SCRIPT.search(text):
            raise foreign.script_refusal() from None
        raise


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
    if isinstance(value, str | Unreadable):
        remedy = getattr(value, "remedy", Unreadable.remedy)
        raise InvalidInputError(f"{name} is {_describe(value)}. {remedy}")
    return value


def _describe(value: Any) -> str:
    if isinstance(value, str | Unreadable):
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
    if zipfile.is_zipfile(io.BytesIO(data)) and b".npy" not in data and b"\x93NUMPY" not in data:
        raise InvalidInputError(
            "it is a zip archive, but neither an .npz file nor an .xlsx workbook. Unpack it, or "
            "save it as one of those."
        )
    arrays = decoding.parse_npz(data, limits.GAME_ARRAY_BYTES, pickled=_PICKLED)
    if {"format", "shape", "data"} <= arrays.keys():
        return Matrix(_saved_sparse(data))
    texts = {
        name: str(a.item())
        for name, a in arrays.items()
        if a is not _PICKLED and a.dtype.kind == "U" and a.size == 1
    }
    return {name.replace("/", "."): texts.get(name, array) for name, array in arrays.items()}


def _saved_sparse(data: bytes) -> Any:
    from scipy.sparse import load_npz

    with decoding.refusing("it is not a sound sparse matrix ({}). Save it again."):
        return matlab.sound_sparse(load_npz(io.BytesIO(data)))
