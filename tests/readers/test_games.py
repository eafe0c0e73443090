import io
import json
import struct
import zipfile
from functools import reduce
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse
from scipy.io import savemat

import flipdyn_sdp as fd
from tests.games import planar, random_game, scalar

PLAIN = {"E": [[0.85, 0.1], [0, 0.85]], "B": [0.1, 0], "H": [0.1, 0], "G0": 1, "G1": 1.67}
PLAIN |= {"M": 0.65, "N": 0.42, "a": 0.25, "d": 0.45, "horizon": 20}
MARKET = "%%MatrixMarket matrix"
TOML = "# Réglage\n" + "".join(f"{key} = {value}\n" for key, value in PLAIN.items())


@pytest.fixture
def read(tmp_path):
    """Load the planar game with some keys changed, beside the given CSV files."""

    def run(changes, **files):
        for name, text in files.items():
            (tmp_path / f"{name}.csv").write_bytes(text if type(text) is bytes else text.encode())
        document = PLAIN | {name: f"{name}.csv" for name in files} | changes
        (path := tmp_path / "game.json").write_text(json.dumps(document))
        return fd.load_game(path)

    return run


def test_every_format_round_trips(tmp_path):
    games = [*map(fd.example, fd.EXAMPLES), *map(random_game, range(12))]
    games += [random_game(3, n=2, horizon=2), planar(G0=[1, 2], G1_final=3), scalar(B=[[1, 2]])]
    games += [scalar(B=np.ones((1, 20))), scalar(H=np.arange(20))]
    for game, suffix in product(games, [".toml", ".json", ".mat", ".npz"]):
        fd.save_game(game, path := tmp_path / f"game{suffix}")
        assert fd.load_game(path) == game, suffix


@pytest.mark.parametrize("suffix", [".toml", ".json", ".mat", ".npz"])
def test_the_saved_samples_open_whole(suffix):
    game = planar(horizon=3, a=[0.1, 0.2, 0.3], N=[[[1]], [[2]], [[3]]], G1_final=[2, 3], x0=[1, 0])
    assert fd.load_game(Path(__file__).parents[1] / "samples" / f"game{suffix}") == game


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
@pytest.mark.parametrize(
    ("name", "text"), [("g.TOML", TOML), ("g.json", json.dumps(PLAIN, indent=1))]
)
def test_encodings_and_line_ends(tmp_path, encoding, name, text):
    text = text.replace("0.65", "6.5D-1").replace("\n", "\r\n")
    (path := tmp_path / name).write_bytes(text.encode(encoding))
    assert fd.load_game(path) == planar()


@pytest.mark.parametrize(("kind", "text"), [("toml", TOML), ("json", json.dumps(PLAIN) + "\n")])
def test_a_game_copied_with_its_code_fence(tmp_path, kind, text):
    (path := tmp_path / f"g.{kind}").write_text(f"```{kind}\n{text}```\n", "utf-8")
    assert fd.load_game(path) == planar()


def test_keys_in_another_case_under_a_heading(tmp_path):
    (path := tmp_path / "g.toml").write_text("[game]\n" + TOML[10:].lower().replace("hor", "Hor"))
    assert fd.load_game(path) == planar()


@pytest.mark.parametrize(
    "changes",
    [
        {"E": "[0.85 0.1; 0 0.85]", "B": "[0.1; 0]", "H": "[0.1 0]'", "G0": "[1 1]", "M": "[0.65]"},
        {"E": "[.85, 1d-1 % first row\n 0, ...\n 0.85];", "H": "[0.1 0]"},
        {"E": [["0,85", "0.1"], ["0", " 8.5E-1"]], "a": "2.5D-1", "horizon": "20"},
        {"horizon": 20.0, "x0": None},
    ],
)
def test_spellings_of_values(read, changes):
    assert read(changes) == planar()


@pytest.mark.parametrize(
    "text",
    [
        "0.85,0.1\n0,0.85",
        "\ufeffPlant no. 2, sampled at 10 Hz, v3\r\n\r\nx1,x2\r\n0.85,0.1\r\n,\r\n0,0.85\r\n",
        "0,85;0,1\n0;0,85\n",
        "sep=;\nMatrix E;;\n0,85;0,1;\n0;0,85;\n;;\n",
        '"0.85","0.1"\n"0","0.85"\n',
        '"0,85","0,1"\n0,"0,85"\n',
        "# E\n  8.5D-1   1.0D-1\n  0.0D+0   8.5D-1\n",
        "0.85 0.1;\n0 0.85;\n",
        "0,85\t0,1\r\n0\t0,85\r\n".encode("utf-16"),
        ",0,1\n0,0.85,0.1\n1,0,0.85\n",
        '"","V1","V2"\n"1",0.85,0.1\n"2",0,0.85\n',
        "state,x,y\nx,0.85,0.1\ny,0,0.85\n",
        "title\n,0.85,0.1\n,0,0.85\n",
        '"V1" "V2"\n"1" 0.85 0.1\n"2" 0 0.85\n',
        '"4" 0.85 0.1\n"7" 0 0.85\n',
        "pos\tvel\n1\t0.85\t0.1\n2\t0\t0.85\n",
        "E (2 x 2), cut from a 10 x 10 model\nx10,x100\n0.85,0.1\n0,0.85\nSource: our own model\n",
        "cart position,0.85,0.1\ncart speed,0,0.85\n",
        "x,y,Remarks\n0.85,0.1,checked\n０,０．８５\n",
        "E,0.85,,0.1\n,0,,0.85\n",
        "```\n0.85,0.1\n0,0.85\n```\n",
    ],
)
def test_csv_as_people_save_it(read, text):
    assert read({}, E=text) == planar()


