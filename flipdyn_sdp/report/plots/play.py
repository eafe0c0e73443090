"""Takeover probabilities and simulated runs."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ...bounds.certify import as_bounds
from ...bounds.result import Bounds
from ...errors import InvalidInputError
from ...game import fields
from ...game.policy import Policy, as_policy
from ...paper.solution import Solution
from ...simulation.simulation import Simulation
from . import scales, style

_MOST_LINES = 4  # a longer state is drawn as its size


def plot_probabilities(
    source: Policy | Bounds | Simulation, ax: Axes | None = None, *, x: Any = None, alpha: int = 0
) -> Axes:
    """Takeover probabilities by stage, while `alpha` holds the plant.

    For a solution they are the paper's at the state x, and for a user's own gains the guaranteeing
    ones. For a simulation they are the mean over the runs that are in `alpha` at each stage.
    `ax` and `x` are as for `plot_bounds`. It returns the axes.
    """
    alpha = fields.whole_number("alpha", alpha, 0, 1)
    if isinstance(source, Simulation):
        held = source.alpha[:, :-1, None] == alpha
        count = held.sum(axis=0)
        chances = (source.probabilities * held).sum(axis=0) / np.where(count, count, np.nan)
    else:
        policy = as_policy(source)
        player = policy if isinstance(policy, Solution) else as_bounds(source)
        x, stages = policy.game.initial_state(x), range(policy.game.horizon)
        chances = np.array([player.takeover_probabilities(x, alpha, k) for k in stages])
    ax = style.stage_axes(ax, f"takeover probability\nwhile the {style.PLAYERS[alpha]} holds")
    for side, label in enumerate(("defender, $\\beta$", "adversary, $\\gamma$")):
        ax.plot(chances[:, side], label=label, **style.series(side, len(chances)))
    ax.set_ylim(-0.04, 1.04)
    style.legend(ax, columns=3)
    return ax


def plot_trajectories(
    simulation: Simulation, ax: Axes | None = None, *, component: int | None = None, runs: int = 20
) -> Axes:
    """Draw simulated runs and their mean, with marks where the adversary holds the plant.

    Args:
        ax: the axes to draw on, which are returned. By default it makes a new figure.
        component: the index of the entry of x to draw; by default ‖x‖.
        runs: how many runs are drawn. The mean is over all of them.
    """
    if not isinstance(simulation, Simulation):
        raise InvalidInputError("trajectories come from a simulation. Call simulate first.")
    runs, n = fields.whole_number("runs", runs, 1), simulation.states.shape[-1]
    if component is None:
        paths, label = np.linalg.norm(simulation.states, axis=2), "size of the state $\\|x\\|$"
    else:
        component = fields.whole_number("component", component, 0, n - 1)
        paths, label = simulation.states[..., component], f"state component $x[{component}]$"
    ax, shown = style.stage_axes(ax, label), paths[:runs]
    ax.plot(shown.T, color="0.6", linewidth=0.6)
    ax.lines[-1].set_label(f"{len(shown)} sample paths")
    run, stage = np.nonzero(simulation.alpha[:runs])
    look = style.series(1, linestyle="none", markersize=3)
    ax.plot(stage, shown[run, stage], label="adversary holds", **look)
    mean = f"mean of {len(paths)} runs"
    ax.plot(paths.mean(axis=0), color=style.COLOURS[0], linewidth=2, label=mean)
    scales.fit_scale(ax, shown)
    style.legend(ax)
    return ax


def plot_run(
    simulation: Simulation, ax: Axes | None = None, *, run: int = 0, component: int | None = None
) -> Axes:
    """Draw one run: the state, shaded where the adversary steers it, and both players' attempts.

    Args:
        ax: the axes to draw on, which are returned. By default it makes a new figure.
        run: which one.
        component: the index of the entry of x to draw; by default all, or ‖x‖ if there are many.
    """
    if not isinstance(simulation, Simulation):
        raise InvalidInputError("a run comes from a simulation. Call simulate first.")
    run = fields.whole_number("run", run, 0, len(simulation.states) - 1)
    x, ax = simulation.states[run], style.stage_axes(ax, "state")
    shown = list(range(x.shape[1]))
    if component is not None:
        shown = [fields.whole_number("component", component, 0, shown[-1])]
    paths = {f"$x[{i}]$": x[:, i] for i in shown}
    if len(paths) > _MOST_LINES:
        paths = {"$\\|x\\|$": np.linalg.norm(x, axis=1)}
    for i, (label, path) in enumerate(paths.items()):
        ax.plot(path, label=label, color=("k", "#1b7837", "#9970ab", "0.5")[i], ls=style.DASHES[i])
    across = ax.get_xaxis_transform()
    # Whoever holds the plant after stage k's takeovers steers it from k to k + 1.
    edges, held = np.arange(len(x)).repeat(2)[1:-1], simulation.alpha[run, 1:].repeat(2)
    shade: dict[str, Any] = {"color": style.COLOURS[1], "alpha": 0.22, "linewidth": 0}
    ax.fill_between(edges, 0, held, transform=across, label="adversary holds", **shade)
    for player, (height, marker) in enumerate(((0.035, "^"), (0.965, "v"))):
        stages = np.flatnonzero(simulation.actions[run, :, player])
        look = style.series(player, linestyle="none", marker=marker, transform=across)
        label = f"{style.PLAYERS[player]} attempts"
        ax.plot(stages, np.full(len(stages), height), label=label, scaley=False, **look)
    ax.margins(x=0.01, y=0.14)
    style.legend(ax, columns=3)
    return ax
