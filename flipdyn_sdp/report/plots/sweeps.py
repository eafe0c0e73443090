"""A sweep's column as lines or as a heat map."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from matplotlib.ticker import LogLocator, NullFormatter

from ..._types import Array
from ...errors import InvalidInputError
from ...sweeps.point import NUMERIC_COLUMNS
from ...sweeps.table import SweepTable
from . import labels, style

_MOST_LINES = 5
_MOST_TICKS = 7  # up to here, a heat map has a tick at each value


def plot_sweep(
    table: SweepTable,
    ax: Axes | None = None,
    *,
    column: str = "certified_gap0",
    kind: str | None = None,
    where: Mapping[str, Any] | None = None,
) -> Axes:
    """One column against the first parameter, and the second as separate lines or as a heat map.

    Where the column is one end of an interval, each line is shaded to the other end.

    Args:
        kind: "lines" or "heatmap". By default lines, unless there would be more than five.
        where: fixes parameters at the nearest of their values, to leave two at the most.
    """
    if not isinstance(table, SweepTable):
        raise InvalidInputError("expected the table that sweep returns.")
    free = free_parameters(table.axes, column, kind, where or {})
    index = tuple(
        slice(None) if name in free else _nearest(values, (where or {}).get(name, values[0]))
        for name, values in table.axes.items()
    )
    figures, other_ends = (
        np.where(np.isinf(values := table.grid(name)[index].astype(float)), np.nan, values)
        for name in (column, _other_end(column))
    )
    if kind == "heatmap" or (kind is None and figures.ndim == 2 and figures.shape[1] > _MOST_LINES):
        ax = style.axes(ax, *map(labels.parameter, free))
        return _heatmap(ax, [table.axes[name] for name in free], figures, labels.column(column))
    ax = style.axes(ax, labels.parameter(free[0]), labels.column(column))
    names = [f"{labels.symbol(name)} = {_text(v)}" for name in free[1:] for v in table.axes[name]]
    shading = None if _other_end(column) == column else other_ends
    return _lines(ax, table.axes[free[0]], names, figures, shading)


def free_parameters(
    axes: Mapping[str, list[Any]], column: str, kind: str | None, where: Mapping[str, Any]
) -> list[str]:
    """The parameters to plot against. It raises if the plot cannot be made."""
    if column not in (columns := NUMERIC_COLUMNS):
        raise InvalidInputError(f"cannot plot {column!r}. Choose from {', '.join(columns)}.")
    if kind not in (None, "lines", "heatmap"):
        raise InvalidInputError(f"unknown kind {kind!r}. Choose lines or heatmap.")
    if unknown := where.keys() - axes.keys():
        raise InvalidInputError(f"{min(unknown)!r} is not among the parameters, {', '.join(axes)}.")
    for name, value in where.items():
        _nearest(axes[name], value)
    free = [name for name in axes if name not in where]
    free = [name for name in free if len(axes[name]) > 1] or free[:1]
    if not (2 if kind == "heatmap" else 1) <= len(free) <= 2:
        raise InvalidInputError(
            f"{len(free)} parameters vary, but a heat map needs two, and lines one or two. Fix "
            "the others with `where`."
        )
    return free


def _lines(
    ax: Axes, along: list[Any], names: list[str], figures: Array, other_ends: Array | None
) -> Axes:
    """One line for each name, or a single one if there are none."""
    order = _order(along)
    x = np.array(along)[order]
    for i, name in enumerate(names or [""]):
        look, line = style.series(i, len(x)), figures.reshape(len(x), -1)[order, i]
        ax.plot(x, line, label=name, **look)
        if other_ends is not None:
            end = other_ends.reshape(len(x), -1)[order, i]
            ax.fill_between(x, line, end, color=look["color"], alpha=0.2, linewidth=0)
    if _is_geometric(along):
        _log_axis(ax, "x")
    style.fit_scale(ax, figures)
    handles: list[Any] = list(ax.get_legend_handles_labels()[0])
    handles += [Patch(color="0.85", label="to the other bound")] * (other_ends is not None)
    if handles:
        style.legend(ax, columns=3, handles=handles)
    return ax


def _other_end(column: str) -> str:
    """Of the interval that the column is one end of; or else the column itself."""
    ends = ("lower", "upper") if "lower" in column else ("upper", "lower")
    return other if (other := column.replace(*ends)) in NUMERIC_COLUMNS else column


def _heatmap(ax: Axes, axes: list[list[Any]], figures: Array, label: str) -> Axes:
    orders = [_order(values) for values in axes]
    edges = [_edges(np.array(values)[order]) for values, order in zip(axes, orders, strict=True)]
    norm = "log" if style.spans_decades(figures) else "linear"
    mesh = ax.pcolormesh(*edges, figures[np.ix_(*orders)].T, cmap="viridis", norm=norm)
    ax.figure.colorbar(mesh, ax=ax, label=label)
    for name, axis, values in zip("xy", (ax.xaxis, ax.yaxis), axes, strict=True):
        if isinstance(values[0], str):
            axis.set_ticks(range(len(values)), values)
        elif _is_geometric(values):
            _log_axis(ax, name)
        elif len(values) <= _MOST_TICKS:
            axis.set_ticks(values, map(_text, values))
    if np.isnan(figures).any():
        ax.patch.set(hatch="xx", edgecolor="0.6")
        gap = Patch(facecolor="w", edgecolor="0.6", hatch="xx", label="ill posed, or no figure")
        style.legend(ax, handles=[gap])
    return ax


def _log_axis(ax: Axes, name: str) -> None:
    """Plain labels, because over a decade or so matplotlib's own run into each other."""
    ax.set(**{f"{name}scale": "log"})
    axis = getattr(ax, f"{name}axis")
    low, high = axis.get_view_interval()
    if high < 300 * low:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axis.set_major_formatter("{x:g}")
        axis.set_minor_formatter(NullFormatter())


def _edges(centres: Array) -> Array:
    if centres.dtype.kind == "U":
        return np.arange(len(centres) + 1) - 0.5
    geometric = _is_geometric(centres.tolist())
    points = np.log(centres) if geometric else centres
    padded = np.pad(points, 1, "reflect", reflect_type="odd")
    edges = (padded[1:] + padded[:-1]) / 2
    return np.exp(edges) if geometric else edges


def _order(values: list[Any]) -> Array:
    return np.arange(len(values)) if isinstance(values[0], str) else np.argsort(values)


def _is_geometric(values: list[Any]) -> bool:
    """Whether the values are spaced more evenly on a log scale."""
    if isinstance(values[0], str) or len(set(values)) < 3 or min(values) <= 0:
        return False
    linear, logarithmic = (
        np.diff(v) / np.ptp(v) for v in (np.sort(values), np.log(np.sort(values)))
    )
    return bool(logarithmic.std() < linear.std())


def _nearest(values: list[Any], wanted: Any) -> int:
    if wanted in values:
        return values.index(wanted)
    if isinstance(wanted, str) or isinstance(values[0], str):
        raise InvalidInputError(f"{wanted!r} is not among the values {values}.")
    return int(np.abs(np.subtract(values, wanted)).argmin())


def _text(value: Any) -> str:
    return value if isinstance(value, str) else f"{value:.4g}"
