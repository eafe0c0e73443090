"""Whether the η gap, summed over the stages, bounds how far P̄ falls short of the value."""

from functools import partial
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes

import flipdyn_sdp as fd
from flipdyn_sdp.report.plots import style

from .. import families
from ..output import Output, in_parallel
from .measures import growth, shortfall, weighted_gap

GAMES = 200
_KINDS = ("no split stage, loops contract", "no split stage, a loop expands", "a split stage")


class _Game(NamedTuple):
    kind: str
    lower: float  # around the shortfall
    upper: float
    summed_gap: float
    weighted_gap: float


def report(output: Output) -> None:
    games = in_parallel(_random_game, range(GAMES))
    groups = {kind: [game for game in games if game.kind == kind] for kind in _KINDS}
    groups["the paper's 2-D example"] = [_measure(fd.example("paper-2d"))]
    output.figure("study-summed", [partial(_draw, groups)], size=(4.5, 4))
    header = [
        "games",
        "count",
        "above the sum",
        "undecided",
        "greatest ratio to the sum",
        "above the weighted sum",
    ]
    output.table("summed", header, [[name, *_row(group)] for name, group in groups.items()])


def _random_game(seed: int) -> _Game:
    rng = np.random.default_rng(seed)
    game = families.conditioned(int(rng.integers(2, 5)), rng.uniform(1, 2.2), 12, seed)
    game = game.replace(E=game.E * rng.uniform(0.75, 1.25))
    return _measure(families.with_margin(game, 10 ** rng.uniform(0.02, 2)))


def _measure(game: fd.Game) -> _Game:
    solution = fd.solve(game, "eigen")
    kind = int(growth(solution).max() > 1) if solution.is_lower_bound() else 2
    summed = float(np.nansum(solution.gap))
    return _Game(_KINDS[kind], *shortfall(solution), summed, weighted_gap(solution))


def _row(group: list[_Game]) -> list[object]:
    lower, upper, summed, weighted = np.array([game[1:] for game in group]).T
    with np.errstate(divide="ignore", invalid="ignore"):
        worst = f"{np.nanmax(lower / summed):.3g}".replace("inf", "∞")
    undecided = (lower <= summed) & (summed < upper)
    return [len(group), (lower > summed).sum(), undecided.sum(), worst, (lower > weighted).sum()]


def _draw(groups: dict[str, list[_Game]], ax: Axes) -> None:
    style.axes(ax, "summed $\\eta$ gap", "greatest $V - x^\\top \\bar P x$ over unit states")
    ax.set(xscale="log", yscale="log")
    for i, (label, group) in enumerate(groups.items()):
        points = [(game.summed_gap, game.lower) for game in group if game.summed_gap]
        look = style.series(i, linestyle="none", fillstyle="none" if i == 2 else "full")
        ax.plot(*np.transpose(points), label=label, **look)
    ax.plot(ends := ax.get_xlim(), ends, color="0.4", linewidth=0.8, label="equal to the sum")
    style.legend(ax)
