"""`flipdyn solve`."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace

import flipdyn_sdp as fd

from . import display, gains, inputs, outputs, stages, summary

SUMMARY = "solve the paper's game, and prove intervals around its value"


def configure(parser: ArgumentParser) -> None:
    inputs.add_game(parser, "clarabel")
    gains.add_gains(parser)
    outputs.add_result(parser)
    add = parser.add_argument
    inputs.add_budget(parser)
    add("--no-extremes", action="store_true", help="skip the worst case and the error of P-bar")
    add("--strict", action="store_true", help="fail at a split stage, or where the search fails")
    add("--no-certify", action="store_true", help="report eta and P-bar only, with no bounds")
    add("--all-stages", action="store_true", help="print every row of a long stage table")


def run(args: Namespace) -> int:
    from ..bounds.headline import headline
    from ..game.fields import fraction, whole_number

    game, rtol = inputs.read_game(args), fraction("--rtol", args.rtol)
    budget = None if args.budget is None else whole_number("--budget", args.budget, 1)
    paths, own = outputs.result_paths(args), args.K or args.W
    if own and args.no_certify:
        raise fd.InvalidInputError("your own gains have no eta or P-bar. Leave out --no-certify.")
    policy = gains.own_policy(args, game) if own else inputs.solve(game, args, args.strict)
    solution = policy if isinstance(policy, fd.Solution) else None
    bounds = found = None
    if not args.no_certify:
        with display.progress_bar("certify", game.horizon, "stage") as tick:
            bounds = fd.certify(policy, progress=tick)
        found = headline(bounds, rtol, not args.no_extremes, budget)
        bounds = bounds.with_claims(*found.claims)
    outputs.write(bounds or policy, paths)
    report = None if bounds is None else outputs.report(bounds, args)

    figures = summary.figures(policy, bounds, found, report)
    if args.json:
        table = {"stages": solution.stage_table()} if solution else {}
        display.print_json(outputs.document(policy, bounds) | table | {"summary": figures})
    else:
        print(summary.text(policy, found, figures, report))
        if solution:
            print("\n" + stages.table(solution, args.all_stages))
    return int(report is not None and not report.ok)
