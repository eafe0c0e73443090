"""Intervals by who holds the plant first, and what the checker said of them.

`flipdyn verify` prints these, so nothing here imports the solver.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..._text import CLAIM_DIGITS, rounded, vector
from ..._types import Array
from .markup import Words
from .table import NOTHING, ResultTable, enclosure, words

if TYPE_CHECKING:
    from ...checker.report import Report

HOLDERS = ("defender", "adversary")
COLUMNS = words(*(f"{holder} holds first" for holder in HOLDERS))
WORST_CASE = "worst case over unit states"
_SHORT_STATE = 24  # characters. A longer state goes under the table.
_POWER = 6  # characters that a power of ten adds when it is typeset
_SHORT_DIRECTION = 4  # entries
_RATIO_DIGITS = 5  # are enough for a ratio to P̄ that is wider than their last place
_RULES = {
    "paper": "inputs are charged as in the paper",
    "applied": "each input is charged when it is applied",
}
_DEFENDERS = {
    "both": "Both players may use any control law.",
    "adversary": "The defender keeps to its gain K.",
}


class ShownClaim(NamedTuple):
    """A claim as a table needs it, whether it is a result's or a report's."""

    kind: str
    alpha: int
    lower: float
    upper: float
    x: tuple[float, ...]
    k: int
    R: tuple[tuple[float, ...], ...] | None  # None is the identity
    of_p_bar: bool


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
    caveats = [f"Computed, not proved: {text}." for text in report.not_proved]
    return "\n".join([f"Verified in ball arithmetic; {_RULES[str(report.charging)]}.", *caveats])


def title(report: Report | None, charging: str | None, gains: str) -> str:
    if charging == "paper":
        return Words(f"{status(report)}, in the paper's game with {gains} held fixed")
    return Words(f"{status(report)}, against any attacker")


def about_extras(noisy: bool, rate: float | None, digits: int) -> list[str]:
    notes = ["The bounds hold for every noise with mean 0 and the game's covariance."] * noisy
    if rate is not None:
        most = rounded(rate, up=True, digits=digits)
        notes.append(
            f"With one constant K and the defender holding first, the long-run cost per stage is "
            f"at most {most}."
        )
    return words(*notes)


def scope(free: str | None, steady: bool, report: Report | None) -> list[str]:
    """What a saddle game's intervals are about. Of horizons, it repeats the checker's words."""
    notes = [_DEFENDERS[free]] if free else []
    claims = report.claims if report else ()
    horizons = [claim.horizons for claim in claims]
    if len({text.partition(" >= ")[0] for text in horizons}) > 1:
        by_holder = len({claim.alpha for claim in claims}) == len(claims)
        for number, claim in enumerate(claims):
            which = f"The interval for V{claim.alpha}" if by_holder else f"claims[{number}]"
            notes.append(f"{which} holds {claim.horizons}.")
    elif any(horizons):  # they differ at most in the least L, and the greatest of those serves all
        notes.append(f"Each interval holds {max(horizons, key=lambda text: (len(text), text))}.")
    elif steady:
        notes.append("K is one constant gain, for every horizon.")
    return words(*notes)


def proved_table(report: Report, digits: int = CLAIM_DIGITS) -> ResultTable:
    """The intervals of a report that passed, without its verdict."""
    rows, notes = claim_rows(report.claims, digits)
    if not rows:
        rows = [words("at every state and stage", *["between the stored bounds"] * 2)]
    notes += scope(report.free, False, report)
    notes += ["The values include the game's fees or noise."] * report.affine
    notes += about_extras(report.noisy, report.rate, digits)
    return ResultTable(
        title(report, report.charging, "the stored gains"), ["", *COLUMNS], rows, notes
    )


def report_table(report: Report, digits: int = CLAIM_DIGITS) -> ResultTable:
    if not report:
        heading, *failures = str(report).splitlines()
        return ResultTable(heading.rstrip(":"), (), [[line.strip(" -")] for line in failures])
    return proved_table(report, digits).with_notes(*verdict(report).splitlines())


def claim_rows(
    claims: Sequence[Any], digits: int, x0: Array | None = None
) -> tuple[list[list[str]], list[str]]:
    """A row for each subject of these claims, read as `ShownClaim`, and notes on long states."""
    groups: dict[Hashable, dict[int, Any]] = {}
    firsts: dict[Hashable, int] = {}
    for number, claim in enumerate(claims):
        about = claim.x if claim.kind == "value" else claim.of_p_bar or claim.R
        key: Hashable = claim.kind, claim.k, about
        while claim.alpha in groups.get(key, ()):  # a second claim about the same number
            key = (key,)
        groups.setdefault(key, {})[claim.alpha] = claim
        firsts.setdefault(key, number)
    rows: list[list[str]] = []
    notes: list[str] = []
    for key, group in groups.items():
        label, *note = _label(claims[firsts[key]], firsts[key], x0)
        rows += _rows(label, [group.get(alpha) for alpha in (0, 1)], digits)
        notes += note
    return rows, notes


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
    if first.kind != "value" and not first.of_p_bar and 1 < len(first.x) <= _SHORT_DIRECTION:
        directions = (vector([round(v, 3) for v in c.x], 3) if c else NOTHING for c in pair)
        yield words("  in the direction", *directions)


def _label(claim: Any, number: int, x0: Array | None) -> list[str]:
    """The row's label, and any note. States that print alike are told apart by their number."""
    if claim.kind == "value":
        state, stage = vector(claim.x), f", stage {claim.k}" * bool(claim.k)
        name = "x0" if x0 is not None and np.array_equal(claim.x, x0) else "x"
        if len(state) + _POWER * state.count("e") <= _SHORT_STATE and "..." not in state:
            return words(f"value at {name} = {state}{stage}")
        name = "x0" if name == "x0" else f"claims[{number}].x"
        return words(f"value at {name}{stage}", f"{name} = {state}.")
    end = "greatest" if claim.kind == "max" else "least"
    if claim.of_p_bar:
        return words(f"{end} value / P-bar")
    if claim.R is not None:
        return words(f"{end} value / x'Rx, R = claims[{number}].reference")
    return words(WORST_CASE if claim.kind == "max" else "best case over unit states")
