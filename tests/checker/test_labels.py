"""Each claim about a solution's labels, gains and P̄, broken alone."""

import numpy as np
import pytest

from flipdyn_sdp.certificate.reading import read_certificate
from flipdyn_sdp.checker import tolerance
from flipdyn_sdp.checker.arithmetic import Fast
from flipdyn_sdp.checker.stages import Stages
from flipdyn_sdp.checker.statements import StageFact
from tests.documents import report, sole_failure, solution

SCALAR = {"a": 0.25, "d": 1}  # s = 1/2


@pytest.mark.parametrize(
    ("label", "eta", "game", "fault"),
    [
        ("mixed", (0.1, 0.9), {}, "0 <= eta_A <= eta_D <= 1"),
        ("mixed", (1.1, 0.1), {}, "0 <= eta_A <= eta_D <= 1"),
        ("mixed", (0.5, 0.4), {"delta": [2]}, "a scalar plant has one eta"),
        ("mixed", (0.5, 0), {"a": 0}, "eta must be 0 when a takeover is free"),
        ("split", None, {"delta": [2]}, "a scalar plant has no split stage"),
        ("boundary", None, {"delta": [1]}, "boundary needs a != d"),
        ("adversary_takes", None, {"delta": [1, 1]}, "adversary_takes needs a < d"),
        ("defender_takes", None, {"delta": [1, 1]}, "defender_takes needs d < a"),
    ],
)
def test_a_misplaced_label(label, eta, game, fault):
    assert fault in sole_failure(solution(label, eta or (np.nan, np.nan), **game))


def test_matrix_prices_must_be_definite():
    def priced(S):
        return solution("idle", delta=(-0.5, -0.5), a=S, d=S)

    assert report(priced([[1, 0.9], [0.9, 1]]))
    assert "multiples of one definite S" in sole_failure(priced(np.ones((2, 2))))


def test_the_defender_s_problem_must_be_well_posed():
    def idle(M):
        final = np.diag([1e13, -2])  # semidefinite within the slack
        return solution("idle", E=np.zeros((2, 2)), B=[[0], [1]], M=[[M]], G0_final=final)

    assert report(idle(3))
    assert "B'P0B + M > 0 fails" in sole_failure(idle(1))


def test_a_scalar_root_must_lie_beyond_both_prices():
    assert report(solution("mixed", (0.25, 0.25), delta=[2], **SCALAR))
    assert "Remark 6" in sole_failure(solution("mixed", (0.625, 0.625), delta=[0.8], **SCALAR))


def test_with_a_free_takeover_mixed_play_needs_a_lead_beyond_the_other_price():
    assert report(solution("mixed", (0, 0), delta=(1.5, 2), a=0))
    assert "Remark 6" in sole_failure(solution("mixed", (0, 0), delta=(1, 2), a=0))


def test_the_adversary_s_eta_must_be_positive():
    assert report(solution("mixed", (0.9, 0.1)))
    assert "Remark 4" in report(solution("mixed", (0.9, 0))).failures[0]


@pytest.mark.parametrize(
    ("gain", "lqr", "game"),
    [("K", -0.1, {"B": [[1]], "M": [[9]]}), ("W", 0.1, {"H": [[1]], "N": [[11]]})],
)
def test_a_scalar_stage_may_borrow_only_a_pure_regime_s_gain_and_is_then_named(gain, lqr, game):
    def idle(value):
        return solution("idle", delta=[0], **{gain: value}, **game, **SCALAR)

    def borrows(value):
        found = report(idle(value))
        assert found.ok
        return "borrowing" in [doubt.about for doubt in found.doubts]

    assert not borrows(lqr) and borrows(0.0)
    assert f"{gain} does not follow" in sole_failure(idle(lqr / 2))


@pytest.mark.parametrize("miss", [1e-9, -1e-9])
@pytest.mark.parametrize("alpha", [0, 1])
def test_a_scalar_p_bar_may_miss_on_neither_side(alpha, miss):
    document = solution("mixed", (0.25, 0.25), delta=[2], **SCALAR)
    document["P"][alpha, 0] += miss
    assert f"P[{alpha}] does not follow" in sole_failure(document)


def facts(document):
    return {each.fact for each in report(document).statements if isinstance(each, StageFact)}


MIXED = solution("mixed", (0.9, 0.1))
STAGES = {
    "lemma_1 gains step": MIXED | {"width_floor": np.array([0.2])},  # with no proof
    "gains lemma_1 step": MIXED | {"width_floor": np.zeros(1)},
    "zero_price gains step": solution("mixed", (0, 0), a=0),
    "scalar_eta gains scalar_step": solution("mixed", (0.25, 0.25), delta=[2], **SCALAR),
    "gains scalar_eta scalar_step": solution("mixed", (0, 0), delta=[2], a=0),
    "label gains step": solution("idle", delta=(-0.5, -0.5), a=0),
    "split gains step": solution("split", delta=(0, 2)) | {"width_floor": np.zeros(1)},
    "label borrowed_gains scalar_step": solution("idle", delta=[0], H=[[1]], N=[[11]], **SCALAR),
}


@pytest.mark.parametrize("expected", STAGES)
def test_of_each_kind_of_stage_just_what_was_tested_is_stated(expected, monkeypatch):
    assert facts(STAGES[expected]) == {"well_posed", *expected.split()}
    monkeypatch.setattr(tolerance, "SHARE_OF_SIZE", -1)  # no sharp test passes
    assert facts(STAGES[expected]) == {"well_posed"} | {"lemma_1", "zero_price"} & {
        *expected.split()
    }


def test_terms_that_overflow_allow_nothing():
    stages = Stages(read_certificate(MIXED), np.zeros(1, int), Fast)
    allowed = tolerance.allowance(stages, False, np.array([[[np.inf, 1.0]]]), 1.0)
    assert not (allowed >= 0).any()
