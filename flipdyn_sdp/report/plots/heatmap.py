"""A heat map, with a pattern for each kind of cell that has no colour."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PatchCollection
from matplotlib.patches import Patch, Rectangle

from ..._types import Array
from . import labels, lines, scales, style

_MOST_TICKS = 8  # up to here, there is a tick at each value
_UNEVEN = 20  # if one cell would be this much wider than another, all get one width
_LOOKS: dict[str, dict[str, Any]] = {
    lines.ILL_POSED: {"hatch": "xxx"},
    lines.UNSOLVED: {"hatch": "///"},
    lines.UNDEFINED: {"hatch": "..."},
    lines.INFINITE: {"hatch": "|||"},
    scales.NEGLIGIBLE: {"facecolor": "0.85"},
}


def draw_heatmap(
    ax: Axes, axes: list[list[Any]], figures: Array, gaps: Mapping[str, Array], label: str
) -> None:
    """`gaps` is as for a `Curve`. Those cells have no part in the scale of colours."""
    index = np.ix_(*map(scales.order, axes))
    x, y = (_edges(values) for values in axes)
    shown = np.where(np.any(list(gaps.values()), axis=0), np.nan, figures)[index]
    norm = "log" if scales.spans_decades(shown) else "linear"
    mesh = ax.pcolormesh(x, y, shown.T, cmap="viridis", norm=norm)
    bar = ax.figure.colorbar(mesh, ax=ax, label=label)
    if np.isnan(shown).all():
        bar.set_ticks([])
    handles = []
    for why, mask in gaps.items():
        look: dict[str, Any] = {"facecolor": "w", "edgecolor": "0.55", **_LOOKS[why]}
        cells = [
            Rectangle((x[i], y[j]), x[i + 1] - x[i], y[j + 1] - y[j])
            for i, j in np.argwhere(mask[index])
        ]
        if cells:
            ax.add_collection(
                PatchCollection(cells, gid=why, linewidth=0, antialiased=False, **look)
            )
            handles.append(Patch(label=why, linewidth=0.5, **look))
    for name, values in zip("xy", axes, strict=True):
        _ticks(ax, name, values)
    ax.set(xlim=x[[0, -1]], ylim=y[[0, -1]])
    if handles:
        style.legend(ax, columns=3, handles=handles)


def _is_listed(values: list[Any]) -> bool:
    """Whether the values are only counted off, since no scale spreads them evenly."""
    if isinstance(values[0], str):
        return True
    steps = np.diff(np.sort(np.log(values) if scales.is_geometric(values) else values))
    return bool(steps.max() >= _UNEVEN * steps.min())


def _edges(values: list[Any]) -> Array:
    if _is_listed(values):
        return np.arange(len(values) + 1) - 0.5
    geometric = scales.is_geometric(values)
    points = np.sort(np.log(values) if geometric else values)
    padded = np.pad(points, 1, "reflect", reflect_type="odd")
    edges = (padded[1:] + padded[:-1]) / 2
    return np.exp(edges) if geometric else edges


def _ticks(ax: Axes, name: str, values: list[Any]) -> None:
    axis, texts = getattr(ax, f"{name}axis"), labels.values(values)
    if _is_listed(values):
        every = 1 if isinstance(values[0], str) else -(-len(values) // _MOST_TICKS)
        ordered = [texts[i] for i in scales.order(values)]
        axis.set_ticks(range(0, len(values), every), ordered[::every])
    elif scales.is_geometric(values):
        scales.log_axis(ax, name)
    elif len(values) <= _MOST_TICKS and sum(map(len, texts)) <= 4 * _MOST_TICKS:
        axis.set_ticks(values, texts)
