"""Writers of a model's matrices in each format. Each returns how a game file names them."""

import shutil
from pathlib import Path

import h5py
import numpy as np
import openpyxl
from scipy import sparse
from scipy.io import mmwrite, savemat

from flipdyn_sdp.readers.spellings import read_strings

COSTS = "G0 = 1\nG1 = 2\nM = 1\nN = 1000\na = 0.25\nd = 0.45\nhorizon = 3\n"
OCTAVE = Path(__file__).parents[1] / "samples" / "octave"
A, B = np.array([[0, 1], [-1, -0.4]]), np.array([[0.0], [1]])  # as in Octave's files


def save_v73(path, variables):
    """Laid out as MATLAB does. A pair is a class and the data as they are stored."""

    def store(group, name, value):
        if isinstance(value, dict):
            kind, item = "struct", group.create_group(name)
            for field, entry in value.items():
                store(item, field, entry)
        elif sparse.issparse(value):
            kind, item = "double", group.create_group(name)
            item.attrs["MATLAB_sparse"] = np.uint64(value.shape[0])
            item["jc"] = value.indptr.astype("u8")
            if value.nnz:
                item["data"], item["ir"] = value.data, value.indices.astype("u8")
        else:
            if isinstance(value, str):
                value = "char", np.frombuffer(value.encode("utf-16-le"), "<u2")[:, None]
            kind, data = value if type(value) is tuple else ("double", np.atleast_2d(value).T * 1.0)
            item = group.create_dataset(name, data=data)
        item.attrs["MATLAB_class"] = np.bytes_(kind)

    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            store(file, name, value)
    with open(path, "r+b") as stream:
        stream.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


def workbook(sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(list(row))
    return book


def _together(file, save, prefix=""):
    def write(folder, matrices):
        save(folder / file, matrices)
        return {name: f"{file}:{prefix}{name}" for name in matrices}

    return write


def _apart(suffix, save):
    def write(folder, matrices):
        for name, matrix in matrices.items():
            save(folder / f"{name}{suffix}", matrix)
        return {name: f"{name}{suffix}" for name in matrices}

    return write


def _octave(sample):
    """Octave wrote these, so they hold A and B alone."""
    return _together("m.mat", lambda path, _: shutil.copy(OCTAVE / sample, path))


def _sparse(matrices):
    return {name: sparse.csc_array(matrix) for name, matrix in matrices.items()}


WRITERS = {
    "mat": _together("m.mat", savemat),
    "mat v4": _together("m.mat", lambda path, m: savemat(path, m, format="4")),
    "mat compressed": _together("m.mat", lambda path, m: savemat(path, m, do_compression=True)),
    "mat sparse": _together("m.mat", lambda path, m: savemat(path, _sparse(m))),
    "mat struct": _together("m.mat", lambda path, m: savemat(path, {"sys": m}), "sys."),
    "npz": _together("m.npz", lambda path, m: np.savez(path, **m)),
    "mat v7.3": _together("m.mat", save_v73),
    "mat v7.3 sparse": _together("m.mat", lambda p, m: save_v73(p, {"sys": _sparse(m)}), "sys."),
    "xlsx": _together("m.xlsx", lambda path, m: workbook(m).save(path)),
    **{f"octave {kind}": _octave(f"{kind}.mat") for kind in ("text", "zipped", "v4", "v6", "v7")},
    "npy": _apart(".npy", np.save),
    "npz sparse": _apart(".npz", lambda path, X: sparse.save_npz(path, sparse.csr_array(X))),
    "mtx": _apart(".mtx", lambda path, X: mmwrite(path, X, precision=17)),
    "mtx sparse": _apart(".mtx", lambda path, X: mmwrite(path, sparse.coo_array(X), precision=17)),
    "csv": _apart(".csv", lambda path, X: np.savetxt(path, X, delimiter=",")),
}


def write_game(folder, kind, matrices, time='time = "continuous"\ndt = 0.2\n', costs=COSTS):
    names = "".join(f'{key} = "{text}"\n' for key, text in WRITERS[kind](folder, matrices).items())
    (path := folder / "game.toml").write_text(f"{costs}[plant]\n{time}{names}")
    return path


def matrix(text, key="B"):
    """What a game file's key gets from "FILE" or "FILE:VARIABLE", as a dense array."""
    value = read_strings({key: str(text)}, Path())[key]
    value = getattr(value, "array", value)
    return value.toarray() if sparse.issparse(value) else value
