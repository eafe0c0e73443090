"""`flipdyn saddle`."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from dataclasses import asdict
from typing import Any

import numpy as np

import flipdyn_sdp as fd

from .._types import Progress
from ..results import wording
from . import display, figures, gains, inputs, outputs, saddle_costs
from .saddle_text import ANY, OURS, YOURS, SaddleRow, better_gain, excess, label, text

SUMMARY = "find a controller with a guarantee against any attacker, or test your own"
_RTOL = 1e-6  # for a small plant with no noise and no rule. Otherwise `at` chooses.
_SMALL = 64  # states. On a larger plant each further round costs seconds, and tens of megabytes.


def configure(parser: ArgumentParser) -> None:
    inputs.add_game(parser, "clarabel")
    outputs.add_result(parser, f"1e-6; wider with noise, a rule, or above {_SMALL} states")
    parser.set_defaults(rtol=None)
    add = parser.add_argument
    add("--budget", type=int, metavar="NODES", help="the work for each interval, in nodes")
    lqr = "lqr, the finite-horizon LQR gain (with --steady the infinite-horizon one)"
    add("--K", metavar="GAIN", help=f"your own gain, u = Kx: {gains.SPELLINGS}; paper; or {lqr}")
    add("--steady", action="store_true", help="one constant gain, and a bound for every horizon")
    gains.add_takeovers(parser)
    add("--per-hour", action="store_true", help="give the long run per hour too; dt is in seconds")
    add("--recommended", metavar="FILE", help="save the recommended gain's result too, as -o does")
    add("--plot", metavar="FILE", help="draw the intervals, as .png, .pdf or .svg")
    figures.add_size(parser)


def run(args: Namespace) -> int:
    from ..game.fields import fraction, whole_number

    game = inputs.read_game(args)
    rtol = None if args.rtol is None else fraction("--rtol", args.rtol)
    budget = None if args.budget is None else whole_number("--budget", args.budget, 1)
    paths = outputs.result_paths(args)
    second = [outputs.result_path(args.recommended, args)] if args.recommended else []
    if {path.resolve() for path in paths} & {path.resolve() for path in second}:
        raise fd.InvalidInputError("-o and --recommended name the same file. Give two names.")
    save_figure = args.plot and figures.saver(args.plot, args)
    K = _own_gain(args, game) if args.K else None
    rule = gains.read_rule(args.takeovers) if args.takeovers else None
    if args.per_hour:
        saddle_costs.check_per_hour(args, game)
    has_costs = args.steady and "noise" in game.extras

    def bound(name: str, gain: Any, has_values: bool = True) -> SaddleRow:
        with display.progress_bar("saddle", 2, "part") as bar:  # the bounds, then the claims
            tick = bar.count_step
            result = fd.saddle(game, gain, steady=args.steady, takeovers=rule, progress=tick)
            bar()
            name = label(name, result)
            result = _with_values(name, result, rtol, budget, tick) if has_values else result
            result = _with_cost(name, result, rtol, budget, tick) if has_costs else result
        return SaddleRow(result, outputs.report(result, args))

    rows = {ANY: bound(ANY, None)}
    # Beside the long run, the recommended gain's values at x0 serve only a comparison or a file.
    has_table = any(path.suffix.lower() == ".tex" for path in paths)
    has_values = not has_costs or K is not None or bool(second or args.json or has_table)
    if (why := _why_no_gain(rows[ANY].result)) and second:
        raise fd.InvalidInputError(f"{why}, so --recommended has nothing to save. Use -o.")
    # Under any law, the steady bound's rate already says all that a search would of that gain.
    if not why and (has_values or game.noise_law != "any"):
        rows[OURS] = bound(OURS, rows[ANY].result.K, has_values)
    if K is not None:
        rows[YOURS] = bound(YOURS, K)
    main = rows[ANY if K is None else YOURS]
    named, reports = gains.named_for_saddle(args), [row.report for row in rows.values()]
    results = {
        named[0] if named and n == YOURS else label(n, row.result): row.result
        for n, row in rows.items()
    }
    outputs.write(main.result, paths, reports, outputs.comparison(results, reports))
    if second:
        outputs.write(rows[OURS].result, second, [rows[OURS].report])
    if any(p.suffix.lower() != ".tex" for p in paths) and K is not None and not (second or why):
        display.note("That is for your gain alone. --recommended FILE saves the other's result.")
    if save_figure:
        long_run = all(row.cost for row in rows.values())
        save_figure([lambda ax: fd.plot_comparison(results, ax, long_run=long_run)], reports)
    failed = [row.report for row in rows.values() if row.report is not None and not row.report]
    if args.json:
        document = outputs.document(main.result.policy, main.result)
        seconds = game.sampling_time if args.per_hour else None
        summary = _figures(rows, failed[0] if failed else main.report, seconds)
        display.print_json(document | {"summary": summary})
    else:
        print(text(rows, main, failed[0] if failed else main.report, args))
    return int(bool(failed))


def _why_no_gain(best: fd.Saddle) -> str | None:
    """Why `saddle` cannot bound the recommended gain as a given one."""
    if best.upper[0, 0, 0, 0] == np.inf:
        return "no gain was found that bounds the cost under this rule"
    if best.steady and best.K.ndim == 3:
        return "under a timer the recommended gain changes with the phase"
    return None


def _with_cost(
    name: str, result: fd.Saddle, rtol: float | None, budget: int | None, tick: Progress
) -> fd.Saddle:
    """Under any law no width is promised, and the text says what would narrow it."""
    from ..errors import collect_warnings, warn

    options: dict[str, Any] = {"rtol": rtol} if rtol else {}
    try:
        with collect_warnings() as missed:
            cost = result.long_run(**options, max_nodes=budget, progress=tick)
    except fd.NumericalError as error:  # the values and the rate still stand
        warn(f"for {name}, {error}")
        return result
    if missed and result.game.noise_law != "any":
        warn(f"for the long run of {name}, {missed[0].replace('`max_nodes`', '--budget')}")
    return result.with_claims(cost)


def _with_values(
    name: str, result: fd.Saddle, rtol: float | None, budget: int | None, tick: Progress
) -> fd.Saddle:
    """With one warning for the row, if either value is wider than was asked."""
    from ..errors import collect_warnings, warn

    game = result.game
    if game.n <= _SMALL and "noise" not in game.extras and result.takeovers is None:
        rtol = rtol or _RTOL
    with collect_warnings() as missed:
        claims = [
            result.at(game.x0, alpha, rtol, max_nodes=budget, progress=tick) for alpha in (0, 1)
        ]
    if missed:
        warn(f"for {name}, {missed[0].replace('`max_nodes`', '--budget')}")
    return result.with_claims(*claims)


def _own_gain(args: Namespace, game: fd.Game) -> Any:
    if args.K == "paper":
        return inputs.solve(game, args).K
    if args.K != "lqr":
        return gains.read_gain("K", args.K, game)
    if args.steady:
        from ..bounds.graph.held import lqr_gain

        return lqr_gain(game.stage(0), game.stage(0).G0)
    return fd.lqr_policy(fd.Policy(game, np.zeros(()), np.zeros(())), riccati=True).K


def _figures(
    rows: dict[str, SaddleRow], report: fd.Report | None, seconds: float | None
) -> dict[str, Any]:
    best = rows[ANY].result
    keys = {ANY: "best_possible", OURS: "recommended", YOURS: "given"}
    result = {"x0": best.game.initial_state(), **display.size_figures(best.game)}
    result |= {keys[name]: row.result.claims[:2] for name, row in rows.items()}
    result |= {"value": rows.get(YOURS, rows[ANY]).result.claims[:2], "recommended_K": best.K}
    result |= {"recommended_excess": excess(rows), "rate": rows.get(YOURS, rows[ANY]).result.rate}
    result |= {"rate_reading": wording.RATE_READING} if result["rate"] else {}
    if costs := {keys[name]: row.cost for name, row in rows.items() if row.cost}:
        result["long_run"] = {key: saddle_costs.figures(c, seconds) for key, c in costs.items()}
    if YOURS in rows and OURS in rows:
        verdicts = [better_gain(rows, alpha) for alpha in (0, 1)]
        result["better"] = [verdict and keys[verdict[0]] for verdict in verdicts]
        result["better_horizons"] = [verdict and asdict(verdict[1]) for verdict in verdicts]
    result["value_statements"] = {
        keys[name]: list(map(wording.as_json, row.values)) for name, row in rows.items()
    }
    return result | {"unbounded_stages": best.unbounded_stages} | outputs.report_figures(report)
