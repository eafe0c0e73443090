from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import pytest

import flipdyn_sdp as fd
from flipdyn_sdp.game.game import from_keywords, origin_of, with_origin
from flipdyn_sdp.game.sampling import ORIGIN, ContinuousPlant, DescriptorPlant
from flipdyn_sdp.sweeps.earlier import earlier_key
from flipdyn_sdp.sweeps.point import SweepPoint
from tests.games import scalar

GAME = scalar(N=5, E=0.6, horizon=2).replace(noise=0.1, noise_law="gaussian")
LOOP = fd.OutputFeedback((0.5, 1, -0.1, -0.3), C=[1], sensor_noise=0.01)


def test_a_rule_s_parameter_is_swept_in_the_long_run(tmp_path):
    grid = {"takeovers.chance": [0.2, 1, 1.5]}
    options = {"K": -0.3, "takeovers": fd.RandomClock(0.5), "long_run": True, "rtol": 0.1}
    table = fd.sweep(GAME, grid, **options, verify=True, workers=1)
    rare, always, impossible = table
    assert impossible["status"] == "invalid" and "not a probability" in impossible["message"]
    assert "probability 0.2" in rare["scope"] and "Gaussian" in rare["scope"] and rare["proved"]
    # A defender who always attempts keeps the plant, and pays d at each stage.
    variance = 0.1 / (1 - (0.6 - 0.3 * GAME.B.item()) ** 2)
    baseline = (GAME.G0.item() + 0.09 * GAME.M.item()) * variance
    assert always["baseline_lower"] <= baseline <= always["baseline_upper"]
    assert always["excess_lower"] <= GAME.d * variance <= always["excess_upper"]
    assert "grows without" in fd.tabulate(table).html()
    table.to_csv(tmp_path / "t.csv")
    assert fd.load_sweep(tmp_path / "t.csv") == table
    ax = fd.plot_sweep(table, column="long_run_upper")
    band = ax.collections[0].get_paths()[0].vertices[:, 1]
    plt.close(ax.figure)
    assert {rare["long_run_lower"], rare["long_run_upper"]} <= set(band)


def test_a_loop_and_a_chance_of_success_are_swept():
    game = GAME.replace(noise=0, noise_law="any", a=0.01)
    table = fd.sweep(game, {"a_success": [0.1, 1]}, K=LOOP, takeovers=0.3, rtol=0.1, workers=1)
    assert table["upper0"][0] < table["lower0"][1] and "given loop" in table["scope"][0]
    assert fd.sweep(game, {"d_success": [0.5]}, rtol=0.1, workers=1)["charging"] == ["applied"]


def test_the_command_sweeps_a_game_file_s_defence(flipdyn):
    fd.save_game(GAME.replace(noise=0, noise_law="any"), "game.toml")
    with open("game.toml", "a") as file:
        file.write("\n[defence]\nK = -0.3\ntimer = 2\n")
    flipdyn("sweep game.toml --values takeovers.period 1 3 --workers 1 --verify -o t.csv")
    first, second = fd.load_sweep("t.csv")["scope"]
    assert "a given K" in first and "stages 0, 1, 2" in first and "stages 0, 3, 6" in second


def test_the_key_covers_all_that_changes_a_row():
    point, one = SweepPoint(GAME, "eigen", 1e-4, True, charging="applied"), np.eye(1)
    games = [GAME.replace(noise_law=law) for law in ("any", "gaussian", "uniform")]
    games += [GAME.replace(a_success=0.5), GAME.replace(d_success=0.5)]
    for mass in (1.0, 2.0):  # the same E, B and H
        plant = DescriptorPlant(mass * GAME.E, mass * GAME.B, mass * GAME.H, mass * one)
        games.append(from_keywords(GAME.keywords() | plant.divided()))
    sampled = from_keywords(GAME.keywords() | ContinuousPlant(-one, one, one, None, 1).sampled())
    games.append(stirred := sampled.replace(noise_intensity=1))
    games.append(sampled.replace(noise=stirred.noise))
    rules = [fd.RandomClock(1), fd.ThresholdRule(1), fd.PeriodicRule(2), fd.PeriodicRule(2, 1)]
    loops = [
        LOOP,
        *(fd.OutputFeedback((0.5, 1, -0.1, -0.3), [1], 0, again) for again in (False, True)),
    ]
    points = [replace(point, game=game) for game in games] + [replace(point, long_run=0.01)]
    points += [replace(point, takeovers=r) for r in rules] + [replace(point, K=K) for K in loops]
    assert len({each.key() for each in points}) == len(points)


def test_a_parameter_of_no_rule_is_refused():
    with pytest.raises(fd.InvalidInputError, match="Give one as takeovers"):
        fd.sweep(GAME, {"takeovers.chance": [0.1]})


@pytest.mark.parametrize(("intensity", "is_taken"), [(1.0, True), (2.0, False)])
def test_a_row_whose_key_lacked_the_intensity_is_taken_only_if_that_holds(intensity, is_taken):
    one = np.eye(1)
    game = from_keywords(GAME.keywords() | ContinuousPlant(-one, one, one, None, 1).sampled())
    game = game.replace(noise_intensity=1)
    game = with_origin(game, replace(origin_of(game)[ORIGIN], intensity=intensity * one))
    point = SweepPoint(game, "eigen", 1e-4, True, charging="applied")
    old = point.key(whole_origin=False)
    assert old != point.key() and (earlier_key(point, {old}) == old) == is_taken
