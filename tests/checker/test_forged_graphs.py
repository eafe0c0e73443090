"""Results written to make the report, or a verified claim's controller, promise too much."""

from dataclasses import replace

import numpy as np
import pytest

import flipdyn_sdp as fd
from flipdyn_sdp.certificate.graphs import (
    NO_CHILD,
    ONE_CELL,
    ControlsRecord,
    GraphRecord,
    NodesRecord,
)
from tests.games import base, scalar

ONE_STAGE = {"E": 1, "B": 1, "H": 1, "N": 2.2}  # Q0 = x²/2, and Q1 = 22x²


def nodes(depths, matrices, children):
    """Of a scalar plant, with multipliers of zero."""
    matrices = np.reshape(matrices, (-1, 1, 1)) * 1.0
    return NodesRecord(np.array(depths), matrices, np.array(children), np.zeros((len(depths), 4)))


def control(link, gain):
    gains = None if gain is None else np.full((1, 1, 1), float(gain))
    return ControlsRecord(
        np.array([0]), np.array([[link]]), np.array([ONE_CELL]), gains, np.array([False])
    )


def guarding(result, root, K, upper=None):
    """A claim on one stage from the graph "always guard", whose adversary has a poor reply."""
    leaf = [NO_CHILD, NO_CHILD]
    held = nodes([0, 1], [root, 1], [[0, NO_CHILD], leaf])
    lost = nodes([1], [result.game.terminal[1]], [leaf])
    controls = control(2, K), control(0, -1)
    graph = GraphRecord(1, "terminal", np.array([0]), (held, lost), controls)
    return result.quadratic([1])._replace(upper=upper or root * (1 + 1e-9), upper_graph=graph)


def worst_cost(result, claim):
    """Of the claim's controller over one stage from x = 1, against the best attack."""
    game, defender = result.game, result.strategy(claim).start()
    guard, u = defender.takeover_probability([1]), defender.step([1], 0).item()
    P, N = game.terminal[1].item(), game.N.item()
    kept, lost = u**2 + (1 + u) ** 2, P * N / (N - P) if N > P else np.inf
    attacked = kept if guard == 1 else guard * kept + (1 - guard) * lost
    return 1 + guard * game.d + max(kept, attacked - game.a)


def test_a_graph_may_not_carry_gains_that_the_game_fixes(verify):
    result = fd.saddle(base(**ONE_STAGE), K=-0.5)
    assert verify(result.with_claims(guarding(result, 1.96, None))).ok
    (failure,) = verify(result.with_claims(guarding(result, 1.96, 5))).failures
    assert "gains of its own" in failure


def test_an_end_rests_on_the_graph_that_its_controller_plays(verify):
    result = fd.saddle(base(**ONE_STAGE))
    true, borrowed = guarding(result, 63, 5), guarding(result, 63, 5, upper=2)
    assert result.quadratic([1]).upper < 2 < worst_cost(result, borrowed)
    assert verify(result.with_claims(true)).ok and not verify(result.with_claims(borrowed)).ok


@pytest.mark.parametrize("N", [2.2, 1.5])
def test_a_poor_reply_in_a_graph_does_not_lull_the_defender(verify, N):
    result = fd.saddle(base(**ONE_STAGE | {"N": N}))
    claim = guarding(result, 1.96, -0.5)
    assert verify(result.with_claims(claim)).ok
    assert worst_cost(result, claim) <= claim.upper


def test_a_poor_reply_in_the_bounds_does_not_lull_the_defender(verify):
    result = fd.saddle(base(**ONE_STAGE))
    result = replace(
        result,
        W_reply=np.full((1, 1, 1), -1.0),
        upper=np.reshape([1.96, 1, 1e3, 2], (2, 2, 1, 1)),
        upper_lines=np.reshape([0.451, 0, 0, 0], (2, 1, 2)),
        upper_spectrum=np.array([[-1e3, 1e3]]),
    )
    claim = result.quadratic([1])
    assert verify(result.with_claims(claim)).ok
    assert worst_cost(result, claim) <= claim.upper


def test_a_poor_reply_does_not_lull_the_adversary(verify):
    """If it trusted K_reply, it would think that the defender gains nothing by a takeover."""
    result = fd.saddle(base(**ONE_STAGE))
    forged = replace(
        result,
        K_reply=np.full((1, 1, 1), 3.0),
        lower=np.reshape([-1e3, 1, 23.7, 2], (2, 2, 1, 1)),
        lower_lines=np.reshape([0, 0, -0.251, 0], (2, 1, 2)),
        lower_spectrum=np.array([[-1e3, 1e3]]),
    )
    assert verify(forged).ok
    attempt = forged.takeover_probabilities([1], 1).adversary
    assert attempt == pytest.approx(1 - 0.45 / (22 - 0.5))


@pytest.fixture(scope="module")
def noisy():
    return fd.saddle(scalar(N=5, noise=0.1, a_fee=0.1, d_fee=1, horizon=3), steady=True, aim=0)


def test_loose_constants_do_not_lull_a_steady_defender(noisy, verify):
    constants = noisy.upper_constant.copy()
    constants[0, 1] += 100
    forged = replace(noisy, upper_constant=constants)
    assert verify(forged).ok
    honest, played = (each.takeover_probabilities([3]).defender for each in (noisy, forged))
    assert played == pytest.approx(honest) and honest > 0.5


def test_the_rate_is_not_promised_once_the_harm_is_unbounded(noisy):
    cheap = fd.saddle(noisy.game.replace(N=0.01), steady=True, aim=0)
    assert cheap.lower[1, 0] == np.inf
    for result, is_qualified in ((noisy, False), (cheap, True)):
        (sentence,) = [text for text in fd.verify(result).proved if "per stage" in text]
        assert ("if the defender holds first" in sentence) == is_qualified


def test_a_large_fee_does_not_excuse_a_negative_price(edited, verify):
    result = fd.saddle(scalar(N=2, a=[[1.0]], a_fee=1e15, horizon=1), aim=0)
    failures = verify(edited(result, ["game", "a"], [[-1.0]])).failures
    assert "a is not positive semidefinite" in failures


def test_fees_and_noise_of_zero_do_not_lift_the_state(edited):
    """`load` would see a game without them, which the file's proofs do not fit."""
    result = fd.saddle(scalar(N=2, noise=0.1, horizon=1), aim=0)
    (failure,) = fd.verify(edited(result, ["game", "noise"], [[0.0]])).failures
    assert "are all zero" in failure


def test_each_small_graph_is_priced(monkeypatch):
    """Its fixed cost is several times that of the claim that carries it."""
    result = fd.saddle(base(**ONE_STAGE))
    monkeypatch.setattr(fd.limits, "CHECK_SECONDS", 0)
    assert fd.verify(result.with_claims(*[result.quadratic([1])] * 100)).ok
    with pytest.raises(fd.LimitError):
        fd.verify(result.with_claims(*[guarding(result, 1.96, -0.5)] * 100))
