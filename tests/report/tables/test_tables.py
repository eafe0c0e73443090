import re
import shutil
import subprocess
from dataclasses import replace
from fractions import Fraction
from html.parser import HTMLParser

import numpy as np
import pytest
from IPython.core.formatters import DisplayFormatter

import flipdyn_sdp as fd
from tests.games import planar, random_game, scalar

NAMES = [
    r"50% of K_1 & {#2} ~ ^ \input{x} $a$",
    '<b>bold</b> <script>1</script> &amp; |"',
    "[1] *first* -- P-bar eta x0 1e-5",
    "Müller's η ≤ ½ 制御\nnext line",
]


@pytest.fixture(scope="module")
def bounds():
    bare = fd.certify(fd.solve(planar(horizon=4), "eigen"))
    return bare.with_claims(bare.at([1, 0], 0, 1e-6), bare.at([1, 0], 1, 1e-6), bare.extreme())


@pytest.fixture(scope="module")
def sweep():
    return fd.sweep(planar(horizon=2), {"N": [0.01, 1, 3]}, verify=True, workers=1)


@pytest.fixture(scope="module")
def results(bounds, sweep):
    """One of each kind that has a table."""
    solution, best = bounds.solution, fd.saddle(planar(N=0.01, horizon=3))
    return [
        *(bounds, best, solution, fd.verify(bounds), sweep, *bounds.claims[1:]),
        fd.Interval(-1e-30, 1e30),
        solution.stage_problem(0, "eigen").tightest,
        fd.min_control_cost(planar(horizon=2)),
        fd.simulate(bounds, runs=5),
    ]


def printed(latex):
    """The numbers of each row that has any, exactly as a reader would take them."""
    power = r" \\times 10\^\{(-?\d+)\}"
    latex = re.sub(rf"\[(\S+), (\S+)\]{power}", r"[\1e\3, \2e\3]", latex)
    lines = re.sub(r"V\^\d", "", re.sub(power, r"e\1", latex)).splitlines()
    cells = (line.partition("&")[2] for line in lines if line.endswith(r"\\"))
    rows = (re.findall(r"-?\d+(?:\.\d+)?(?:e-?\d+)?", text) for text in cells)
    return [list(map(Fraction, row)) for row in rows if row]


@pytest.mark.parametrize("scale", [1, 1e-9, 3e11])
@pytest.mark.parametrize("digits", [1, 3, 7, 17])
def test_latex_encloses_each_claim(bounds, tmp_path, digits, scale):
    claims = [bounds.at([scale, scale / 3], alpha) for alpha in (0, 1)]
    fd.export_latex(
        replace(bounds, claims=tuple(claims)), path := tmp_path / "t.tex", digits=digits
    )
    (row,) = printed(path.read_text())
    for (low, high), claim in zip((row[:2], row[2:]), claims, strict=True):
        assert 0 <= Fraction(claim.lower) - low <= claim.lower * 10.0 ** (1 - digits)
        assert 0 <= high - Fraction(claim.upper) <= claim.upper * 10.0 ** (1 - digits)
    assert "caption{Proved" in path.read_text()


def test_a_sweep_rounds_each_bound_its_own_way(sweep):
    rows = printed(fd.tabulate(sweep, digits=2).latex())
    for row, point in zip(rows, list(sweep)[1:], strict=True):
        assert row[0] < point["lower0"] and row[1] > point["upper0"]
        assert row[2] < point["lower1"] and row[3] > point["upper1"]
    assert "ill posed" in fd.tabulate(sweep).text()


def test_only_the_checker_makes_a_table_say_proved(bounds, tmp_path):
    for result in (bounds, {"mine": bounds}):
        assert fd.tabulate(result).title.startswith("Computed only")
        assert fd.tabulate(result, verify=True).title.startswith("Proved")
    false = bounds.with_claims(bounds.claims[0]._replace(upper=bounds.claims[0].lower / 2))
    for result in (false, {"good": bounds, "bad": false}, fd.verify(false)):
        with pytest.raises(fd.FlipDynError, match="NOT verified"):
            fd.export_latex(result, tmp_path / "t.tex")
    assert not list(tmp_path.iterdir())


def test_ipython_shows_every_result_as_a_short_table(results):
    for result in results:
        shown, _ = DisplayFormatter().format(result)
        assert shown["text/plain"] == fd.tabulate(result).text()
        assert "<table" in shown["text/html"] and len(shown["text/plain"].splitlines()) < 20
    assert "\n" not in DisplayFormatter().format([results[0]])[0]["text/plain"]


def test_a_user_s_text_stays_text_in_html(bounds):
    class Page(HTMLParser):
        text, tags = "", frozenset()

        def handle_starttag(self, tag, attributes):
            self.tags |= {tag}

        def handle_data(self, data):
            self.text += data

    (page := Page()).feed(markup := fd.tabulate(dict.fromkeys(NAMES, bounds)).html())
    assert all(name in page.text for name in NAMES)
    assert "script" not in page.tags and "$a$" not in markup


