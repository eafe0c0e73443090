"""What the commands print by default and on request, and the tables and figures they write."""

import io
import json
from contextlib import redirect_stdout
from pathlib import Path

import numpy as np
import pytest
from scipy.linalg import solve_discrete_are

import flipdyn_sdp as fd
from flipdyn_sdp.bounds import headline
from flipdyn_sdp.cli import main

SHORT = "--set horizon=3 --solver eigen"


def before_worst_cases(monkeypatch, action):
    """Call `action` on the headline once its values are out, and before anything else is sought."""
    grow = headline.growing_headline

    def watched(*arguments):
        steps = grow(*arguments)
        yield (first := next(steps))
        action(first)
        yield from steps

    monkeypatch.setattr(headline, "growing_headline", watched)


def test_the_value_is_printed_before_the_worst_case_is_sought(flipdyn, monkeypatch, capsys):
    early = []
    before_worst_cases(monkeypatch, lambda _: early.append(capsys.readouterr().out))
    rest = flipdyn(f"solve {SHORT}").out
    assert early[0].startswith("Proved") and "value at x0" in early[0]
    assert rest.startswith("  worst case") and "value at x0" not in rest


def test_a_later_claim_that_fails_is_not_printed_as_proved(flipdyn, monkeypatch):
    def add_false_claim(found):
        found.value.append(found.value[0]._replace(lower=1e3, upper=2e3, x=np.array([0.0, 1])))

    before_worst_cases(monkeypatch, add_false_claim)
    printed = flipdyn(f"solve {SHORT} -o t.tex --plot f.png", status=1)
    proved, _, rejected = printed.out.partition("NOT VERIFIED")
    assert "[1000, 2000]" in rejected and "worst case" not in proved
    assert "was not written" in printed.err and not list(Path().iterdir())


def test_a_reader_that_leaves_early_does_not_cost_the_result(flipdyn, monkeypatch):
    class Closed(io.StringIO):
        def write(self, text):
            raise BrokenPipeError

        def fileno(self):
            return -1

    monkeypatch.setattr("os.dup2", lambda *_: None)
    with redirect_stdout(Closed()):
        assert main(f"solve {SHORT} -o r.json".split()) == 141
    assert fd.load("r.json").claims[-1].kind == "min"


def test_checks_and_stages_come_on_request(flipdyn):
    short, whole = (flipdyn(f"solve {SHORT} {more}").out for more in ("", "--checks --all-stages"))
    K = fd.solve(fd.example(horizon=3), "eigen").K[0, 0]
    assert f"K = [{K[0]:.6g} {K[1]:.6g}]" in short and "Stages: 3 mixed" in short
    for words in ("Lemma 1's inequalities", "cap margin", " mixed  "):
        assert words in whole and words not in short
    assert "any control law" in flipdyn(f"saddle {SHORT} --checks").out


@pytest.mark.parametrize(
    ("line", "words"),
    [
        (f"solve {SHORT} --plot f.svg", ["{Proved", r"$\bar P$ error"]),
        (f"solve {SHORT} --no-verify", ["{Computed only", "nothing here is proved"]),
        (f"solve {SHORT} --no-certify --plot f.svg", ["{Computed only", r"$\eta_D$"]),
        (f"saddle {SHORT} --K lqr", ["{Proved", "finite-horizon LQR gain &", "recommended gain &"]),
        (f"sweep {SHORT} --values N 0.01 1 --workers 1 --column pbar0 -o t.csv", ["ill posed &"]),
        (f"verify {Path(__file__).parents[1] / 'samples/result-format-2.json'}", ["{Proved"]),
    ],
)
def test_each_command_writes_its_table_as_latex(flipdyn, line, words):
    flipdyn(f"{line} -o t.tex")
    assert all(text in Path("t.tex").read_text() for text in words)
    assert all(Path(name).exists() for name in ("f.svg", "t.csv") if name in line)


def test_a_column_that_does_not_exist_is_refused_before_the_sweep(flipdyn):
    assert "no column" in flipdyn("sweep --values N 1 --column worst -o t.tex", 2).err
    assert not list(Path().iterdir())


def test_columns_share_one_panel_on_request(flipdyn):
    flipdyn(f"sweep {SHORT} --values N 1 2 --workers 1 -o t.csv")
    for flag, panels in (("", 2), ("--overlay", 1)):
        flipdyn(f"plot t.csv --column upper0 --column pbar0 {flag} -o f.svg")
        assert Path("f.svg").read_text().count('<g id="axes_') == panels


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*The interval is valid")
def test_each_lqr_gain_has_its_own_name(flipdyn):
    for line, name in (
        ("saddle --K lqr", "the finite-horizon LQR gain"),
        ("simulate --gain riccati", "the finite-horizon LQR gain"),
        ("simulate --gain lqr", "the paper's LQR baseline"),
        ("saddle --K lqr --steady -o r.json", "the infinite-horizon LQR gain"),
    ):
        out = flipdyn(f"{line} {SHORT}").out
        assert name in out and out.count("LQR") == 1
    s = fd.example().stage(0)
    P = solve_discrete_are(s.E, s.B, s.G0, s.M)
    K = -np.linalg.solve(s.M + s.B.T @ P @ s.B, s.B.T @ P @ s.E)
    np.testing.assert_allclose(fd.load("r.json").K.reshape(-1, 2)[0], K[0])


@pytest.mark.slow
@pytest.mark.parametrize("gains", ["", "--K -1,0", "--K -1,0 --W 0.1,0", "--gain riccati"])
def test_simulate_and_its_value_both_count_fees_and_noise(flipdyn, gains):
    line = f"simulate {SHORT} --set d_fee=0.2 --set noise=0.1 --x0 0,0 --runs 4000 {gains}"
    found = json.loads(flipdyn(f"{line} --json").out)
    (lower, upper), error = found["value"], 4 * found["standard_error"]
    assert 0.5 < lower - error < found["mean"] < upper + error and found["d_fee"] == 0.2


@pytest.mark.filterwarnings("ignore:.*The interval is valid")
def test_solve_and_plot_take_a_game_with_fees(flipdyn):
    game = "--set horizon=2 --set a_fee=0.1"
    out = flipdyn(f"solve {game} --K -1,0 --W 0.1,0").out
    assert out.startswith("Proved") and "upper bound's constant" in out and "a_fee = 0.1" in out
    assert "saddle's game" in flipdyn(f"plot {game} --kind bounds -o f.svg").err
    assert "with fees" in Path("f.svg").read_text()
