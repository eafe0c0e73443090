"""What the plots share. Line styles, markers and hatches keep them readable in grey."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

PLAYERS = ("defender", "adversary")
COLOURS = ("#08306b", "#e6772e")  # dark and light
MARKERS = ("o", "^", "s", "D", "v", "x", "P", "*")
DASHES = ("-", "--", ":", "-.")


def axes(ax: Axes | None, xlabel: str, ylabel: str) -> Axes:
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(layout="constrained")[1]
    ax.set(xlabel=xlabel, ylabel=ylabel)
    return ax


def stage_axes(ax: Axes | None, ylabel: str) -> Axes:
    ax = axes(ax, "stage $k$", ylabel)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    return ax


def series(index: int, points: int = 1, **changes: Any) -> dict[str, Any]:
    """The look of the index-th line; 0 is the defender's and 1 the adversary's."""
    palette = (*COLOURS, "#1b7837", "#000000", "#9970ab")
    return {
        "color": palette[index % len(palette)],
        "linestyle": DASHES[index % len(DASHES)],
        "marker": MARKERS[index % len(MARKERS)],
        "markersize": 4,
        "markevery": max(1, points // 25),
        **changes,
    }


def legend(ax: Axes, title: str | None = None, columns: int = 2, **options: Any) -> None:
    """Above the axes, where it hides no data."""
    look: dict[str, Any] = {"fontsize": "small", "frameon": False, "columnspacing": 1.0}
    look |= {"borderaxespad": 0.1, "handletextpad": 0.5, "labelspacing": 0.25}
    ax.legend(
        loc="lower center", bbox_to_anchor=(0.5, 1), ncols=columns, title=title, **look, **options
    )


def spans_decades(values: Any) -> bool:
    finite = np.asarray(values, dtype=float)
    finite = finite[np.isfinite(finite)]
    return bool(finite.size and finite.min() > 0 and finite.max() > 30 * finite.min())


def fit_scale(ax: Axes, values: Any) -> None:
    if spans_decades(values):
        ax.set_yscale("log")


def state_text(x: Any) -> str:
    return "(" + ", ".join([f"{v:.3g}" for v in x[:4]] + ["…"] * (len(x) > 4)) + ")"
