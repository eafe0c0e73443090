"""Tables of bounds: one result's claims, or several results side by side."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..._text import CLAIM_DIGITS, rounded, vector
from ..._types import Array
from ...bounds.claims import Claim, CostPerStage, Value
from ...bounds.result import Bounds
from ...checker.statements import Claimed, LongRun
from ...errors import InvalidInputError, NumericalError
from ...results import stated, wording
from ...results.report import Report
from . import claims
from .accounts import about_law, size_text
from .markup import Words
from .table import PAPER_DIGITS, ResultTable, enclosure, figure, words


def bounds_table(
    bounds: Bounds,
    report: Report | None,
    digits: int = CLAIM_DIGITS,
    only: Sequence[Claim] | None = None,
) -> ResultTable:
    """The claims, or `only` these of them. `report` is the checker's on these very bounds."""
    x0, scope = bounds.game.initial_state(), stated.scope_of(bounds)
    shown = _statements(bounds, report, bounds.claims if only is None else only)
    rows, notes = claims.claim_rows(shown, digits, x0)
    if not rows:
        cells = [enclosure(_unrefined(bounds, x0, alpha), digits) for alpha in (0, 1)]
        rows = [[Words("quadratic bounds at x0"), *cells]]
        notes = words(f"x0 = {vector(x0.tolist())}. The method `at` gives narrower intervals.")
    if bounds.has_constants:
        rows += _constant_rows(bounds, digits)
        notes += words("At every state, each bound is a form x'Ux plus its constant.")
    notes += claims.scope_notes(scope, shown, stated.long_run(bounds, report), digits)
    return ResultTable(claims.title(report, scope), ["", *claims.COLUMNS], rows, notes)


def concluded(table: ResultTable, bounds: Bounds, report: Report | None) -> ResultTable:
    """With the gain, the game's size and the verdict, for a table that stands alone."""
    about = [about_law(bounds), *_cost_of_gain(bounds), f"{size_text(bounds.game)}."]
    return table.with_notes(*words(*about), *claims.verdict(report).splitlines())


def comparable(results: Any) -> Bounds:
    """The first of some results by name. It raises if they cannot stand side by side."""
    if not (isinstance(results, Mapping) and results) or not all(
        isinstance(r, Bounds) for r in results.values()
    ):
        raise InvalidInputError('give the results by name, such as {"mine": saddle(game, K)}.')
    if len({result.charging for result in results.values()}) > 1:
        raise InvalidInputError(
            "these results charge inputs by different rules, so their values cannot be compared. "
            "Bound every controller with saddle, or every one with certify."
        )
    first: Bounds = next(iter(results.values()))
    return first


def claimed_value(bounds: Bounds, x: Array, alpha: int) -> Value | None:
    """The last claim about Vα(0, x), if the result has one."""
    values = (c for c in reversed(bounds.claims) if isinstance(c, Value) and c.kind == "value")
    return next(
        (v for v in values if (v.alpha, v.k) == (alpha, 0) and np.array_equal(v.x, x)), None
    )


def claimed_cost(bounds: Bounds, alpha: int) -> CostPerStage | None:
    """The last claim about the long run from this first holder, if the result has one."""
    costs = (claim for claim in reversed(bounds.claims) if isinstance(claim, CostPerStage))
    return next((cost for cost in costs if cost.alpha == alpha), None)


