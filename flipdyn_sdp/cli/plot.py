"""`flipdyn plot`."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import flipdyn_sdp as fd

from . import figures, inputs

SUMMARY = "draw a result, or a sweep's saved table, to a file"
OF_BOUNDS = ("bounds", "bound-gap", "eta", "directions")
_KINDS = (*OF_BOUNDS, "probabilities", "trajectories")
_SWEEP_KINDS = ("lines", "heatmap")


def configure(parser: ArgumentParser) -> None:
    inputs.add_game(parser, "clarabel", "RESULT")
    add = parser.add_argument
    add(
        "--kind", choices=_KINDS + _SWEEP_KINDS, action="append", help="only this panel; repeatable"
    )
    add("--alpha", type=int, choices=(0, 1), help="who holds the plant (default: both, or else 0)")
    add("-o", "--output", metavar="FILE", help=".png, .pdf or .svg (default RESULT-plot.png)")
    figures.add_size(parser)
    figures.add_sweep_view(parser)


def run(args: Namespace) -> int:
    is_table = bool(args.path) and Path(args.path).suffix.lower() == ".csv"
    if wrong := set(args.kind or ()) - set(_SWEEP_KINDS if is_table else _KINDS):
        what = "a sweep's table" if is_table else "a result"
        raise fd.InvalidInputError(f"--kind {min(wrong)} does not apply to {what}. Leave it out.")
    if not is_table and (args.column or args.where or args.overlay):
        raise fd.InvalidInputError(
            "--column, --overlay and --where are for a sweep's table, a .csv file."
        )
    stem = Path(args.path).with_suffix("") if args.path else args.example or "paper-2d"
    save = figures.saver(args.output or f"{stem}-plot.png", args)
    save(_table_panels(args) if is_table else _result_panels(args))
    return 0


def _table_panels(args: Namespace) -> figures.Panels:
    table = fd.load_sweep(args.path)
    kind = args.kind and args.kind[-1]
    saddle = "applied" in table.columns.get("charging", ())
    return figures.sweep_panels(args, table.axes, kind, table.columns, saddle)(table)


def _result_panels(args: Namespace) -> figures.Panels:
    from ..bounds.certify import as_bounds

    bounds = as_bounds(inputs.read_result(args))
    return result_panels(bounds, args.kind or kinds_for(bounds, _KINDS), args.alpha)


def kinds_for(bounds: fd.Bounds, kinds: Sequence[str]) -> list[str]:
    """Those that have something to show."""
    applies = {
        "eta": "mixed" in getattr(bounds.solution, "regime", ()),
        "directions": bounds.game.n == 2,
    }
    return [kind for kind in kinds if applies.get(kind, True)]


def result_panels(
    bounds: fd.Bounds, kinds: Sequence[str], alpha: int | None = None
) -> figures.Panels:
    first = alpha or 0
    panels: dict[str, Any] = {
        "eta": lambda ax: fd.plot_eta(bounds, ax),
        "bounds": lambda ax: fd.plot_bounds(bounds, ax, alpha=alpha),
        "bound-gap": lambda ax: fd.plot_bound_gap(bounds, ax, alpha=alpha),
        "directions": lambda ax: fd.plot_directions(bounds, ax, alpha=alpha),
        "probabilities": lambda ax: fd.plot_probabilities(bounds, ax, alpha=first),
        "trajectories": lambda ax: fd.plot_trajectories(fd.simulate(bounds, None, first, 100), ax),
    }
    return [panels[kind] for kind in kinds]
