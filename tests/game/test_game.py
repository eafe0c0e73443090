import dataclasses
import pickle

import numpy as np
import pytest
from scipy import sparse

import flipdyn_sdp as fd
from tests.games import planar, scalar


@pytest.mark.parametrize(
    ("field", "value", "cause"),
    [
        ("E", [[1, 2, 3], [4, 5, 6]], "shape"),
        ("E", [[1, 2], [3]], "ragged"),
        ("E", [[1, np.nan], [0, 1]], "NaN"),
        ("E", [[1j, 0], [0, 1]], "complex"),
        ("E", "big", "real numbers"),
        ("E", None, "real numbers"),
        ("E", [], "empty"),
        ("E", [1, 2, 3], "square"),
        ("E", np.ones((2, 2, 20)), "Time goes first"),
        ("E", np.ma.masked_equal(np.eye(2), 0), "masked"),
        ("B", [[0.1, 0]], "transposed"),
        ("H", [1, 2, 3], "shape"),
        ("G0", [[1, 0.5], [0, 1]], "not symmetric"),
        ("G0", 1e-12 * np.array([[1, 0.5], [0, 1]]), "not symmetric"),
        ("G0", np.ones((21, 2, 2)), "G0_final"),
        ("G1", [[1, 2], [2, 1]], "semidefinite"),
        ("G1", -1e-20, "semidefinite"),
        ("G1_final", np.eye(3), "shape"),
        ("M", 0, "definite"),
        ("N", np.arange(20.0).reshape(20, 1, 1), "stage 0"),
        ("a", -1, "negative"),
        ("a", 10**400, "too large"),
        ("d", np.diag([1, -2]), "semidefinite"),
        ("d", np.inf, "infinite"),
        ("horizon", 0, "whole number"),
        ("horizon", 2.5, "whole number"),
        ("horizon", True, "whole number"),
        ("x0", [1, 2, 3], "2 entries"),
    ],
)
def test_bad_data_names_the_field_and_the_cause(field, value, cause):
    with pytest.raises(fd.InvalidGameError, match=rf"^{field}\b.*{cause}") as caught:
        planar(**{field: value})
    assert isinstance(caught.value, ValueError)


def test_shorthands():
    game = planar(G0=[1, 0], H=np.eye(2), N=3, horizon=20.0)
    assert (game.n, game.m, game.p, game.horizon) == (2, 1, 2, 20)
    assert game.G0.tolist() == [[1, 0], [0, 0]]
    assert game.N.tolist() == [[3, 0], [0, 3]]


def test_rounding_asymmetry_is_removed_at_any_scale():
    G = planar(G0=1e9 * np.array([[1, 0.5], [0.5 + 1e-15, 1]])).G0
    assert G[0, 1] == G[1, 0] == pytest.approx(5e8)


@pytest.mark.parametrize("convert", [sparse.csr_matrix, sparse.coo_array, np.array, np.asmatrix])
@pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")
def test_sparse_integer_and_matrix_input(convert):
    game = planar(E=convert([[1, 2], [0, 1]]), B=convert([[1], [0]]))
    assert game == planar(E=[[1.0, 2.0], [0.0, 1.0]], B=[1.0, 0.0])
    assert type(game.E) is np.ndarray


def test_input_is_copied_and_frozen():
    E = np.eye(2)
    game = planar(E=E)
    E[0, 0] = 5
    assert game.E[0, 0] == 1
    with pytest.raises(ValueError, match="read-only"):
        game.E[0, 0] = 5


def test_time_variation_and_terminal_costs():
    game = scalar(E=[1, 2, 3], G1=[4, 5, 6], a=[0, 1, 2], G0_final=7, horizon=3)
    stage = game.stage(1)
    assert (stage.E.item(), stage.G1.item(), stage.a, stage.d) == (2, 5, 1, 0.45)
    assert [G.item() for G in game.terminal] == [7, 6]
    with pytest.raises(fd.InvalidGameError, match="from 0 to 2"):
        game.stage(3)


def test_replace_moves_a_default_terminal_cost():
    for game in (planar().replace(G1=3), dataclasses.replace(planar(), G1=3)):
        assert game == planar(G1=3) == pickle.loads(pickle.dumps(game))
        assert game.terminal[1][0, 0] == 3
    with pytest.raises(fd.InvalidGameError, match="Did you mean 'horizon'"):
        planar().replace(horizn=3)


@pytest.mark.parametrize(
    "changes",
    [
        {"horizon": 10**12},
        {"E": sparse.eye(20_000)},
        {"E": np.broadcast_to(0.0, (10**6, 10**6))},
        {"E": np.eye(500), "B": np.ones(500), "H": np.ones(500), "horizon": 100_000},
    ],
)
def test_limits(changes):
    with pytest.raises(fd.LimitError, match="past the limit"):
        planar(**changes)


def test_policy_shapes():
    policy = fd.Policy(planar(), [1, 2], 0)
    assert policy.K.shape == policy.W.shape == (20, 1, 2)
    assert policy.K[7].tolist() == [[1, 2]]
    with pytest.raises(fd.InvalidGameError, match=r"^W has shape"):
        fd.Policy(planar(), 0, np.ones((19, 1, 2)))


def test_takeover_costs_as_the_paper_writes_them():
    assert planar(a=0.5 * np.eye(2), d=[k * np.eye(2) for k in range(20)]) == planar(
        a=0.5, d=range(20)
    )