def comparison_table(
    results: Mapping[str, Bounds], reports: Sequence[Report | None], x: Array, digits: int
) -> ResultTable:
    """A result that makes no claim at x shows its quadratic bounds, which no report covers."""
    first, rows, notes, facts, shown = comparable(results), [], [], {}, []
    if not all(claimed_value(bounds, x, alpha) for bounds in results.values() for alpha in (0, 1)):
        reports = [None] * len(results)
    for (name, bounds), report in zip(results.items(), reports, strict=True):
        values = [claimed_value(bounds, x, alpha) for alpha in (0, 1)]
        ends = [value or _unrefined(bounds, x, alpha) for alpha, value in enumerate(values)]
        rows.append([str(name), *(enclosure(pair, digits) for pair in ends)])
        costs = [claimed_cost(bounds, alpha) for alpha in (0, 1)]
        shown += (own := _statements(bounds, report, [c for c in (*values, *costs) if c]))
        by_holder = {each.alpha: each for each in own if isinstance(each, LongRun)}
        for label, *cells in claims.cost_rows([by_holder.get(0), by_holder.get(1)], digits):
            rows.append([Words(f"  {label}"), *cells])
        about = claims.scope_notes(
            stated.scope_of(bounds), own, stated.long_run(bounds, report), digits
        )
        facts[str(name)] = [Words(f"{size_text(bounds.game)}."), *about]
    # What holds of only some rows is said of them by name.
    for fact in dict.fromkeys(fact for listed in facts.values() for fact in listed):
        names = [name for name, listed in facts.items() if fact in listed]
        is_general = len(names) == len(facts) or fact in (wording.RATE_READING, wording.ABOUT_COSTS)
        notes.append(fact if is_general else wording.for_some(names, fact))
    notes += words(*wording.about_ranking(shown))
    if any(bounds.game != first.game for bounds in results.values()):
        notes.append(Words("The rows are about different games."))
    notes += dict.fromkeys(line for r in reports for line in claims.verdict(r).splitlines())
    against = "under fixed gains" if first.charging == "paper" else "against any attacker"
    title = Words(f"{claims.status(*reports)}: the cost from x = {vector(x.tolist())} {against}")
    return ResultTable(title, ["defender", *claims.COLUMNS], rows, notes)


def value_at(bounds: Bounds, x: Array, alpha: int, rtol: float) -> Value:
    """The result's own claim at x, or else a new one. Only a tree is held to a fine `rtol`."""
    has_tree = bounds.charging == "paper" and bounds.game.is_plain
    return claimed_value(bounds, x, alpha) or bounds.at(x, alpha, rtol if has_tree else None)


def _statements(bounds: Bounds, report: Report | None, chosen: Sequence[Claim]) -> list[Claimed]:
    """Claims with the same ends are equal as tuples, so they are told apart by identity."""
    every = dict(zip(map(id, bounds.claims), stated.claims(bounds, report), strict=True))
    return [every[id(claim)] for claim in chosen]


def _cost_of_gain(bounds: Bounds) -> list[str]:
    """The gain that is printed may cost far more than intervals that other controllers secure."""
    claims = stated.claims(bounds)
    if not any(claim.scope.free == "both" and claim.controller == "claim" for claim in claims):
        return []
    if (value := _unrefined(bounds, bounds.game.initial_state(), 0)) is None:
        return []
    if value.upper == np.inf:
        return []
    takeovers = "the rule" if bounds.takeovers else "takeover_probabilities"
    return [
        f"That gain secures {rounded(value.upper, up=True, digits=PAPER_DIGITS)} from x0 over "
        f"{bounds.game.horizon} stage(s), with {takeovers} and the defender holding first."
        + " saddle(game, K) encloses its cost more narrowly."
        * (bounds.takeovers is None)
    ]


def _constant_rows(bounds: Bounds, digits: int) -> list[list[str]]:
    """An infinite bound has no constant."""
    rows = []
    for side in ("lower", "upper"):
        is_finite = np.isfinite(getattr(bounds, side)[:, 0, 0, 0])
        constants = np.where(is_finite, getattr(bounds, f"{side}_constant")[:, 0], np.nan)
        cells = (figure(c, digits, up=side == "upper") for c in constants.tolist())
        rows.append([Words(f"{side} bound's constant"), *cells])
    return rows


def _unrefined(bounds: Bounds, x: Array, alpha: int) -> Value | None:
    try:
        return bounds.quadratic(x, alpha)
    except NumericalError:  # it overflows, which is no reason to show nothing else
        return None
