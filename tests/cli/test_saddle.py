import csv
import json
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from scipy.io import loadmat, savemat

import flipdyn_sdp as fd
from flipdyn_sdp.cli.saddle_costs import per_hour
from tests.games import output_weighted


@pytest.mark.slow
def test_the_recommended_gain_is_proved_better_than_the_paper_s(flipdyn):
    line = "saddle --example cart-pendulum --K paper --solver eigen --rtol 1e-3"
    assert "the recommended gain is proved better" in flipdyn(f"{line} --plot both.pdf").out
    assert Path("both.pdf").exists()
    unproved = flipdyn(f"{line} --no-verify").out
    assert "looks better" in unproved and unproved.lower().count("proved") == 1
    assert "charged when it is applied" in unproved


@pytest.mark.parametrize("spelling", ["-1,-0.3", "[-1 -3e-1]", "K.csv", "K.mat:mine", "K.npy"])
def test_a_gain_in_any_spelling(flipdyn, spelling):
    Path("K.csv").write_text("-1,-0.3\n")
    savemat("K.mat", {"mine": np.dstack([[[-1, -0.3]]] * 3), "other": 1})
    np.save("K.npy", np.tile([-1, -0.3], (3, 1, 1)))
    document = json.loads(flipdyn(["saddle", "--set", "horizon=3", "--K", spelling, "--json"]).out)
    assert document["K"] == [[[-1, -0.3]]] * 3 and document["summary"]["verified"]


@pytest.mark.parametrize("options", ["--set N=0.05", "--set N=2 --steady --K lqr"])
def test_a_result_goes_through_every_other_command(flipdyn, options):
    printed = flipdyn(f"saddle {options} --rtol 1e-2 -o r.json -o r.mat -o r.csv")
    assert ("for the unending game" if "steady" in options else "is unbounded") in printed.out
    assert "charges each input when it is applied" in flipdyn("verify r.json").out
    assert loadmat("r.mat")["charging"] == "applied"
    assert next(csv.DictReader(Path("r.csv").read_text().splitlines()))["charging"] == "applied"
    figures = json.loads(flipdyn("simulate r.json --json").out)
    assert figures["charging"] == "applied"
    assert figures["mean"] < fd.load("r.json").claims[0].upper + 4 * figures["standard_error"]
    assert flipdyn("plot r.json --dpi 30").err == "Saved r-plot.png\n"


def test_a_saddle_sweep_draws_its_guarantee_and_has_no_p_bar(flipdyn):
    line = "sweep --saddle --extremes --set horizon=2 --values N 1 2 --workers 1 -o t.csv"
    flipdyn(f"{line} --plot t.svg")
    assert "upper bound on the value" in Path("t.svg").read_text()
    assert "has no pbar0" in flipdyn("plot t.csv --column pbar0", 2).err


def test_an_lqr_gain_that_rounding_hides_is_a_message(flipdyn):
    line = "saddle --example paper-scalar --set B=[[1,1]] --set M=1e-17 --K lqr"
    assert "rounding hides" in flipdyn(line, 1).err


@pytest.mark.slow
def test_a_gain_that_lets_the_state_grow_is_named(flipdyn):
    line = "saddle --example paper-scalar --set E=1.2 --set horizon=3 --K -10"
    out = flipdyn(line).out
    assert "the recommended gain does not stabilise" in out and "your gain does not" not in out
    assert "stabilise" not in flipdyn(f"{line} --steady").out


def test_a_steady_defender_is_told_to_guard_at_every_stage(flipdyn):
    out = " ".join(flipdyn("saddle --set N=0.05 --steady -o r.json").out.split())
    assert 0 < fd.load("r.json").unbounded_stages < 20
    assert "takeover) at every stage" in out
    assert "V1(x) at x = (1, 0) is infinite" in flipdyn("verify r.json").out


def test_two_certificates_prove_a_comparison(flipdyn):
    line = "saddle --set horizon=5 --K -3,0 -o mine.json"
    assert "--recommended" in flipdyn(line).err
    flipdyn(f"{line} --recommended ours.json")
    assert fd.verify("ours.json").claims[0].upper < fd.verify("mine.json").claims[0].lower
    assert "same file" in flipdyn(f"{line} --recommended mine.json", 2).err


def test_the_distance_from_the_best_defence_is_rounded_up(flipdyn):
    line = "saddle --set N=0.6 --set horizon=6 --K -1,-0.3"
    out = " ".join(flipdyn(line).out.split())
    figures = json.loads(flipdyn(f"{line} --json").out)["summary"]
    ratio = figures["recommended"][0][1] / figures["best_possible"][0][0]
    shown = float(out.split("is proved within ")[1].split("%")[0])
    assert ratio - 1 <= figures["recommended_excess"] <= shown / 100 <= 1.1 * (ratio - 1)
    assert "clearly better" not in out


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:for the best possible defence")
def test_a_clearly_better_nonlinear_controller_is_named_and_saved(flipdyn):
    fd.save_game(output_weighted(), "game.toml")
    assert "by the state is clearly" in flipdyn("saddle game.toml --rtol 1e-3 -o r.npz").out
    assert fd.load("r.npz").strategy().claim.upper < 7.57


