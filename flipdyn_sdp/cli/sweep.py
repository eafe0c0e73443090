"""`flipdyn sweep`."""

from __future__ import annotations

import hashlib
import math
import os
import sys
from argparse import Action, ArgumentParser, BooleanOptionalAction, Namespace
from collections import Counter
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import numpy as np

import flipdyn_sdp as fd

from ..readers.numbers import number
from ..storage import decoding
from . import display, figures, gains, inputs

SUMMARY = "tabulate eta gaps, bound gaps and values over a grid of parameters"


class _Axis(Action):
    """The three kinds of axis share one list, which keeps their order."""

    def __call__(self, _: Any, args: Namespace, words: Any, flag: str | None = None) -> None:
        args.axes = [*args.axes, (flag, [word.lstrip(" ") for word in words])]


def configure(parser: ArgumentParser) -> None:
    inputs.add_game(parser, "eigen")
    add, span = parser.add_argument, ("NAME", "FROM", "TO", "COUNT")
    axis: dict[str, Any] = {"action": _Axis, "dest": "axes", "default": []}
    add("--grid", nargs=4, metavar=span, help="even steps of N, E.scale, E[0,1], dt or so", **axis)
    add("--log-grid", nargs=4, metavar=span, help="even steps on a log scale", **axis)
    add("--values", nargs="+", metavar=("NAME", "VALUE"), help="listed values", **axis)
    words = "the table, as .csv or .tex; repeatable (default: CSV on standard output)"
    add("-o", "--output", action="append", default=[], metavar="FILE", help=words)
    add("--checkpoint", metavar="FILE", help="where finished points are recorded, and then kept")
    add("--workers", type=int, help="local processes (default: one for each core)")
    add("--scheduler", metavar="ADDRESS", help="run on the Dask cluster with this scheduler")
    add("--rtol", type=float, help="relative width (default 1e-4; wider under a named noise law)")
    add("--verify", action="store_true", help="also run the checker, so that the rows are proved")
    add("--extremes", action="store_true", help="add the worst case, and the error of P-bar")
    inputs.add_budget(parser)
    add(
        "--thresholds", action="store_true", help="add the paper's N* and G1*, which are not proved"
    )
    add(
        "--saddle",
        action=BooleanOptionalAction,
        help="bound the game of `flipdyn saddle` (default with fees, noise or price matrices)",
    )
    add("--K", metavar="GAIN", help=f"with --saddle, your own gain: {gains.SPELLINGS}")
    add("--steady", action="store_true", help="with --saddle, bounds for every horizon")
    gains.add_takeovers(parser)
    add("--long-run", action="store_true", help="add the cost per stage and its parts; steady")
    add("--plot", metavar="FILE", help="draw lines or a heat map, as .png, .pdf or .svg")
    add("--kind", choices=("lines", "heatmap"), help="default: by the size of the grid")
    figures.add_sweep_view(parser)
    figures.add_size(parser)


def run(args: Namespace) -> int:
    from ..report.tables.sweeps import check_columns
    from ..results.export import csv_text
    from ..sweeps.grid import default_charging
    from ..sweeps.point import RATE, column_names
    from ..sweeps.workers import dask_cluster

    axes = _axes(args.axes)
    game, defence = _game(args, axes)
    args.steady = args.steady or args.long_run
    if args.saddle is None and (
        args.takeovers or args.long_run or any(part is not None for part in defence)
    ):
        args.saddle = True
    if args.saddle is None and default_charging(game, axes) == "applied":
        args.saddle = True
        display.note(
            "With fees, noise, price matrices or failures, this sweep is of the game of saddle."
        )
    paths = [inputs.output_path(path, (".csv", ".tex"), args) for path in args.output]
    names = column_names(args.extremes, args.steady, args.thresholds, args.long_run)
    if any(path.suffix.lower() == ".tex" for path in paths):
        check_columns(args.column or (), [*axes, *names])
    if RATE in (args.column or ()) and not args.steady:
        raise fd.InvalidInputError(f"{RATE} is only in a sweep that is run with --steady.")
    if args.plot:
        save_figure = figures.saver(args.plot, args)
        panels = figures.sweep_panels(args, axes, args.kind, names, args.saddle)
    options = _options(args, game, defence)
    checkpoint = _checkpoint(args, game, options)
    try:
        with (
            dask_cluster(args.scheduler) if args.scheduler else nullcontext() as pool,
            display.progress_bar("sweep", math.prod(map(len, axes.values())), "point") as tick,
        ):
            table = fd.sweep(
                game,
                axes,
                workers=args.workers,
                executor=pool,
                checkpoint=checkpoint,
                progress=tick,
                **options,
            )
    except KeyboardInterrupt:
        if checkpoint and checkpoint.exists():
            display.note(f"\nFinished points are in {checkpoint}. The same command resumes.")
        raise
    for path in paths:
        if path.suffix.lower() == ".tex":
            fd.export_latex(table, path, columns=args.column)
        else:
            table.to_csv(path)
        display.note(f"Saved {path}")
    if not paths:
        print(csv_text(table.columns), end="")
        sys.stdout.flush()
    if args.plot:
        save_figure(panels(table))
    if checkpoint and not args.checkpoint:
        checkpoint.unlink(missing_ok=True)
    _summarise(table, game, args.verify)
    return int(args.verify and "failed" in table.columns["status"])


