"""Pairs of results written out by hand, each of which breaks one check of the pair alone.

Some of these faults cannot occur between two true results. So each end's own check is replaced by
one that trusts its claim, but for the last test.
"""

import copy

import numpy as np
import pytest

import flipdyn_sdp as fd
from flipdyn_sdp.certificate.break_even import read_break_even
from flipdyn_sdp.certificate.fields import Malformed
from flipdyn_sdp.certificate.migrations import FORMAT
from flipdyn_sdp.checker import break_even
from flipdyn_sdp.checker.report import Caveats, success
from flipdyn_sdp.checker.statements import Horizons
from flipdyn_sdp.results.files import to_document
from tests import documents

SHAPE = np.array([[2.0, 1], [1, 2]])
NUDGE = 1e-9 * np.eye(2)


@pytest.fixture
def check(monkeypatch):
    def trusting(result, *_):
        return success(result, Caveats(set(), set()), None, grows=False)

    monkeypatch.setattr(break_even, "check", trusting)
    return lambda document: break_even.check_break_even(read_break_even(document))


def pair(name="a", prices=(1, 2), shape=None, make=documents.saddle):
    ends = [{"lower": 5.0, "upper": 6.0}, {"lower": 3.0, "upper": 4.0}][:: -1 if "d" in name else 1]
    low, high = (
        documents.claiming(make(**{name: price}), **claim)
        for price, claim in zip(prices, ends, strict=True)
    )
    question = {"name": name, "target": 5.0, "low": 1.0, "high": 2.0, "shape": shape}
    return {"format": FORMAT, "break_even": question, "low": low, "high": high}


def scaled(shape=SHAPE, low=NUDGE, high=-NUDGE):
    return pair(prices=(shape + low, 2 * shape + high), shape=shape)


def changed(document, changes):
    for path, value in changes.items():
        *keys, last = (int(key) if key.isdigit() else key for key in path.split("."))
        table = document
        for key in keys:
            table = table[key]
        table[last] = value
    return document


@pytest.mark.parametrize("name", ["a", "a_fee", "d", "d_fee"])
def test_a_sound_pair_states_which_way_the_cost_goes(check, name):
    (said,) = check(pair(name)).statements
    assert (said.name, said.low, said.high, said.target) == (name, 1, 2, 5)
    assert (said.falls, said.x, said.horizons) == ("a" in name, (1, 0), Horizons(1, 1))


FREE = {"free": "both", "K_reply": np.zeros((1, 1, 2))}
CLOCK = {"rule": "clock", "chance": 0.5}


@pytest.mark.parametrize(
    ("changes", "complaint"),
    [
        ({"high.claims.0.kind": "fit"}, "both be values"),
        ({"low.claims.0.kind": "max", "low.claims.0.steps": []}, "both be values"),
        ({"high.claims.0.alpha": 1}, "who holds the plant"),
        ({"high.claims.0.k": 1}, "stage 0"),
        ({"low.claims.0.k": 1}, "stage 0"),
        ({"high.claims.0.x": np.array([0.5, 0])}, "different states"),
        ({"low.claims.0.lower": np.nextafter(5, 0)}, "low end is not at least the target"),
        ({"high.claims.0.upper": 5.0}, "high end is not below the target"),
        ({"break_even.target": None}, "low end is not at least the target"),
        ({"low.charging": "paper", "high.charging": "paper"}, "saddle game"),
        ({f"high.{key}": value for key, value in FREE.items()}, "given at one end only"),
        ({"high.K": np.ones((1, 1, 2))}, "the given gain K"),
        ({"high.game.d": np.array(0.5)}, "differ in d,"),
        ({"high.game.G1_final": None}, "differ in G1_final"),
        ({"high.game.a_success": 0.5}, "differ in a_success"),
        ({"high.game.noise_law": "gaussian"}, "differ in noise_law"),
        ({"break_even.low": 1.5}, "at the low end, a is not 1.5"),
        ({"break_even.high": 1.5}, "at the high end, a is not 1.5"),
        ({"break_even.low": 2.0, "low.game.a": np.array(2.0)}, "not below the high end"),
    ],
)
def test_one_fault_is_named(check, changes, complaint):
    (failure,) = check(changed(pair(), changes)).failures
    assert complaint in failure


def test_the_gains_of_a_free_defender_may_differ(check):
    free = {f"{end}.{key}": value for end in ("low", "high") for key, value in FREE.items()}
    assert check(changed(pair(), free | {"high.K": np.ones((1, 1, 2))}))


