"""The feasible pairs of one stage."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from ..._types import Array
from ...errors import InvalidInputError, numerics
from ...paper.stage_problem import StageProblem
from . import style

_POINTS, _FEWEST_POINTS = 161, 31  # along each side
_REFINEMENTS = 20  # of the window
_FINE_UP_TO = 10  # states
_LABELS = (r"$\Delta \succeq (s/\eta_D)I$", r"$\Delta \preceq (s/\eta_A)I$")


def plot_stage(stage: StageProblem, ax: Axes | None = None) -> Axes:
    """Draw the pairs that meet Lemma 1, the edge of each inequality, and the tightest pair.

    Args:
        stage: from `stage_problem`, or from a solution's.
        ax: the axes to draw on, which are returned. By default it makes a new figure.
    """
    if not isinstance(stage, StageProblem):
        raise InvalidInputError("expected one stage, such as solution.stage_problem(0).")
    if stage.s == 0:
        raise InvalidInputError("with a free takeover eta is (0, 0), so there is no set to draw.")
    with numerics(stage.k):
        u, o = _grid(stage)
        margins = _margins(stage, u, o)
    ax = style.axes(ax, r"defender's $\eta_D$", r"adversary's $\eta_A$")
    handles: list[Line2D | Patch] = []
    if (room := margins.min(axis=0)).max() > 0:
        filled = ax.contourf(u, o, room, [0, np.inf], colors=["0.85"])
        filled.set_clip_path(ax.axvspan(u[0], stage.cap, visible=False))
        filled.set_in_layout(False)
        handles.append(Patch(color="0.85", label="feasible pairs"))
    for side, margin in enumerate(margins):
        if margin.min() < 0 < margin.max():
            look = style.series(side, marker="", label=_LABELS[side])
            ax.contour(u, o, margin, [0], colors=[look["color"]], linestyles=[look["linestyle"]])
            handles.append(Line2D([], [], **look))
    if stage.cap <= u[-1]:
        handles.append(ax.axvline(stage.cap, color="k", linestyle=":", label=style.CAP))
    if stage.tightest is None:
        ax.text(0.5, 0.5, "no feasible pair", transform=ax.transAxes, ha="center")
    else:
        handles += ax.plot(*stage.tightest, "k*", markersize=9, label="tightest pair", zorder=3)
    ax.set(xlim=(u[0], u[-1]), ylim=(0, o[-1]))
    ax.locator_params(axis="x", nbins=5)
    ax.ticklabel_format(useOffset=False, scilimits=(-3, 3))
    style.legend(ax, columns=3, handles=handles)
    return ax


def _grid(stage: StageProblem) -> tuple[Array, Array]:
    """A window round the feasible set, which can be a sliver of the unit square."""
    left, right, top = 0.0, 1.0, 1.0
    if stage.tightest is not None:
        for _ in range(_REFINEMENTS):  # Δ falls in both η, so a floor under η_D gives a higher one
            left = stage.s / stage.pencil.probe(left, 0.0).values[0]
        # Heights on a log scale, from the tightest pair's up, show where the set ends.
        heights = np.geomspace(stage.tightest.adversary, 1, _REFINEMENTS)
        margins = _margins(stage, np.linspace(left, stage.cap, _REFINEMENTS), heights)
        reached = np.flatnonzero((margins.min(axis=0) > 0).any(axis=1)).max(initial=0)
        top = heights[min(reached + 1, len(heights) - 1)]
        room = stage.cap - left
        left, right = max(left - 0.3 * room, 0.0), min(stage.cap + 0.15 * room, 1.0)
        top = min(1.15 * top, 1.0)
    points = max(int(_POINTS * min(1, _FINE_UP_TO / len(stage.P0)) ** 0.6), _FEWEST_POINTS)
    return np.linspace(left, right, points), np.linspace(0, top, points)


def _margins(stage: StageProblem, u: Array, o: Array) -> Array:
    """[inequality, o, u]: η_D·λmin Δ/s − 1 and 1 − η_A·λmax Δ/s."""
    rows = np.stack(np.meshgrid(u, o), axis=-1)
    ends = np.array([np.linalg.eigvalsh(stage.pencil.delta(row))[:, [0, -1]] for row in rows])
    return np.moveaxis((rows * ends / stage.s - 1) * [1, -1], -1, 0)
