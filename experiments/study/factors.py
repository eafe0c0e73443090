"""One factor at a time, around a base game."""

import math
from functools import partial

import numpy as np
from matplotlib.axes import Axes

import flipdyn_sdp as fd
from flipdyn_sdp.report.plots import style

from .. import families
from ..output import Output, in_parallel
from .measures import Gaps, measure

SEEDS = range(5)
BASE = {"cond E": 1.2, "N/N*": 4, "a/d": 0.5, "n": 3, "L": 20}
LEVELS = {
    "cond E": (1, 1.2, 1.5, 2, 5, 20),
    "N/N*": (1.05, 1.5, 4, 20, 100),
    "a/d": (0.01, 0.1, 0.5, 2, 10, 100),
    "n": (2, 3, 6, 12, 24),
    "L": (2, 5, 10, 20, 40),
}
_PRICE = 0.3  # √(ad), which stays fixed as a/d varies
_FACTORS = {
    "cond E": "condition number of $E$",
    "N/N*": "margin on the control cost, $N/N^*$",
    "a/d": "ratio of takeover costs, $a/d$",
    "n": "number of states $n$",
    "L": "number of stages $L$",
}
_QUANTITIES = {
    "eta_gap": "summed $\\eta$ gap",
    "error_upper": "$\\bar P$ error (upper bound)",
    "bound_gap": "bound gap",
}
_Levels = dict[float, list[Gaps]]  # one for each seed


def report(output: Output) -> None:
    results = {
        name: {level: _games(BASE | {name: level}) for level in LEVELS[name]} for name in BASE
    }
    panels = [
        partial(_draw, *item, quantity) for item in results.items() for quantity in _QUANTITIES
    ]
    output.figure("study-factors", panels, size=(7, 8.5), columns=3)
    header = ["games", "mixed", "greatest η gap", "summed η gap", "P̄ error", "bound gap"]
    shown = {"base": results["n"][BASE["n"]]}  # and both ends of each factor
    for name, levels in results.items():
        shown |= {f"{name} = {level}": levels[level] for level in (min(levels), max(levels))}
    rows = [
        [name, *_cells(Gaps(*np.median(gaps, axis=0).tolist()))] for name, gaps in shown.items()
    ]
    output.table("factors", header, rows)


def _games(setting: dict[str, float]) -> list[Gaps]:
    return in_parallel(partial(_measure, setting), SEEDS)


def _measure(setting: dict[str, float], seed: int) -> Gaps:
    n, L, root = int(setting["n"]), int(setting["L"]), math.sqrt(setting["a/d"])
    game = families.conditioned(n, setting["cond E"], L, seed)
    game = game.replace(a=_PRICE * root, d=_PRICE / root)
    return measure(fd.solve(families.with_margin(game, setting["N/N*"]), "eigen"))


def _cells(gaps: Gaps) -> list[str | None]:
    lower, upper = math.floor(1e4 * gaps.error_lower), math.ceil(1e4 * gaps.error_upper)
    return [
        f"{gaps.mixed_share:.0%}",
        *(f"{value:.3g}" if gaps.mixed_share else None for value in (gaps.width, gaps.eta_gap)),
        f"{lower / 100:.2f}–{upper / 1e4:.2%}",
        f"{gaps.bound_gap:.2%}",
    ]


def _draw(factor: str, levels: _Levels, quantity: str, ax: Axes) -> None:
    style.axes(ax, _FACTORS[factor], _QUANTITIES[quantity]).set(xscale="log", yscale="log")
    values = np.array([[getattr(gaps, quantity) for gaps in row] for row in levels.values()])
    spread = np.quantile(values, [0, 0.5, 1], axis=1)
    least, median, most = np.where(spread[1] > 1e-9, spread, np.nan)  # zero, but for rounding
    ax.plot(list(levels), median, **style.series(0))
    ax.fill_between(list(levels), least, most, color=style.COLOURS[0], alpha=0.2, linewidth=0)
    ax.set_ylim((0.05, 5) if quantity == "eta_gap" else (1e-4, 1))
    ax.set_xticks(list(levels), [f"{level:g}" for level in levels], fontsize="x-small", rotation=90)
    ax.set_xticks([], minor=True)