def test_commas_with_two_readings(read):
    assert read({}, E="0,85;0,1\n0;0,85", B="0,1\n0", H="0,1\n0,0") == planar()
    assert read({}, G0="1,0\n0,1", H="0.1\n0") == planar()
    assert read({}, B="sep=;\n0,1\n0,0") == planar()
    assert read({}, a="0,05") == planar(a=0.05)
    assert read({}, B="sep=,\n0,1\n0,0").m == 2


@pytest.mark.parametrize(
    ("changes", "files", "message"),
    [
        ({"A": 0.25}, {}, "'A' is ambiguous"),
        ({"D": 0}, {}, "'D' is ambiguous"),
        ({"horizen": 3}, {}, "Did you mean 'horizon'"),
        ({"Ts": 0.1}, {}, "must already be discrete"),
        ({"n": 2}, {}, "both mean N"),
        ({"N": None}, {}, "lacks N"),
        ({"horizon": 20.5}, {}, "horizon must be a whole"),
        ({"horizon": 10**9}, {}, "past the limit"),
        ({"G1": "1,67"}, {}, "G1: '1,67' is ambiguous"),
        ({"G1": ["1,670", 1]}, {}, "ambiguous"),
        ({"B": [True, 0.5]}, {}, "B: true and false"),
        ({"E": "[0,85 0,1; 0,0 0,85]"}, {}, "decimal commas"),
        ({"E": "[1 - 2; 3 4]"}, {}, "'-' in the row"),
        ({"E": "[[1, 0], [0, 1]]"}, {}, "one pair of brackets"),
        ({"E": "[1 2; 3]"}, {}, "ragged"),
        ({"E": "gone.csv"}, {}, "E: 'gone.csv' is not"),
        ({"E": 1, "B": f"{[1] * 20}", "H": 1}, {}, "20 inputs or one for each stage"),
        ({}, {"B": "0,1\n0,0"}, "B.csv: its commas are ambiguous"),
        ({}, {"G1": "1,67"}, "ambiguous"),
        ({}, {"G1": '"1,670"'}, "decimals or thousands"),
        ({}, {"E": "1.000;0,1\n0;0,85"}, "decimals or thousands"),
        ({}, {"G0": "1,O.1\n0.1,1"}, "line 1, entry 2"),
        ({}, {"G0": "NaN,NaN\n1.5,1"}, "line 1, entry 1"),
        ({}, {"G0": "#REF!,0\n1.5,1"}, "line 1, entry 1"),
        ({}, {"E": "0.85,0.1\n0.85"}, "line 2 has 1 entries"),
        ({}, {"E": "x,y\n"}, "no numbers"),
        ({}, {"E": "E = 1.0e-02 *\n 85 10\n 0 85"}, "line 1.*scale factor"),
        ({}, {"B": "B =\n\n 1.0e-02 *\n\n 10\n 0"}, "line 3.*scale factor"),
        ({}, {"E": "Plant (x 10^-2)\n85,10\n0,85.0"}, "scale factor"),
        ({}, {"E": "Scale factor: 0.01\n85;10\n0;85"}, "scale factor"),
        ({}, {"E": "85;10\n0;85\nAll in thousandths"}, "scale factor"),
        ({}, {"G0": "about 2\n1"}, "line 1, entry 1"),
        ({}, {"G0": "2.5 kg\n1"}, "line 1, entry 1"),
        ({}, {"B": "x,0.1\ny,0.2\nTotal,0.3"}, "line 3 is headed 'Total'"),
        ({}, {"G0": "dt,0.1\n,2"}, "line 1, entry 1"),
        ({}, {"E": f"{MARKET} coordinate real general\n2 2 1\n3 1 1"}, "Count from 1"),
        ({}, {"E": f"{MARKET} coordinate real general\n2 2 1\n0 1 1"}, "Count from 1"),
        ({}, {"E": f"{MARKET} coordinate real general\n2 2 1\n1 1 1,5"}, "line 3"),
        ({}, {"E": f"{MARKET} coordinate real symmetric\n2 2 2\n2 1 1\n1 2 1"}, "both triangles"),
        ({}, {"E": f"{MARKET} array real symmetric\n2 2\n1\n2"}, "cut off"),
        ({}, {"G0": "G = 2 1\n1 2"}, "line 1"),
        ({}, {"G0": ";Weights\n1;2\n2;5"}, "may be an index or numbers"),
        ({}, {"B": ";Inputs\n0.1;0\n0;0.1"}, "may be an index or numbers"),
        ({}, {"B": "u\n1 0.1\n2 0"}, "may be an index or numbers"),
        ({}, {"B": "0.1,,1\n0,,2"}, "line 1, entry 2"),
    ],
)
def test_the_cause_is_named(read, changes, files, message):
    with pytest.raises(fd.InvalidGameError, match=message):
        read(changes, **files)


