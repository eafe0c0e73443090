"""`flipdyn saddle`."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

import flipdyn_sdp as fd

from . import display, figures, gains, inputs, outputs

SUMMARY = "find a controller with a guarantee against any attacker, or test your own"
_OURS, _YOURS, _ANY = "the recommended gain", "your gain", "the best possible defence"


def configure(parser: ArgumentParser) -> None:
    inputs.add_game(parser, "clarabel")
    outputs.add_result(parser)
    add = parser.add_argument
    lqr = "lqr, the finite-horizon LQR gain (with --steady the infinite-horizon one)"
    add("--K", metavar="GAIN", help=f"your own gain, u = Kx: {gains.SPELLINGS}; paper; or {lqr}")
    add("--steady", action="store_true", help="one constant gain, and a bound for every horizon")
    add("--recommended", metavar="FILE", help="save the recommended gain's result too, as -o does")
    add("--plot", metavar="FILE", help="draw the intervals, as .png, .pdf or .svg")
    figures.add_size(parser)


@dataclass(frozen=True)
class _Row:
    result: fd.Saddle  # with its value at x0 for each α as its claims
    report: fd.Report | None


def run(args: Namespace) -> int:
    from ..game.fields import fraction

    game, rtol = inputs.read_game(args), fraction("--rtol", args.rtol)
    paths = outputs.result_paths(args)
    second = [outputs.result_path(args.recommended, args)] if args.recommended else []
    if {path.resolve() for path in paths} & {path.resolve() for path in second}:
        raise fd.InvalidInputError("-o and --recommended name the same file. Give two names.")
    save_figure = args.plot and figures.saver(args.plot, args)
    K = _own_gain(args, game) if args.K else None

    def bound(gain: Any) -> _Row:
        with display.progress_bar("saddle", None, "stage") as tick:
            result = fd.saddle(game, gain, steady=args.steady, progress=tick)
        # A free player's part of the width is far above this, so a finer tree would be wasted.
        claims = (result.at(game.x0, alpha, max(rtol, 1e-5)) for alpha in (0, 1))
        result = result.with_claims(*claims)
        return _Row(result, outputs.report(result, args))

    rows = {_ANY: bound(None)}
    rows[_OURS] = bound(rows[_ANY].result.K)
    if K is not None:
        rows[_YOURS] = bound(K)
    main = rows[_ANY if K is None else _YOURS]
    named, reports = gains.named_for_saddle(args), [row.report for row in rows.values()]
    results = {named[0] if named and n == _YOURS else n: row.result for n, row in rows.items()}
    outputs.write(main.result, paths, reports, outputs.comparison(results, reports))
    outputs.write(rows[_OURS].result, second, [rows[_OURS].report])
    if any(p.suffix.lower() != ".tex" for p in paths) and K is not None and not second:
        display.note("That is for your gain alone. --recommended FILE saves the other's result.")
    if save_figure:
        save_figure([lambda ax: fd.plot_comparison(results, ax)], reports)
    failed = [row.report for row in rows.values() if row.report is not None and not row.report]
    if args.json:
        document = outputs.document(main.result.policy, main.result)
        display.print_json(
            document | {"summary": _figures(rows, failed[0] if failed else main.report)}
        )
    else:
        print(_text(rows, main, failed[0] if failed else main.report, args))
    return int(bool(failed))


def _own_gain(args: Namespace, game: fd.Game) -> Any:
    if args.K == "paper":
        return inputs.solve(game, args).K
    if args.K != "lqr":
        return gains.read_gain("K", args.K, game)
    if args.steady:
        from ..bounds.steady.held import lqr_gain

        return lqr_gain(game.stage(0), game.stage(0).G0)
    return fd.lqr_policy(fd.Policy(game, np.zeros(()), np.zeros(())), riccati=True).K


def _better(rows: dict[str, _Row], alpha: int) -> str | None:
    """The gain whose interval lies wholly below the other's."""
    ours, yours = (rows[name].result.claims[alpha] for name in (_OURS, _YOURS))
    return _OURS if ours.upper < yours.lower else _YOURS if yours.upper < ours.lower else None


