"""`flipdyn solve`."""

from __future__ import annotations

import itertools
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, cast

import flipdyn_sdp as fd

from ..report.tables.table import PAPER_DIGITS
from . import display, figures, gains, inputs, outputs, plot, summary

if TYPE_CHECKING:
    from ..bounds.headline import Headline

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
    add("--all-stages", action="store_true", help="print eta and the margins at every stage")
    add("--plot", metavar="FILE", help="draw the bounds and eta, as .png, .pdf or .svg")
    figures.add_size(parser)


@dataclass(frozen=True)
class _Proved:
    bounds: fd.Bounds  # with the claims found so far
    found: Headline
    report: fd.Report | None

    def table(self, digits: int = display.CLAIM_DIGITS) -> fd.ResultTable:
        from ..report.tables.headline import headline_table

        return headline_table(self.bounds, self.found, self.report, digits)

    def for_a_paper(self) -> fd.ResultTable:
        from ..report.tables.bounds import concluded

        return concluded(self.table(PAPER_DIGITS), self.bounds, self.report)


def run(args: Namespace) -> int:
    from ..game.fields import fraction, whole_number

    game, rtol = inputs.read_game(args), fraction("--rtol", args.rtol)
    budget = None if args.budget is None else whole_number("--budget", args.budget, 1)
    paths, own = outputs.result_paths(args), args.K or args.W
    if own and args.no_certify:
        raise fd.InvalidInputError("your own gains have no eta or P-bar. Leave out --no-certify.")
    if own and args.all_stages:
        display.complain("warning", "your own gains have no eta, so there is no table of stages.")
    save_figure = args.plot and figures.saver(args.plot, args)
    policy = gains.own_policy(args, game) if own else inputs.solve(game, args, args.strict)
    last = None if args.no_certify else _prove(policy, args, rtol, budget, paths)
    bounds, found, report = (last.bounds, last.found, last.report) if last else (None,) * 3
    outputs.write(bounds or policy, paths, [report], last.for_a_paper if last else None)
    if save_figure:
        save_figure(_panels(policy, bounds), [report])
    if args.json:
        stages = {"stages": policy.stage_table()} if isinstance(policy, fd.Solution) else {}
        headline = {"summary": summary.figures(policy, bounds, found, report)}
        display.print_json(outputs.document(policy, bounds) | stages | headline)
    else:
        print("\n".join(_closing(policy, last, args)))
    return int(report is not None and not report.ok)


def _prove(
    policy: fd.Policy, args: Namespace, rtol: float, budget: int | None, paths: list[Path]
) -> _Proved:
    """Find and prove the claims a few at a time, and print each as soon as it has passed."""
    from ..bounds.headline import growing_headline
    from ..checker.memory import Memory

    with display.progress_bar("certify", policy.game.horizon, "stage") as tick:
        bare = fd.certify(policy, progress=tick)
    extremes = not (args.no_extremes or policy.game.extras)  # with fees or noise there are none
    steps = _clocked(growing_headline(bare, rtol, extremes, budget))
    memory, show, last = Memory(), summary.RowPrinter(policy.game.n), None
    for found in steps:
        if last and len(found.claims) == len(last.bounds.claims):
            continue
        bounds = bare.with_claims(*found.claims)
        try:
            last = _Proved(bounds, found, outputs.report(bounds, args, memory))
        except fd.LimitError:  # the work is kept, for a checker that is allowed more time
            outputs.write(bounds, [path for path in paths if path.suffix.lower() != ".tex"])
            raise
        if not args.json:
            show(last.table())
    assert last is not None
    return last


def _clocked(steps: Iterator[Headline]) -> Iterator[Headline]:
    for task in itertools.chain(["value at x0", "worst case"], itertools.repeat("P-bar error")):
        with display.progress_bar(task):
            found = next(steps, None)
        if found is None:
            return
        yield found


def _closing(policy: fd.Policy, last: _Proved | None, args: Namespace) -> Iterator[str]:
    from ..report.tables.stages import stage_table

    found, report, notes = (
        (last.found, last.report, last.table().notes) if last else (None, None, ())
    )
    yield from map(display.wrap, [*notes, *summary.account(policy, found)])
    yield outputs.report_text(report, args.checks)
    more = {"--checks lists all that was proved": report and not args.checks}
    if isinstance(policy, fd.Solution):
        more["--all-stages prints every stage"] = not args.all_stages
        if args.all_stages:
            yield f"\n{stage_table(policy).text()}"
    if offers := [offer for offer, applies in more.items() if applies]:
        yield f"{', and '.join(offers)}."


def _panels(policy: fd.Policy, bounds: fd.Bounds | None) -> figures.Panels:
    if bounds is None:
        return [partial(fd.plot_eta, cast("fd.Solution", policy))]
    return plot.result_panels(bounds, plot.kinds_for(bounds, plot.OF_BOUNDS))
