import subprocess
import sys

import cvxpy as cp
import numpy as np
import pytest

import flipdyn_sdp as fd
from tests.games import definite, seeds


def forms(matrix, x):
    return np.einsum(
        "ij,jk,ik->i", x, matrix * np.eye(x.shape[1]) if np.ndim(matrix) == 0 else matrix, x
    )


def phi(delta, p, q, x):
    delta, p, q = (forms(matrix, x) for matrix in (delta, p, q))
    return np.where(delta > np.maximum(p, q), q - p * q / delta, np.maximum(delta - p, 0))


def case(seed, n=3):
    """Δ reaches every branch of φ. The prices are numbers, matrices, or zero."""
    rng = np.random.default_rng(seed)
    delta = definite(rng, n, 1.5) - 0.4 * (seed % 2) * np.eye(n)
    P, Q = 0.3 * definite(rng, n, 1), 0.5 * definite(rng, n, 1)
    prices = [(0.25, 0.45), (0.45, 0.25), (P, Q), (0.3, Q), (0, 0.4), (0.4, 0), (0, Q)]
    x = rng.standard_normal((4000, n))
    return delta, *prices[seed % 7], x / np.linalg.norm(x, axis=1, keepdims=True)


def pushed(sign, x, constraints):
    """The S that goes furthest up or down, mostly at the first state."""
    S = cp.Variable((len(x[0]),) * 2, symmetric=True)
    aim = x[0] @ S @ x[0] + 1e-3 * cp.trace(S)
    cp.Problem(cp.Maximize(sign * aim), constraints(S)).solve("CLARABEL")
    return forms(S.value, x)


@pytest.mark.parametrize("seed", seeds(14, quick=5))
def test_the_forms_are_on_their_side_of_phi_at_every_state(seed):
    delta, p, q, x = case(seed)
    premium = phi(delta, p, q, x)
    assert (pushed(1, x, lambda S: fd.lmi.below(S, delta, p, q)) <= premium + 1e-6).all()
    for eta in (None, 0, 0.3, 1.5):
        upper = pushed(-1, x, lambda S, eta=eta: fd.lmi.above(S, delta, p, q, eta))
        assert (upper >= premium - 1e-6).all()


@pytest.mark.parametrize("prices", [(0.25, 0.45), (0.45, 0.25), (np.diag([0.2, 0.3]), 0.45)])
def test_both_forms_nearly_touch_phi_at_the_state_aimed_at(prices):
    delta, x = np.array([[2.0, 0.5], [0.5, 1.0]]), np.array([[0.8, 0.6]])
    p, q, lead = (forms(matrix, x)[0] for matrix in (*prices, delta))
    premium, eta, tau = q - p * q / lead, np.sqrt(p * q) / lead, np.sqrt(q / p)
    lower = pushed(1, x, lambda S: fd.lmi.below(S, delta, *prices, tau=tau))
    upper = pushed(-1, x, lambda S: fd.lmi.above(S, delta, *prices, eta))
    assert (lower[0], upper[0]) == pytest.approx((premium, premium), abs=2e-4)


@pytest.mark.parametrize("lead", [-1, 0.1, 0.3, 2])
def test_for_one_state_the_form_below_is_phi(lead):
    x = np.ones((1, 1))
    lower = pushed(1, x, lambda S: fd.lmi.below(S, lead, 0.25, 0.45))
    assert lower == pytest.approx(phi(lead, 0.25, 0.45, x), abs=1e-6)


@pytest.mark.parametrize("share", [None, 0.6])
@pytest.mark.parametrize("seed", [0, 2])
def test_delta_may_be_an_affine_expression(seed, share):
    base, p, q, x = case(seed)
    t = cp.Variable()
    delta = base + t * np.diag([1.0, -0.2, 0.5])
    lower = pushed(1, x, lambda S: [*fd.lmi.below(S, delta, p, q, share=share), cp.abs(t) <= 1])
    assert t.value > 0.1 and (lower <= phi(delta.value, p, q, x) + 1e-6).all()
    upper = pushed(-1, x, lambda S: [*fd.lmi.above(S, delta, p, q, 0.3), cp.abs(t) <= 1])
    assert t.value < -0.1 and (upper >= phi(delta.value, p, q, x) - 1e-6).all()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"delta": np.eye(3)}, "must agree"),
        ({"delta": cp.square(cp.Variable((2, 2)))}, "constant or affine"),
        ({"p": -1}, "p must be positive semidefinite"),
        ({"q": np.ones(3)}, "q has shape"),
        ({"share": 2}, "from 0 to 1"),
        ({"tau": 0}, "above 0"),
    ],
)
def test_bad_arguments(changes, message):
    with pytest.raises(fd.InvalidInputError, match=message):
        fd.lmi.below(**{"S": cp.Variable((2, 2)), "delta": np.eye(2), "p": 1, "q": 2} | changes)


def test_cvxpy_is_imported_only_when_it_is_used():
    script = (
        "import sys, flipdyn_sdp as fd; fd.lmi; fd.solve(fd.example(horizon=1), 'eigen'); "
        "assert 'cvxpy' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
