import numpy as np
import pytest

import flipdyn_sdp as fd
from experiments import families, processes
from experiments.benchmark import noisy, references, runs


def test_full_cones_find_the_same_pairs_as_projected_ones():
    game = families.mixed(8, horizon=2)
    np.testing.assert_allclose(references.full_cones(game), fd.solve(game).eta, atol=1e-7)


def test_the_families_have_the_regimes_that_they_are_named_for():
    assert set(fd.solve(families.mixed(10), "eigen").regime) == {"mixed"}
    assert set(fd.solve(families.split(10), "eigen").regime) == {"split"}


def test_the_rod_cools_at_the_heat_equations_rate(tmp_path):
    game = fd.load_game(runs.write_rod(tmp_path, 8))
    slowest = np.exp(-0.01 * 1600 * np.sin(np.pi / 18) ** 2)
    assert np.linalg.eigvals(game.E).real.max() == pytest.approx(slowest)


@pytest.mark.slow
def test_a_command_that_fails_is_not_timed():
    with pytest.raises(SystemExit, match="exited with 3"):
        processes.cpu_seconds(["-c", "raise SystemExit(3)"])


def test_a_coarse_grid_that_is_right_by_luck_does_not_count():
    assert noisy.coarsest_accurate({7: 1.0, 9: 1.1, 11: 1.004, 21: 1.0}, 0.005) == 11


@pytest.mark.slow
@pytest.mark.parametrize("job", ["value", "audit"])
def test_a_job_is_measured_in_a_new_process_and_saved(job, tmp_path):
    game = families.pasteuriser().replace(horizon=2)
    cost = noisy.cost(noisy.JOBS[job], game, tmp_path)
    saved = fd.load(path := tmp_path / "noisy.npz")  # the last is the saddle's
    (lower, upper), size = saved.claims[0], path.stat().st_size
    assert lower * 0.999 <= noisy.on_grid(game, 31) <= upper * 1.001
    assert cost.width >= 1 - lower / upper
    assert cost.files == size if job == "value" else cost.files > size
