import json
import re
import subprocess
import sys
import warnings
from pathlib import Path

import pytest

import flipdyn_sdp as fd
from flipdyn_sdp.cli import display
from tests.games import PLAIN_EXAMPLES, slow, some_quick


def intervals(text, row):
    (line,) = (line for line in text.splitlines() if row in line)
    return [json.loads(found) for found in re.findall(r"\[.*?\]", line)]


@pytest.mark.slow
def test_the_default_run_leads_with_proved_intervals_and_verify_repeats_them(flipdyn):
    out = flipdyn("solve -o r.json").out
    assert out.startswith("Proved")
    assert len(out.splitlines()) <= 24 and max(map(len, out.splitlines())) <= 100
    value, report = fd.exact_value(fd.load("r.json"), [1, 0]), flipdyn("verify r.json").out
    for alpha, (low, high) in enumerate(intervals(out, "value at x0")):
        assert low <= value[alpha] <= high <= low * (1 + 1e-6)
        assert intervals(report, f"V{alpha}(x) at") == [[low, high]]
    for row, figures in (("worst case", (6.607906, 618.4643)), ("error", (0.144108, 0.825655))):
        assert all(lo <= v <= hi for (lo, hi), v in zip(intervals(out, row), figures, strict=True))


def test_your_own_gains_are_valued(flipdyn):
    Path("W.csv").write_text("0.2, 0.1\n")
    line = "--set horizon=6 --K -1,-3e-1 --W W.csv --json"
    value = fd.exact_value(fd.Policy(fd.example(horizon=6), [-1, -0.3], [0.2, 0.1]), [1, 0])[0]
    for command in ("solve --no-extremes", "simulate"):
        figures = json.loads(flipdyn(f"{command} {line}").out)
        low, high = figures["summary"]["value"][0] if "summary" in figures else figures["value"]
        assert low <= value <= high < 1.002 * low


def test_a_small_budget_widens_the_worst_case_and_says_so(flipdyn):
    out = flipdyn("solve --solver eigen --budget 1 --arithmetic flint").out
    low, high = intervals(out, "worst case")[1]
    assert 1.01 * low < high and low <= 618.4643 <= high
    assert out.startswith("Proved") and "--budget" in out


@pytest.mark.parametrize(
    ("game", "warning", "legend"),
    [
        ("--example cart-pendulum --set horizon=45 --set N=1e11", "not ruled out", "*: more than"),
        (
            "--set E=[1000,2000;3000,-1000] --set B=[1;0] --set H=[0;0] --set horizon=3",
            "undecided",
            "?",
        ),
    ],
)
def test_loose_floors_and_undecided_stages_are_never_silent(flipdyn, game, warning, legend):
    with warnings.catch_warnings(action="default"):
        printed = flipdyn(f"solve --solver eigen --no-extremes --all-stages {game}")
    assert warning in printed.err
    assert legend in " ".join(printed.out.split())


@pytest.mark.parametrize("name", some_quick(PLAIN_EXAMPLES))
def test_every_example_is_written_solved_saved_and_verified(flipdyn, name):
    flipdyn(f"example {name} -o game.toml")
    flipdyn("solve game.toml --no-verify --budget 300 -o r.npz -o r.mat -o r.csv")
    assert json.loads(flipdyn("verify r.npz --json").out)["ok"]
    assert fd.load("r.npz").game == fd.example(name)
    assert len(Path("r.csv").read_text().splitlines()) == 21


def test_json_output_is_itself_a_result(flipdyn):
    Path("r.json").write_text(
        out := flipdyn("solve --json --solver eigen --no-extremes --x0 -1,2").out
    )
    summary = json.loads(out)["summary"]
    assert summary["verified"]
    assert summary["value"][1] == list(fd.load("r.json").at([-1, 2], 1, 1e-6))
    flipdyn("verify r.json")


