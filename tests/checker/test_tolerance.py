"""False statements about P̄, η and labels that a careless tolerance would let through."""

from dataclasses import replace

import numpy as np
import pytest

import flipdyn_sdp as fd
from tests.games import base

pytestmark = pytest.mark.filterwarnings("ignore:.*undecided")


def with_value(solution, where, value):
    P = solution.P.copy()
    P[where] = value
    return replace(solution, P=P)


def test_an_eta_out_of_range_buys_no_slack(verify):
    honest = fd.solve(base(E=2, B=1, H=1, a=1e-13, d=1e-13))
    forged = replace(honest, K=[[-2.0]], W=[[-2.0]], eta=np.full((1, 2), -1e10))
    assert verify(honest)
    (failure,) = verify(with_value(forged, (0, 0), 3e5)).failures
    assert failure == "stage 0: 0 <= eta_A <= eta_D <= 1 fails"


@pytest.mark.parametrize(
    ("alpha", "costs"),
    [
        (1, {"G0": 1e16, "G1": 1}),  # idle: T0 is no part of P̄1
        (0, {"G0": 1, "G1": 1e16, "a": 1e17, "d": 1e17}),  # nor T1 of P̄0
        (1, {"G0": 1, "G1": 1e16, "a": 1e17, "d": 1, "G1_final": 1e16}),  # the defender takes
    ],
)
def test_a_scalar_value_borrows_no_slack_from_a_huge_one(verify, alpha, costs):
    honest = fd.solve(base(E=1, B=0, H=0, **costs | {"G1_final": costs["G1"], "G1": 1}))
    assert verify(honest).not_proved == ()
    (failure,) = verify(with_value(honest, (alpha, 0), honest.P[alpha, 0] * (1 + 1e-10))).failures
    assert f"P[{alpha}] does not follow" in failure


def test_a_deadbeat_loop_lends_p_bar_no_slack(verify):
    honest = fd.solve(base(E=3e6 * np.eye(2), B=np.eye(2), H=[0, 0], M=1e-19, G1_final=0), "eigen")
    assert verify(honest).ok
    assert not verify(with_value(honest, (0, 0, 1, 1), 1.001))


def test_a_gain_that_cancels_to_widen_its_own_tolerance_is_doubted(verify):
    game = base(E=0.5 * np.eye(2), B=[[1, 1], [0, 0]], H=[1e-3, 0], G1=1, M=1e-40, a=1, d=1)
    policy = fd.solve(game.replace(M=1e-12), "eigen")
    forged = replace(policy, game=game, K=[[1e13, 0], [-1e13, 0]], floor_proofs=())
    report = verify(with_value(forged, (0, 0, 0, 0), -1))
    assert report.ok and "fit together at stage(s) 0" in report.not_proved[0]
    assert not any("tolerance" in text for text in report.proved)


def test_a_label_that_only_cancellation_supports_is_doubted(verify):
    """Δ is 1, far above a and d, but that is only 10⁻¹⁴ of T0 and T1."""
    honest = fd.solve(base(E=1, B=0, H=0, G0=1e14, G1=1e14 + 1))
    forged = replace(honest, regime=(fd.Regime.IDLE,), eta=np.full((1, 2), np.nan))
    assert honest.regime == ("mixed",)
    assert "fit together at stage(s) 0" in verify(forged).not_proved[0]
