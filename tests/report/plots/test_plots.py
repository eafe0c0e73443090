import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

import flipdyn_sdp as fd
from flipdyn_sdp.report.plots import labels
from flipdyn_sdp.sweeps.point import NUMERIC_COLUMNS
from tests.games import planar, random_game, scalar

PLOTS = (fd.plot_eta, fd.plot_bound_gap, fd.plot_bounds, fd.plot_directions, fd.plot_probabilities)


@pytest.fixture
def ax():
    return Figure().add_subplot()


@pytest.fixture(scope="module")
def bounds():
    return fd.certify(fd.solve(planar(G1=1.6, horizon=6, x0=[1, 0]), "eigen"))


@pytest.fixture(scope="module")
def table():
    grid = {"N": [10, 1, 0.1, 0.01], "G1": [1.7, 2], "a": [0.2, 0.25]}
    return fd.sweep(planar(horizon=3), grid, workers=1)


def drawn(ax):
    return {line.get_label(): line.get_ydata() for line in ax.lines}


@pytest.mark.parametrize("plot", PLOTS)
def test_plots_take_and_return_labelled_axes(plot, bounds, ax):
    assert plot(bounds, ax) is ax
    assert ax.get_xlabel() and ax.get_ylabel() and ax.get_legend()
    assert not pyplot.get_fignums()
    assert ax.get_legend().get_window_extent().y0 >= ax.get_window_extent().y1


def test_axes_are_made_when_none_are_given():
    ax = fd.plot_bounds(fd.Policy(scalar(), 0, 0))
    assert pyplot.get_fignums() == [ax.figure.number]
    pyplot.close(ax.figure)


def test_eta_is_drawn_with_its_regimes(bounds, ax):
    fd.plot_eta(bounds, ax)
    np.testing.assert_array_equal(drawn(ax)["$\\eta_A$, adversary"], bounds.solution.eta[:, 1])
    assert "split" in ax.get_legend_handles_labels()[1]


def test_values_over_decades_get_a_log_scale(ax):
    fd.plot_bounds(solution := fd.solve(planar(), "eigen"), ax, x=[0, 2])
    np.testing.assert_array_equal(drawn(ax)["$x^\\top \\bar P^1 x$"], 4 * solution.P[1, :, 1, 1])
    assert ax.get_yscale() == "log"


def test_directions_show_the_value(bounds, ax):
    fd.plot_directions(bounds, ax, alpha=1)
    at_90_degrees = fd.exact_value(bounds, [0, 1])[1]
    assert drawn(ax)["value"][18] == pytest.approx(at_90_degrees, rel=1e-2)


def test_trajectories_show_the_mean(bounds, ax):
    runs = fd.simulate(bounds, runs=30)
    fd.plot_trajectories(runs, ax, component=0)
    np.testing.assert_allclose(drawn(ax)["mean of 30 runs"], runs.states[..., 0].mean(axis=0))


def test_sweep_lines_follow_the_table(table, ax):
    fd.plot_sweep(table, ax, column="upper1", where={"a": 0.24})
    np.testing.assert_array_equal(drawn(ax)["$G^1$ = 2"], table.grid("upper1")[::-1, 1, 1])
    assert ax.get_xscale() == "log"
    shaded = ax.collections[1].get_paths()[0].vertices[:, 1]
    assert shaded.min() == np.nanmin(table.grid("lower1")[:, 1, 1])


def test_a_heat_map_leaves_ill_posed_points_empty(table, ax):
    fd.plot_sweep(table, ax, kind="heatmap", where={"a": 0.2})
    cells = ax.collections[0].get_array().filled(np.nan)
    np.testing.assert_array_equal(cells, table.grid("certified_gap0")[::-1, :, 0].T)
    assert np.isnan(cells[:, 0]).all()


def test_plots_that_cannot_be_made(table, ax):
    with pytest.raises(fd.InvalidInputError, match="3 parameters vary"):
        fd.plot_sweep(table, ax)
    with pytest.raises(fd.InvalidInputError, match="only a solution has eta"):
        fd.plot_eta(fd.Policy(planar(), 0, 0), ax)
    with pytest.raises(fd.InvalidInputError, match="2 states"):
        fd.plot_directions(fd.solve(random_game(1, n=3), "eigen"), ax)


def test_every_column_and_parameter_has_a_label_in_words():
    for name in NUMERIC_COLUMNS:
        assert " " in labels.column(name) and "_" not in labels.column(name).split("$")[0]
        assert "@" not in labels.entry(name) + labels.quantity([name, "upper0"])
    assert labels.parameter("E[0,1]") == "plant matrix $E$, entry [0,1]"


def test_a_comparison_draws_each_interval_and_never_mixes_the_two_games(bounds, ax):
    best = fd.saddle(bounds.game)
    fd.plot_comparison({"best": best}, ax)
    assert tuple(ax.lines[0].get_xdata()) == best.at(None, 0)
    with pytest.raises(fd.InvalidInputError, match="different rules"):
        fd.plot_comparison({"best": best, "paper": bounds}, ax)


@pytest.mark.parametrize("scale", ["log", "symlog"])
def test_a_comparison_on_other_scales(bounds, ax, scale):
    ax.set_xscale(scale)
    fd.plot_comparison({"paper": bounds}, ax)
    assert tuple(ax.lines[0].get_xdata()) == bounds.at(None, 0, 1e-5)
    assert ax.get_xscale() == scale


