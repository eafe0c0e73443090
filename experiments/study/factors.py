"""One factor at a time, around a base game."""

import math
from functools import partial

import numpy as np
from matplotlib.axes import Axes

import flipdyn_sdp as fd
from flipdyn_sdp.plots import style

from .. import families
from ..output import Output
from .measures import Gaps, measure, with_margin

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
_CURVES = {
    "width": "greatest $\\eta$ width",
    "summed_gap": "Corollary 4's gap, summed",
    "error": "true error of $\\bar P$",
    "certified_gap": "certified gap",
}


def report(output: Output) -> None:
    results = {
        name: {level: _median(BASE | {name: level}) for level in LEVELS[name]} for name in BASE
    }
    output.figure("study-factors", [*(partial(_draw, *item) for item in results.items()), _legend])
    header = ["factor", "level", "mixed", "η width", "summed gap", "error of P̄", "certified gap"]
    rows = [
        [name, level, *_cells(gaps)]
        for name, levels in results.items()
        for level, gaps in levels.items()
    ]
    output.table("factors", header, rows)


def _median(setting: dict[str, float]) -> Gaps:
    n, L, root = int(setting["n"]), int(setting["L"]), math.sqrt(setting["a/d"])
    gaps = []
    for seed in SEEDS:
        game = families.conditioned(n, setting["cond E"], L, seed)
        game = with_margin(game.replace(a=_PRICE * root, d=_PRICE / root), setting["N/N*"])
        gaps.append(measure(fd.solve(game, "eigen")))
    return Gaps(*np.median(gaps, axis=0).tolist())


def _cells(gaps: Gaps) -> list[str | None]:
    return [
        f"{gaps.mixed_share:.0%}",
        *(f"{value:.3g}" if gaps.mixed_share else None for value in (gaps.width, gaps.summed_gap)),
        f"{gaps.error:.3g} ({gaps.relative_error:.1%})",
        f"{gaps.certified_gap:.3g} ({gaps.relative_gap:.1%})",
    ]


def _draw(factor: str, levels: dict[float, Gaps], ax: Axes) -> None:
    style.axes(ax, factor, f"median of {len(SEEDS)} games").set(xscale="log", yscale="log")
    for i, name in enumerate(_CURVES):
        values = [getattr(gaps, name) or np.nan for gaps in levels.values()]
        ax.plot(list(levels), values, **style.series(i))
    ax.set_ylim(1e-3, 10)
    ax.set_xticks(list(levels), [f"{level:g}" for level in levels], fontsize="small")
    ax.set_xticks([], minor=True)


def _legend(ax: Axes) -> None:
    for i, label in enumerate(_CURVES.values()):
        ax.plot([], label=label, **style.series(i))
    ax.legend(loc="center")
    ax.set_axis_off()
