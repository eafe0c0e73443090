"""Each rule that empties a box of η pairs, broken alone.

Δ = diag(2, 4) and s = 1, so the feasible pairs are those with u ≥ 1/2 and o ≤ 1/4.
"""

import numpy as np
import pytest

from flipdyn_sdp.checker.statements import StageFact
from tests.documents import report, sole_failure, solution

CUTS = [[0, 0, 0.49], [1, 1, 0.26], [0, 0, 0.3], [3, 0, 0.35], [2, 1, 0.7], [5, 1, 0.75]]
# Boxes 0, 3 and 4 have u ≤ 0.49, and 2, 5 and 6 have o ≥ 0.26. Box 1 has the feasible pairs.
REASONS = [(1, 0), (0, 0), (2, 1), (1, 0), (1, 0), (2, 1), (2, 1)]


def with_proof(document, floor, width, cuts, reasons):
    proof = {"stage": 0, "width": width, "vectors": np.eye(2)}
    proof |= {"cuts": np.reshape(cuts, (-1, 3)).astype(float), "reasons": np.array(reasons)}
    return document | {"width_floor": np.array([floor]), "floor_proofs": [proof]}


def covered(box=0, reason=REASONS[0], floor=0.2, width=0.2):
    reasons = [*REASONS[:box], reason, *REASONS[box + 1 :]]
    return with_proof(solution("mixed", (0.9, 0.1)), floor, width, CUTS, reasons)


@pytest.mark.parametrize(("box", "reason"), [(0, (1, 0)), (3, (3, 0)), (5, (4, 1))])
def test_a_sound_cover_passes(box, reason):
    assert report(covered(box, reason))


BROKEN = {
    "a box with narrower pairs": {"floor": 0.24, "width": 0.24},
    "rule 1 with the wrong vector": {"box": 0, "reason": (1, 1)},
    "rule 2 with the wrong vector": {"box": 2, "reason": (2, 0)},
    "rule 3 with the wrong vector": {"box": 3, "reason": (3, 1)},
    "rule 4 with the wrong vector": {"box": 2, "reason": (4, 0)},
    "rule 3 on a line that leaves the square": {"box": 3, "reason": (3, 0), "width": 0.4},
    "rule 4 on a line that leaves the square": {"box": 5, "reason": (4, 1), "width": 0.4},
    "rule 3 on a line below the floor": {"box": 3, "reason": (3, 0), "width": 0.1},
    "a box that names no rule": {"box": 3, "reason": (0, 0)},
}


@pytest.mark.parametrize("fault", BROKEN)
def test_one_box_that_is_not_ruled_out(fault):
    assert "no narrower pair exists is not proved" in sole_failure(covered(**BROKEN[fault]))


def test_a_floor_above_the_stage_s_own_pair():
    document = solution("mixed", (0.9, 0.1))
    assert report(document | {"width_floor": np.array([0.79])})
    assert "own pair" in sole_failure(document | {"width_floor": np.array([0.81])})


@pytest.mark.parametrize("reason", [(1, 1), (2, 0)])
def test_with_a_free_takeover_only_a_small_lead_at_eta_zero_rules_mixing_out(reason):
    document = solution("split", delta=(-0.5, 2), a=0)
    assert report(with_proof(document, np.nan, 1.0, [], [(1, 0)]))
    failure = sole_failure(with_proof(document, np.nan, 1.0, [], [reason]))
    assert "no pair exists is not proved" in failure


def test_a_proof_s_numbers_must_be_finite():
    assert "floor_proofs[0].width" in sole_failure(covered(width=np.nan))
    assert "not finite" in sole_failure(covered(floor=np.inf))


def test_a_cover_proves_a_floor_at_a_mixed_stage_and_that_no_pair_exists_at_any_other():
    empty = with_proof(solution("split", delta=(-0.5, 2), a=0), 0.5, 1.0, [], [(1, 0)])
    for document, fact in ((covered(), "floor"), (empty, "no_pair")):
        stated = {each.fact for each in report(document).statements if isinstance(each, StageFact)}
        assert stated & {"floor", "no_pair"} == {fact}