@pytest.mark.filterwarnings("default::flipdyn_sdp.FlipDynWarning")
def test_a_missed_width_names_the_row_and_the_flag(flipdyn):
    err = flipdyn("saddle --set N=0.6 --set horizon=6 --budget 1").err
    assert "for the best possible defence" in err and "raise --budget" in err


@pytest.mark.parametrize(("yours", "verdict"), [(6, None), (7, "recommended"), (8, "recommended")])
def test_a_verdict_needs_a_common_horizon(flipdyn, monkeypatch, yours, verdict):
    def at_own_horizon(name, result, *_):
        value = result.at([1], rtol=1e-2)
        return result.with_claims(*[value._replace(horizon=yours if "your" in name else 7)] * 2)

    monkeypatch.setattr("flipdyn_sdp.cli.saddle._with_values", at_own_horizon)
    monkeypatch.setattr("flipdyn_sdp.results.stated.seems_to_grow", lambda game: False)
    line = "saddle --example paper-scalar --set N=2 --set E=0.5 --set horizon=2 --steady --K=-3"
    out = " ".join(flipdyn(f"{line} --no-verify").out.split())
    assert (f"looks better for L = {yours}" if verdict else "for different horizons") in out
    assert json.loads(flipdyn(f"{line} --no-verify --json").out)["summary"]["better"][0] == verdict


NOISY = "saddle --example paper-scalar --set N=5 --set noise=0.1 --set horizon=2 --steady"
NOISY += " --budget 5000"


def test_a_noisy_steady_game_leads_with_the_long_run(flipdyn):
    out = flipdyn(f"{NOISY} --set sampling_time=0.1 --per-hour -o r.json").out
    cost = fd.verify("r.json").claims[2].statement
    stage, hour = (line for line in out.split("\n\n")[0].splitlines() if "best possible" in line)
    for line, factor in ((stage, 1), (hour, 36000)):
        shown = [json.loads(f"[{cell}") for cell in line.split("[")[1:]]
        for (low, high), ends in zip(shown, (cost.ends, cost.baseline, cost.excess), strict=True):
            assert low <= factor * ends[0] and factor * ends[1] <= high
            assert [low, high] == pytest.approx(factor * np.array(ends), rel=1e-3)
    assert out.startswith("Proved: the long-run cost") and "zero-sum" in out
    assert "Naming the law" in out


@pytest.mark.parametrize("seconds", ["0.1", "60", "0.07"])
def test_a_cost_per_hour_is_rounded_outward(seconds):
    for cost in np.random.default_rng(0).standard_normal(200).tolist():
        low, high = per_hour((cost, cost), float(seconds))
        assert low <= Fraction(cost) * 3600 / Fraction(seconds) <= high


@pytest.mark.parametrize(
    ("line", "remedy"),
    [
        ("saddle --per-hour", "Add --steady"),
        (f"{NOISY} --per-hour", "sampling_time=SECONDS"),
        ("saddle --takeovers often", "clock:CHANCE"),
        ("saddle --takeovers clock:3", "not a probability"),
        ("saddle --takeovers timer:2.5", "whole number"),
        ("sweep --values takeovers.period 2 --takeovers clock:0.3", "from takeovers.chance"),
    ],
)
def test_bad_flags_name_their_remedy(flipdyn, line, remedy):
    assert remedy in flipdyn(line, 2).err


def test_a_timer_is_named_and_no_row_is_called_the_best_defence(flipdyn):
    out = " ".join(flipdyn(f"{NOISY} --takeovers timer:2 --K=-0.5 -o r.json").out.split())
    assert "at the stages 0, 2, 4" in out and "for each phase" in out
    assert "the best control law" in out and "possible defence" not in out
    assert fd.load("r.json").takeovers == fd.PeriodicRule(2)


@pytest.mark.filterwarnings("default::flipdyn_sdp.FlipDynWarning")
def test_a_rule_that_allows_unbounded_harm_is_told_so(flipdyn):
    printed = flipdyn(f"{NOISY} --set N=1e-3 --takeovers clock:0.3 --json")
    assert "unbounded harm" in printed.err
    text = json.loads(printed.out)["summary"]["long_run"]["best_possible"]["statement"]["text"]
    assert text.startswith("the long-run cost per stage is unbounded")
