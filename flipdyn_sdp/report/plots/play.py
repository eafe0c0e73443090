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
