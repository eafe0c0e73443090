"""The flags that every command with a figure shares."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import partial
from typing import Any

import flipdyn_sdp as fd

from . import display, inputs

Panels = Sequence[Callable[[Any], object]]


def add_size(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--figsize",
        type=float,
        nargs=2,
        metavar=("WIDTH", "HEIGHT"),
        help="in inches (default: 3.5 wide for one panel, and 7 for more)",
    )
    add("--dpi", type=float, default=300, help="the resolution of a .png file (default 300)")


def add_sweep_view(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--column", action="append", help="the column of a sweep's table to show; repeatable")
    add("--overlay", action="store_true", help="draw the columns as lines on the same axes")
    add("--where", action="append", default=[], metavar="NAME=VALUE", help="fix this in the plot")


def saver(path: str, args: Namespace) -> Callable[..., None]:
    """Check the figure's arguments before the work, and return what saves it."""
    with display.progress_bar("load matplotlib"):
        from ..report.plots.figure import SUFFIXES, check_size, save_panels

    target = inputs.output_path(path, SUFFIXES, args)
    check_size(args.figsize, args.dpi)

    def save(panels: Panels, reports: Sequence[fd.Report | None] = ()) -> None:
        if any(report is not None and not report for report in reports):
            return display.note(f"{target} was not drawn, since the result is NOT verified.")
        with display.progress_bar("draw"):
            save_panels(panels, target, args.figsize, args.dpi)
        display.note(f"Saved {target}")

    return save


def sweep_panels(
    args: Namespace,
    axes: Mapping[str, list[Any]],
    kind: str | None,
    present: Collection[str],
    saddle: bool,
) -> Callable[[fd.SweepTable], Panels]:
    """Check what is to be drawn of a sweep with these axes and columns. Return what draws it."""
    from ..readers.numbers import number
    from ..report.plots.sweeps import free_parameters
    from ..sweeps.point import COST_COLUMNS, EXTREME_COLUMNS, PBAR_ERRORS, THRESHOLD_COLUMNS

    pairs = [inputs.assignment(text, "--where") for text in args.where]
    where = {name: text if number(text) is None else number(text) for name, text in pairs}
    if args.column:
        groups = [args.column] if args.overlay else [[column] for column in args.column]
    elif "long_run_upper" in present:
        is_line = len(free_parameters(axes, ["long_run_upper"], kind, where)) == 1
        groups = [["long_run_upper", *["baseline_upper"] * is_line], ["excess_upper"]]
    elif saddle:
        groups = [["upper0"]]
    else:
        # Lines against one parameter can share their axes, where they are easier to compare.
        is_line = len(free_parameters(axes, PBAR_ERRORS[:1], kind, where)) == 1
        shared = is_line or (args.overlay and kind != "heatmap")
        groups = []
        for pair in (PBAR_ERRORS, THRESHOLD_COLUMNS):
            if names := [name for name in pair if name in present and name not in axes]:
                groups += [names] if shared else [[name] for name in names]
        groups = groups or [["certified_gap0"]]
    for group in groups:
        free_parameters(axes, group, kind, where)
    flags = dict.fromkeys(EXTREME_COLUMNS, "--extremes") | dict.fromkeys(
        THRESHOLD_COLUMNS, "--thresholds"
    )
    flags |= dict.fromkeys(COST_COLUMNS, "--long-run")
    for column in args.column or ():
        if column in flags and column not in present:
            raise fd.InvalidInputError(
                f"{column} is only in a sweep that is run with {flags[column]}."
            )
        if saddle and not column.startswith(
            ("lower", "upper", "certified", "worst", "rate", *COST_COLUMNS)
        ):
            raise fd.InvalidInputError(f"the game of saddle has no {column}. Draw upper0 instead.")
    return lambda table: [
        partial(fd.plot_sweep, table, column=c, kind=kind, where=where) for c in groups
    ]
