"""`flipdyn thresholds --break-even`."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace

import flipdyn_sdp as fd

from ..certificate.break_even import PAID_BY_ADVERSARY
from ..report.tables.claims import report_table
from ..report.tables.table import PAPER_DIGITS
from ..results import wording
from . import display, gains, inputs, verify

RTOL = 1e-2
FLAGS = ("target", "alpha", "steady", "K", "budget")  # that mean nothing without it


def configure(parser: ArgumentParser) -> None:
    about = "It is for the game file's [defence], if any, and otherwise for the best possible one."
    add = parser.add_argument_group("a proved break-even in the saddle game", about).add_argument
    words = "the price at which the value at x0 crosses --target"
    add("--break-even", choices=tuple(PAID_BY_ADVERSARY), help=words)
    add("--target", type=float, help="a cost; inf with --alpha 1 gives the saddle game's N*")
    add("--alpha", type=int, choices=(0, 1), help="who holds the plant first (default 0)")
    words = "the unending game, or with fees or noise the cost per stage"
    add("--steady", action="store_true", default=None, help=words)
    add("--K", metavar="GAIN", help=f"a gain in place of the file's law, u = Kx: {gains.SPELLINGS}")
    add("--budget", type=int, metavar="NODES", help="the work for each interval, in nodes")


def run(args: Namespace) -> int:
    if args.target is None:
        raise fd.InvalidInputError("--break-even needs the cost to cross. Add --target COST.")
    if args.find or args.keep_shape:
        raise fd.InvalidInputError(
            "--find and --keep-shape are for the paper's thresholds. Leave them out."
        )
    game, defence = inputs.read_game_and_defence(args)
    paths = [inputs.output_path(path, (".json", ".npz", ".tex"), args) for path in args.output]
    try:
        found = _search(game, defence, args)
    except fd.NoThresholdError as error:
        reason = str(error).replace("alpha=1", "--alpha 1").replace("`max_nodes`", "--budget")
        if args.json:
            display.print_json({"name": args.break_even, "reason": reason})
        else:
            print(display.wrap(f"No break-even was found: {reason}"))
        return 1
    report = verify.check(found, "fast")
    if args.json:
        figures = {
            name: getattr(found, name) for name in ("name", "target", "low", "high", "shape")
        }
        checked = {"verified": report.ok, "failures": report.failures}
        statements = list(map(wording.as_json, report.statements))
        display.print_json(figures | checked | {"statements": statements})
    else:
        print(report_table(report, PAPER_DIGITS).text())
    for path in paths:
        if path.suffix.lower() == ".tex":
            verify.write_table(report_table(report, PAPER_DIGITS), path, [report])
        else:
            fd.save(found, path)
            display.note(f"Saved {path}")
    return int(not report)


def _search(game: fd.Game, defence: fd.GivenDefence, args: Namespace) -> fd.BreakEven:
    from ..errors import collect_warnings, warn
    from ..game.fields import fraction, whole_number

    rtol = RTOL if args.rtol is None else fraction("--rtol", args.rtol)
    question = args.break_even, args.target, args.alpha or 0, bool(args.steady), rtol
    K = gains.read_gain("K", args.K, game) if args.K else defence.K
    budget = None if args.budget is None else whole_number("--budget", args.budget, 1)
    with (
        display.search_bar("break-even", rtol) as bar,
        collect_warnings() as said,
    ):
        found = fd.break_even(
            game,
            *question,
            K=K,
            takeovers=defence.takeovers,
            max_nodes=budget,
            progress=bar.count_step,
            watch=bar.show_bracket,
        )
    for message in said:
        warn(message.replace("`max_nodes`", "--budget"))
    return found
