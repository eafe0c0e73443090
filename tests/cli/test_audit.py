import csv
import json
from pathlib import Path

import pytest

import flipdyn_sdp as fd

GAME = "E = 0.8\nB = 1\nH = 1\nG0 = 1\nG1 = 2\nM = 0.5\nN = 60\na = 0.3\nd = 0.2\nhorizon = 3\n"
NOISY = "--set noise=0.2 --set noise_law=uniform --set a_fee=0.1 --set d_fee=0.1"


@pytest.fixture(autouse=True)
def game_file(flipdyn):
    Path("g.toml").write_text(f"{GAME}[defence]\nK = -0.5\ntimer = 2\n")


@pytest.mark.slow
def test_every_output_has_the_same_intervals(flipdyn):
    flags = "--json -o t.csv -o t.tex -o mine.json --certificates c --plot a.png --dpi 40"
    document = json.loads(flipdyn(f"audit g.toml {flags}").out)
    table = list(csv.DictReader(Path("t.csv").read_text().splitlines()))
    assert document["verified"] and len(table) == 5 and Path("a.png").exists()
    for row, line in zip(document["rows"], table, strict=True):
        (claim,) = fd.verify(f"c-{row['defence'].replace(' ', '-')}.json").claims
        assert (claim.lower, claim.upper) == (row["lower"], row["upper"])
        assert float(line["upper"]) == row["upper"]
    assert fd.load("mine.json").takeovers == fd.PeriodicRule(2)
    assert "Proved" in Path("t.tex").read_text()
    again = flipdyn("audit mine.json --no-verify").out
    assert again.startswith("Computed only") and "your defence        every 2 stages" in again


@pytest.mark.slow
@pytest.mark.filterwarnings("default::flipdyn_sdp.FlipDynWarning")
def test_unbounded_harm_is_said_with_its_remedy(flipdyn):
    loop = " ".join(f"--set defence.{k}" for k in ("Ac=1", "Bc=1", "Cc=-0.1", "Dc=-0.5", "C=1"))
    printed = flipdyn(f"audit g.toml --set N=0.5 --set defence.clock=0.5 {loop}")
    assert "for your defence, this defence lets" in printed.err and "restart = true" in printed.err
    assert "Your defence lets the adversary do unbounded harm." in printed.out


def test_a_loop_of_the_wrong_sign_is_refused(flipdyn):
    line = "audit g.toml --set defence.Dc=0.5 --set defence.C=1"
    assert "The sign is wrong" in flipdyn(line, 2).err


def test_simulate_plays_the_files_defence(flipdyn):
    document = json.loads(flipdyn("simulate g.toml --json --runs 4000 --set d_success=0.5").out)
    assert document["attempts"][0] == 2
    assert abs(document["mean"] - document["value"][0]) < 4 * document["standard_error"] + 1e-3


@pytest.mark.slow
def test_simulate_plays_the_long_run(flipdyn):
    line = f"simulate g.toml {NOISY} --stages 100 --plot run.png --dpi 40"
    document = json.loads(flipdyn(f"{line} --json").out)
    (low, high), (lower, upper) = document["per_stage"], document["value"]
    assert low - (high - low) < upper and lower < high + (high - low) and Path("run.png").exists()
    assert "keeps to its rule" in flipdyn(line).out


def test_a_command_that_passes_over_the_defence_says_so(flipdyn):
    assert "[defence] is not used here" in flipdyn("thresholds g.toml --find N").err