@pytest.mark.parametrize("wrap", [lambda data: data, lambda data: {"game": data}])
def test_matlab_conventions(tmp_path, wrap):
    # With two states and two stages, only the convention tells time from rows.
    E = np.arange(8.0).reshape(2, 2, 2)
    data = {"E": np.dstack(E), "G0": sparse.eye(2), "a": [0.1, 0.2], "horizon": np.uint8(2)}
    savemat(path := tmp_path / "g.mat", wrap(PLAIN | data), do_compression=True)
    assert fd.load_game(path) == planar(E=E, a=[0.1, 0.2], horizon=2)


def mat_bytes(data):
    savemat(stream := io.BytesIO(), data)
    return stream.getvalue()


def vast_npz():
    with (
        zipfile.ZipFile(stream := io.BytesIO(), "w") as archive,
        archive.open("E.npy", "w") as member,
    ):
        header = {"descr": "<f8", "fortran_order": False, "shape": (30_000, 30_000)}
        np.lib.format.write_array_header_1_0(member, header)
    return stream.getvalue()


@pytest.mark.parametrize(
    ("name", "data", "message"),
    [
        ("new.mat", b"MATLAB 7.3 MAT-file".ljust(600), "cut off.*'-v7'"),
        ("export.mat", mat_bytes({"game": PLAIN, "K": 0, "W": 0}), "is an export"),
        ("octave.mat", b"# Created by Octave", "Octave's text"),
        ("cray.mat", struct.pack("<5I2sd", 4000, 1, 1, 0, 2, b"E", 1), "byte ordering 'Cray'"),
        ("short.mat", mat_bytes(PLAIN)[:-9], "cut off"),
        ("text.mat", mat_bytes(PLAIN | {"E": "plant"}), "E is text"),
        ("sparse.mat", mat_bytes(PLAIN | {"E": sparse.csc_array((9000, 9000))}), "past the limit"),
        ("vast.npz", vast_npz(), "past the limit"),
        ("bare.toml", b"E = [1 0; 0 1]", "line 1.*in single quotes"),
        ("deep.toml", b"E = " + b"[" * 9000, "levels deep"),
        ("deep.json", b'{"E": ' + b"[" * 30 + b"]" * 30 + b"}", "levels deep"),
        ("deep.mat", mat_bytes(reduce(lambda x, _: {"s": x}, range(20), 1)), "levels deep"),
        ("deeper.mat", b"# name: s\n# type: scalar struct\n# length: 1\n" * 2000, "levels deep"),
        ("result.json", b'{"format": 1, "K": 1, "lower_lines": 1}', "a result, not a game"),
        ("pasted.toml", "E =\u00a01".encode(), "line 1 has a non-breaking space"),
        ("pasted.json", '{\n"E":\u00a01}'.encode(), "line 2 has a non-breaking space"),
        ("noted.json", b'{\n"E": 1 // the plant\n}', "line 2 has a comment"),
        ("comma.json", b'{\n"E": 1,\n}', "a comma ends a list or an object"),
        ("fenced.toml", b"\n```\nE = 1\nB = [1 0]\n```", "line 4"),
        ("game.yaml", b"E: 1", "must end in"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_unusable_files(tmp_path, name, data, message):
    (path := tmp_path / name).write_bytes(data)
    with pytest.raises(fd.InvalidGameError, match=f"{name}: .*{message}"):
        fd.load_game(path)


def test_size_limits(tmp_path, monkeypatch):
    fd.save_game(planar(E=np.ones((20, 2, 2))), path := tmp_path / "g.mat")
    for limit in ("GAME_ARRAY_BYTES", "GAME_FILE_BYTES"):
        with monkeypatch.context() as patch, pytest.raises(fd.LimitError, match="size in bytes"):
            patch.setattr(fd.limits, limit, 500)
            fd.load_game(path)


def test_numbered_columns_out_of_order_get_a_warning(read):
    with pytest.warns(fd.FlipDynWarning, match="x2, x1 are read in that order"):
        assert read({}, E="x2,x1\n0.85,0.1\n0,0.85") == planar()
