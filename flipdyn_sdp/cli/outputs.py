"""What `solve` and `saddle` do with a result: save it, verify it, and say what that showed."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import flipdyn_sdp as fd

from ..report.tables.claims import status as status
from ..report.tables.claims import verdict
from ..report.tables.table import PAPER_DIGITS
from ..results import wording
from . import display, inputs
from .verify import check, write_table

if TYPE_CHECKING:
    from ..checker.memory import Memory


def add_result(parser: ArgumentParser, rtol: str = "1e-6") -> None:
    inputs.add_json(parser)
    inputs.add_arithmetic(parser)
    add = parser.add_argument
    add(
        "-o",
        "--output",
        action="append",
        default=[],
        metavar="FILE",
        help="the result (.json, .npz), an export (.mat), stages (.csv), LaTeX (.tex); repeatable",
    )
    add(
        "--rtol",
        type=float,
        default=1e-6,
        help=f"relative width of the value at x0 (default {rtol})",
    )
    add("--no-verify", action="store_true", help="compute the intervals, but do not prove them")
    add("--checks", action="store_true", help="list everything that the checker proved")


def result_paths(args: Namespace) -> list[Path]:
    return [result_path(path, args) for path in args.output]


def result_path(path: str, args: Namespace) -> Path:
    return inputs.output_path(path, (".json", ".npz", ".mat", ".csv", ".tex"), args)


def write(
    result: Any,
    paths: list[Path],
    reports: Sequence[fd.Report | None] = (None,),
    table: Callable[[], fd.ResultTable] | None = None,
) -> None:
    """A .tex file gets `table`, or else the result's own. `reports` are those on its numbers."""
    for path in paths:
        if (suffix := path.suffix.lower()) == ".tex":
            write_table(table() if table else _own_table(result, reports[0]), path, reports)
            continue
        with display.progress_bar("save"):
            exports: dict[str, Any] = {".mat": fd.export_mat, ".csv": fd.export_csv}
            exports.get(suffix, fd.save)(result, path)
        display.note(f"Saved {path}")


def _own_table(result: fd.Bounds | fd.Solution, report: fd.Report | None) -> fd.ResultTable:
    from ..report.tables.bounds import bounds_table, concluded

    if isinstance(result, fd.Solution):
        return fd.tabulate(result, whole=True)
    return concluded(bounds_table(result, report, PAPER_DIGITS), result, report)


def comparison(
    results: Mapping[str, fd.Bounds], reports: Sequence[fd.Report | None]
) -> Callable[[], fd.ResultTable]:
    """The `table` for `write` that sets these results side by side at x0."""
    from ..report.tables.bounds import comparison_table

    x = next(iter(results.values())).game.initial_state()
    return lambda: comparison_table(results, reports, x, PAPER_DIGITS)


def report(bounds: fd.Bounds, args: Namespace, memory: Memory | None = None) -> fd.Report | None:
    return None if args.no_verify else check(bounds, args.arithmetic, bounds.game.horizon, memory)


def report_text(report: fd.Report | None, checks: bool = False) -> str:
    """The verdict, or every check but the intervals, which stand in a table above it."""
    if report and checks:
        return str(replace(report, proved=report.proved[len(report.claims) :], not_checked=()))
    return display.wrap(verdict(report)) if report else verdict(report)


def report_figures(report: fd.Report | None) -> dict[str, Any]:
    if report is None:
        return {"verified": None}
    lists = {name: getattr(report, name) for name in ("proved", "not_proved", "failures")}
    statements = list(map(wording.as_json, report.statements))
    return {"verified": report.ok, **lists, "statements": statements}


def document(policy: fd.Policy, bounds: fd.Bounds | None) -> dict[str, Any]:
    from ..results.files import to_document

    if bounds is not None:
        return to_document(bounds)
    arrays = {name: getattr(policy, name) for name in ("K", "W", "P", "eta", "regime")}
    return {"game": policy.game.keywords(), "charging": policy.charging, **arrays}
