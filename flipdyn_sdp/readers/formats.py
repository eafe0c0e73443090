"""Which format a file has, by its first bytes before its name, and so which module reads it."""

import gzip
import io
import re
from pathlib import Path
from typing import Any

from .. import limits
from ..errors import InvalidInputError
from ..storage import decoding
from . import market, matlab, octave
from .blocks import split_block, take_block
from .delimited import parse_table
from .npz import npz_variables
from .values import Matrix, dotted, listing, require_numeric
from .workbook import read_workbook

_TO_MAT = "Save the matrices with save('-v7', 'model.mat', 'A', 'B')."
_TO_XLSX = "Save it as an .xlsx workbook with no password, or as CSV."
_TO_CSV = "Save each matrix as CSV."
_NOT_READ = {
    rb"Octave-1-[LB]": ("in Octave's binary format", _TO_MAT),
    rb"\x89HDF": ("an HDF5 file, but not MATLAB's v7.3", _TO_MAT),
    rb"\xd0\xcf\x11\xe0": ("an old Excel workbook (.xls), or one with a password", _TO_XLSX),
    rb"PK.{28}mimetypeapplication/vnd\.oasis": ("an OpenDocument file (.ods)", _TO_XLSX),
    rb"RD[XA][23]\n|X\n\0\0": ("an R data file", _TO_CSV),
    rb"PAR1[^ -~]|ARROW1\0": ("a Parquet or Arrow file", _TO_CSV),
    rb"\x80[\x02-\x05]": ("a Python pickle, which is never loaded", "Save it with numpy.savez."),
    rb"BZh[1-9]1AY|\xfd7zXZ|7z\xbc\xaf|\x28\xb5\x2f\xfd": ("a compressed archive", "Unpack it."),
}
_WORKBOOKS = (".xlsx", ".xlsm")
_SCRIPT = re.compile(r"^[^%#\n]*\w *= *\[", re.MULTILINE)


def read_matrix(path: Path, variable: str | None, *, square: bool) -> Any:
    """A `Table` from text, a `Matrix`, or an array as NumPy saved it."""
    data, suffix = _read(path)
    if data.startswith(b"PK\x03\x04") and (b"xl/workbook.xml" in data or suffix in _WORKBOOKS):
        return read_workbook(data, variable, square=square)
    contents = _parse(data, suffix, square)
    variables, block = dotted(contents) if isinstance(contents, dict) else {}, ""
    if variable and variable not in variables:
        name, block = split_block(variable)
        variable = name or None
    if not isinstance(contents, dict):
        if variable is not None:
            raise InvalidInputError(f"it holds one matrix, with no name. Leave out ':{variable}'.")
        return take_block(contents, block, {})
    if variable is None and len(variables) == 1:
        (variable,) = variables
    if variable not in variables:
        problem = f"it has no variable {variable!r:.40}" if variable else "it has no single matrix"
        raise InvalidInputError(
            f"{problem}. Name one as '{path.name}:NAME'. It holds {listing(variables)}."
        )
    return take_block(require_numeric(variable, variables[variable]), block, variables)


def read_contents(path: Path) -> Any:
    """The file's variables as a dict, or its one matrix."""
    return _parse(*_read(path), square=False)


def _read(path: Path) -> tuple[bytes, str]:
    data, suffix = decoding.read_bytes(path, limits.GAME_FILE_BYTES), path.suffix.lower()
    if data.startswith(b"\x1f\x8b"):
        with decoding.refusing("it is a gzip file that is cut off or damaged ({}). Save it again."):
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(limits.GAME_FILE_BYTES + 1)
        limits.require_unpacked(len(data), limits.GAME_FILE_BYTES)
        suffix = Path(path.stem).suffix.lower() or suffix
    for start, (what, remedy) in _NOT_READ.items():
        if re.match(start, data, re.DOTALL):
            raise InvalidInputError(f"it is {what}. {remedy}")
    return data, suffix


def _parse(data: bytes, suffix: str, square: bool) -> Any:
    if data.startswith(b"PK\x03\x04") or (suffix == ".npz" and decoding.is_zip(data)):
        if b"PK\x05\x06" in data and b".npy" not in data and b"\x93NUMPY" not in data:
            raise InvalidInputError(f"it is a zip archive, but no .npz or .xlsx file. {_TO_CSV}")
        return npz_variables(data)
    if data.startswith(b"\x93NUMPY") or suffix == ".npy":
        return decoding.parse_npy(io.BytesIO(data), limits.GAME_ARRAY_BYTES)
    if matlab.is_binary(data, suffix):
        return decoding.shallow(matlab.parse_mat(data))
    text = decoding.decode(data)
    if market.BANNER.match(text) or suffix == ".mtx":
        return Matrix(market.parse_market(text))
    if octave.MARK.search(text):
        return decoding.shallow(octave.parse_octave(text))
    if text.lstrip()[:1] == "{":
        return decoding.parse_json(text)
    try:
        return parse_table(text, square=square)
    except InvalidInputError:
        if (suffix == ".m" and "=" in text) or _SCRIPT.search(text):
            raise InvalidInputError(
                f"it is a MATLAB or Octave script, which is never run. Run it there. {_TO_MAT}"
            ) from None
        raise
