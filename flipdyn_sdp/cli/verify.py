"""`flipdyn verify`."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import flipdyn_sdp as fd

from ..report.tables.claims import report_table
from ..report.tables.table import PAPER_DIGITS
from ..results import wording
from ..storage.atomic import check_target
from . import display, inputs

if TYPE_CHECKING:
    from ..checker.memory import Memory

SUMMARY = "prove the claims of a saved result in ball arithmetic"


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("path", metavar="RESULT", help="a .json or .npz file from `solve -o`")
    inputs.add_json(parser)
    inputs.add_arithmetic(parser)
    parser.add_argument("-o", "--output", metavar="FILE", help="the proved intervals, as .tex")


def run(args: Namespace) -> int:
    output = args.output and check_target(args.output, (".tex",))
    report = check(args.path, args.arithmetic)
    if output:
        write_table(report_table(report, PAPER_DIGITS), output, [report])
    if args.json:
        display.print_json(_document(report))
    else:
        print(report)
    return int(not report.ok)


def _document(report: fd.Report) -> dict[str, Any]:
    statements = list(map(wording.as_json, report.statements))
    # The statements start with those of the claims, in order.
    claims = [c._asdict() | {"statement": statements[i]} for i, c in enumerate(report.claims)]
    records = {"statements": statements, "doubts": [doubt._asdict() for doubt in report.doubts]}
    return {"ok": report.ok, **vars(report), "claims": claims, **records}


def check(
    result: Any, arithmetic: str, stages: int | None = None, memory: Memory | None = None
) -> fd.Report:
    """With one `memory`, what an earlier call has proved is not proved again."""
    from ..results.verify import examine

    with display.progress_bar("verify", stages, "stage") as bar:
        return examine(result, arithmetic, bar, bar.count_proof, memory)[0]


def write_table(table: fd.ResultTable, path: Path, reports: Sequence[fd.Report | None]) -> None:
    """A table goes on into a paper, so one that the checker rejected is not written."""
    if any(report is not None and not report for report in reports):
        display.note(f"{path} was not written, since the result is NOT verified.")
    else:
        table.write_latex(path)
        display.note(f"Saved {path}")