def test_axes_of_a_nested_subfigure_save_the_whole_figure(bounds, tmp_path):
    part = Figure(figsize=(6, 2)).subfigures(1, 2)[0].subfigures(2, 1)[1]
    for given in (fd.plot_bounds(bounds, part.add_subplot()), part):
        fd.save_figure(given, tmp_path / "f.png", dpi=20)
        assert pyplot.imread(tmp_path / "f.png").shape[:2] == (40, 120)


def invented(figures, status="ok", name="certified_gap0"):
    """A sweep over a, and over d if there are two axes, with this one column."""
    figures = np.asarray(figures, dtype=float)
    axes = {key: list(range(1, size + 1)) for key, size in zip("ad", figures.shape, strict=False)}
    status = np.broadcast_to(status, figures.shape)
    return fd.SweepTable(axes, {"status": [*status.flat], name: [*figures.flat]})


def marked(ax, why):
    return [list(line.get_xdata()) for line in ax.lines if line.get_gid() == why]


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


@pytest.mark.parametrize(("top", "is_log"), [(0.12, False), (90, True)])
def test_cells_at_rounding_level_do_not_set_a_heat_map_s_colours(ax, top, is_log):
    fd.plot_sweep(invented([[0.1, 5e-14], [0, top]]), ax, kind="heatmap")
    mesh, grey = ax.collections
    assert (mesh.norm.vmin, mesh.norm.vmax) == (0.1, top)
    assert isinstance(mesh.norm, LogNorm) == is_log
    centres = [path.vertices[:4].mean(axis=0).tolist() for path in grey.get_paths()]
    assert centres == [[1, 2], [2, 1]] and legend(ax) == ["below $10^{-9}$"]


def test_small_figures_stay_if_they_are_all_or_have_units():
    for name, figures in (("certified_gap0", [1e-14, 1e-12]), ("pbar0", [1e-12, 1])):
        fd.plot_sweep(invented(figures, name=name), ax := Figure().add_subplot(), column=name)
        assert list(ax.lines[0].get_ydata()) == figures


def test_lines_mark_each_point_that_is_off_the_scale_by_its_reason(ax):
    status = ["ill_posed", "failed", "ok", "ok", "ok", "ok", "ok"]
    fd.plot_sweep(invented([np.nan, np.nan, np.nan, np.inf, 1e-14, 1e-3, 1], status), ax)
    reasons = ["ill posed", "not solved", "not defined", "infinite", "below $10^{-9}$"]
    assert [marked(ax, why) for why in reasons] == [[[x]] for x in range(1, 6)]
    assert legend(ax) == reasons
    assert 1e-5 < ax.get_ylim()[0] < 1e-3 and ax.get_xlim()[0] < 1
    fd.plot_sweep(invented([1, 1e4]), ax)  # a second table on the same axes is not cut off
    assert ax.get_ylim()[1] > 1e4


def test_columns_are_overlaid_on_request(table, ax):
    fd.plot_sweep(table, ax, column=["upper0", "pbar0"], where={"a": 0.2, "G1": 2})
    for label, name in (("$V^0$, upper bound", "upper0"), ("approximation $\\bar P^0$", "pbar0")):
        np.testing.assert_array_equal(drawn(ax)[label], table.grid(name)[::-1, 1, 0])
        assert label in legend(ax)
    ill = sorted(np.array(table.axes["N"])[table.grid("status")[:, 1, 0] == "ill_posed"])
    assert ill and marked(ax, "ill posed") == [ill, ill]
    with pytest.raises(fd.InvalidInputError, match="one column"):
        fd.plot_sweep(table, ax, column=["upper0", "pbar0"], kind="heatmap", where={"a": 0.2})


def test_a_user_s_names_are_never_read_as_formulas(bounds, ax):
    name = r"$\nosuch{$"
    table = invented(np.ones((2, 2)))
    table = fd.SweepTable({name: [name, "b"], f"{name}2": [name, "c"]}, table.columns)
    fd.plot_sweep(table, ax)
    fd.plot_sweep(table, ax.figure.add_subplot(), kind="heatmap")
    fd.plot_comparison({name: bounds}, ax.figure.add_subplot())
    ax.figure.draw_without_rendering()
    assert legend(ax)[0] == f"{name}2 = {name}".replace("$", "\\$")


def test_bounds_are_drawn_with_the_constant_that_noise_adds(ax):
    # With takeovers priced out and no input, V0(k, x) is a sum of variances.
    game = planar(E=np.zeros((2, 2)), a=1e3, d=1e3, a_fee=1e3, d_fee=1e3, noise=0.25, horizon=3)
    bounds = fd.certify(fd.Policy(game, 0, 0))
    fd.plot_bounds(bounds, ax, x=[0, 0], alpha=0)
    k, value = ax.collections[0].get_paths()[0].vertices.T
    np.testing.assert_allclose(value, 0.5 * (3 - k), atol=1e-3)
    assert "with fees and noise" in ax.get_ylabel()
    fd.plot_directions(bounds, ax := Figure().add_subplot(), alpha=0)
    np.testing.assert_allclose(ax.collections[0].get_paths()[0].vertices[:, 1], 2.5, atol=1e-3)