@pytest.mark.slow
@pytest.mark.skipif(not all(map(shutil.which, ("pdflatex", "pdftotext"))), reason="needs LaTeX")
def test_latex_compiles_with_no_package_and_fits_the_page(results, bounds, tmp_path):
    long = {"status": ["ok"] * 900, "N": list(range(900)), "upper0": list(np.arange(900) / 7)}
    others = [dict.fromkeys(NAMES, bounds), fd.SweepTable({"N": long["N"]}, long)]
    others.append(bounds.with_claims(*(bounds.at([-1e-9, 2e-9], alpha) for alpha in (0, 1))))
    others.append(fd.certify(fd.Policy(planar(a_fee=1e-9, noise=0.1, horizon=2), 0, 0)))
    wide = random_game(0, n=8)
    others.append(fd.certify(fd.Policy(wide, np.full((wide.m, wide.n), -1 / 3e3), 0)))
    lines = [r"\documentclass{article}\begin{document}"]
    for i, result in enumerate(results + others):
        fd.export_latex(result, tmp_path / f"t{i}.tex")
        lines.append(rf"\input{{t{i}}}\clearpage")
    (tmp_path / "all.tex").write_text("\n".join([*lines, r"\end{document}"]))
    command = ["pdflatex", "-halt-on-error", "-interaction=batchmode", "-no-shell-escape", "all"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    assert not re.findall("Overfull.*|Float too large.*", (tmp_path / "all.log").read_text())
    text = subprocess.check_output(["pdftotext", "all.pdf", "-"], cwd=tmp_path, text=True)
    for piece in ("50% of K", "{#2}", r"\input{x}", "<b>bold</b>", "-- P-bar eta x0", "899"):
        assert piece in " ".join(text.split())


def test_what_has_no_table_is_refused(bounds, sweep):
    for result, options, words in (
        (3, {}, "no table"),
        (bounds, {"digits": 0}, "digits"),
        (bounds, {"columns": ["upper0"]}, "sweep"),
        (sweep, {"columns": ["nothing"]}, "no column"),
        ({"a": bounds, "b": fd.saddle(bounds.game)}, {}, "different rules"),
    ):
        with pytest.raises(fd.InvalidInputError, match=words):
            fd.tabulate(result, **options)


def test_fees_and_noise_are_named_and_their_constants_rounded_outward():
    bounds = fd.certify(fd.Policy(planar(d_fee=0.3, noise=0.1, horizon=2), 0, 0))
    bounds = bounds.with_claims(bounds.quadratic([1, 0]))
    table = fd.tabulate(bounds, digits=2)
    _, lower, upper = printed(table.latex())
    for shown, exact in ((lower, bounds.lower_constant), (upper, bounds.upper_constant)):
        np.testing.assert_allclose(np.array(shown, float), exact[:, 0], rtol=0.1)
    assert (lower < bounds.lower_constant[:, 0]).all() and (
        upper > bounds.upper_constant[:, 0]
    ).all()
    assert "d_fee = 0.3" in table.text()
    for result in (bounds, fd.verify(bounds), {"mine": bounds}):
        assert "for every noise" in fd.tabulate(result).text()


def test_a_long_gain_can_be_copied_from_one_line():
    game = random_game(0, n=6)
    K = -np.arange(game.m * game.n).reshape(game.m, game.n) / 7e3
    (literal,) = re.findall(r"K = \[(.*)\]", fd.tabulate(fd.certify(fd.Policy(game, K, 0))).text())
    rows = [row.split() for row in literal.split(";")]
    np.testing.assert_allclose(np.array(rows, float), K, rtol=1e-5)


def test_the_cost_per_stage_is_rounded_up_and_explained():
    best = fd.saddle(scalar(N=2, noise=0.1, horizon=1), steady=True, aim=0)
    for result in (best, fd.verify(best), {"one": best, "other": best}):
        text = " ".join(fd.tabulate(result, digits=2).text().split())
        (shown,) = re.findall(r"cost per stage is at most (\d+\.\d+)", text)
        assert best.rate < float(shown) < 1.1 * best.rate
        assert text.count("own outlay") == 1


def test_an_interval_names_the_controller_that_secures_it():
    game = scalar(E=1.15, B=0.25, H=0.25, G1=1, M=6, N=25, a_fee=1, d_fee=2, horizon=5, x0=[2])
    best = fd.saddle(game, steady=True)
    result = best.with_claims(value := best.at([2], rtol=1e-2), best.quadratic([2]))
    for table in (fd.tabulate(result), fd.tabulate(fd.verify(result))):
        named = [row[1] for row in table.rows if row[0].strip() == "secured by"]
        assert named == ["its own controller", "K"]
    text = " ".join(fd.tabulate(result, verify=True).text().split())
    (shown,) = re.findall(r"That gain secures ([\d.]+) from x0", text)
    cost = fd.saddle(game, best.K).at([2], rtol=1e-2)
    assert 1.2 * value.upper < cost.lower < float(shown)


def test_a_title_says_whose_gains_are_held_fixed():
    paper = fd.solve(game := planar(horizon=1), "eigen")
    own = fd.solve(game, "eigen", eta=paper.eta * [1, 0.99])
    policies = {"the paper's gains": paper, "your own eta": own}
    for words, policy in (policies | {"your gains": fd.Policy(game, paper.K, 0)}).items():
        for verify in (False, True):
            assert f"{words} held fixed" in fd.tabulate(fd.certify(policy), verify=verify).title


def test_a_comparison_does_not_rank_different_horizons():
    short, long = (fd.saddle(scalar(N=2, horizon=L)) for L in (1, 4))
    assert "cannot be ranked" in str(fd.tabulate({"short": short, "long": long}, verify=True))
    assert "cannot be ranked" in fd.plot_comparison({"short": short, "long": long}).get_title()
    poor = fd.saddle(long.game, K=-3)
    assert "cannot be ranked" not in str(fd.tabulate({"poor": poor, "best": long}, verify=True))


def test_a_comparison_says_when_its_games_differ():
    one, other = (fd.saddle(fd.example("paper-scalar", horizon=2, G0=G0)) for G0 in (1, 2))
    assert "different games" in str(fd.tabulate({"one": one, "other": other}))
    assert "different games" not in str(fd.tabulate({"one": one, "again": one}))
