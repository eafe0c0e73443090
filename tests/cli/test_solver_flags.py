import json

import pytest

import flipdyn_sdp as fd
from tests.games import planar

SHORT = "--set horizon=2"


def test_options_of_each_type_reach_the_solver(flipdyn):
    def iterations(flags):
        found = json.loads(flipdyn(f"solve {SHORT} --no-extremes --json {flags}").out)
        return sum(found["computed"]["stats"]["iterations"])

    options = "tol_gap_abs=1e-6", "tol_gap_rel=1e-6", "max_iter=90", "verbose=false"
    loose = iterations(" ".join(f"--solver-option {option}" for option in options))
    assert 0 < loose < iterations("--solver-option direct_solve_method=qdldl")


def test_a_solver_that_is_not_built_in_is_saved_by_name(flipdyn):
    flipdyn(f"solve {SHORT} --no-extremes --solver CVXOPT -o r.json")
    assert fd.load("r.json").solution.solver == "cvxopt"


@pytest.mark.parametrize(
    "command", ["solve", "thresholds", "simulate", "plot -o f.png", "sweep --values N 1"]
)
@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--solver missing", "clarabel, cvxopt, scs"),
        ("--solver clarabel --solver-option max_itre=5", "max_itre"),
        ("--solver-option max_iter", "KEY=VALUE, such as max_iter=50"),
    ],
)
def test_every_command_refuses_a_bad_solver_or_option(flipdyn, command, flags, message):
    assert message in flipdyn(f"{command} {SHORT} {flags}", 2).err


def test_a_sweep_passes_options_on_and_keeps_their_rows_apart(flipdyn):
    line = f"sweep {SHORT} --values N 1 --workers 1 --solver clarabel --checkpoint c"
    assert "scs took that step" not in flipdyn(line).out
    assert "scs took that step" in flipdyn(f"{line} --solver-option max_iter=1").out


def test_own_pairs_are_not_replaced_in_silence(flipdyn):
    fd.save(fd.solve(planar(horizon=1), eta=(0.744, 0.5)), "own.json")
    assert "eta pairs in own.json are not used" in flipdyn("solve own.json --no-certify").err