def _figures(rows: dict[str, _Row], report: fd.Report | None) -> dict[str, Any]:
    best = rows[_ANY].result
    keys = {_ANY: "best_possible", _OURS: "recommended", _YOURS: "given"}
    result = {"x0": best.game.initial_state(), **display.size_figures(best.game)}
    result |= {keys[name]: row.result.claims for name, row in rows.items()}
    result |= {"value": rows.get(_YOURS, rows[_ANY]).result.claims, "recommended_K": best.K}
    if _YOURS in rows:
        result["better"] = [keys.get(_better(rows, alpha) or "") for alpha in (0, 1)]
    return result | {"unbounded_stages": best.unbounded_stages} | outputs.report_figures(report)


def _text(rows: dict[str, _Row], main: _Row, report: fd.Report | None, args: Namespace) -> str:
    best, status = rows[_ANY].result, outputs.status(*(row.report for row in rows.values()))
    table = [["defender", *(f"{holder} holds first" for holder in display.HOLDERS)]]
    table += [
        [name, *(display.claimed(c, 7) for c in row.result.claims)] for name, row in rows.items()
    ]
    x0 = display.vector(best.game.initial_state().tolist())
    lines = [f"{status}: the cost from x0 = {x0} against any attacker:", display.table(table, "  ")]
    if named := gains.named_for_saddle(args):
        lines.append(display.wrap(f"Your gain is {named[0]}: {named[1]}."))
    if _YOURS in rows:
        lines.append(_verdict(_better(rows, 0), status == "Proved", best.steady))
    whose = _YOURS if _YOURS in rows else _OURS
    lines += map(display.wrap, [*_about_gains(rows), *_about_guarding(whose, main.result)])
    rule = "" if report else "; each input is charged when it is applied"  # else the report says so
    about = f"{display.size_text(best.game)}{rule}."
    return "\n".join([*lines, about, outputs.report_text(report, args.checks)])


def _verdict(better: str | None, proved: bool, steady: bool) -> str:
    if better is None:
        advice = "\nA longer horizon raises the lower ends, which may part them." * steady
        return f"The intervals overlap, so neither gain is shown to be better from x0.{advice}"
    shown = "is proved better" if proved else "looks better"
    return f"From x0, with the defender holding first, {better} {shown}."


def _about_gains(rows: dict[str, _Row]) -> Iterator[str]:
    best = rows[_ANY].result
    K, L = best.policy.K[0], best.game.horizon
    if K.size <= 16:
        literal = "; ".join(" ".join(f"{entry:.6g}" for entry in row) for row in K)
        when = "at every stage" if best.steady else "at the first stage"
        yield f"With u = Kx, the recommended gain {when} is about\n  K = [{literal}]"
    if best.steady:
        yield f"The upper ends hold for every horizon, and the lower ends for {L} stages."
        return
    yield "The recommended gain changes with the stage. --steady gives a constant one."
    if (radius := _radius(best)) > 1:
        yield (
            f"Caution: {_OURS} does not stabilise the plant (E + BK has the spectral radius "
            f"{radius:.4g} at the first stage). Over a short horizon it can be cheapest to let the "
            "state grow. Lengthen the horizon, or use --steady."
        )
    if _YOURS in rows and (radius := _radius(rows[_YOURS].result)) > 1:
        yield f"Caution: {_YOURS} does not stabilise the plant (spectral radius {radius:.4g})."


def _radius(result: fd.Saddle) -> float:
    """Of E + BK at the first stage; 0 if the plant varies in time, when it would say nothing."""
    if max(result.game.E.ndim, result.game.B.ndim) > 2:
        return 0.0
    return float(np.abs(np.linalg.eigvals(result.policy.loop(0).dynamics[0])).max())


def _about_guarding(whose: str, result: fd.Saddle) -> Iterator[str]:
    """The upper end is secured by guarding wherever the upper bound on V1 is infinite."""
    if not (count := int(np.isinf(result.upper[1, :-1, 0, 0]).sum())):
        return
    when = "every stage" if count == result.game.horizon else f"the first {count} stage(s)"
    if result.unbounded_stages:
        cause = "At this N the harm after a takeover is unbounded."
    else:
        cause = "No finite bound on the harm after a takeover was found."
    yield (
        f"{cause} So the defender guards (attempts a takeover) at {when}. With {whose}, that keeps "
        f"its cost to at most {display.rounded(result.claims[0].upper, up=True)}."
    )
