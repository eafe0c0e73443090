"""Intervals by who holds the plant first, and what the checker said of them.

`flipdyn verify` prints these, so nothing here imports the solver.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._text import CLAIM_DIGITS, vector
from ..._types import Array
from ...checker import statements as said
from ...checker.statements import AllStates, Claimed, Enclosure, LongRun, Scope
from ...results import wording
from ...results.wording import HOLDERS as HOLDERS
from .break_even import crossing_table
from .markup import Words
from .table import NOTHING, ResultTable, enclosure, words

if TYPE_CHECKING:
    from ...results.report import Report

COLUMNS = words(*(f"{holder} holds first" for holder in HOLDERS))
WORST_CASE = "worst case over unit states"
COST_ROWS = words("long-run cost per stage", "  its baseline", f"  {wording.EXCESS}")
_SHORT_STATE = 24  # characters. A longer state goes under the table.
_POWER = 6  # characters that a power of ten adds when it is typeset
_SHORT_DIRECTION = 4  # entries
_RATIO_DIGITS = 5  # are enough for a ratio to P̄ that is wider than their last place


def status(*reports: Report | None) -> str:
    """The word that heads a table. Every "Proved" comes from here, and so from a report."""
    if not reports or any(report is None for report in reports):
        return "Computed only"
    return "Proved" if all(reports) else "NOT VERIFIED"


def verdict(report: Report | None) -> str:
    """One line, and then any caveats; or else the failures."""
    if report is None:
        return "Not verified: nothing here is proved."
    if not report:
        return str(report)
    charging = wording.CHARGING[str(report.charging)]
    caveats = [f"Computed, not proved: {text}." for text in report.not_proved]
    return "\n".join([f"Verified in ball arithmetic; {charging}.", *caveats])


def title(report: Report | None, scope: Scope) -> str:
    return Words(f"{status(report)}, {wording.setting(scope)}")


def scope_notes(
    scope: Scope, claims: Sequence[Claimed], rate: LongRun | None, digits: int
) -> list[str]:
    """What the intervals are about, for a table that gives the game's own horizon elsewhere."""
    notes = wording.about_players(scope)
    values = [claim for claim in claims if isinstance(claim, Enclosure)]
    has_costs = len(values) < len(claims)
    if scope.steady and values:
        horizons = wording.about_horizons(values)
        notes += [n.replace("Each interval", "Each value") if has_costs else n for n in horizons]
    elif scope.steady and not has_costs and (rate or not scope.affine):
        notes.append(f"The defender has {wording.steady_law(scope)}, for every horizon.")
    notes += wording.about_conditions(scope)
    notes += wording.about_rate(rate, digits, claims=claims)[:1] if rate else []
    notes += [wording.ABOUT_COSTS] * has_costs + [wording.RATE_READING] * bool(rate or has_costs)
    return words(*notes)


def proved_table(report: Report, digits: int = CLAIM_DIGITS) -> ResultTable:
    """The intervals of a report that passed, without its verdict."""
    if isinstance(first := report.statements[0], said.Crossing):
        return crossing_table(first, title(report, first.scope), digits)
    claims = [each for each in report.statements if said.is_claim(each)]
    rate = said.steady_rate(report.statements)
    bounds = next(each for each in report.statements if isinstance(each, AllStates))
    rows, notes = claim_rows(claims, digits)
    if not rows:
        rows = [words("at every state and stage", *["between the stored bounds"] * 2)]
    notes += scope_notes(bounds.scope, claims, rate, digits)
    notes += ["The values include any fees or noise."] * bounds.scope.affine
    if not (bounds.scope.steady and claims):
        notes.append(Words(f"The horizon is L = {bounds.horizon}."))
    return ResultTable(title(report, bounds.scope), ["", *COLUMNS], rows, notes)


def report_table(report: Report, digits: int = CLAIM_DIGITS) -> ResultTable:
    if not report:
        heading, *failures = str(report).splitlines()
        return ResultTable(heading.rstrip(":"), (), [[line.strip(" -")] for line in failures])
    return proved_table(report, digits).with_notes(*verdict(report).splitlines())


