"""What `flipdyn saddle` prints."""

from __future__ import annotations

import math
from argparse import Namespace
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

import flipdyn_sdp as fd

from ..report.tables.claims import about_extras, scope
from . import display, gains, outputs

OURS, YOURS, ANY = "the recommended gain", "your gain", "the best possible defence"
_CLEARLY = 0.01  # the share of the cost that memory must be shown to save, to be worth a word


@dataclass(frozen=True)
class SaddleRow:
    result: fd.Saddle  # with its value at x0 for each α as its claims
    report: fd.Report | None


def better_gain(rows: dict[str, SaddleRow], alpha: int) -> str | None:
    """The gain whose interval lies wholly below the other's."""
    ours, yours = (rows[name].result.claims[alpha] for name in (OURS, YOURS))
    return OURS if ours.upper < yours.lower else YOURS if yours.upper < ours.lower else None


def excess(rows: dict[str, SaddleRow]) -> float:
    """By at most what share the recommended gain costs more from x0 than the best defence."""
    least, cost = rows[ANY].result.claims[0].lower, rows[OURS].result.claims[0].upper
    if cost <= least:
        return 0.0
    if least <= 0:
        return math.inf
    return math.nextafter(math.nextafter(cost / least, math.inf) - 1, math.inf)


def text(
    rows: dict[str, SaddleRow], main: SaddleRow, report: fd.Report | None, args: Namespace
) -> str:
    best, status = rows[ANY].result, outputs.status(*(row.report for row in rows.values()))
    table = [["defender", *(f"{holder} holds first" for holder in display.HOLDERS)]]
    table += [
        [name, *(display.claimed(c, 7) for c in row.result.claims)] for name, row in rows.items()
    ]
    x0 = display.vector(best.game.initial_state().tolist())
    lines = [f"{status}: the cost from x0 = {x0} against any attacker:", display.table(table, "  ")]
    if named := gains.named_for_saddle(args):
        lines.append(display.wrap(f"Your gain is {named[0]}: {named[1]}."))
    if YOURS in rows:
        lines.append(_verdict(better_gain(rows, 0), status == "Proved"))
    whose = YOURS if YOURS in rows else OURS
    notes = [*_about_distance(rows, status == "Proved"), *_about_gains(rows)]
    notes += [*_about_horizons(rows), *_about_guarding(whose, main.result)]
    lines += map(display.wrap, notes)
    rule = "" if report else "; each input is charged when it is applied"  # else the report says so
    about = f"{display.size_text(best.game)}{rule}."
    return "\n".join([*lines, about, outputs.report_text(report, args.checks)])


def _verdict(better: str | None, proved: bool) -> str:
    if better is None:
        return "The intervals overlap, so neither gain is shown to be better from x0."
    shown = "is proved better" if proved else "looks better"
    return f"From x0, with the defender holding first, {better} {shown}."


def _about_distance(rows: dict[str, SaddleRow], proved: bool) -> Iterator[str]:
    best, ours = (rows[name].result.claims[0] for name in (ANY, OURS))
    if (share := excess(rows)) < 1:
        percent = display.rounded(
            share and math.nextafter(100 * share, math.inf), up=True, digits=2
        )
        shown = "is proved" if proved else "looks"
        yield f"With the defender holding first, {OURS} {shown} within {percent}% of {ANY}."
    if best.upper < (1 - _CLEARLY) * ours.lower:
        result = rows[ANY].result
        span = f" over {result.game.horizon} stages" * (result.steady and bool(result.game.extras))
        yield (
            f"A controller with memory is clearly better{span}: it secures "
            f"{display.rounded(best.upper, up=True)}. Without --K, -o FILE saves it; `flipdyn "
            "simulate FILE` plays it, and so does fd.load(FILE).strategy()."
        )


def _about_horizons(rows: dict[str, SaddleRow]) -> Iterator[str]:
    """In the checker's own words, for all the rows at once."""
    game, reports = rows[ANY].result.game, [row.report for row in rows.values()]
    if rows[ANY].result.steady:
        together = None
        if (first := reports[0]) and all(reports):
            together = replace(first, claims=sum((r.claims for r in reports if r), ()))
        yield from scope(None, True, together)
    yield from about_extras("noise" in game.extras, None, display.CLAIM_DIGITS)
    for name in (OURS, YOURS) if game.extras else ():
        if name in rows and (rate := rows[name].result.rate) is not None:
            most = display.rounded(rate, up=True)
            whose = f"{name} and the defender holding first"
            guards = rows[name].result.upper[1, 0, 0, 0] == math.inf
            how = ", if it guards (attempts a takeover) at every stage" * bool(guards)
            yield f"With {whose}, the long-run cost per stage is at most {most}{how}."


def _about_gains(rows: dict[str, SaddleRow]) -> Iterator[str]:
    best = rows[ANY].result
    K = best.policy.K[0]
    if K.size <= 16:
        literal = "; ".join(" ".join(f"{entry:.6g}" for entry in row) for row in K)
        when = "at every stage" if best.steady else "at the first stage"
        yield f"With u = Kx, the recommended gain {when} is about\n  K = [{literal}]"
    if best.steady:
        return
    yield "The recommended gain changes with the stage. --steady gives a constant one."
    if (radius := _radius(best)) > 1:
        yield (
            f"Caution: {OURS} does not stabilise the plant (E + BK has the spectral radius "
            f"{radius:.4g} at the first stage). Over a short horizon it can be cheapest to let the "
            "state grow. Lengthen the horizon, or use --steady."
        )
    if YOURS in rows and (radius := _radius(rows[YOURS].result)) > 1:
        yield f"Caution: {YOURS} does not stabilise the plant (spectral radius {radius:.4g})."


def _radius(result: fd.Saddle) -> float:
    """Of E + BK at the first stage; 0 if the plant varies in time, when it would say nothing."""
    if max(result.game.E.ndim, result.game.B.ndim) > 2:
        return 0.0
    return float(np.abs(np.linalg.eigvals(result.policy.loop(0).dynamics[0])).max())


def _about_guarding(whose: str, result: fd.Saddle) -> Iterator[str]:
    """The upper end is secured by guarding wherever the upper bound on V1 is infinite."""
    if not (count := int(np.isinf(result.upper[1, :-1, 0, 0]).sum())):
        return
    when = (
        "every stage"
        if count == result.game.horizon
        else "the first stage"
        if count == 1
        else f"the first {count} stages"
    )
    if result.unbounded_stages or result.claims[1].lower == math.inf:
        cause = "At this N the harm after a takeover is unbounded."
    elif result.claims[1].upper == math.inf:
        cause = "No finite bound on the harm after a takeover was found."
    else:
        return
    yield (
        f"{cause} So the defender guards (attempts a takeover) at {when}. With {whose}, that keeps "
        f"its cost to at most {display.rounded(result.quadratic(None).upper, up=True)}."
    )