def _summarise(table: fd.SweepTable, game: fd.Game, verified: bool) -> None:
    from ..report.tables.sweeps import scope_notes
    from ..sweeps.point import NO_FIGURE, WIDE

    counts = ", ".join(f"{n} {status}" for status, n in Counter(table.columns["status"]).items())
    display.note(f"{len(table)} points: {counts}. {display.size_text(game, varied=table.axes)}.")
    if wide := [message for message in table.columns["message"] if WIDE in message]:
        advice = wide[0][wide[0].index(WIDE) :].partition(f" {NO_FIGURE}")[0]
        display.note(f"At {len(wide)} point(s), {advice} See --budget.")
    for note in scope_notes(table, table.columns):
        display.note(display.wrap(note))
    if not verified:
        display.note("No row is proved. --verify runs the checker at each point.")


def _game(args: Namespace, axes: dict[str, list[float]]) -> tuple[fd.Game, fd.GivenDefence]:
    """The game that is varied, and any [defence]. It needs no dt of its own if the grid has one."""
    step, uses_defence = {"dt": max(axes["dt"])} if "dt" in axes else {}, args.saddle is not False
    with display.progress_bar("read the game"):
        description = inputs.read_description(args, uses_defence, **step)
        if step and str(description.values.get("plant.time")).strip().lower() == "discrete":
            raise fd.InvalidInputError("the plant is already discrete, so dt would change nothing.")
        game = inputs.build(description, args)
        with decoding.about(args.path or "--set"):
            return game, description.defence(game) if uses_defence else fd.GivenDefence(None, None)


def _options(args: Namespace, game: fd.Game, defence: fd.GivenDefence) -> dict[str, Any]:
    if (args.K or args.takeovers or args.steady) and not args.saddle:
        raise fd.InvalidInputError(
            "--takeovers, --K and --steady belong to the game of saddle. Add --saddle."
        )
    names = ("rtol", "verify", "extremes", "budget", "steady", "thresholds", "long_run")
    options = {name: getattr(args, name) for name in names} | inputs.solver(args)
    K = gains.read_gain("K", args.K, game) if args.K else defence.K
    options["takeovers"] = gains.read_rule(args.takeovers) if args.takeovers else defence.takeovers
    return options | {"charging": "applied" if args.saddle else "paper", "K": K}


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


def _checkpoint(args: Namespace, game: fd.Game, options: dict[str, Any]) -> Path | None:
    """By default a file of this sweep's own, so that finishing can remove it."""
    from ..sweeps.point import SweepPoint

    if args.checkpoint:
        if Path(args.checkpoint).resolve() in {Path(path).resolve() for path in args.output}:
            raise fd.InvalidInputError("the table and the checkpoint must be different files.")
        return Path(args.checkpoint)
    # The name that earlier releases gave, so that their unfinished sweeps resume.
    named: dict[str, Any] = options | {
        "rtol": options["rtol"] or 1e-4,
        "long_run": options["long_run"] or None,
    }
    identity = SweepPoint(game, **named).key(whole_origin=False) + repr(args.axes)
    stem = args.output[0] if args.output else "sweep"
    path = Path(f"{stem}.{hashlib.sha256(identity.encode()).hexdigest()[:8]}.checkpoint")
    if os.access(path.parent, os.W_OK):
        return path
    display.note("This folder is read-only, so the sweep cannot resume. See --checkpoint.")
    return None
