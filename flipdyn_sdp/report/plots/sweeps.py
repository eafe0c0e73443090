"""A sweep's column as lines or as a heat map."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from ..._types import Array
from ...errors import InvalidInputError
from ...results import wording
from ...sweeps.point import NUMERIC_COLUMNS, RATE, THRESHOLD_COLUMNS
from ...sweeps.table import SweepTable
from . import labels, lines, scales, style
from .heatmap import draw_heatmap

_MOST_LINES = 5
_VALUES = ("lower", "upper", "worst")  # whose horizons a steady sweep must name
_RELATIVE_ERRORS = ("certified_gap", "pbar_error", "max_width", "mean_width")


class _Column(NamedTuple):
    """Arrays over the parameters that vary."""

    name: str
    figures: Array
    gaps: dict[str, Array]
    other_ends: Array | None


def plot_sweep(
    table: SweepTable,
    ax: Axes | None = None,
    *,
    column: str | Sequence[str] = "certified_gap0",
    kind: str | None = None,
    where: Mapping[str, Any] | None = None,
) -> Axes:
    """A column against the first parameter, and the second as separate lines or as a heat map.

    Where the column is one end of an interval, each line is shaded to the other end. Points that
    are ill posed, infinite or at the level of rounding are marked, and do not set the scale.

    Args:
        column: its name, or a list of columns to overlay as lines.
        kind: "lines" or "heatmap". By default lines, unless one column would give more than five.
        where: fixes parameters at the nearest of their values, to leave two at the most.
    """
    if not isinstance(table, SweepTable):
        raise InvalidInputError("expected the table that sweep returns.")
    names = list(dict.fromkeys(column)) if isinstance(column, list | tuple) else [str(column)]
    free = free_parameters(table.axes, names, kind, where or {})
    index = tuple(
        slice(None) if name in free else _nearest(values, (where or {}).get(name, values[0]))
        for name, values in table.axes.items()
    )
    columns = [_column(table, name, index) for name in names]
    axes = [table.axes[name] for name in free]
    many = len(names) == 1 and len(axes) == 2 and len(axes[1]) > _MOST_LINES
    if kind == "heatmap" or (kind is None and many):
        ax, (only,) = style.axes(ax, *map(labels.parameter, free)), columns
        draw_heatmap(ax, axes, only.figures, only.gaps, labels.column(only.name))
    else:
        ax = style.axes(ax, labels.parameter(free[0]), labels.quantity(names))
        _lines(ax, axes[0], labels.settings(free[1], axes[1]) if free[1:] else [], columns)
    if RATE in table.columns and any(name.startswith(_VALUES) for name in names):
        ax.set_title(wording.horizons_title(table.distinct("horizons")), fontsize="small")
    return ax


def free_parameters(
    axes: Mapping[str, list[Any]],
    columns: Sequence[str],
    kind: str | None,
    where: Mapping[str, Any],
) -> list[str]:
    """The parameters to plot against. It raises if the plot cannot be made."""
    for column in columns or [""]:
        if column not in (known := NUMERIC_COLUMNS):
            raise InvalidInputError(f"cannot plot {column!r}. Choose from {', '.join(known)}.")
    if len(columns) > (1 if kind == "heatmap" else len(style.DASHES)):
        raise InvalidInputError(
            f"a heat map shows one column, and lines at most {len(style.DASHES)}. Give each "
            "column a panel of its own."
        )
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


def _column(table: SweepTable, name: str, index: tuple[Any, ...]) -> _Column:
    figures, ends = (table.grid(n)[index].astype(float) for n in (name, _other_end(name)))
    status = table.grid("status")[index]
    if name in THRESHOLD_COLUMNS:  # which do not need the point's own game to be solved
        status = np.where(status == "invalid", status, "ok")
    gaps = {
        lines.ILL_POSED: status == "ill_posed",
        lines.UNSOLVED: ~np.isin(status, ("ok", "ill_posed")),
        lines.UNDEFINED: (status == "ok") & np.isnan(figures),
        lines.INFINITE: np.isinf(figures),
    }
    if name.startswith(_RELATIVE_ERRORS):
        gaps[scales.NEGLIGIBLE] = scales.negligible(figures)
    elif name == "gap_sum":  # which has the units of a price
        scale = min(figures[np.isfinite(figures)].max(initial=0), 1) or 1
        gaps[scales.NEGLIGIBLE] = scales.negligible(figures / scale)
    is_end = _other_end(name) != name
    return _Column(name, figures, gaps, np.where(np.isinf(ends), np.nan, ends) if is_end else None)


def _lines(ax: Axes, along: list[Any], settings: list[str], columns: list[_Column]) -> None:
    """A line for each column at each setting. If both vary, dashes tell the columns apart."""
    order, names = scales.order(along), [column.name for column in columns]
    is_text, overlaid = isinstance(along[0], str), len(columns) > 1
    x = order if is_text else np.array(along)[order]

    def line(array: Array, i: int) -> Array:
        return array.reshape(len(x), -1)[order, i]

    curves, handles = [], list[Any]()
    for j, (name, figures, gaps, ends) in enumerate(columns):
        shaded = ends is not None and _other_end(name) not in names[:j]
        for i, setting in enumerate(settings or [labels.entry(name) * overlaid]):
            look = style.series(i if settings else j, len(x), label=setting)
            look |= {"linestyle": style.DASHES[j]} if overlaid else {}
            masks = {why: line(mask, i) for why, mask in gaps.items()}
            end = line(ends, i) if shaded and ends is not None else None
            curves.append(lines.Curve(line(figures, i), masks, look, end))
            if setting and not (settings and j):
                handles.append(Line2D([], [], **look))
    if overlaid and settings:
        for name, dashes in zip(names, style.DASHES, strict=False):
            handles.append(Line2D([], [], color="k", linestyle=dashes, label=labels.entry(name)))
    if any(c.other_end is not None and np.isfinite(c.other_end).any() for c in curves):
        handles.append(Patch(color="0.8", linewidth=0, label="between the bounds"))
    handles += lines.draw_curves(ax, x, curves)
    if is_text:
        ax.set_xticks(x, labels.values(along))
    elif scales.is_geometric(along):
        scales.log_axis(ax, "x")
    if handles:
        style.legend(ax, columns=3 if len(handles) == 3 and not overlaid else 2, handles=handles)


def _other_end(column: str) -> str:
    """Of the interval that the column is one end of; or else the column itself."""
    ends = ("lower", "upper") if "lower" in column else ("upper", "lower")
    return other if (other := column.replace(*ends)) in NUMERIC_COLUMNS else column


def _nearest(values: list[Any], wanted: Any) -> int:
    if wanted in values:
        return values.index(wanted)
    if isinstance(wanted, str) or isinstance(values[0], str):
        raise InvalidInputError(f"{wanted!r} is not among the values {values}.")
    return int(np.abs(np.subtract(values, wanted)).argmin())
