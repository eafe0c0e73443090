"""A cost per stage is stated only where the final state's cost cannot cancel it."""

import json

import numpy as np
import pytest

import flipdyn_sdp as fd

PRICES = {"M": 1, "N": 30, "a": 0, "d": 0, "a_fee": 1, "d_fee": 0.5, "horizon": 2}


def runaway(growth, last, rate):
    """No input reaches x₂⁺ = growth·x₂ + ξ, which costs x₂² a stage and last·x₂² at the end."""
    unit, final, zero = np.eye(2).tolist(), [[1e13, 0], [0, last]], [[[0, 0]]]
    game = {"E": [[0, 0], [0, growth]], "B": [[1], [0]], "H": [[1], [0]], "M": [[1]], "N": [[1]]}
    game |= {"G0": unit, "G1": unit, "G0_final": final, "G1_final": final, "a": 0, "d": 0}
    game |= {"noise": [[0, 0], [0, 1]], "horizon": 1}
    document = {"format": 4, "charging": "applied", "free": "adversary", "steady": True}
    document |= {"game": game, "K": zero, "W": zero, "W_reply": zero, "rate": rate, "claims": []}
    document["lower"] = [[(-1e15 * np.eye(2)).tolist(), final]] * 2
    document["upper"] = [[[[2e13, 0], [0, last + 0.25]]], [[[None] * 2] * 2]]
    document |= {"lower_constant": [[-100, 0]] * 2, "upper_constant": [[9, 1], [0, 0]]}
    alone = {"weights": [0], "rates": [0], "caps": [0], "slack": [[0, 0, 0]]}
    for side in ("lower", "upper"):
        document |= {f"{side}_lines": [[[None] * 2]] * 2, f"{side}_spectrum": [[None] * 2]}
        document[f"{side}_envelopes"] = [alone] * 2
    return json.dumps(document)


def test_a_terminal_cost_that_cancels_the_running_costs_gives_no_rate(verify, tmp_path):
    (path := tmp_path / "r.json").write_text(runaway(growth=0.5, last=2, rate=3))
    assert verify(path).rate == 3
    path.write_text(runaway(growth=3, last=-2, rate=-1))
    (failure,) = verify(path).failures
    assert failure.endswith("is not positive semidefinite, so the rate does not follow")


@pytest.mark.parametrize("angle", [0, 0.4, 1])
def test_a_cost_on_an_output_keeps_its_rate_though_it_is_blind_to_a_mode(angle):
    turn = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
    C, E = turn[:, :1].T, turn @ np.diag([0.8, 0.9]) @ turn.T
    game = fd.Game(E=E, B=C.T, H=C.T, G0=C.T @ C, G1=C.T @ C, noise=0.1, **PRICES)
    best = fd.saddle(game, steady=True)
    assert fd.verify(best).rate == best.rate > 0
