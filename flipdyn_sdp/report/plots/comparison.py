"""Several controllers side by side."""

import math
from collections.abc import Mapping
from typing import Any

from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, ScalarFormatter

from ...bounds.result import Bounds
from ...results import stated, wording
from ..tables.bounds import comparable, value_at
from ..tables.table import enclosure
from . import labels, style


def plot_comparison(
    results: Mapping[str, Bounds], ax: Axes | None = None, *, x: Any = None, alpha: int = 0
) -> Axes:
    """Draw several controllers' intervals around Vα(0, x), one above the other.

    Args:
        results: by the controller's name, all from `saddle` or all from `certify`.
        ax: the axes to draw on, which are returned. By default it makes a new figure.
        x: (n,), the state; by default the first game's x0.
        alpha: who holds the plant first.
    """
    x = comparable(results).game.initial_state(x)
    ax = style.axes(ax, f"expected cost $V^{alpha}(x)$ from $x$ = {style.state_text(x)}", "")
    shown = []
    for row, (name, result) in enumerate(results.items()):
        ends = value_at(result, x, alpha, 1e-5)
        shown.append(stated.enclosures(result.with_claims(ends))[-1])
        look = style.series(0, marker="|", markersize=9, markeredgewidth=1.5, linewidth=3)
        if math.isfinite(ends.upper):
            ax.plot(ends, [row, row], solid_capstyle="butt", **look)
        ax.axhline(row, color="0.8", linewidth=0.6, zorder=1)
        text = f"{labels.plain(str(name))}: {enclosure(ends, 5)}"
        ax.text(0.02, row - 0.22, text, transform=ax.get_yaxis_transform())
    ax.set(yticks=[], ylim=(len(results) - 0.6, -0.6))
    if wording.about_ranking(shown):
        ax.set_title("rows of different scope cannot be ranked", fontsize="small")
    ax.margins(x=0.08)
    if len(ax.lines) == len(results):  # every one is unbounded, so there is no scale
        ax.set_xticks([])
    # Log axes, and ticks of the user's own, have no such settings.
    if isinstance(formatter := ax.xaxis.get_major_formatter(), ScalarFormatter):
        formatter.set_useOffset(False)
    if isinstance(locator := ax.xaxis.get_major_locator(), MaxNLocator):
        locator.set_params(nbins=5)
    return ax
