"""MATLAB's .mat files, and its conventions for shapes."""

import io
import struct
import warnings
import zlib
from collections.abc import Mapping
from typing import Any, BinaryIO

import numpy as np

from .. import limits
from .._types import Array
from ..errors import FlipDynError, InvalidInputError

_SAVE_AGAIN = "Save it again from MATLAB or Octave with save('game.mat', '-v7')."
_COMPRESSED = 15


def parse_mat(data: bytes) -> dict[str, Any]:
    """The variables of a .mat file, or the fields of its only struct."""
    from scipy.io import loadmat

    if data.startswith((b"MATLAB 7.3", b"\x89HDF")):
        raise InvalidInputError(f"it is a v7.3 (HDF5) .mat file, which is not read. {_SAVE_AGAIN}")
    if data.startswith(b"#"):
        raise InvalidInputError(f"it is in Octave's text format. {_SAVE_AGAIN}")
    try:
        limits.require_unpacked(_unpacked_bytes(data), limits.GAME_ARRAY_BYTES)
        with warnings.catch_warnings(action="ignore"):
            contents = loadmat(io.BytesIO(data))
    except FlipDynError:
        raise
    except Exception as error:  # SciPy's reader has no exception type of its own
        raise InvalidInputError(
            f"it is cut off, or is not a .mat file ({error}). {_SAVE_AGAIN}"
        ) from None
    variables = {name: value for name, value in contents.items() if not name.startswith("__")}
    if {"game", "K", "W"} <= variables.keys():
        raise InvalidInputError(
            "it is an export for MATLAB, which cannot be loaded back. Use the game's own file, "
            "or a result saved as .json or .npz."
        )
    if len(variables) == 1:
        (only,) = variables.values()
        if type(only) is np.ndarray and only.dtype.names and only.size == 1:
            variables = {name: only[name].item() for name in only.dtype.names}
    for name, value in variables.items():
        if getattr(value, "dtype", np.dtype(object)).kind not in "fiuc":
            raise InvalidInputError(
                f"{name} is text, a cell, a struct or an object. Save numeric matrices only: for a "
                "system, E = sys.A and B = sys.B; for a cell array over time, cat(3, X{:})."
            )
    return variables


def _unpacked_bytes(data: bytes) -> int:
    """What the variables of a version 5 to 7 file declare, read from their tags alone."""
    order = {b"IM": "<II", b"MI": ">II"}.get(data[126:128])
    total, position = 0, 128
    while order and position < len(data):
        kind, size = struct.unpack_from(order, data, position)
        position += 8
        if position + size > len(data):
            raise EOFError("a variable runs past the end")
        tag = data[position : position + min(size, 1024)]
        packed = kind == _COMPRESSED
        total += (
            struct.unpack(order, zlib.decompressobj().decompress(tag, 8))[1] if packed else size
        )
        position += size
    return total


def time_first(array: Array, horizon: int) -> Array:
    """Move time from the last axis, unless only the first can be time, as when SciPy saved it."""
    if array.ndim != 3 or (array.shape[0] == horizon != array.shape[2]):
        return array
    return np.moveaxis(array, -1, 0)


def write_mat(stream: BinaryIO, variables: Mapping[str, Any]) -> None:
    """Write with time moved to the last axis, and whole numbers as the doubles MATLAB expects."""
    from scipy.io import savemat

    def convert(value: Any) -> Any:
        if isinstance(value, Mapping):
            return {name: convert(item) for name, item in value.items()}
        if isinstance(value, np.ndarray) and value.ndim == 3:
            return np.moveaxis(value, 0, -1)
        return float(value) if isinstance(value, int) else value

    savemat(stream, convert(variables), oned_as="column", do_compression=True)
