"""What `solve` and `saddle` do with a result: save it, verify it, and say what that showed."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from dataclasses import replace
from pathlib import Path
from typing import Any

import flipdyn_sdp as fd

from . import display, inputs
from .verify import check


def add_result(parser: ArgumentParser) -> None:
    inputs.add_json(parser)
    inputs.add_arithmetic(parser)
    add = parser.add_argument
    add(
        "-o",
        "--output",
        action="append",
        default=[],
        metavar="FILE",
        help="the result (.json, .npz), an export (.mat) or a table by stage (.csv); repeatable",
    )
    add("--rtol", type=float, default=1e-6, help="relative width of the value at x0 (default 1e-6)")
    add("--no-verify", action="store_true", help="compute the intervals, but do not prove them")


def result_paths(args: Namespace) -> list[Path]:
    return [result_path(path, args) for path in args.output]


def result_path(path: str, args: Namespace) -> Path:
    return inputs.output_path(path, (".json", ".npz", ".mat", ".csv"), args)


def write(result: Any, paths: list[Path]) -> None:
    for path in paths:
        exports: dict[str, Any] = {".mat": fd.export_mat, ".csv": fd.export_csv}
        exports.get(path.suffix.lower(), fd.save)(result, path)
        display.note(f"Saved {path}")


def report(bounds: fd.Bounds, args: Namespace) -> fd.Report | None:
    return None if args.no_verify else check(bounds, args.arithmetic, bounds.game.horizon)


def status(*reports: fd.Report | None) -> str:
    """The word that heads a table of intervals."""
    if any(report is None for report in reports):
        return "Computed only"
    return "Proved" if all(reports) else "NOT VERIFIED"


def report_text(report: fd.Report | None) -> str:
    """Without the intervals, which stand in a table above it."""
    if report is None:
        return "Not verified: nothing here is proved."
    return str(replace(report, proved=report.proved[len(report.claims) :], not_checked=()))


def report_figures(report: fd.Report | None) -> dict[str, Any]:
    if report is None:
        return {"verified": None}
    lists = {name: getattr(report, name) for name in ("proved", "not_proved", "failures")}
    return {"verified": report.ok, **lists}


def document(policy: fd.Policy, bounds: fd.Bounds | None) -> dict[str, Any]:
    from ..results.files import to_document

    if bounds is not None:
        return to_document(bounds)
    arrays = {name: getattr(policy, name) for name in ("K", "W", "P", "eta", "regime")}
    return {"game": policy.game.keywords(), "charging": policy.charging, **arrays}
