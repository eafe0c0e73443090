"""The commands thresholds, simulate and plot."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from matplotlib.image import imread

import flipdyn_sdp as fd


# At a threshold the width floor can fall short of 1e-7, and says so.
@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*has not ruled out")
def test_thresholds_from_a_game_that_is_ill_posed(flipdyn):
    game = "--set horizon=4 --set N=0.001"
    found = json.loads(flipdyn(f"thresholds {game} --json --rtol 1e-3").out)
    assert "Raise N" in found["G1"]["reason"]
    fails, passes = found["N"]["N"]["bracket"]
    flipdyn(f"solve --set horizon=4 --set N={fails}", status=1)
    flipdyn(f"solve --set horizon=4 --set N={passes} --no-extremes")
    both = {name: threshold["value"] for name, threshold in found["both"].items()}
    assert set(fd.solve(fd.example(horizon=4, **both), "eigen").regime) == {"mixed"}


def test_no_threshold_says_why(flipdyn):
    out = flipdyn(["thresholds", "--set", "E=[1 0; 0 0]", "--find", "G1"], status=1).out
    assert "E is singular" in out


def test_simulate_matches_the_library_and_saves_the_runs(flipdyn):
    line = "simulate --example paper-scalar --defender threshold:0.4 --runs 50 --seed 3"
    figures = json.loads(flipdyn(f"{line} --json -o runs.npz").out)
    solution = fd.solve(fd.example("paper-scalar"))
    expected = fd.simulate(solution, runs=50, seed=3, defender=fd.ThresholdRule(0.4))
    assert figures["mean"] == expected.mean
    with np.load("runs.npz") as saved:
        np.testing.assert_array_equal(saved["costs"], expected.costs)
    assert f"{expected.mean:.6g}" in flipdyn(line).out


def test_simulate_gives_the_value_of_the_gain_that_it_played(flipdyn):
    figures = json.loads(flipdyn("simulate --example paper-scalar --gain riccati --json").out)
    played = fd.lqr_policy(fd.solve(fd.example("paper-scalar")), riccati=True)
    assert figures["value"] == pytest.approx([fd.exact_value(played, [1])[0]] * 2)


def test_a_command_that_drops_a_user_s_gains_says_so(flipdyn):
    fd.save(fd.Policy(fd.example(horizon=2), [-1, 0], 0), "mine.json")
    for line in ("solve mine.json --no-extremes", "simulate mine.json --set N=1"):
        assert flipdyn(line).err.count("gains in mine.json are not used") == 1
    assert not flipdyn("simulate mine.json --x0 0,1").err


@pytest.mark.slow
def test_plot_draws_a_saved_result(flipdyn):
    fd.save(fd.solve(fd.example(horizon=4), "eigen"), "r.json")
    flipdyn("plot r.json --dpi 30")
    assert Path("r-plot.png").read_bytes().startswith(b"\x89PNG")
    flipdyn("plot r.json --kind eta -o eta.pdf")
    assert Path("eta.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("simulate --defender sometimes", "unknown strategy"),
        ("simulate --runs 0", "runs"),
        ("plot --example power-grid --kind directions", "2 states"),
        ("plot -o figure.bmp", ".png"),
        ("plot --dpi 1e6", "cannot be made"),
    ],
)
def test_bad_input(flipdyn, line, words):
    assert words in flipdyn(f"{line} --solver eigen", status=2).err
    assert not list(Path().iterdir())


def test_figures_have_the_size_asked_for_and_truetype_fonts(flipdyn):
    line = "plot --set horizon=3 --solver eigen --kind bound-gap"
    flipdyn(f"{line} --figsize 3 2 --dpi 100 -o f.png")
    assert imread("f.png").shape[:2] == (200, 300)
    flipdyn(f"{line} -o f.pdf")
    assert b"/FontFile2" in (pdf := Path("f.pdf").read_bytes()) and b"/Type3" not in pdf


@pytest.mark.parametrize("make", [lambda game: fd.certify(fd.solve(game, "eigen")), fd.saddle])
@pytest.mark.parametrize("line", ["plot r.json", "simulate r.json --x0 0,1 --json -o runs.npz"])
def test_a_false_result_is_neither_drawn_nor_played(flipdyn, make, line):
    bounds = make(fd.example(horizon=3))
    upper = np.array(bounds.upper)
    upper[:, :-1] *= 0.97
    fd.save(replace(bounds, upper=upper), "r.json")
    printed = flipdyn(line, status=1)
    assert "NOT verified" in printed.err and not printed.out
    assert [path.name for path in Path().iterdir()] == ["r.json"]


def test_simulate_names_the_rules_that_were_played(flipdyn):
    def printed(flags):
        line = f"simulate --example paper-scalar --set horizon=2 --set d_fee=0.1 --runs 20 {flags}"
        return " ".join(flipdyn(line).out.split())

    assert "secures the upper end" in (out := printed("")) and "need not be" not in out
    out = printed("--defender never")
    assert "The defender never attempts" in out and "need not be" in out
    assert "secures the upper end" not in out and "secures the lower end" in out
    out = printed("--adversary periodic:2 --gain riccati")
    assert "The adversary attempts a takeover every 2 stage(s)" in out and "secures" not in out


def test_simulate_shows_and_saves_the_bill(flipdyn):
    line = "simulate --example paper-scalar --set horizon=4 --adversary always --runs 20"
    figures = json.loads(flipdyn(f"{line} --json -o runs.npz").out)
    bill = figures["bill"]
    assert bill["outlay"] - bill["adversary"] == pytest.approx(figures["mean"])
    assert bill["adversary"] > 0 and (figures["defender"], figures["adversary"]) == (
        "paper",
        "always",
    )
    assert figures["defender_share"] == pytest.approx(1 - figures["adversary_share"])
    assert f"own outlay {bill['outlay']:.6g}" in " ".join(flipdyn(line).out.split())
    with np.load("runs.npz") as saved:
        assert saved["bill_state"].sum(axis=1).mean() == pytest.approx(bill["state"])
