"""Whether Corollary 4's gap, summed over the stages, bounds the true error of P̄."""

from functools import partial
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes

import flipdyn_sdp as fd
from flipdyn_sdp.plots import style

from .. import families
from ..output import Output
from .measures import growth, measure, weighted_gap, with_margin

GAMES = 200
_KINDS = ("no split stage, loops contract", "no split stage, a loop expands", "a split stage")


class _Game(NamedTuple):
    kind: str
    error: float
    summed_gap: float
    weighted_gap: float


def report(output: Output) -> None:
    games = [_measure(_random_game(seed)) for seed in range(GAMES)]
    groups = {kind: [game for game in games if game.kind == kind] for kind in _KINDS}
    groups["the paper's 2-D example"] = [_measure(fd.example("paper-2d"))]
    output.figure("study-summed", [partial(_draw, groups)])
    header = [
        "games",
        "count",
        "error above the sum",
        "greatest error/sum",
        "error above the weighted sum",
    ]
    output.table("summed", header, [[name, *_row(group)] for name, group in groups.items()])


def _random_game(seed: int) -> fd.Game:
    rng = np.random.default_rng(seed)
    game = families.conditioned(int(rng.integers(2, 5)), rng.uniform(1, 2.2), 12, seed)
    game = game.replace(E=game.E * rng.uniform(0.75, 1.25))
    return with_margin(game, 10 ** rng.uniform(0.02, 2))


def _measure(game: fd.Game) -> _Game:
    solution = fd.solve(game, "eigen")
    kind = int(growth(solution).max() > 1) if solution.is_lower_bound() else 2
    gaps = measure(solution)
    return _Game(_KINDS[kind], gaps.error, gaps.summed_gap, weighted_gap(solution))


def _row(group: list[_Game]) -> list[object]:
    error, summed, weighted = np.array([game[1:] for game in group]).T
    with np.errstate(divide="ignore", invalid="ignore"):
        worst = f"{np.nanmax(error / summed):.3g}".replace("inf", "∞")
    return [len(group), (error > summed).sum(), worst, (error > weighted).sum()]


def _draw(groups: dict[str, list[_Game]], ax: Axes) -> None:
    style.axes(ax, "Corollary 4's gap, summed", "true error of $\\bar P$")
    ax.set(xscale="log", yscale="log")
    for i, (label, group) in enumerate(groups.items()):
        points = [(game.summed_gap, game.error) for game in group if game.summed_gap]
        look = style.series(i, linestyle="none", fillstyle="none" if i == 2 else "full")
        ax.plot(*np.transpose(points), label=label, **look)
    ax.plot(ends := ax.get_xlim(), ends, color="0.4", linewidth=0.8, label="error = sum")
    ax.legend(fontsize="x-small")
