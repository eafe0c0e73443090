"""`flipdyn verify`."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from dataclasses import asdict
from typing import Any

import flipdyn_sdp as fd

from . import display, inputs

SUMMARY = "prove the claims of a saved result in ball arithmetic"


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("path", metavar="RESULT", help="a .json or .npz file from `solve -o`")
    inputs.add_json(parser)
    inputs.add_arithmetic(parser)


def run(args: Namespace) -> int:
    report = check(args.path, args.arithmetic)
    if args.json:
        claims = [claim._asdict() for claim in report.claims]
        display.print_json({"ok": report.ok, **asdict(report), "claims": claims})
    else:
        print(report)
    return int(not report.ok)


def check(result: Any, arithmetic: str, stages: int | None = None) -> fd.Report:
    with (
        display.progress_bar("verify", stages, "stage") as stage_done,
        display.progress_bar("proofs", None, "step") as step_done,
    ):
        return fd.verify(
            result, arithmetic=arithmetic, progress=stage_done, proof_progress=step_done
        )
