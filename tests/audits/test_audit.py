from dataclasses import replace

import numpy as np
import pytest
from matplotlib import pyplot

import flipdyn_sdp as fd

GAME = fd.Game(E=1.1, B=1, H=1, G0=1, G1=2, M=0.5, N=400, a=1, d=0.8, horizon=4)
K = -0.3


def worst_case(chances, can_attack=True):
    """V0 at x = 1. A scalar game's values go as x², so this recursion on two numbers is exact."""
    v0, v1 = 1.0, 2.0
    for beta in chances[::-1]:
        held, lost = 0.5 * K**2 + v0 * (1.1 + K) ** 2, 1.21 * v1 * 400 / (400 - v1)
        v0 = 1 + 0.8 * beta + held + can_attack * max(0, (1 - beta) * (lost - held) - 1)
        v1 = 2 + 0.8 * beta + max(lost - 1, lost + beta * (held - lost))
    return v0


@pytest.fixture(scope="module")
def audit():
    return fd.audit(GAME, K, fd.PeriodicRule(4, 3))


def test_each_row_encloses_its_own_defences_cost(audit):
    clock, timer = (audit[f"best {kind}"].result.takeovers for kind in ("clock", "timer"))
    exact = {
        "no adversary": worst_case([0] * 4, can_attack=False),
        "your defence": worst_case([0, 0, 0, 1]),
        "best clock": worst_case([clock.chance] * 4),
        "best timer": worst_case([k % timer.period == 0 for k in range(4)]),
    }
    assert audit.ok and not audit.is_long_run
    for name, value in exact.items():
        assert tuple(audit[name].cost) == pytest.approx((value, value), rel=1e-6)
    assert audit["all-knowing saddle"].cost.upper < exact["best clock"]


def test_the_clock_and_the_timer_are_about_the_best(audit):
    clocks = [worst_case([beta] * 4) for beta in np.linspace(0, 1, 201)]
    timers = [worst_case([k % period == 0 for k in range(4)]) for period in range(1, 6)]
    assert 0 < np.argmin(clocks) < 200
    assert audit["best clock"].cost.upper < 1.01 * min(clocks)
    assert audit["best timer"].cost.upper == pytest.approx(min(timers))


def test_the_table_and_the_figure_say_what_is_proved(audit):
    table = fd.tabulate(audit)
    assert table.title.startswith("Proved") and [row[0] for row in table.rows] == list(audit)
    assert "The best clock costs less than your defence." in table.notes
    assert table.notes[-1].startswith("Computed, not proved")
    ax = fd.plot_audit(audit)
    drawn = [tuple(line.get_xdata()) for line in ax.lines if line.get_marker() == "|"]
    assert drawn == [tuple(row.cost) for row in audit.values()]
    pyplot.close(ax.figure)


def test_a_forged_row_spoils_the_audit(audit):
    row = audit["your defence"]
    result = replace(row.result, claims=(cost := row.cost._replace(lower=1.0, upper=2.0),))
    forged = fd.Audit({**audit, "your defence": fd.AuditRow(cost, result, fd.verify(result))})
    table = fd.tabulate(forged)
    assert not forged.ok and table.title.startswith("NOT VERIFIED")
    assert not any("costs less than" in note for note in table.notes)


@pytest.mark.slow
def test_the_pasteurisers_best_clock_and_timer_are_those_of_dynamic_programming():
    best = fd.best_clock(fd.example("pasteuriser", noise_law="gaussian"), [-4.94, -9.33])
    assert 0.24 <= best.takeovers.chance <= 0.35 and best.timer.takeovers == fd.PeriodicRule(2)
    assert best.timer.claims[0].lower < 0.763 < best.timer.claims[0].upper
    assert fd.verify(best) and fd.verify(best.timer) and "not proved" in repr(best)


def test_winners_at_the_ends_of_the_search_are_named(audit):
    # Nobody attacks at this price, so each of the defender's takeovers is wasted.
    idle = fd.audit(GAME.replace(E=0.9, a=1e4, horizon=40), 0, verify=False)
    assert idle["best timer"].result.takeovers == fd.PeriodicRule(32)
    for text in (" ".join(fd.tabulate(idle).notes), repr(idle["best clock"].result)):
        assert "timer is at the search's limit" in text and "No blind re-keying" in text
    usual = " ".join(fd.tabulate(audit).notes)
    assert "up to 32 stages" in usual and "down to 0.00098" in usual
    assert "search's limit" not in usual and "search tried" not in usual


def test_a_loops_long_run_explains_its_parts():
    game = GAME.replace(E=0.5, a=1e4, d_fee=1)
    result = fd.saddle(game, fd.OutputFeedback(K, 1), steady=True, takeovers=fd.PeriodicRule(4))
    cost = result.long_run(max_nodes=20_000)
    result = replace(result, rate=2 * result.rate).with_claims(cost)
    text = str(fd.verify(result))
    assert cost.excess.lower <= 1 / 4 <= cost.excess.upper and "own takeovers add" in text
    assert text.count("the steady bound's rate") == 1 and "the loop, which is checked" in text
    assert "added to baseline" in fd.tabulate(result).text()
