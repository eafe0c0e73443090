import numpy as np
import pytest

import flipdyn_sdp as fd
from experiments import families
from flipdyn_sdp.errors import collect_warnings
from flipdyn_sdp.lmi import conic
from tests.games import circle, planar, random_policy, seeds, slow


@pytest.fixture(scope="module")
def solution():
    return fd.solve(families.conditioned(2, 4, 5, seed=3), "eigen")


def ends(bounds, x):
    """[α, lower or upper]."""
    return np.array([tuple(bounds.quadratic(x, alpha)) for alpha in (0, 1)])


def quiet(*arguments, **options):
    with collect_warnings():
        return fd.certify(*arguments, **options)


@pytest.mark.parametrize("solver", ["clarabel", slow("scs"), slow("cvxopt")])
def test_the_sdp_is_tighter_at_its_aim_and_holds_everywhere(solution, solver, tmp_path):
    x, states = np.ones(2), circle(500)
    bounds = quiet(solution, "sdp", x, solver=solver)
    closed, found = ends(fd.certify(solution, "envelope", x), x), ends(bounds, x)
    assert ((found - closed) * [1, -1] >= 0).all()
    assert np.diff(found).sum() < 0.9 * np.diff(closed).sum()
    lower, upper = (
        np.einsum("si,aij,sj->as", states, X[:, 0], states) for X in (bounds.lower, bounds.upper)
    )
    values = np.array(fd.exact_value(solution, states))
    assert ((lower <= values) & (values <= upper)).all()
    fd.save(bounds, tmp_path / "r.npz")
    assert fd.verify(tmp_path / "r.npz")


@pytest.mark.parametrize("seed", seeds(20, quick=1))
def test_any_gains_get_bounds_that_are_proved_and_no_worse(seed):
    policy = random_policy(seed)
    x = np.random.default_rng(seed).standard_normal(policy.game.n)
    closed, bounds = (quiet(policy, method, x) for method in ("envelope", "sdp"))
    before = ends(closed, x)
    assert ((ends(bounds, x) - before) * [1, -1] >= -1e-12 * np.abs(before)).all()
    assert fd.verify(bounds)


@pytest.mark.parametrize(
    "changes",
    [
        slow({"a": np.diag([0.1, 0.4]), "d": [[0.5, 0.2], [0.2, 0.3]]}),
        slow({"a_fee": 0.2, "d_fee": 0.1, "noise": 0.05}),
    ],
)
def test_general_prices_and_noise_gain_too(solution, changes):
    policy, x = fd.Policy(solution.game.replace(**changes), solution.K, solution.W), np.ones(2)
    closed, bounds = (quiet(policy, method, x) for method in ("envelope", "sdp"))
    assert np.diff(ends(bounds, x)).sum() < np.diff(ends(closed, x)).sum()
    assert fd.verify(bounds)


@pytest.mark.parametrize("points", [None, "noise"])
def test_a_poor_answer_leaves_the_closed_form_and_says_so(solution, monkeypatch, points):
    def answer(problem, variables, *_):
        rng = np.random.default_rng(0)
        return conic.Answer(points and [rng.standard_normal(v.shape) for v in variables], "optimal")

    monkeypatch.setattr(conic, "solve", answer)
    with pytest.warns(fd.FlipDynWarning, match="those of the closed form") as caught:
        bounds = fd.certify(solution, "sdp")
    assert len(caught) == 2
    assert np.array_equal(bounds.upper, fd.certify(solution, "envelope").upper)


def test_options_reach_the_solver(solution):
    with pytest.warns(fd.FlipDynWarning, match="status: user_limit"):
        assert fd.verify(fd.certify(solution, "sdp", solver_options={"max_iter": 1}))


@pytest.mark.parametrize(
    ("game", "options", "message"),
    [
        (planar(horizon=5000), {}, "stages in the SDP is 10,000.*envelope"),
        (planar(E=np.eye(30), B=np.ones(30), H=np.ones(30), horizon=1), {}, "states.*envelope"),
        (planar(), {"solver": "eigen"}, "conic solver"),
        (planar(), {"solver": "missing"}, "installed: clarabel"),
        (planar(), {"method": "lines", "solver": "scs"}, "calls no solver"),
    ],
)
def test_refusals_come_before_any_work(game, options, message):
    with pytest.raises(fd.InvalidInputError, match=message):
        fd.certify(fd.Policy(game, 0, 0), **{"method": "sdp", **options}, progress=pytest.fail)
