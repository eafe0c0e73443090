"""Writers of a model's matrices in each format. Each returns how a game file names them."""

import gzip

import numpy as np
from scipy import sparse
from scipy.io import mmwrite, savemat

COSTS = "G0 = 1\nG1 = 2\nM = 1\nN = 1000\na = 0.25\nd = 0.45\nhorizon = 3\n"


def octave_text(name, matrix):
    rows = "".join(" " + " ".join(map(repr, row)) + "\n" for row in matrix.tolist())
    sizes = "# rows: {}\n# columns: {}\n".format(*matrix.shape)
    return f"# name: {name}\n# type: matrix\n{sizes}{rows}\n\n"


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


def _octave(matrices):
    return (
        "# Created by Octave 8\n" + "".join(map(octave_text, matrices, matrices.values()))
    ).encode()


def _sparse(matrices):
    return {name: sparse.csc_array(matrix) for name, matrix in matrices.items()}


WRITERS = {
    "mat": _together("m.mat", savemat),
    "mat v4": _together("m.mat", lambda path, m: savemat(path, m, format="4")),
    "mat compressed": _together("m.mat", lambda path, m: savemat(path, m, do_compression=True)),
    "mat sparse": _together("m.mat", lambda path, m: savemat(path, _sparse(m))),
    "mat struct": _together("m.mat", lambda path, m: savemat(path, {"sys": m}), "sys."),
    "npz": _together("m.npz", lambda path, m: np.savez(path, **m)),
    "octave": _together("m.mat", lambda path, m: path.write_bytes(_octave(m))),
    "octave zipped": _together(
        "m.txt", lambda p, m: p.write_bytes(gzip.compress(_octave(m), mtime=0))
    ),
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
