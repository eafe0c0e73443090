"""The variables of an .npz file, or the one sparse matrix that SciPy saved as such."""

import io
from typing import Any

from .. import limits
from ..storage import decoding
from .values import Unreadable, sparse_matrix

_PICKLED = Unreadable("pickled Python object", "Those are never loaded. Save it as numbers.")


def npz_variables(data: bytes) -> Any:
    arrays = decoding.parse_npz(data, limits.GAME_ARRAY_BYTES, pickled=_PICKLED)
    if {"format", "shape", "data"} <= arrays.keys():
        from scipy.sparse import load_npz

        with decoding.refusing("it is not a sound sparse matrix ({}). Save it again."):
            return sparse_matrix(load_npz(io.BytesIO(data)))
    return {name.replace("/", "."): _value(array) for name, array in arrays.items()}


def _value(array: Any) -> Any:
    is_text = array is not _PICKLED and array.dtype.kind == "U" and array.size == 1
    return str(array.item()) if is_text else array
