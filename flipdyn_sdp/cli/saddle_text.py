"""What `flipdyn saddle` prints."""

from __future__ import annotations

import math
from argparse import Namespace
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

import flipdyn_sdp as fd

from ..checker.statements import Enclosure, Horizons, LongRun
from ..report.tables.table import PAPER_DIGITS
from ..results import wording
from . import display, gains, outputs, saddle_costs

OURS, YOURS, ANY = "the recommended gain", "your gain", "the best possible defence"
_CLEARLY = (
    0.01  # the share of the cost that a nonlinear law must be shown to save, to be worth a word
)
_WIDE = 0.01  # a relative width at which it is worth naming the law of the noise


@dataclass(frozen=True)
class SaddleRow:
    result: fd.Saddle  # its claims are any value at x0 for each α, and then any long run
    report: fd.Report | None

    @property
    def values(self) -> list[Enclosure]:
        from ..results.stated import enclosures

        return enclosures(self.result, self.report)

    @property
    def cost(self) -> LongRun | None:
        from ..results.stated import costs

        return next(iter(costs(self.result, self.report)), None)


def label(name: str, result: fd.Saddle) -> str:
    """Under a given rule, only the control law is the best possible."""
    return "the best control law" if name == ANY and result.takeovers else name


def better_gain(rows: dict[str, SaddleRow], alpha: int) -> tuple[str, Horizons] | None:
    """The gain whose interval lies wholly below the other's, and for which horizons it does."""
    for name, other in ((OURS, YOURS), (YOURS, OURS)):
        if horizons := rows[name].values[alpha].below(rows[other].values[alpha]):
            return name, horizons
    return None


def excess(rows: dict[str, SaddleRow]) -> float:
    """By at most what share the recommended gain costs more from x0 than the best defence."""
    if OURS not in rows:
        return math.inf
    best, ours = (rows[name].values[0] for name in (ANY, OURS))
    least, cost = best.lower, ours.upper
    if not ours.meets(best):
        return math.inf
    if cost <= least:
        return 0.0
    if least <= 0:
        return math.inf
    return math.nextafter(math.nextafter(cost / least, math.inf) - 1, math.inf)


def text(
    rows: dict[str, SaddleRow], main: SaddleRow, report: fd.Report | None, args: Namespace
) -> str:
    best, status = rows[ANY].result, outputs.status(*(row.report for row in rows.values()))
    costs = {label(name, best): row.cost for name, row in rows.items() if row.cost}
    seconds = best.game.sampling_time if args.per_hour else None
    lines = [*saddle_costs.lines(costs, status, seconds), ""] if costs else []
    valued = {name: row for name, row in rows.items() if row.values}
    table = [["defender", *(f"{holder} holds first" for holder in display.HOLDERS)]]
    table += [
        [label(name, best), *(display.claimed(c, 7) for c in row.result.claims[:2])]
        for name, row in valued.items()
    ]
    x0 = display.vector(best.game.initial_state().tolist())
    lines += [
        f"{status}: the cost from x0 = {x0} against any attacker:",
        display.table(table, "  "),
    ]
    if named := gains.named_for_saddle(args):
        lines.append(display.wrap(f"Your gain is {named[0]}: {named[1]}."))
    notes, proved = [], status == "Proved"
    if YOURS in rows and OURS in rows:
        notes += [_verdict(rows, proved), *_long_run_verdict(rows, proved)]
    notes += _about_distance(rows, proved) if OURS in valued else ()
    notes += [*_about_gains(rows), *_about_horizons(valued), *_about_rates(rows), *_about_law(rows)]
    notes += _about_guarding(YOURS if YOURS in rows else OURS, main.result)
    lines += map(display.wrap, notes)
    rule = "" if report else "; each input is charged when it is applied"  # else the report says so
    about = f"{display.size_text(best.game)}{rule}."
    return "\n".join([*lines, about, outputs.report_text(report, args.checks)])


def _verdict(rows: dict[str, SaddleRow], proved: bool) -> str:
    if better := better_gain(rows, 0):
        shown = ("is proved better" if proved else "looks better") + _when(rows, better[1])
        return f"From x0, with the defender holding first, {better[0]} {shown}."
    ours, yours = (rows[name].values[0] for name in (OURS, YOURS))
    apart = ours.upper < yours.lower or yours.upper < ours.lower
    why = "are for different horizons" if apart else "overlap"
    return f"The intervals {why}, so neither gain is shown to be better from x0."


