from dataclasses import replace

import numpy as np
import pytest

import flipdyn_sdp as fd
from flipdyn_sdp.checker.memory import Memory, _same
from flipdyn_sdp.results.verify import examine
from tests.games import planar


@pytest.fixture(scope="module")
def bounds():
    bounds = fd.certify(fd.solve(planar(horizon=4), "eigen"))
    return bounds.with_claims(bounds.at([1, 0]))


def again(first, second, arithmetic="fast"):
    """The second report, and how many stages were tested for it."""
    memory, stages = Memory(), []
    examine(first, "fast", memory=memory)
    return examine(second, arithmetic, lambda: stages.append(1), memory=memory)[0], len(stages)


def test_more_claims_get_the_same_report_without_a_second_pass(bounds):
    more = bounds.with_claims(bounds.extreme("max", 1))
    assert again(bounds, more) == (fd.verify(more), 0)
    assert again(bounds, more, "flint") == (fd.verify(more), 4)


def test_nothing_false_is_let_through(bounds):
    (true,) = bounds.claims
    false = true._replace(upper=0.99 * true.lower, lower=0.0)
    upper = np.array(bounds.upper)
    upper[0, 2] *= 0.97
    for second in (
        bounds.with_claims(false),
        replace(bounds, claims=(false, true)),
        replace(bounds, upper=upper),
        replace(bounds, policy=replace(bounds.policy, game=bounds.game.replace(d=0.5))),
    ):
        report, _ = again(bounds, second)
        assert not report and report == fd.verify(second)
        assert not again(second, second)[0]


@pytest.mark.parametrize(
    ("one", "other"),
    [(0.0, np.zeros(1)), ({0: 1}, {0: 1, 1: 1}), (("idle",), ("idle", "idle")), (("a",), ("b",))],
    ids=["types", "keys", "lengths", "entries"],
)
def test_records_that_differ_in_one_way_are_not_the_same(one, other):
    assert _same(one, one) and not _same(one, other) and not _same(other, one)
