"""`flipdyn sweep`."""

from __future__ import annotations

import hashlib
import math
import os
import sys
from argparse import Action, ArgumentParser, Namespace
from collections import Counter
from collections.abc import Callable
from contextlib import nullcontext
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import flipdyn_sdp as fd

from ..files.numbers import number
from . import display, inputs

SUMMARY = "tabulate eta widths, gaps and values over a grid of parameters"


class _Axis(Action):
    """The three kinds of axis share one list, which keeps their order."""

    def __call__(self, _: Any, args: Namespace, words: Any, flag: str | None = None) -> None:
        args.axes = [*args.axes, (flag, words)]


def configure(parser: ArgumentParser) -> None:
    inputs.add_game(parser, "eigen")
    add, span = parser.add_argument, ("NAME", "FROM", "TO", "COUNT")
    axis: dict[str, Any] = {"action": _Axis, "dest": "axes", "default": []}
    add(
        "--grid", nargs=4, metavar=span, help="even steps of N, E.scale, E[0,1] or the like", **axis
    )
    add("--log-grid", nargs=4, metavar=span, help="even steps on a log scale", **axis)
    add("--values", nargs="+", metavar=("NAME", "VALUE"), help="listed values", **axis)
    add("-o", "--output", metavar="FILE", help="the table, as .csv (default: standard output)")
    add("--checkpoint", metavar="FILE", help="where finished points are recorded, and then kept")
    add("--workers", type=int, help="local processes (default: one for each core)")
    add("--scheduler", metavar="ADDRESS", help="run on the Dask cluster with this scheduler")
    add("--rtol", type=float, default=1e-4, help="relative width of the values (default 1e-4)")
    add("--verify", action="store_true", help="also run the checker at each point")
    add("--plot", metavar="FILE", help="draw lines or a heat map, as .png, .pdf or .svg")
    add("--column", action="append", help="what to draw (default certified_gap0); repeatable")
    add("--kind", choices=("lines", "heatmap"), help="default: by the size of the grid")
    add("--where", action="append", default=[], metavar="NAME=VALUE", help="fix this in the plot")


def run(args: Namespace) -> int:
    from ..files.export import csv_text
    from ..sweeps.workers import dask_cluster

    game, axes = inputs.read_game(args), _axes(args.axes)
    output = args.output and inputs.output_path(args.output, (".csv",), args)
    draw, checkpoint = args.plot and _plotter(args, axes), _checkpoint(args, game)
    options = {name: getattr(args, name) for name in ("solver", "rtol", "verify", "workers")}
    try:
        with (
            dask_cluster(args.scheduler) if args.scheduler else nullcontext() as pool,
            display.progress_bar("sweep", math.prod(map(len, axes.values())), "point") as tick,
        ):
            table = fd.sweep(
                game, axes, executor=pool, checkpoint=checkpoint, progress=tick, **options
            )
    except KeyboardInterrupt:
        if checkpoint and checkpoint.exists():
            display.note(f"\nFinished points are in {checkpoint}. The same command resumes.")
        raise
    if output:
        table.to_csv(output)
        display.note(f"Saved {output}")
    else:
        print(csv_text(table.columns), end="")
        sys.stdout.flush()
    if draw:
        draw(table)
    if checkpoint and not args.checkpoint:
        checkpoint.unlink(missing_ok=True)
    counts = ", ".join(f"{n} {status}" for status, n in Counter(table.columns["status"]).items())
    display.note(f"{len(table)} points: {counts}.")
    return int(args.verify and "failed" in table.columns["status"])


def _axes(given: list[tuple[str, list[str]]]) -> dict[str, list[float]]:
    from ..sweeps.grid import require_points

    if not given:
        raise fd.InvalidInputError("say what to vary, for example --grid N 0.4 2 10.")
    axes: dict[str, list[float]] = {}
    for flag, (name, *words) in given:
        if name in axes:
            raise fd.InvalidInputError(f"{name} is varied twice. Keep one.")
        values = [_number(word, f"{flag} {name}") for word in words]
        if flag != "--values":
            start, stop, count = values
            if count < 1 or not count.is_integer() or (flag == "--log-grid" and min(values) <= 0):
                raise fd.InvalidInputError(
                    f"{flag} {name}: COUNT must be a whole number of points, and the ends of a "
                    "log grid must be positive."
                )
            require_points(int(count))
            spaced = (np.linspace if flag == "--grid" else np.geomspace)(start, stop, int(count))
            values = [float(f"{value:.14g}") for value in spaced]  # 0.3, not 0.30000000000000004
        axes[name] = values
    return axes


def _number(word: str, place: str) -> float:
    if (value := number(word)) is None or not math.isfinite(value):
        raise fd.InvalidInputError(
            f"{place}: {word!r} is not a number. Separate numbers by spaces."
        )
    return value


def _checkpoint(args: Namespace, game: fd.Game) -> Path | None:
    """By default a file of this sweep's own, so that finishing can remove it."""
    from ..sweeps.point import Point

    if args.checkpoint:
        if args.output and Path(args.output).resolve() == Path(args.checkpoint).resolve():
            raise fd.InvalidInputError("the table and the checkpoint must be different files.")
        return Path(args.checkpoint)
    identity = Point(game, args.solver, args.rtol, args.verify).key() + repr(args.axes)
    path = Path(
        f"{args.output or 'sweep'}.{hashlib.sha256(identity.encode()).hexdigest()[:8]}.checkpoint"
    )
    if os.access(path.parent, os.W_OK):
        return path
    display.note("This folder is read-only, so the sweep cannot resume. See --checkpoint.")
    return None


def _plotter(args: Namespace, axes: dict[str, list[float]]) -> Callable[[fd.SweepTable], None]:
    """Check the plot's arguments before the sweep, and return what draws it."""
    from ..plots.figure import SUFFIXES, save_panels
    from ..plots.sweeps import free_parameters

    path, columns = inputs.output_path(args.plot, SUFFIXES, args), args.column or ["certified_gap0"]
    pairs = [inputs.assignment(text, "--where") for text in args.where]
    where = {name: _number(value, "--where") for name, value in pairs}
    for column in columns:
        free_parameters(axes, column, args.kind, where)

    def draw(table: fd.SweepTable) -> None:
        panel = partial(fd.plot_sweep, table, kind=args.kind, where=where)
        save_panels([partial(panel, column=column) for column in columns], path)
        display.note(f"Saved {path}")

    return draw