def _long_run_verdict(rows: dict[str, SaddleRow], proved: bool) -> Iterator[str]:
    for name, other in ((OURS, YOURS), (YOURS, OURS)):
        if (cost := rows[name].cost) and (rival := rows[other].cost) and cost.below(rival):
            shown = "is proved better" if proved else "looks better"
            yield f"In the long run {name} {shown}, unless with {other} {wording.GROWTH}."


def _when(rows: dict[str, SaddleRow], horizons: Horizons) -> str:
    """Only a steady result can be about another horizon than the game's."""
    return f" for {wording.span(horizons)}" * rows[ANY].result.steady


def _about_distance(rows: dict[str, SaddleRow], proved: bool) -> Iterator[str]:
    best, ours = (rows[name].values[0] for name in (ANY, OURS))
    if (horizons := ours.meets(best)) and (share := excess(rows)) < 1:
        percent = display.rounded(
            share and math.nextafter(100 * share, math.inf), up=True, digits=2
        )
        rival = label(ANY, rows[ANY].result)
        shown = f"{'is proved' if proved else 'looks'} within {percent}% of {rival}"
        yield f"With the defender holding first, {OURS} {shown}{_when(rows, horizons)}."
    if (horizons := best.below(ours)) and best.upper < (1 - _CLEARLY) * ours.lower:
        yield (
            f"A controller that picks its gain by the state is clearly better"
            f"{_when(rows, horizons)}: it secures "
            f"{display.rounded(best.upper, up=True)}. Without --K, -o FILE saves it; `flipdyn "
            "simulate FILE` plays it, and so does fd.load(FILE).strategy()."
        )


def _about_horizons(rows: dict[str, SaddleRow]) -> Iterator[str]:
    values = {name: row.values for name, row in rows.items()}
    every = [value for pair in values.values() for value in pair]
    if (scope := every[0].scope).steady and wording.claim_horizons(*every):
        notes = wording.about_horizons(every)
        has_costs = any(row.cost for row in rows.values())
        yield from (n.replace("interval", "cost from x0") if has_costs else n for n in notes)
    elif scope.steady:
        for name, pair in values.items():
            yield from (
                wording.for_some([label(name, rows[name].result)], note)
                for note in wording.about_horizons(pair)
            )
    yield from wording.about_conditions(scope)


def _about_rates(rows: dict[str, SaddleRow]) -> Iterator[str]:
    """Of each gain that has no long-run claim. The best defence's K is the recommended one."""
    from ..results.stated import long_run

    given = {OURS: rows.get(OURS, rows[ANY])} | ({YOURS: rows[YOURS]} if YOURS in rows else {})
    rates = {
        name: rate
        for name, row in given.items()
        if not (name in rows and row.cost) and (rate := long_run(row.result, row.report))
    }
    for name, rate in rates.items():
        is_guarding = 1 not in rate.holders and not rate.scope.takeover_rule
        guarding = " and a takeover attempted at every stage" * is_guarding
        yield wording.about_rate(rate, PAPER_DIGITS, name + guarding)[0]
    if rates and not any(row.cost for row in rows.values()):
        yield wording.RATE_READING


def _about_law(rows: dict[str, SaddleRow]) -> Iterator[str]:
    claims = [claim for row in rows.values() for claim in row.result.claims]
    is_wide = any(_WIDE * abs(c.upper) < c.upper - c.lower < math.inf for c in claims)
    if is_wide and rows[ANY].values[0].scope.noise == "any":
        yield (
            "Naming the law of the noise would narrow these intervals: add --set "
            "noise_law=gaussian, or uniform."
        )


def _about_gains(rows: dict[str, SaddleRow]) -> Iterator[str]:
    best = rows[ANY].result
    if best.upper[0, 0, 0, 0] == np.inf:
        return
    K = best.policy.K[0]
    if K.size <= 16:
        literal = "; ".join(" ".join(f"{entry:.6g}" for entry in row) for row in K)
        when = "at every stage" if best.steady and best.K.ndim == 2 else "at the first stage"
        yield f"With u = Kx, the recommended gain {when} is about\n  K = [{literal}]"
    if best.steady and best.K.ndim == 3:
        yield "It has one matrix for each phase of the timer. Without --K, -o FILE.mat holds them."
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
    if result.takeovers:  # the rule says when it attempts
        return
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
