import csv
import json
from pathlib import Path

import pytest

import flipdyn_sdp as fd

SWEEP = "sweep --set horizon=3 --workers 1 --rtol 1e-2 --budget 200 --extremes"


def test_the_files_hold_what_was_found_and_why_the_rest_was_not(flipdyn):
    line = "thresholds --set horizon=3 --set N=0.001 --rtol 1e-2 --json -o t.csv -o t.tex"
    found = json.loads(flipdyn(line).out)
    N, G1, *both = csv.DictReader(Path("t.csv").read_text().splitlines())
    assert [float(N["fails_at"]), float(N["value"])] == found["N"]["N"]["bracket"]
    assert (N["shape"], N["proved"]) == ("I", "False")
    assert (G1["value"], G1["message"]) == ("", found["G1"]["reason"])
    assert [float(row["value"]) for row in both] == [t["value"] for t in found["both"].values()]
    latex = Path("t.tex").read_text()
    assert "Computed only" in latex and "$G^{1*}$ & none" in latex and "$N^*$, joint &" in latex
    assert "No G1 makes every stage mixed" in latex and "flipdyn" not in latex


def test_a_wrong_suffix_is_refused_before_the_search(flipdyn):
    printed = flipdyn("thresholds -o t.csv -o t.mat", status=2)
    assert ".tex" in printed.err and not printed.out and not list(Path().iterdir())


def test_it_says_why_a_greater_state_cost_fails(flipdyn):
    found = json.loads(flipdyn("thresholds --find G1 --json").out)["G1"]["G1"]
    with pytest.raises(fd.IllPosedError) as error:
        fd.solve(fd.example(G1=found["fails_above"]), "eigen")
    assert found["cause_above"].startswith(f"stage {error.value.stage} is ill posed")
    fd.solve(fd.example(G1=found["fails_above"], N=1), "eigen")  # as it advises
    assert "Raise N to allow a greater G1" in flipdyn("thresholds --find G1").out


@pytest.mark.parametrize(
    ("more", "panels"),
    [
        ("", [["pbar_error_upper0", "pbar_error_upper1"]]),
        ("--values a 0.2 0.3", [["pbar_error_upper0"], ["pbar_error_upper1"]]),
        ("--thresholds", [["pbar_error_upper0", "pbar_error_upper1"], ["N_star", "G1_star"]]),
    ],
)
def test_a_sweep_shows_both_holders_by_default(flipdyn, monkeypatch, more, panels):
    drawn, draw = [], fd.plot_sweep

    def record(*arguments, **options):
        drawn.append(options["column"])
        return draw(*arguments, **options)

    monkeypatch.setattr(fd, "plot_sweep", record)
    flipdyn(f"{SWEEP} --values N 0.5 1 {more} -o t.csv -o t.tex")
    flipdyn("plot t.csv --dpi 30")
    assert drawn == panels
    assert all(rf"$\bar P^{alpha}$ error" in Path("t.tex").read_text() for alpha in (0, 1))


def test_a_threshold_cannot_be_drawn_unless_it_is_asked_for(flipdyn):
    line = f"{SWEEP} --values N 1 2 --column N_star --plot t.png"
    assert "run with --thresholds" in flipdyn(line, status=2).err


BREAK_EVEN = "thresholds --example paper-scalar --set horizon=3 --set N=0.6 --break-even a"


def test_a_break_even_is_proved_saved_and_verified(flipdyn):
    defence = "--K 0 --set defence.clock=0.1"
    found = json.loads(flipdyn(f"{BREAK_EVEN} --target 3 {defence} --json -o b.json -o b.tex").out)
    game = fd.example("paper-scalar", horizon=3, N=0.6)
    assert (found["low"], found["high"]) == tuple(
        fd.break_even(game, "a", 3, K=0, takeovers=fd.RandomClock(0.1))
    )
    assert found["verified"] and "Proved" in Path("b.tex").read_text()
    assert f"for every a <= {found['low']}" in flipdyn("verify b.json -o again.tex").out
    assert Path("again.tex").read_text() == Path("b.tex").read_text()
    assert json.loads(flipdyn("verify b.json --json").out)["statements"] == found["statements"]
    assert "it is a break-even" in flipdyn("saddle b.json", status=2).err
    document = json.loads(Path("b.json").read_text())
    document["break_even"]["target"] = 2
    Path("b.json").write_text(json.dumps(document))
    assert "not below the target" in flipdyn("verify b.json", status=1).out


@pytest.mark.parametrize(
    ("line", "status", "words"),
    [
        (f"{BREAK_EVEN} --target 1 -o b.json", 1, "No break-even was found: there is no crossing"),
        (f"{BREAK_EVEN} --target 1", 1, "best possible"),
        (f"{BREAK_EVEN} --target 1 --set defence.timer=2", 1, "given"),
        (f"{BREAK_EVEN} --target inf --json", 1, "--alpha 1"),
        (BREAK_EVEN, 2, "Add --target"),
        (f"{BREAK_EVEN} --target 3 --find N", 2, "the paper's thresholds"),
        (f"{BREAK_EVEN} --target 3 -o b.csv", 2, ".npz"),
        ("thresholds --alpha 0", 2, "Add --break-even"),
    ],
)
def test_a_break_even_that_cannot_be_given_is_explained(flipdyn, line, status, words):
    assert words in "".join(flipdyn(line, status=status)) and not list(Path().iterdir())
