"""What the checker vouches for in a file, and what it leaves as it was."""

import dataclasses
import json
import warnings
from concurrent.futures import ThreadPoolExecutor

import flint
import numpy as np
import pytest

import flipdyn_sdp as fd
from tests.games import base, planar, times


@pytest.fixture(scope="module")
def bounds():
    return fd.certify(fd.solve(planar(horizon=3, x0=[1, 0]), "eigen"))


@pytest.mark.filterwarnings("ignore:.*undecided")
@pytest.mark.parametrize("huge", [1e12, 1e100])
@pytest.mark.parametrize(
    ("where", "change"), [(("regime", 0), "idle"), (("P", 1, 0, 1, 1), times(1 + 1e-7))]
)
def test_a_huge_mode_hides_nothing_in_a_small_one(edited, verify, huge, where, change):
    game = base(E=np.diag([1, 0.9]), B=[0, 1], H=[0, 1], G0=[huge, 1], G1=[huge, 2])
    solution = fd.solve(game, "eigen")
    assert solution.regime == ("split",) and verify(solution)
    assert not verify(edited(solution, where, change))


def test_a_gain_that_cancels_to_widen_its_own_tolerance_proves_nothing_of_p_bar():
    game = base(E=0.5 * np.eye(2), B=[[1, 1], [0, 0]], H=[1e-3, 0], G1=1, M=1e-12, a=1, d=1)
    honest = fd.solve(game, "eigen")
    P = honest.P.copy()
    P[0, 0, 0, 0] = -1e6
    report = fd.verify(dataclasses.replace(honest, K=[[1e13, 0], [-1e13, 0]], P=P))
    assert "fit together at stage(s) 0" in report.not_proved[0]
    assert all("apart from stage(s) 0" in text for text in report.proved if "P-bar" in text)
    assert fd.verify(honest).not_proved == ()


@pytest.mark.parametrize(
    "game",
    [
        base(E=0.9, B=[[0.1, 0.3]], H=0.1, M=1e-18),
        base(E=np.eye(2), B=[[1, 1], [0, 0]], H=[1e-3, 0], G1=3, M=1e-13, a=1, d=1),
        base(E=0.9 * np.eye(2), B=[[0.1, 0.2, -0.4], [0.2, 0.4, -0.8]], H=[0.1, 0], M=1e-14, G1=3),
    ],
)
def test_honest_results_verify_with_a_nearly_free_input(verify, game):
    assert verify(fd.solve(game, "eigen")).failures == ()


def test_honest_results_verify_where_values_decay_into_underflow():
    costs = {"G0": 0, "G1": 0, "G0_final": 1, "G1_final": 2, "N": 50, "a": 0, "d": 0}
    report = fd.verify(fd.solve(planar(0.5, horizon=540, **costs), "eigen"))
    assert report.ok and "underflow" in report.not_proved[0]


@pytest.mark.parametrize(
    ("where", "named"),
    [
        (("summary",), "summary"),
        (("x0",), "x0"),
        (("game", "x0"), "game.x0"),
        (("claims", 0, "note"), "claims[0].note"),
        (("x\nVerified",), "x\\nVerified"),
    ],
)
def test_whatever_is_not_checked_is_named(bounds, edited, where, named):
    report = fd.verify(edited(bounds.with_claims(bounds.at(None)), where, [7, 7]))
    assert named in report.not_checked
    assert named in str(report).splitlines()[-1]


def test_a_claim_s_state_is_printed_with_every_digit(bounds):
    assert "(1.00000500049, 0)" in str(fd.verify(bounds.with_claims(bounds.at([1.00000500049, 0]))))


@pytest.mark.parametrize("reader", [fd.load, fd.verify])
@pytest.mark.parametrize("numeral", [str(2**53 + 1), "1.00000000000000000001", "1e-400", "1e400"])
def test_numbers_that_are_no_double_are_refused(bounds, edited, reader, numeral):
    path = edited(bounds, ("lower", 0, 0, 0, 0), "here")
    path.write_text(path.read_text().replace('"here"', numeral))
    with pytest.raises(fd.ResultFileError, match="cannot hold exactly"):
        reader(path)


def test_load_and_verify_agree_on_a_file_that_lacks_a_key(bounds, tmp_path):
    fd.save(bounds, path := tmp_path / "r.json")
    document, sound = json.loads(path.read_text()), set()
    for key in document.keys() - {"format", "game"}:
        path.write_text(json.dumps({k: v for k, v in document.items() if k != key}))
        if fd.verify(path):
            sound.add(key)
            assert fd.load(path).game == bounds.game
        else:
            with pytest.raises(fd.ResultFileError, match="damaged"):
                fd.load(path)
    assert "computed" in sound and "upper" not in sound


def test_threads_leave_flint_s_precision_and_the_warning_filters_alone(bounds):
    def job(i):
        if i % 3:
            return fd.verify(bounds, arithmetic="flint")
        return fd.verify(fd.solve(bounds.game, ("clarabel", "scs")[i % 2]))

    job(0), job(3)  # importing the solvers may add filters of their own
    before = flint.ctx.prec, list(warnings.filters)
    with ThreadPoolExecutor(4) as pool:
        assert all(pool.map(job, range(12)))
        table = fd.sweep(bounds.game, {"N": [1, 2, 3, 4]}, solver="clarabel", executor=pool)
    assert set(table["status"]) == {"ok"}
    assert (flint.ctx.prec, warnings.filters) == before
