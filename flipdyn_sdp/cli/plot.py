"""`flipdyn plot`."""

from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import Any

import flipdyn_sdp as fd

from . import display, inputs

SUMMARY = "draw a result to a file"
_KINDS = ("eta", "bounds", "directions", "probabilities", "trajectories")


def configure(parser: ArgumentParser) -> None:
    inputs.add_game(parser, "clarabel", "RESULT")
    add = parser.add_argument
    add("--kind", choices=_KINDS, action="append", help="only this panel; repeatable")
    add("--alpha", type=int, choices=(0, 1), help="who holds the plant (default: both, or else 0)")
    add("-o", "--output", metavar="FILE", help=".png, .pdf or .svg (default RESULT-plot.png)")


def run(args: Namespace) -> int:
    from ..bounds.recursion import as_bounds
    from ..plots.figure import SUFFIXES, save_panels

    bounds = as_bounds(inputs.read_result(args))
    stem = Path(args.path).with_suffix("") if args.path else args.example or "paper-2d"
    output = inputs.output_path(args.output or f"{stem}-plot.png", SUFFIXES, args)
    alpha = args.alpha or 0
    panels: dict[str, Any] = {
        "eta": lambda ax: fd.plot_eta(bounds, ax),
        "bounds": lambda ax: fd.plot_bounds(bounds, ax, alpha=args.alpha),
        "directions": lambda ax: fd.plot_directions(bounds, ax, alpha=args.alpha),
        "probabilities": lambda ax: fd.plot_probabilities(bounds, ax, alpha=alpha),
        "trajectories": lambda ax: fd.plot_trajectories(fd.simulate(bounds, None, alpha, 100), ax),
    }
    applies = {"eta": bounds.solution is not None, "directions": bounds.game.n == 2}
    kinds = args.kind or [kind for kind in _KINDS if applies.get(kind, True)]
    save_panels([panels[kind] for kind in kinds], output)
    display.note(f"Saved {output}")
    return 0
