"""MATLAB's v7.3 .mat files, which are HDF5 with every array transposed. h5py reads them."""

import io
from typing import Any

from .. import limits
from .values import STRING_OBJECT, Matrix, Unreadable, sparse_matrix

_NUMERIC = ("double", "single", "logical", "int", "uint")


def hdf5_variables(data: bytes) -> dict[str, Any]:
    import h5py

    with h5py.File(io.BytesIO(data), "r") as file:
        return _fields(file, _Arrays())


class _Arrays:
    """Reads datasets, and counts each against the limit first."""

    def __init__(self) -> None:
        self._bytes = 0

    def read(self, dataset: Any) -> Any:
        if dataset.external or dataset.is_virtual:
            raise ValueError("its numbers are in another file")
        self._bytes += max(dataset.dtype.itemsize, 8) * (dataset.size or 0)
        limits.require_unpacked(self._bytes, limits.GAME_ARRAY_BYTES)
        return dataset[()]


def _fields(group: Any, arrays: _Arrays) -> dict[str, Any]:
    # Groups such as #refs# hold the contents of cells and objects. They can be vast, so stay out.
    return {name: _value(group[name], arrays) for name in group if not name.startswith("#")}


def _value(item: Any, arrays: _Arrays) -> Any:
    from scipy.sparse import csc_array

    kind = item.attrs.get("MATLAB_class", b"struct array")
    kind = kind.decode() if isinstance(kind, bytes) else str(kind)
    if item.attrs.get("MATLAB_empty"):  # it stores its shape in place of its entries
        return Unreadable("empty matrix")
    if kind == "struct":
        return _fields(item, arrays)
    if kind == "string":
        return STRING_OBJECT
    if kind == "char" and item.shape[1:] == (1,):
        return arrays.read(item).astype("<u2").tobytes().decode("utf-16-le", errors="replace")
    if not kind.startswith(_NUMERIC) or "MATLAB_object_decode" in item.attrs:
        return Unreadable(f"variable of class {kind}")
    sparse = "MATLAB_sparse" in item.attrs
    entries = item.get("data") if sparse else item
    if entries is not None and entries.dtype.kind not in "fiu":
        return Unreadable("complex matrix", "Give a real realisation.")
    if not sparse:
        return Matrix(arrays.read(item).T)
    starts = arrays.read(item["jc"])
    shape = int(item.attrs["MATLAB_sparse"]), len(starts) - 1
    if entries is None:  # all zero
        return Matrix(csc_array(shape))
    return sparse_matrix(
        csc_array((arrays.read(entries), arrays.read(item["ir"]), starts), shape=shape)
    )
