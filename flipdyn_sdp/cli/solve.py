"""`flipdyn solve`."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import Any

import flipdyn_sdp as fd

from . import display, inputs, summary
from .verify import check

SUMMARY = "solve a game, bound its value, and verify the bounds"


def configure(parser: ArgumentParser) -> None:
    inputs.add_game(parser, "clarabel")
    inputs.add_json(parser)
    inputs.add_arithmetic(parser)
    add = parser.add_argument
    add(
        "-o",
        "--output",
        action="append",
        default=[],
        metavar="FILE",
        help="the result (.json, .npz), an export (.mat) or the stage table (.csv); repeatable",
    )
    add("--rtol", type=float, default=1e-4, help="relative width of the value at x0 (default 1e-4)")
    add("--strict", action="store_true", help="fail at a split stage")
    add("--no-verify", action="store_true", help="compute the bounds, but do not prove them")
    add("--no-certify", action="store_true", help="report eta and P-bar only, with no bounds")
    add("--all-stages", action="store_true", help="print every row of a long stage table")


def run(args: Namespace) -> int:
    from ..model.fields import fraction

    game, rtol = inputs.read_game(args), fraction("--rtol", args.rtol)
    outputs = [
        inputs.output_path(path, (".json", ".npz", ".mat", ".csv"), args) for path in args.output
    ]
    solution, bounds = inputs.solve(game, args.solver, args.strict), None
    if not args.no_certify:
        with display.progress_bar("certify", game.horizon, "stage") as tick:
            bounds = fd.certify(solution, progress=tick)
    for path in outputs:
        _write(bounds or solution, path)
    report = (
        None if bounds is None or args.no_verify else check(bounds, args.arithmetic, game.horizon)
    )
    figures = summary.figures(solution, bounds, report, rtol)
    if args.json:
        display.print_json(_document(solution, bounds) | {"summary": figures})
    else:
        print(summary.text(solution, figures, report), end="\n\n")
        print(summary.stage_table(solution, args.all_stages))
    return int(report is not None and not report.ok)


def _write(result: Any, path: Path) -> None:
    {".mat": fd.export_mat, ".csv": fd.export_csv}.get(path.suffix.lower(), fd.save)(result, path)
    display.note(f"Saved {path}")


def _document(solution: fd.Solution, bounds: fd.Bounds | None) -> dict[str, Any]:
    from ..files.results import to_document

    if bounds is None:
        document = {name: getattr(solution, name) for name in ("K", "W", "P", "eta", "regime")}
        document = {"game": solution.game.keywords(), **document}
    else:
        document = to_document(bounds)
    return document | {"stages": solution.stage_table()}
