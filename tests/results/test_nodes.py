import csv
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy.io import loadmat

import flipdyn_sdp as fd
from tests.games import scalar

# In units so small that the search scales them.
GAME = scalar(E=0.8, G0=900, G1=1500, N=60000, M=600, a=0, d=0, horizon=2).replace(
    a_fee=0.5, d_fee=0.3, noise=1e-4, noise_law="gaussian"
)
LOOP = fd.OutputFeedback((0.5, 1, -0.1, -0.3), C=[1], sensor_noise=1e-5, restart=True)


def ported(nodes, game, z, alpha):
    """The rule of docs/saddle.md, on the exported arrays alone."""
    values = [np.einsum("i,ijk,j->k", z, each["T"].item(), z) for each in nodes]
    lead = (values[1].min(initial=np.inf) - values[0].min()) * game[
        ("a_success", "d_success")[alpha]
    ]
    a, d = (game[name] * z[0] ** 2 + game[f"{name}_fee"] for name in "ad")
    chance = (a / lead if alpha else 1 - a / lead) if lead > max(a, d) else alpha * (lead > d)
    return chance, nodes[0]["gain"].item()[:, :, values[0].argmin()] @ z


@pytest.mark.filterwarnings("ignore::flipdyn_sdp.FlipDynWarning")
@pytest.mark.parametrize(
    ("changes", "K", "rule"),
    [
        ({"a_success": 0.8, "d_success": 0.6}, None, None),
        ({"N": 1.0}, None, None),
        ({}, None, fd.PeriodicRule(2)),
        pytest.param({}, LOOP, None, marks=pytest.mark.slow),
    ],
)
def test_the_exported_nodes_reproduce_the_strategy(tmp_path, changes, K, rule):
    best = fd.saddle(GAME.replace(**changes), K, steady=True, takeovers=rule, aim=0)
    cost = best.long_run(rtol=1e-3, max_nodes=150_000)
    fd.export_mat(best.with_claims(cost), tmp_path / "r.mat")
    saved = loadmat(tmp_path / "r.mat")
    claim, game = saved["claims"].item(), {"a_success": 1, "d_success": 1}
    game |= {name: saved["game"][name].item().item() for name in saved["game"].dtype.names}
    assert tuple(claim["excess"].item().ravel()) == cost.excess
    assert ("defence" in saved) == bool(K or rule) and cost.upper_graph.scale.any()
    nodes, player = claim["nodes"].item(), best.strategy(cost).start()
    # Unless the defender must always guard, some node is unlike its mirror image.
    assert "N" in changes or nodes[0, 1]["T"].item()[0, -1].any()
    rng, holder = np.random.default_rng(0), 0
    for k in range(60):
        z = np.append(0.02 * rng.standard_normal(3 if K else 1), 1)
        memory = z[1:-1] if K else None
        chance, u = ported(nodes[k % len(nodes)], game, z, holder)
        assert rule or player.takeover_probability(z[:1], memory) == pytest.approx(chance)
        holder = int(rng.integers(2)) if nodes[0, 1]["T"].item().size else 0
        assert player.step(z[:1], holder, memory) == pytest.approx(u * (1 - holder))


def test_no_table_takes_a_long_run_for_a_value(tmp_path):
    best = fd.saddle(GAME, -0.4, steady=True, takeovers=0.3, aim=0)
    result = best.with_claims(cost := best.long_run(rtol=0.5))
    value, *rows = fd.tabulate({"mine": result}, digits=4).rows
    shown = [
        fd.tabulate(fd.Interval(*c), digits=4).rows[0][0]
        for c in (cost, cost.baseline, cost.excess)
    ]
    assert [row[1] for row in rows] == shown and value[1] not in shown
    for each in (cost, result, fd.verify(result)):
        table = fd.tabulate(each, digits=4)
        assert [row[1] for row in table.rows[:3]] == shown
        assert "grows without bound" in table.html() and "baseline" in table.latex()
    fd.export_csv(result, tmp_path / "r.csv")
    row = next(csv.DictReader(Path(tmp_path / "r.csv").read_text().splitlines()))
    assert float(row["excess_upper0"]) == cost.excess.upper and "0.3" in row["scope"]


def test_a_result_with_no_upper_bound_is_drawn_and_recommends_no_gain(tmp_path):
    game = fd.example("paper-scalar", E=1.2, N=0.05, noise=0.1, horizon=3)
    with pytest.warns(fd.FlipDynWarning, match="unbounded harm"):
        best = fd.saddle(game, steady=True, takeovers=0.3, aim=0)
    ax = fd.plot_bounds(best)
    assert ax.lines[0].get_ydata()[-1] == game.G0.item()
    fd.save_figure(ax, tmp_path / "bounds.png", dpi=30)
    plt.close(ax.figure)
    assert "K = [" not in fd.tabulate(best).text()
