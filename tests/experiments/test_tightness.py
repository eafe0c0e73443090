import math

import numpy as np
import pytest

import flipdyn_sdp as fd
from experiments import grid
from experiments.tightness import defences, games, rows, tables, widths


def test_a_claim_that_does_not_verify_has_no_width():
    bounds = fd.saddle(fd.example("paper-scalar", horizon=2))
    honest = bounds.at(None)
    assert widths.measure("scalar", bounds, [lambda: honest])[0].width < 1e-6
    with pytest.raises(SystemExit, match="not verified"):
        widths.measure("scalar", bounds, [lambda: honest._replace(upper=honest.lower * 0.99)])


def test_a_summary_skips_an_infinite_value_but_counts_a_missing_bound():
    ends = {"narrow": (0.99, 1), "wide": (1, 2), "open": (1, math.inf), "infinite": (math.inf,) * 2}
    found = [widths.Measured(name, *pair, seconds=1) for name, pair in ends.items()]
    assert tables.summary(found, 0.1) == ["1e-01", "1/3", "5.0e-01", "inf (open)", "1.0"]


def test_fees_and_noise_are_sized_by_x0():
    variants = games.variants(fd.example(x0=[3, 4]))
    alone, priced = variants["noise-fees"], variants["matrices"]
    assert (alone.a, alone.d, alone.a_fee, alone.d_fee) == (0, 0, 0.25 * 25, 0.45 * 25)
    assert math.sqrt(np.trace(alone.noise)) == pytest.approx(0.5)
    assert np.trace(priced.a) == pytest.approx(0.5)
    assert not np.allclose(priced.a @ priced.d, priced.d @ priced.a)


def test_a_row_that_is_measured_alone_leaves_the_others_on_the_page():
    page = "<!-- t -->\n| v | w |\n|---|---|\n| a | 1 |\n| gone | 2 |\n| c | 3 |\n<!-- end -->"
    merged = rows.merged(page, "t", [["c", "4"], ["b", "5"]], order="abcd")
    assert merged == [["a", "1"], ["b", "5"], ["c", "4"]]


def test_each_variant_has_its_own_law_and_defence():
    game, plants = fd.example("paper-scalar", N=5, horizon=2), games.Plants(None)
    assert games.variants(game).keys() == tables.VARIANTS.keys()
    assert games.variants(game)["gaussian"].noise_law == "gaussian"
    plants.standard = {"scalar": game}
    table = tables.prices_and_noise(plants, ["gaussian", "clock"])
    assert [row[1] for row in table.rows] == ["2.5e-03", "1e-04"]
    assert [limit for _, limit, _ in table.targets] == [0.05, 0.005, 0.1]


@pytest.mark.parametrize("shift", [0, 0.1])
def test_a_computed_figure_outside_its_interval_misses_the_target(shift):
    game, clock = fd.example("paper-scalar", N=5, horizon=2), fd.RandomClock(0.3)
    computed = f"{grid.values(game, takeovers=clock)[0] + shift:.3f}"
    table = tables.Table([])
    tables.add_case(table, defences.Case("", game, "", None, clock, "V0", computed=computed))
    _, limit, distance = table.targets[-1]
    assert limit == pytest.approx(5e-4)
    assert distance == pytest.approx(shift, abs=1e-3)


def test_the_tanks_loops_answer_a_step_as_pi_controllers_do():
    loop = defences.tank_loops(dt=10)
    # After 120 s at 1 V of error, u = −K·(1 + t/T).
    u = (loop.Dc + 12 * loop.Cc @ loop.Bc) @ [1, 1]
    assert u == pytest.approx([-3 * (1 + 120 / 30), -2.7 * (1 + 120 / 40)])
