import dataclasses
import pickle

import numpy as np
import pytest

import flipdyn_sdp as fd
from flipdyn_sdp.game.rules import Timetable, checked_rule
from flipdyn_sdp.simulation import strategies
from tests.games import planar

GAME = planar(horizon=4)
LOOP = fd.OutputFeedback((0.5 * np.eye(2), [1, 1], [0, -0.1], 0), C=[1, 0])
X = np.array([[0.1, 0.2], [1.0, 0.0], [0.0, -2.0]])
# Each rule's chances at the stages 0 to 3, for the rows of X.
RULES = {
    "clock": (fd.RandomClock(0.3), 0.3),
    "timer": (fd.PeriodicRule(2, 1), [[0], [1], [0], [1]]),
    "threshold": (fd.ThresholdRule(1), [0, 0, 1]),
    "timetable": (Timetable([0, 0.5, 1, 0.25]), [[0], [0.5], [1], [0.25]]),
    "alarm": (fd.Alarm([1, -1], 0.5, quiet=0.1, ringing=0.6), [0.1, 0.6, 0.1]),
}


@pytest.mark.parametrize("kind", RULES)
def test_a_rule_gives_its_chances(kind):
    rule, expected = RULES[kind]
    assert (rule.kind, rule.period) == (kind, 2 if kind == "timer" else 1)
    for k, row in enumerate(np.broadcast_to(expected, (4, 3))):
        assert (rule(k, X, np.zeros(3)) == row).all()
        assert rule.chances_at(k) == (row.min(), row.max())


@pytest.mark.parametrize("kind", RULES)
def test_a_rule_is_a_value(kind):
    rule = RULES[kind][0]
    copy = pickle.loads(pickle.dumps(rule))
    assert len({rule, copy, dataclasses.replace(rule)}) == 1
    assert [other == copy for other, _ in RULES.values()] == [name == kind for name in RULES]
    assert len(repr(rule)) < 70
    for name, value in vars(copy).items():
        assert not (isinstance(value, np.ndarray) and value.flags.writeable)
        with pytest.raises(dataclasses.FrozenInstanceError):
            setattr(rule, name, value)


def test_rules_differ_by_any_field():
    alarms = [(1, 1), (2, 1), ([1, 1], 1), (1, 2), (1, 1, 0.5), (1, 1, 0, 0.5)]
    assert len({fd.Alarm(*arguments) for arguments in alarms}) == len(alarms)
    assert Timetable([0, 1]) != Timetable([1, 0])


def test_simulate_plays_the_rules():
    solution = fd.solve(GAME, "eigen")
    run = fd.simulate(solution, defender=fd.Alarm(1, 1.2**2), adversary=fd.RandomClock(0.3))
    same = fd.simulate(solution, defender=fd.ThresholdRule(1.2), adversary=lambda k, x, alpha: 0.3)
    assert np.array_equal(run.costs, same.costs)
    assert 0 < run.actions[:, :, 0].mean() < 1


def test_the_released_rules_keep_their_old_home():
    assert (strategies.PeriodicRule, strategies.ThresholdRule) == (
        fd.PeriodicRule,
        fd.ThresholdRule,
    )


def test_numbers_become_rules():
    assert checked_rule(np.float32(0.25), GAME, None, True) == fd.RandomClock(0.25)
    for spelling in ([1, 0, 0, 1], np.arange(4) % 3 == 0, (True, False, False, True)):
        assert checked_rule(spelling, GAME, None, False) == Timetable([1.0, 0, 0, 1])
    timer = checked_rule(fd.PeriodicRule(2.0, np.int64(3)), GAME, None, False)
    assert repr(timer) == "PeriodicRule(period=2, phase=3)"


@pytest.mark.parametrize(
    ("weight", "loop", "diagonal"),
    [
        (2, None, [2, 2]),
        ([0, -1], None, [0, -1]),
        (2, LOOP, [2, 0, 0]),
        ([[2]], LOOP, [2, 0, 0]),
        ([1, 2, 3], LOOP, [1, 2, 3]),
        (2, fd.OutputFeedback([0, -1], np.eye(2)), [2, 2]),
    ],
)
def test_an_alarm_gets_its_full_weight(weight, loop, diagonal):
    alarm = checked_rule(fd.Alarm(weight, 3, 0.1, 0.6), GAME, loop, True)
    assert (
        alarm == fd.Alarm(np.diag(diagonal), 3, 0.1, 0.6) == checked_rule(alarm, GAME, loop, True)
    )


@pytest.mark.parametrize(
    ("takeovers", "loop", "steady", "message"),
    [
        (lambda k, x, alpha: 0.5, None, False, "is a function.*RandomClock"),
        (fd.RandomClock, None, False, "not a rule"),
        ("always", None, False, "not a rule"),
        (True, None, False, "not a rule"),
        ([0.5] * 3, None, False, "3 probabilities.*4 stages"),
        ([[0.5] * 4] * 2, None, False, "one probability for each stage"),
        ([0, 1, 1.5, 0], None, False, "1.5, which is not a probability"),
        (5, None, False, "PeriodicRule"),
        ([0, np.nan, 0, 0], None, False, r"takeovers\[1\] is NaN"),
        ([0.5] * 4, None, True, "steady=True.*RandomClock"),
        (fd.PeriodicRule(3, 3), None, True, "phase=0"),
        (fd.Alarm([1, 1, 1], 1), None, False, "size 3.*the state, of size 2"),
        (fd.Alarm([1, 1], 1), LOOP, False, r"y, of size 1, or \(y, s\), of size 3"),
    ],
)
def test_what_is_no_rule_for_this_game_is_refused(takeovers, loop, steady, message):
    with pytest.raises(fd.InvalidInputError, match=message):
        checked_rule(takeovers, GAME, loop, steady)


@pytest.mark.parametrize(
    ("call", "arguments", "message"),
    [
        (fd.RandomClock, [-0.1], "not a probability"),
        (fd.RandomClock, [np.nan], "NaN"),
        (fd.RandomClock, [[0.1, 0.2]], "single number"),
        (fd.Alarm, [[[1, 2], [0, 1]], 1], "not symmetric"),
        (fd.Alarm, [np.ones((2, 3)), 1], "shape"),
        (fd.Alarm, [1, np.inf], "infinite"),
        (fd.Alarm, [1, 1, 0, 2], "ringing is 2"),
        (fd.Alarm([1, 1, 1], 1), [0, X, 0], "needs its OutputFeedback"),
        (Timetable([0, 1]), [2, X, 0], "none for stage 2"),
    ],
)
def test_bad_arguments_are_named(call, arguments, message):
    with pytest.raises(fd.InvalidInputError, match=message):
        call(*arguments)
