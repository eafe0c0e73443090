"""What the checker vouches for in a file, and what it leaves as it was."""

import ctypes
import json
import platform
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import flint
import numpy as np
import pytest

import flipdyn_sdp as fd
from flipdyn_sdp.game.game import KEYWORDS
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


@pytest.mark.parametrize("n", [9, 51])
def test_claims_at_long_states_can_be_told_apart(flipdyn, n):
    inputs = np.eye(n)[0]
    bounds = fd.certify(
        fd.Policy(base(E=np.eye(n) / 2, B=inputs, H=inputs), 0 * inputs, 0 * inputs)
    )
    states, R = [inputs, inputs + 1e-30 * inputs[::-1]], np.diag(np.arange(1.0, n + 1))
    worst = bounds.extreme(rtol=0.5, reference=R)
    fd.save(bounds.with_claims(*(bounds.at(x, k=1) for x in states), worst), "r.npz")
    *values, extreme = json.loads(flipdyn("verify r.npz --json").out)["claims"]
    assert values[0]["text"] != values[1]["text"] and ("1e-30)" in values[1]["text"]) == (n == 9)
    assert [(c["x"], c["k"], c["R"]) for c in values] == [(x.tolist(), 1, None) for x in states]
    assert extreme["R"] == R.tolist() and "claims[2].reference" in extreme["text"]


def test_a_free_takeover_is_not_reported_as_lemma_1():
    text = str(fd.verify(fd.solve(planar(a=0, G1=3, horizon=1), "eigen")))
    assert "Delta > max(a, d) I" in text and "Lemma 1" not in text


@contextmanager
def x86_control_word(bits):
    """Set bits of MXCSR, as a library built with -ffast-math does when it is loaded."""
    if (sys.platform, platform.machine(), platform.libc_ver()[0]) != ("linux", "x86_64", "glibc"):
        pytest.skip("needs glibc on x86-64")
    libm, saved = ctypes.CDLL("libm.so.6"), (ctypes.c_uint32 * 8)()
    libm.fegetenv(saved)
    libm.fesetenv((ctypes.c_uint32 * 8)(*saved[:7], saved[7] | bits))
    try:
        yield
    finally:
        libm.fesetenv(saved)


@pytest.mark.parametrize(
    "bits", [0x8000, 0x40, 0x2000, 0x4000], ids=["flush", "zero", "down", "up"]
)
def test_it_refuses_to_run_where_rounding_is_not_ieee(bounds, verify, bits):
    assert verify(bounds)
    with pytest.raises(fd.NumericalError, match="fresh process"), x86_control_word(bits):
        verify(bounds)


@pytest.fixture(scope="module")
def sampled():
    spring = fd.ContinuousPlant([[0, 1], [-4, -0.3]], [0, 1], [0, 1], np.diag([1, 2]), 0.1)
    data = {name: value for name, value in spring.sampled().items() if name in KEYWORDS}
    return fd.certify(fd.solve(base(**data).with_plant(spring), "eigen"))


@pytest.mark.parametrize("suffix", [".json", ".npz"])
def test_a_plant_is_saved_loaded_and_checked(sampled, verify, tmp_path, suffix):
    fd.save(sampled, path := tmp_path / f"r{suffix}")
    assert fd.load(path).game.plant.mass.tolist() == [[1, 0], [0, 2]]
    report = verify(path)
    assert "sampled at dt = 0.1" in report.proved[-1] and report.not_proved == ()
    assert "game.sampling_time" not in report.not_checked


@pytest.mark.parametrize("key", ["A", "B", "H", "mass", "dt"])
def test_a_result_that_does_not_match_its_plant_is_rejected(sampled, edited, key):
    (failure,) = fd.verify(edited(sampled, ("plant", key), times(1 + 1e-6))).failures
    assert "but the continuous plant" in failure


def test_sampling_that_was_not_checked_is_named(sampled, edited):
    report = fd.verify(edited(sampled, ("plant",), None))
    assert report.ok and "no continuous plant" in report.not_proved[0]
    report = fd.verify(edited(sampled, ("plant", "mass"), [[1, 1], [1, 1]]))
    assert report.ok and "not proved invertible" in report.not_proved[0]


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
