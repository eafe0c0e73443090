import json
from dataclasses import replace

import pytest

import flipdyn_sdp as fd
from flipdyn_sdp.checker.statements import Horizons, LongRun, Scope, StatedRule
from flipdyn_sdp.results import wording
from tests.games import scalar


@pytest.fixture(scope="module")
def report():
    best = fd.saddle(scalar(N=2, E=0.6, horizon=2), steady=True, aim=0)
    return fd.verify(best.with_claims(best.quadratic([1])))


def test_one_note_on_horizons_takes_the_longest_that_a_claim_needs(report):
    claim = report.statements[0]
    claims = [replace(claim, lower_horizons=Horizons(L, None, True)) for L in (9, 43, 12)]
    (note,) = wording.about_horizons(claims)
    assert note == "Each interval holds for the unending game, and for every L >= 43."
    apart = [replace(claim, alpha=i, lower_horizons=Horizons(L, L)) for i, L in enumerate((4, 5))]
    assert wording.about_horizons(apart)[1].startswith("The interval for V1 holds for L = 5;")
    assert wording.horizons_cell(apart) == "V0: L = 4; V1: L = 5"


def test_a_claim_s_horizons_do_not_depend_on_its_text(report):
    claim = report.claims[0]._replace(text="")
    assert claim.horizons == "for the unending game, and for every L >= 2"


def test_no_part_of_a_scope_goes_unsaid():
    scope = Scope("applied", "adversary")
    changes = [{}, {"free": "both"}, {"feedback": "output"}]
    changes += [{"feedback": "output", name: True} for name in ("restart", "sensor_noise")]
    rules = [fd.RandomClock(0.3), fd.RandomClock(0.4), fd.ThresholdRule(1), fd.ThresholdRule(2)]
    rules += [fd.PeriodicRule(*timer) for timer in ((2, 0), (3, 0), (3, 1))]
    alarms = (
        ([[1]], 1, 0, 1),
        ([[2]], 1, 0, 1),
        ([[1]], 2, 0, 1),
        ([[1]], 1, 0.5, 1),
        ([[1]], 1, 0, 0.5),
    )
    rules += [fd.Alarm(*alarm) for alarm in alarms]
    changes += [{"takeover_rule": StatedRule.of(rule.kind, vars(rule))} for rule in rules]
    changes += [{"noise": law} for law in ("any", "gaussian", "uniform")]
    changes += [{"success": (0.5, 1)}, {"success": (1, 0.5)}]
    assert len({wording.game(replace(scope, **change)) for change in changes}) == len(changes)


def test_a_long_run_s_lower_end_keeps_its_condition():
    text = wording.about_rate(LongRun(Scope("applied"), (1,), 0.521, 0.519), digits=2)[0]
    assert "at most 0.53, if the adversary holds first" in text
    assert "at least 0.51, or else the state grows without bound" in text


def test_json_has_each_statement_with_its_scope(flipdyn):
    best = fd.saddle(scalar(N=2, noise=0.1, horizon=2), steady=True, aim=0)
    fd.save(best.with_claims(best.quadratic([1])), "r.json")
    document = json.loads(flipdyn("verify r.json --json").out)
    claim, _, rate = document["statements"]
    assert claim == document["claims"][0]["statement"] and claim["controller"] == "bounds"
    assert claim["upper_horizons"] == {"least": 2, "most": 2, "unending": False}
    assert (rate["upper"], rate["scope"]["noise"]) == (best.rate, "any")
    assert rate["text"] in document["proved"] and rate["reading"] in flipdyn("verify r.json").out
