"""MATLAB's .mat files, and its conventions for shapes."""

import io
from collections.abc import Mapping
from typing import Any, BinaryIO

import numpy as np

from .. import limits
from .._types import Array
from ..errors import FlipDynError, InvalidInputError
from ..storage.decoding import too_deep
from .matlab_check import check_structure
from .octave import Unreadable

_SAVE_AGAIN = "Save it again from MATLAB or Octave with save('game.mat', '-v7')."
_HDF5 = (b"MATLAB 7.3", b"\x89HDF")


def is_binary(data: bytes, suffix: str) -> bool:
    """A file called .mat may also be text, from Octave or from MATLAB's -ascii."""
    if data.startswith((b"MATLAB 5.0", b"Octave-1", *_HDF5)) or data[124:128] in (
        b"\0\1IM",
        b"\1\0MI",
    ):
        return True
    return suffix == ".mat" and b"\0\0" in data[:200]


def parse_mat(data: bytes) -> dict[str, Any]:
    """The variables: each an array, a sparse matrix, text, a struct as a dict, or `Unreadable`."""
    from scipy.io import loadmat

    if data.startswith(_HDF5):
        raise InvalidInputError(f"it is a v7.3 (HDF5) .mat file, which is not read. {_SAVE_AGAIN}")
    try:
        check_structure(data)
        with np.errstate(all="ignore"):
            contents = loadmat(io.BytesIO(data))
        return {name: _value(v, 0) for name, v in contents.items() if not name.startswith("__")}
    except FlipDynError:
        raise
    except Exception as error:  # SciPy's reader has no exception type of its own
        raise InvalidInputError(
            f"it is cut off or damaged, or is not a .mat file ({error!s:.80}). {_SAVE_AGAIN}"
        ) from None


def sound_sparse(matrix: Any) -> Any:
    """SciPy's compiled code trusts the indices, so they are checked before it uses them."""
    if hasattr(matrix, "indptr"):
        if (np.diff(matrix.indptr) < 0).any():
            raise ValueError("a sparse matrix's indices are damaged")
        matrix.check_format(full_check=True)
    return matrix


def _value(value: Any, depth: int) -> Any:
    if depth > limits.NESTING:
        raise too_deep()
    if hasattr(value, "toarray"):
        return sound_sparse(value)
    if not isinstance(value, np.ndarray):
        return Unreadable("damaged variable")
    if value.dtype.kind in "fiuc":
        return value
    if value.dtype.kind == "U" and value.size == 1:
        return str(value.item())
    if type(value) is np.ndarray and value.dtype.names and value.size == 1:
        return {name: _value(value[name].item(), depth + 1) for name in value.dtype.names}
    return Unreadable("cell, object or struct array")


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