def claim_rows(
    claims: Sequence[Claimed], digits: int, x0: Array | None = None
) -> tuple[list[list[str]], list[str]]:
    """A row for each subject of these claims, and notes on long states and on controllers."""
    groups: dict[Hashable, dict[int, Any]] = {}
    for claim in claims:
        key: Hashable = claim.kind
        if isinstance(claim, Enclosure):
            key = claim.kind, claim.k, claim.x if claim.is_value else claim.of_p_bar or claim.R
        while claim.alpha in groups.get(key, ()):  # a second claim about the same number
            key = (key,)
        groups.setdefault(key, {})[claim.alpha] = claim
    rows: list[list[str]] = []
    notes: list[str] = []
    for group in groups.values():
        first, pair = next(iter(group.values())), [group.get(alpha) for alpha in (0, 1)]
        if isinstance(first, LongRun):
            rows += cost_rows(pair, digits)
        else:
            label, *note = _label(first, x0)
            rows += _rows(label, pair, digits)
            notes += note
        if any(controllers := [claim and wording.controller(claim) for claim in pair]):
            rows.append(words("  secured by", *(name or NOTHING for name in controllers)))
    notes += words(wording.ABOUT_FITS) * any(claim.kind == "fit" for claim in claims)
    return rows, notes + words(*wording.about_controllers(claims))


def cost_rows(costs: Sequence[LongRun | None], digits: int) -> list[list[str]]:
    """With a column for each of these claims."""
    columns = [(c.ends, c.baseline, c.excess) if c else [None] * 3 for c in costs]
    rows = zip(COST_ROWS, *columns, strict=True)
    return [[name, *(enclosure(e, digits) for e in ends)] for name, *ends in rows if any(ends)]


def ratio_cell(ends: tuple[float, float] | None, digits: int) -> str:
    coarse = ends is not None and ends[1] - ends[0] > 10.0 ** (1 - _RATIO_DIGITS) * abs(ends[1])
    return enclosure(ends, min(digits, _RATIO_DIGITS) if coarse else digits)


def direction_width(n: int) -> int:
    """The most characters in a cell of the row "in the direction"."""
    return len("-0.123, ") * n * (n <= _SHORT_DIRECTION)


def _rows(label: str, pair: Sequence[Any], digits: int) -> Iterator[list[str]]:
    first = pair[0] or pair[1]
    cell = ratio_cell if first.of_p_bar else enclosure
    yield [label, *(cell(claim and (claim.lower, claim.upper), digits) for claim in pair)]
    if not first.is_value and not first.of_p_bar and 1 < len(first.x) <= _SHORT_DIRECTION:
        directions = (vector([round(v, 3) for v in c.x], 3) if c else NOTHING for c in pair)
        yield words("  in the direction", *directions)


def _label(claim: Enclosure, x0: Array | None) -> list[str]:
    """The row's label, and any note. States that print alike are told apart by their number."""
    if claim.is_value:
        what = "fitted value" if claim.kind == "fit" else "value"
        state, stage = vector(claim.x), f", stage {claim.k}" * bool(claim.k)
        name = "x0" if x0 is not None and np.array_equal(claim.x, x0) else "x"
        if len(state) + _POWER * state.count("e") <= _SHORT_STATE and "..." not in state:
            return words(f"{what} at {name} = {state}{stage}")
        name = "x0" if name == "x0" else f"claims[{claim.number}].x"
        return words(f"{what} at {name}{stage}", f"{name} = {state}.")
    end = "greatest" if claim.kind == "max" else "least"
    if claim.of_p_bar:
        return words(f"{end} value / P-bar")
    if claim.R is not None:
        return words(f"{end} value / x'Rx, R = claims[{claim.number}].reference")
    return words(WORST_CASE if claim.kind == "max" else "best case over unit states")
