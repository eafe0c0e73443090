"""Where Lemma 1 stops being feasible, beside a rule of thumb from the last stage."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes

import flipdyn_sdp as fd
from flipdyn_sdp._types import Array
from flipdyn_sdp.report.plots import style

from .. import families
from ..output import Output
from .measures import mixed_share

CONDITIONS = np.geomspace(1, 10, 21)
PRICES = np.geomspace(0.01, 3, 21)  # d, with a = d/2
SEEDS = range(3)


def report(output: Output) -> None:
    games = [[families.conditioned(3, c, 20, seed) for c in CONDITIONS] for seed in SEEDS]
    shares = np.array([[[_share(game, d) for game in row] for d in PRICES] for row in games])
    edge = np.array([_uncontrolled_edge(game) for game in games[0]])
    output.figure("study-feasibility", [partial(_draw, shares.mean(axis=0), edge)])
    sides = {"below the curve": PRICES[:, None] < edge, "above it": PRICES[:, None] >= edge}
    rows = [[name, *_counts(shares[:, side])] for name, side in sides.items()]
    output.table("feasibility", ["games", "every stage mixed", "some mixed", "none mixed"], rows)


def _share(game: fd.Game, d: float) -> float:
    return mixed_share(fd.solve(game.replace(a=d / 2, d=d), "eigen"))


def _uncontrolled_edge(game: fd.Game) -> float:
    """λmin Δ at the last stage with no control: mixed play there needs max(a, d) below it."""
    return float(np.linalg.eigvalsh(game.E.T @ (game.G1 - game.G0) @ game.E)[0])


def _counts(shares: Array) -> list[int]:
    return [int(test.sum()) for test in (shares == 1, (shares > 0) & (shares < 1), shares == 0)]


def _draw(shares: Array, edge: Array, ax: Axes) -> None:
    style.axes(ax, "condition number of $E$", "defender's takeover cost $d = 2a$")
    ax.set(xscale="log", yscale="log")
    mesh = ax.pcolormesh(CONDITIONS, PRICES, shares, cmap="cividis", vmin=0, vmax=1)
    ax.figure.colorbar(mesh, label="share of stages that are mixed")
    ax.plot(
        CONDITIONS,
        edge,
        "o-",
        color="black",
        markerfacecolor="white",
        markersize=4,
        label="rule of thumb, $\\sigma_{\\min}(E)^2 (G^1 - G^0)$",
    )
    style.legend(ax)
