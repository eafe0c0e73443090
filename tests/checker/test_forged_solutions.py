"""Results crafted so that a report would say more than was checked."""

from dataclasses import replace

import numpy as np
import pytest

import flipdyn_sdp as fd
from flipdyn_sdp.checker import judge
from flipdyn_sdp.checker.arithmetic import ladder
from flipdyn_sdp.checker.sampling import SamplingVerdict, check_sampling
from flipdyn_sdp.game.exponential import zero_order_hold
from tests.games import base, definite, rotation, scalar

pytestmark = pytest.mark.filterwarnings("ignore:.*undecided")


def assert_doubted(report):
    assert report.ok, report
    assert not any("to the tolerance" in text for text in report.proved), report
    assert "fit together at stage(s) 0" in report.not_proved[0]


def test_one_price_lends_no_slack_to_a_tie_with_the_other(verify):
    """Along the second state Δ is 1.03 and the adversary's price is 1, so it is not idle."""
    final = {"G0_final": [1, 1e12], "G1_final": [1, 1e12 + 1.03]}
    game = base(E=np.eye(2), B=[0, 0], H=[0, 0], a=100, d=200, **final)
    honest = fd.solve(game, "eigen")
    assert honest.regime == ("idle",)
    unrelated = game.replace(a=np.eye(2), d=np.diag([2, 2e7]))
    assert_doubted(verify(replace(honest, game=unrelated, floor_proofs=())))


def test_a_size_that_overflows_lends_a_gain_no_slack(verify):
    """The first two inputs could stop the first state for nothing, but their gains cancel."""
    data = {"E": [[0.5, 0], [0.5, 0]], "H": [0, 0], "G1": 0, "a": 1, "d": 1}
    honest = fd.solve(base(B=[[0, 0, 0], [0, 0, 1]], **data), "eigen")
    K = honest.K.copy()
    K[0, :2, 0] = 2.0**-620, -(2.0**-620)
    game = base(B=[[2.0**664, 2.0**664, 0], [0, 0, 1]], **data)
    assert_doubted(verify(replace(honest, game=game, K=K, floor_proofs=())))


def test_eta_zero_is_no_root_however_small_the_costs(verify):
    """With s = 1 and Δ = 2 in these units, η is 1/2."""
    unit = 2.0**-1000
    game = base(E=1, B=0, H=0, G0=unit, G1=3 * unit, a=unit, d=unit)
    honest = fd.solve(base(E=1, B=0, H=0, G0=1, G1=3, a=1, d=1))
    assert honest.eta[0] == pytest.approx(0.5)
    forged = replace(honest, game=game, P=honest.P * unit, eta=np.zeros((1, 2)), floor_proofs=())
    assert_doubted(verify(forged))


def test_a_value_with_no_terms_is_not_made_from_nothing(verify):
    honest = fd.solve(base(E=np.diag([1, 0]), B=[0, 0], H=[0, 0], G0=[1e120, 0], G1=0), "eigen")
    P = honest.P.copy()
    P[0, 0, 1, 1] = 1e-201
    assert verify(honest).not_proved == ()
    assert_doubted(verify(replace(honest, P=P)))


def test_gains_are_not_said_to_miss_a_label_that_flint_had_no_time_to_test(monkeypatch):
    """K is so near the tolerance's edge that only flint sees it fit. It is no pure regime's."""
    honest = fd.solve(scalar(horizon=1))
    assert honest.regime == ("mixed",)

    def report(share, arithmetic="fast"):
        return fd.verify(replace(honest, K=honest.K * (1 + share)), arithmetic=arithmetic)

    fits, misses = 0.0, 1e-11
    for _ in range(16):
        middle = (fits + misses) / 2
        fits, misses = (middle, misses) if report(middle, "flint") else (fits, middle)
    monkeypatch.setattr(judge, "_NOTICEABLE_SECONDS", 1e-3)  # enough for one test
    (gains,) = (text for text in report(fits).proved if text.startswith("the gains"))
    assert gains.startswith("the gains are the label's or a pure regime's")


@pytest.mark.slow
def test_a_claim_with_its_own_horizon_names_no_stage(edited):
    """The horizon counts from the claim's state. At stage 5 of that horizon, less is left."""
    best = fd.saddle(scalar(N=0.6, horizon=6), steady=True)
    claim = best.at([1], rtol=1e-2)
    assert claim.horizon
    path = edited(best.with_claims(claim), ("claims", 0, "k"), 5)
    report = fd.verify(path)
    assert report.ok
    for shown in (report, fd.load(path)):
        assert fd.tabulate(shown).rows[0][0].endswith("= (1)")


def test_the_rate_is_not_promised_from_a_plant_that_is_lost():
    best = fd.saddle(scalar(N=1e-3, noise=0.1), steady=True)
    report = fd.verify(best)
    assert best.lower[1, 0, 0, 0] == np.inf
    (sentence,) = (text for text in report.proved if "per stage" in text)
    assert "if the defender holds first" in sentence


def test_flint_does_not_double_a_doubtful_mass_hundreds_of_times():
    """The plant is small enough for flint to invert its mass, and only then are its rates known."""
    n, rng = 40, np.random.default_rng(0)
    mass = rotation(rng, n) * np.geomspace(1, 3e-15, n) @ rotation(rng, n)
    A, B = -1e90 * np.eye(n), np.ones((n, 1))
    check = check_sampling(A, B, B, mass, 1.0, A, B, B, ladder("fast", n))
    assert "invertible in doubles, though the arithmetic flint may decide" in check.sentence


def test_a_large_plant_with_a_doubtful_mass_is_not_sent_to_flint(no_flint):
    n, rng = 150, np.random.default_rng(0)
    mass = rotation(rng, n) * np.geomspace(1, 1e-14, n) @ rotation(rng, n)
    A, B = -np.eye(n), np.ones((n, 1))
    check = check_sampling(A, B, B, mass, 1.0, A, B, B, ladder("fast", n))
    assert check.verdict == SamplingVerdict.UNDECIDED and "flint may decide" in check.sentence


@pytest.mark.slow
def test_an_honest_plant_whose_mass_cancels_a_rate_is_not_taken_for_a_forgery():
    """Solving for a rate near 10⁻¹⁷ can give exactly 0 in floats, and do so twice over."""
    rng = np.random.default_rng(0)
    for _ in range(60):
        mass = definite(rng, 2)
        A, B = mass @ np.triu(rng.normal(size=(2, 2))), mass[:, :1]
        E, held = zero_order_hold(A, B, 0.1, mass)
        check = check_sampling(A, B, B, mass, 0.1, E, held, held, ladder("fast", 2))
        assert check.verdict == SamplingVerdict.AGREES, check.sentence
