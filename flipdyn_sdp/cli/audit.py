"""`flipdyn audit`."""

from __future__ import annotations

from argparse import ArgumentParser, BooleanOptionalAction, Namespace
from pathlib import Path
from typing import Any

import flipdyn_sdp as fd

from ..errors import collect_warnings, warn
from ..results import wording
from . import display, figures, inputs, outputs
from .verify import write_table

SUMMARY = "set your defence beside no adversary, the best clock and timer, and the saddle"
_SUFFIXES = (".json", ".npz", ".mat", ".csv", ".tex")


def configure(parser: ArgumentParser) -> None:
    inputs.add_game(parser, "clarabel")
    inputs.add_json(parser)
    inputs.add_arithmetic(parser)
    add = parser.add_argument
    words = "the table (.csv, .tex), or your defence's result (.json, .npz, .mat); repeatable"
    add("-o", "--output", action="append", default=[], metavar="FILE", help=words)
    add("--certificates", metavar="PREFIX", help="save every row's result, as PREFIX-ROW.json")
    words = "compare for every horizon (the default with fees or noise), or over the game's own"
    add("--steady", action=BooleanOptionalAction, help=words)
    add("--rtol", type=float, help="the intervals' relative width (default 1e-2 in the long run)")
    add("--budget", type=int, metavar="NODES", help="the work for each interval, in nodes")
    add("--no-verify", action="store_true", help="compute the intervals, but do not prove them")
    add("--plot", metavar="FILE", help="draw the intervals, as .png, .pdf or .svg")
    figures.add_size(parser)


def run(args: Namespace) -> int:
    from ..audits.audit import CLOCK, ROWS, YOURS
    from ..game.fields import fraction, whole_number

    game, defence = inputs.read_game_and_defence(args)
    options = {
        "rtol": None if args.rtol is None else fraction("--rtol", args.rtol),
        "max_nodes": None if args.budget is None else whole_number("--budget", args.budget, 1),
        "steady": args.steady,
        "verify": not args.no_verify,
        "arithmetic": args.arithmetic,
    }
    paths = [inputs.output_path(path, _SUFFIXES, args) for path in args.output]
    certificates = {
        name: inputs.output_path(
            f"{args.certificates}-{name.replace(' ', '-')}.json", _SUFFIXES, args
        )
        for name in (ROWS if args.certificates else ())
    }
    save_figure = args.plot and figures.saver(args.plot, args)
    if defence.K is None and defence.takeovers is None:
        display.note("The game has no table [defence]. Add one, or try --set defence.timer=5.")
    with display.progress_bar("audit", 1, "audit") as bar, collect_warnings() as messages:
        audit = fd.audit(game, *defence, progress=bar.count_step, **options)
    for message in messages:
        warn(_in_our_terms(message))

    reports = [row.report for row in audit.values()]
    for path in paths:
        _write(audit, audit.get(YOURS, audit[CLOCK]).result, path)
    for name in filter(certificates.__contains__, audit):
        outputs.write(audit[name].result, [certificates[name]])
    if save_figure:
        save_figure([lambda ax: fd.plot_audit(audit, ax)], reports)
    if args.json:
        display.print_json(_document(audit))
    else:
        print(fd.tabulate(audit).text())
    return int(not (audit.ok or args.no_verify))


def _in_our_terms(message: str) -> str:
    """A remedy is named as a game file or a flag spells it."""
    for python, ours in (
        ("`max_nodes`", "--budget"),
        ("takeovers=RandomClock(...)", "a rule in [defence], such as clock = 0.3"),
        ("restart=True", "restart = true"),
    ):
        message = message.replace(python, ours)
    return message


def _write(audit: fd.Audit, main: fd.Saddle, path: Path) -> None:
    from ..report.tables.audit import audit_columns
    from ..results.export import write_csv

    if (suffix := path.suffix.lower()) == ".tex":
        write_table(fd.tabulate(audit), path, [row.report for row in audit.values()])
    elif suffix == ".csv":
        write_csv(audit_columns(audit), path)
        display.note(f"Saved {path}")
    else:
        outputs.write(main, [path])


def _document(audit: fd.Audit) -> dict[str, Any]:
    from ..report.tables.audit import SEARCHED, audit_columns, findings

    columns = audit_columns(audit)
    rows = [
        {key: column[i] for key, column in columns.items()}
        | {"statement": wording.as_json(row.statement)}
        | {"failures": row.report.failures if row.report is not None else []}
        for i, row in enumerate(audit.values())
    ]
    verified = None if any(row.report is None for row in audit.values()) else audit.ok
    about = {"x0": audit.game.initial_state(), **display.size_figures(audit.game)}
    said = {"findings": list(findings(audit)), "not_proved": [SEARCHED]}
    return about | {"rows": rows, "verified": verified} | said