def test_the_defences_must_be_the_same(check):
    loop = {name: np.ones((1, 1)) for name in ("Ac", "Bc", "Cc", "Dc")}
    loop |= {"C": np.ones((1, 2)), "sensor_noise": np.zeros((1, 1)), "restart": False}
    for low, high, differs in [
        (CLOCK, CLOCK, None),
        (CLOCK, {}, "rule"),
        (CLOCK, CLOCK | {"chance": 0.6}, "rule"),
        (loop, loop | {"restart": True}, "loop"),
    ]:
        found = check(changed(pair(), {"low.defence": low, "high.defence": high}))
        expected = [f"the two games differ in {differs}, and not in a alone"] * bool(differs)
        assert list(found.failures) == expected
    # K is only the part on x of a loop's gain.
    assert check(
        changed(pair(), {"low.defence": loop, "high.defence": loop, "high.K": np.ones((1, 1, 2))})
    )


def test_both_ends_are_steady_or_neither(check):
    document = pair(make=lambda **price: documents.saddle(E=np.zeros((2, 2)), **price))
    document["high"] = pair(make=documents.steady)["high"]
    assert check(document).failures == ("only one end is steady",)


def test_the_ends_must_share_a_horizon(check):
    document = pair(make=documents.steady)
    for horizon, shared in [(3, Horizons(3, 3)), (4, None)]:
        found = check(
            changed(document, {"low.claims.0.horizon": 3, "high.claims.0.horizon": horizon})
        )
        assert (found.statements[0].horizons if found else None) == shared
    assert found.failures == ("the two claims hold for no common horizon",)


def test_a_matrix_must_lie_on_the_inner_side_of_its_multiple(check):
    assert check(scaled()).statements[0].is_scaled
    corner = np.diag([1.0, 0])
    assert check(scaled(corner, NUDGE * corner, -NUDGE * corner))
    crooked = NUDGE + 2e-9 * (1 - np.eye(2))  # every entry is greater, but not in the Loewner order
    for document, complaint in [
        (scaled(low=crooked), "at the low end, a is not at least its multiple"),
        (scaled(high=-crooked), "at the high end, a is not at most its multiple"),
        (scaled(corner, NUDGE, NUDGE * (1 - 2 * corner)), "at the high end, a is not at most"),
        (scaled(np.array([[1.0, 2], [2, 1]])), "not positive semidefinite"),
        (scaled(np.array([[2.0, 0], [1, 2]])), "not symmetric"),
    ]:
        (failure,) = check(document).failures
        assert complaint in failure


def test_a_price_that_varies_is_held_to_its_multiple_at_each_stage(check):
    shape = np.array([3.0])
    assert check(pair(prices=([3.1], [5.9]), shape=shape))
    assert "at the low end" in check(pair(prices=([2.9], [5.9]), shape=shape)).failures[0]


@pytest.mark.parametrize(
    ("changes", "complaint"),
    [
        ({"format": FORMAT - 1}, "format must be"),
        ({"format": FORMAT + 1}, "format must be"),
        ({"break_even.name": "G1"}, "name must be"),
        ({"break_even.name": "a_fee"}, "low has no a_fee"),
        ({"break_even.high": None}, "not finite"),
        ({"break_even.shape": np.array(np.inf)}, "not finite"),
        ({"break_even.shape": SHAPE}, "shape has shape"),
        ({"high.game.a": SHAPE}, "same layout"),
        ({"high.claims": []}, "high has no claim"),
        ({"high.charging": "free"}, "at the high end, charging"),
        ({"low": 3}, "low must be a table"),
    ],
)
def test_parts_that_do_not_fit_are_refused(changes, complaint):
    with pytest.raises(Malformed, match=complaint):
        read_break_even(changed(pair(), changes))


def test_each_end_is_proved_too():
    sound = to_document(
        fd.break_even(fd.example("paper-scalar", N=0.6, horizon=3), "a", 2.8, rtol=0.1)
    )
    assert break_even.check_break_even(read_break_even(sound))
    for end, change in [
        ("low", {"lower": 9.0, "upper": 9.0}),
        ("high", {"lower": 0.0, "upper": 0.0}),
    ]:
        forged = copy.deepcopy(sound)
        forged[end]["claims"][0] |= change
        (failure,) = break_even.check_break_even(read_break_even(forged)).failures
        assert failure.startswith(f"at the {end} end, claim 0")
