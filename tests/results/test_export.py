import csv

import numpy as np
from scipy.io import loadmat

import flipdyn_sdp as fd
from tests.games import planar


def test_mat_has_time_last(tmp_path):
    bounds = fd.certify(fd.solve(planar(G1=1.6, horizon=3), "eigen"))
    fd.export_mat(bounds, path := tmp_path / "r.mat")
    saved = loadmat(path)
    np.testing.assert_array_equal(saved["upper1"][:, :, 1], bounds.upper[1, 1])
    np.testing.assert_array_equal(saved["P0"][:, :, 2], bounds.solution.P[0, 2])
    np.testing.assert_array_equal(saved["K"][:, :, 0], bounds.K[0])
    np.testing.assert_array_equal(saved["game"]["E"].item(), bounds.game.E)
    assert [cell.item().item() for cell in saved["regime"]] == ["mixed", "mixed", "split"]


def test_csv_keeps_every_digit(tmp_path):
    solution = fd.solve(planar(G1=1.6, horizon=3), "eigen")
    fd.export_csv(solution, path := tmp_path / "r.csv")
    first, _, last = csv.DictReader(path.read_text().splitlines())
    assert float(first["eta_adversary"]) == solution.eta[0, 1]
    assert (last["stage"], last["regime"], last["width"]) == ("2", "split", "")
