"""MATLAB's .mat files, and its conventions for shapes."""

import io
import warnings
from collections.abc import Mapping
from typing import Any, BinaryIO

import numpy as np

from .._types import Array
from ..storage.decoding import refusing
from .matlab_check import sound_variables
from .matlab_hdf5 import hdf5_variables
from .values import STRING_OBJECT, Matrix, Unreadable, sparse_matrix

_SAVE_AGAIN = "Save it again from MATLAB or Octave with save('game.mat', '-v7')."
_DAMAGED = Unreadable("damaged variable", _SAVE_AGAIN)


def is_binary(data: bytes, suffix: str) -> bool:
    """A file called .mat may also be text, from Octave or from MATLAB's -ascii."""
    marked = data[124:128] in (b"\0\1IM", b"\1\0MI")
    if marked or _is_hdf5(data) or data.startswith(b"MATLAB 5.0"):
        return True
    return suffix == ".mat" and b"\0\0" in data[:200]


def parse_mat(data: bytes) -> dict[str, Any]:
    with refusing(f"it is cut off or damaged, or is not a .mat file ({{}}). {_SAVE_AGAIN}"):
        if _is_hdf5(data):
            return hdf5_variables(data)
        if 0 in data[:4]:  # version 4: SciPy only warns of VAX or Cray numbers, and misreads them
            with warnings.catch_warnings(action="error", category=UserWarning):
                return _load(data)
        # MATLAB keeps the contents of objects in a variable with no name.
        return {name: _variable(file) for name, file in sound_variables(data) if name}


def _is_hdf5(data: bytes) -> bool:
    return data.startswith(b"MATLAB 7.3") or data[512:516] == b"\x89HDF"


def _load(data: bytes) -> dict[str, Any]:
    from scipy.io import loadmat

    with np.errstate(all="ignore"):
        contents = loadmat(io.BytesIO(data))
    about_file = ("__header__", "__version__", "__globals__")
    return {name: _value(v) for name, v in contents.items() if name not in about_file}


def _variable(file: bytes | None) -> Any:
    try:
        return _DAMAGED if file is None else _load(file).popitem()[1]
    except Exception:  # SciPy's reader has no exception type of its own
        return _DAMAGED


def _value(value: Any) -> Any:
    if hasattr(value, "toarray"):
        return sparse_matrix(value)
    if not isinstance(value, np.ndarray):
        return _DAMAGED
    if value.dtype.kind in "fiuc":
        return Matrix(value)
    if value.dtype.kind == "U" and value.size == 1:
        return str(value.item())
    if type(value) is np.ndarray and value.dtype.names and value.size == 1:
        return {name: _value(value[name].item()) for name in value.dtype.names}
    if type(value).__name__ == "MatlabOpaque" and value.size == 1:
        names = [part for part in value.item() if isinstance(part, str | bytes)]
        if names[-1:] in (["string"], [b"string"]):  # its class comes last
            return STRING_OBJECT
    return Unreadable("cell, object, or array of structs or text")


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
