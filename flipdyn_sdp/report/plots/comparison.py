"""Several controllers side by side."""

import math
from collections.abc import Mapping
from typing import Any

from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, ScalarFormatter

from ...bounds.claims import CostPerStage
from ...bounds.result import Bounds
from ...bounds.saddle import Saddle
from ...errors import InvalidInputError
from ...results import stated, wording
from ..tables.bounds import claimed_cost, comparable, value_at
from ..tables.table import enclosure
from . import labels, style


def plot_comparison(
    results: Mapping[str, Bounds],
    ax: Axes | None = None,
    *,
    x: Any = None,
    alpha: int = 0,
    long_run: bool = False,
) -> Axes:
    """Draw several controllers' intervals around Vα(0, x), one above the other.

    Args:
        results: by the controller's name, all from `saddle` or all from `certify`.
        ax: the axes to draw on, which are returned. By default it makes a new figure.
        x: (n,), the state; by default the first game's x0.
        alpha: who holds the plant first.
        long_run: draw the cost per stage of steady results instead, each beside its baseline.
    """
    x = comparable(results).game.initial_state(x)
    quantity = f"expected cost $V^{alpha}(x)$ from $x$ = {style.state_text(x)}"
    claims = [
        _cost(result, alpha) if long_run else value_at(result, x, alpha, 1e-5)
        for result in results.values()
    ]
    ax, shown = style.axes(ax, "long-run cost per stage" if long_run else quantity, ""), []
    for row, ((name, result), ends) in enumerate(zip(results.items(), claims, strict=True)):
        shown.append(stated.claims(result.with_claims(ends))[-1])
        if isinstance(ends, CostPerStage):
            label = None if row else "baseline"
            ax.plot(
                ends.baseline, [row, row], "o-", color="0.4", markersize=3, label=label, zorder=3
            )
        look = style.series(0, marker="|", markersize=9, markeredgewidth=1.5, linewidth=3)
        if math.isfinite(ends.upper):
            ax.plot(ends, [row, row], solid_capstyle="butt", **look)
        ax.axhline(row, color="0.8", linewidth=0.6, zorder=1)
        text = f"{labels.plain(str(name))}: {enclosure(ends, 5)}"
        ax.text(0.02, row - 0.22, text, transform=ax.get_yaxis_transform())
    ax.set(yticks=[], ylim=(len(results) - 0.6, -0.6))
    if wording.about_ranking(shown):
        ax.set_title("rows of different scope cannot be ranked", fontsize="small")
    if long_run:
        style.legend(ax)
    ax.margins(x=0.08)
    if len(ax.lines) == len(results):  # every one is unbounded, so there is no scale
        ax.set_xticks([])
    # Log axes, and ticks of the user's own, have no such settings.
    if isinstance(formatter := ax.xaxis.get_major_formatter(), ScalarFormatter):
        formatter.set_useOffset(False)
    if isinstance(locator := ax.xaxis.get_major_locator(), MaxNLocator):
        locator.set_params(nbins=5)
    return ax


def _cost(result: Bounds, alpha: int) -> CostPerStage:
    if not isinstance(result, Saddle):
        raise InvalidInputError("the long run needs steady results. Use saddle(game, steady=True).")
    return claimed_cost(result, alpha) or result.long_run(alpha)
