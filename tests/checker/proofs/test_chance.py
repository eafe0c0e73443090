"""Cells of the noise: their moments, their children, and what they must satisfy."""

import numpy as np
import pytest
from scipy import integrate, stats

from flipdyn_sdp.certificate.graphs import CellsRecord
from flipdyn_sdp.checker.arithmetic import Fast
from flipdyn_sdp.checker.proofs.chance import cell_moments
from tests.documents import SIGNS, changed, graphed, halved_noise, report, sole_failure, with_node

LAWS = {"gaussian": stats.norm(), "uniform": stats.uniform(-(3**0.5), 12**0.5)}  # of variance 1


@pytest.mark.parametrize("law", LAWS)
def test_the_moments_of_slabs_agree_with_quadrature(law):
    cuts, reach = np.array([-0.9, 0.1, 0.5]), 1.0 if law == "uniform" else 12.0
    direction = np.array([[1.0 if law == "uniform" else 0.5]])
    cells = CellsRecord(direction, np.array([4]), cuts)
    moments = cell_moments(Fast, law, np.diag([4.0, 0]), cells)
    ends = np.r_[-reach, cuts, reach] * (3**0.5 if law == "uniform" else 1)
    for j in range(4):
        mass, mean, square = (
            integrate.quad(lambda t, i=i: (2 * t) ** i * LAWS[law].pdf(t), *ends[j : j + 2])[0]
            for i in range(3)
        )
        for end in (moments.lower(), moments.upper()):
            np.testing.assert_allclose(end[j], [[square, mean], [mean, mass]], atol=1e-11)


@pytest.mark.parametrize("law", LAWS)
def test_the_moments_of_cells_in_two_of_three_directions_agree_with_sampling(law):
    rng, count = np.random.default_rng(3), 400_000
    if law == "gaussian":
        noise = np.array([[2, 0.6, -0.3], [0.6, 1, 0.2], [-0.3, 0.2, 0.5]])
        Y = np.array([[0.4, -0.2], [0.1, 0.7], [0.3, 0.2]])
        xi = rng.multivariate_normal(np.zeros(3), noise, count)
        # The cells read the noise through Y, with more noise added to make t standard.
        t = xi @ Y + rng.multivariate_normal([0, 0], np.eye(2) - Y.T @ noise @ Y, count)
    else:
        noise, Y = np.diag([2, 1, 0.5]), np.eye(3)[:, [0, 2]]
        xi = (unit := rng.uniform(-1, 1, (count, 3))) * np.sqrt(3 * noise.diagonal())
        t = unit @ Y
    cells = CellsRecord(Y, np.array([2, 3]), np.array([0.3, -0.5, 0.2]))
    moments = cell_moments(Fast, law, np.pad(noise, (0, 1)), cells).centre()
    cell, z = 3 * (t[:, 0] > 0.3) + np.digitize(t[:, 1], [-0.5, 0.2]), np.c_[xi, np.ones(count)]
    for j in range(6):
        inside = z[cell == j]
        error = np.sqrt((inside**2).T @ inside**2) / count
        assert (abs(inside.T @ inside / count - moments[j]) < 4.5 * error).all()


@pytest.mark.parametrize("side", SIGNS)
def test_one_cell_adds_the_trace(side):
    document, step = graphed(noise=[[3]], G0_final=[[2]], a_success=0), 0.01 * SIGNS[side]
    assert report(with_node(document, side, 0, np.diag([3 + step, 6 + step])))
    assert not report(with_node(document, side, 0, np.diag([3 + step, 6 - step])))


@pytest.mark.parametrize("law", LAWS)
def test_each_cell_has_its_own_child_or_mirror_image(law):
    exact = 1 + 2 * {"gaussian": (2 / np.pi) ** 0.5, "uniform": 3**0.5 / 2}[law]  # 1 + 2·E|ξ|
    honest = halved_noise(law, exact - 0.01)
    assert report(honest)
    assert "node 0 " in sole_failure(halved_noise(law, exact + 0.01))
    for links in ([2, 3], [2, 2], [3, 3]):
        wrong = changed(honest, "claims.0.lower_graph.controls.0.children.0", links)
        assert "node 0 " in sole_failure(wrong)


@pytest.mark.parametrize(
    ("law", "where", "value", "fault"),
    [
        ("gaussian", "directions", [[1.001]], "Y' noise Y < I"),
        ("gaussian", "cuts", [np.nan], "cuts has entries that are missing"),
        ("uniform", "cuts", [1.5], "cuts do not rise"),
        ("uniform", "cuts", [-1.0], "cuts do not rise"),
        ("uniform", "directions", [[1.001]], "distinct axes"),
    ],
)
def test_one_fault_in_the_cells(law, where, value, fault):
    document = changed(halved_noise(law), f"claims.0.lower_graph.cells.0.{where}", value)
    assert fault in sole_failure(document)


@pytest.mark.parametrize(
    ("law", "cells", "fault"),
    [
        ("gaussian", {"directions": [[0.5]], "slabs": [3], "cuts": [1, 0]}, "cuts do not rise"),
        ("uniform", {"directions": [[1, 1]], "slabs": [2, 2], "cuts": [0, 0]}, "distinct axes"),
    ],
)
def test_cells_may_not_overlap(law, cells, fault):
    document = graphed(noise=[[1]], noise_law=law)
    assert fault in sole_failure(changed(document, "lower_graph.cells", [cells]))


def test_cells_are_held_to_the_noise_of_their_own_stage():
    assert report(changed(halved_noise("gaussian"), "game.noise", [[[1]], [[4]]]))
    wider = changed(halved_noise("gaussian"), "game.noise", [[[4]], [[1]]])
    assert "Y' noise Y < I" in sole_failure(wider)