@pytest.mark.parametrize("flag", ["--no-verify", "--no-certify"])
def test_nothing_is_called_proved_without_the_checker(flipdyn, flag):
    out = flipdyn(f"solve --solver eigen --set horizon=3 {flag}").out
    assert "nothing here is proved" in out
    assert out.lower().count("proved") == 1


def test_split_stages_are_said_to_leave_p_bar_no_bound(flipdyn):
    assert "P-bar is NOT a bound" in flipdyn("solve --example power-grid --no-extremes").out


def test_a_false_claim_fails_with_its_stage(flipdyn):
    flipdyn("solve --solver eigen --no-extremes --no-verify -o r.json")
    document = json.loads(Path("r.json").read_text())
    document["upper"][0][7][0][0] *= 0.999
    Path("r.json").write_text(json.dumps(document))
    assert "stage 7: upper[0]" in flipdyn("verify r.json", status=1).out


@pytest.mark.parametrize(
    ("line", "status", "words"),
    [
        ("solve --set N=0.1 -o r.json", 1, "ill posed"),
        ("solve --set N=0.1", 1, "flipdyn saddle"),
        ("solve --example mass-spring --size 1999", 2, "past the limit"),
        ("solve --K 1,2,3", 2, "K has shape"),
        ("solve --example power-grid --strict", 1, "is split"),
        ("solve missing.toml", 2, "missing.toml"),
        ("solve --example nothing", 2, "Choose from"),
        ("solve --solver mosek", 2, "unknown solver"),
        ("solve --x0 1,2,3", 2, "x0"),
        ("solve --set A=1", 2, "ambiguous"),
        ("solve --set horizon=1e9", 2, "limit"),
        ("solve --rtol nan", 2, "rtol"),
        ("solve -o r.txt", 2, ".json"),
        ("solve -o nowhere/r.json", 2, "nowhere"),
        ("verify missing.json", 2, "missing.json"),
    ],
)
def test_errors_go_to_standard_error_and_leave_no_file(flipdyn, line, status, words):
    printed = flipdyn(line, status)
    assert words in printed.err
    assert not printed.out
    assert not list(Path().iterdir())


def test_inputs_are_never_overwritten(flipdyn):
    Path("E.csv").write_text("0.85, 0.1\n0, 0.85\n")
    game = fd.example().keywords() | {"E": "E.csv"}
    Path("game.json").write_text(json.dumps(game, default=lambda array: array.tolist()))
    before = {path: path.read_bytes() for path in Path().iterdir()}
    for line in (
        "solve game.json -o game.json",
        "solve game.json -o E.csv",
        "example -o game.json",
    ):
        flipdyn(line, status=2)
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_printed_intervals_round_outward():
    assert display.interval((-1.00000001, 1.00000001)) == "[-1.000001, 1.000001]"


@pytest.mark.parametrize(
    ("arguments", "absent"),
    [
        ("--help", []),
        slow("solve --solver eigen --budget 300", []),
        ("verify {sample}", ["scipy", *(f"flipdyn_sdp.{p}" for p in ("game", "paper", "bounds"))]),
    ],
)
def test_commands_load_only_what_they_need(arguments, absent):
    sample = Path(__file__).parents[1] / "samples" / "result-format-1.json"
    script = (
        "import atexit, sys; atexit.register(lambda: print('\\n', *sys.modules))\n"
        "from flipdyn_sdp.cli import main; sys.exit(main())"
    )
    words = [word.format(sample=sample) for word in arguments.split()]
    out = subprocess.check_output([sys.executable, "-c", script, *words], text=True)
    loaded = set(out.splitlines()[-1].split())
    assert "flipdyn_sdp.cli" in loaded
    assert not loaded & {"cvxpy", "clarabel", "scs", "matplotlib", *absent}


def test_set_takes_a_matrix_as_rows_or_as_a_literal(flipdyn):
    for text in ("[[1,0.5],[0.5,1]]", "[1,0.5;0.5,1]"):
        document = json.loads(flipdyn(f"solve --set horizon=1 --set G0={text} --json").out)
        assert document["game"]["G0"] == [[1, 0.5], [0.5, 1]]
