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


def test_exports_carry_the_constants_of_fees_and_noise(tmp_path):
    bounds = fd.certify(fd.Policy(planar(d_fee=0.3, noise=0.1, horizon=2, x0=[1, 0]), 0, 0))
    fd.export_mat(bounds, tmp_path / "r.mat")
    fd.export_csv(bounds, tmp_path / "r.csv")
    saved = loadmat(tmp_path / "r.mat", simplify_cells=True)
    first = next(csv.DictReader((tmp_path / "r.csv").read_text().splitlines()))
    assert saved["game"]["d_fee"] == 0.3
    assert float(first["upper_constant1"]) == saved["upper_constant1"][0] > 0
    whole = saved["upper1"][0, 0, 0] + saved["upper_constant1"][0]
    np.testing.assert_allclose(float(first["upper1"]), whole)


def test_exports_keep_their_scope(tmp_path):
    best = fd.saddle(fd.example("paper-scalar", N=2, noise=0.1, horizon=2), steady=True, aim=0)
    fd.export_mat(best.with_claims(best.quadratic([1])), tmp_path / "r.mat")
    saved = loadmat(tmp_path / "r.mat", simplify_cells=True)
    assert saved["claims"]["horizons"] == "for L = 2" and "own outlay" in saved["rate_text"]
    fd.export_csv(best, tmp_path / "r.csv")
    assert "every noise" in saved["scope"] and saved["scope"] in (tmp_path / "r.csv").read_text()
