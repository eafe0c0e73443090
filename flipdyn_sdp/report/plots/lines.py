"""Lines, with a mark at the edge of the axes for each point that is off the scale."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from ..._types import Array
from . import scales

ILL_POSED, UNSOLVED, UNDEFINED, INFINITE = "ill posed", "not solved", "not defined", "infinite"
_MARKERS = {ILL_POSED: "x", UNSOLVED: "+", UNDEFINED: "_", scales.NEGLIGIBLE: "v", INFINITE: "^"}
_RULE = "strip"  # names the line that sets the marks apart
_ROW, _ALL_ROWS = 0.05, 0.25  # the height of a row of marks, and of all, as shares of the axes'


class Curve(NamedTuple):
    """`gaps` has, by its reason, a mask of the points that may be off the scale."""

    y: Array
    gaps: Mapping[str, Array]
    look: dict[str, Any]
    other_end: Array | None = None  # the line is shaded to this


def draw_curves(ax: Axes, x: Array, curves: Sequence[Curve]) -> list[Line2D]:
    """It returns the legend's entries for the marks."""
    if any(line.get_gid() == _RULE for line in ax.lines):  # an earlier call has fixed the axis
        ax.set_yscale(ax.get_yscale())
        ax.autoscale(axis="y")
    counted = [_without(curve.y, curve.gaps) for curve in curves]
    if is_log := scales.spans_decades(counted):
        ax.set_yscale("log")
    marks: list[tuple[Any, str, Array]] = []
    for curve in curves:
        # On a linear scale a negligible point has its place, at zero.
        gaps = {why: at for why, at in curve.gaps.items() if is_log or why != scales.NEGLIGIBLE}
        ax.plot(x, y := _without(curve.y, gaps), **curve.look)
        if curve.other_end is not None:
            end = curve.other_end
            if is_log:  # or else a lower end near zero would set the scale
                end = np.maximum(end, np.nanmin(counted) / 10)
            ax.fill_between(x, y, end, color=curve.look["color"], alpha=0.2, linewidth=0)
        marks += [(curve.look["color"], why, x[at]) for why, at in gaps.items() if at.any()]
    for top in (False, True):
        _mark(ax, [mark for mark in marks if (mark[1] == INFINITE) == top], top)
    if not np.isfinite(counted).any():
        ax.set_yticks([])
    reasons = dict.fromkeys(why for _, why, _ in marks)
    return [Line2D([], [], color="k", label=why, **_look(why)) for why in reasons]


def _without(y: Array, gaps: Mapping[str, Array]) -> Array:
    return np.where(np.any([~np.isfinite(y), *gaps.values()], axis=0), np.nan, y)


def _look(why: str) -> dict[str, Any]:
    return {"marker": _MARKERS[why], "markersize": 4.5, "fillstyle": "none", "linestyle": "none"}


def _mark(ax: Axes, marks: list[tuple[Any, str, Array]], top: bool) -> None:
    """A row for each colour, in a strip of their own where they cannot be read as values."""
    if not (colours := list(dict.fromkeys(colour for colour, *_ in marks))):
        return
    step = min(_ROW, _ALL_ROWS / len(colours))
    strip, scale = step * (len(colours) + 0.5), ax.yaxis.get_transform()
    ends = scale.transform(np.array(ax.get_ylim()))
    ends[int(top)] += (1 if top else -1) * np.ptp(ends) * strip / (1 - strip)
    edge = ax.get_ylim()[top]
    ax.set_ylim(*scale.inverted().transform(ends))
    rule = [1 - strip if top else strip] * 2
    ax.plot([0, 1], rule, color="0.6", linewidth=0.5, transform=ax.transAxes, gid=_RULE)
    for colour, why, x in marks:
        height = step * (colours.index(colour) + 0.75)
        y = np.full(len(x), 1 - height if top else height)
        ax.plot(x, y, color=colour, transform=ax.get_xaxis_transform(), gid=why, **_look(why))
    low, high = sorted([edge, ax.get_ylim()[not top]])
    for minor in (True, False):
        ax.set_yticks([t for t in ax.get_yticks(minor=minor) if low <= t <= high], minor=minor)
