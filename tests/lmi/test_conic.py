from types import SimpleNamespace

import clarabel
import cvxpy as cp
import numpy as np
import pytest

import flipdyn_sdp as fd
from flipdyn_sdp.lmi import conic

MATRIX = np.array([[2.0, 1.0], [1.0, 2.0]])


def greatest_eigenvalue(solver="clarabel", **options):
    t = cp.Variable()
    return conic.solve(cp.Problem(cp.Minimize(t), [t * np.eye(2) >> MATRIX]), [t], solver, options)


@pytest.mark.parametrize("solver", ["clarabel", "scs", "cvxopt"])
def test_each_solver_gives_its_point(solver):
    assert greatest_eigenvalue(solver).points == [pytest.approx(3, abs=1e-4)]


@pytest.mark.parametrize("solver", ["clarabel", "scs", "cvxopt"])
@pytest.mark.parametrize("warm", [False, True])
def test_cvxpy_s_warm_start_is_taken_and_changes_nothing(solver, warm):
    game = fd.example(horizon=2)
    solution = fd.solve(game, solver=solver, solver_options={"warm_start": warm})
    assert np.array_equal(solution.P, fd.solve(game, solver=solver).P)


def test_an_infeasible_problem_has_no_point():
    t = cp.Variable()
    answer = conic.solve(cp.Problem(cp.Minimize(t), [t >= 1, t <= 0]), [t])
    assert (answer.points, answer.status) == (None, "infeasible")


def test_the_point_of_a_stalled_run_is_kept(monkeypatch):
    def stalling(*data, real=clarabel.DefaultSolver):
        raw = conic._as_almost_solved(real(*data).solve())
        raw.status = "InsufficientProgress"
        return SimpleNamespace(solve=lambda: raw)

    monkeypatch.setattr(clarabel, "DefaultSolver", stalling)
    assert greatest_eigenvalue().points == [pytest.approx(3)]


def test_a_panic_is_an_answer_with_no_point(monkeypatch):
    class Panic(BaseException):
        pass

    def panic(*_):
        raise Panic("index out of bounds")

    monkeypatch.setattr(clarabel, "DefaultSolver", panic)
    answer = greatest_eigenvalue()
    assert answer.points is None and "index out of bounds" in answer.status
