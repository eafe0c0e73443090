"""Tables of bounds: one result's claims, or several results side by side."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..._text import CLAIM_DIGITS, vector
from ..._types import Array
from ...bounds.claims import Claim, Value
from ...bounds.result import Bounds
from ...checker.report import Report
from ...errors import InvalidInputError, NumericalError
from . import claims
from .accounts import about_gain, size_text
from .markup import Words
from .table import ResultTable, enclosure, figure, words


def entry(claim: Claim, P: Array | None = None) -> claims.ShownClaim:
    """`P` is the P̄ of the solution that the claim is about."""
    R = getattr(claim, "reference", None)
    R = None if R is None or np.array_equal(R, np.eye(len(R))) else R
    of_p_bar = R is not None and P is not None and np.array_equal(R, P[claim.alpha, 0])
    ends, x = (claim.lower, claim.upper), tuple(claim.x.tolist())
    rows = None if R is None else tuple(map(tuple, R.tolist()))
    k = 0 if claim.horizon else claim.k  # a claim's own horizon counts from its state
    return claims.ShownClaim(claim.kind, claim.alpha, *ends, x, k, rows, of_p_bar)


def bounds_table(
    bounds: Bounds,
    report: Report | None,
    digits: int = CLAIM_DIGITS,
    only: Sequence[Claim] | None = None,
) -> ResultTable:
    """The claims, or `only` these of them. `report` is the checker's on these very bounds."""
    solution, x0 = bounds.solution, bounds.game.initial_state()
    P = None if solution is None else solution.P
    entries = [entry(c, P) for c in (bounds.claims if only is None else only)]
    rows, notes = claims.claim_rows(entries, digits, x0)
    if not rows:
        cells = [enclosure(_unrefined(bounds, x0, alpha), digits) for alpha in (0, 1)]
        rows = [[Words("quadratic bounds at x0"), *cells]]
        notes = words(f"x0 = {vector(x0.tolist())}. The method `at` gives narrower intervals.")
    gains = "the paper's gains" if solution else "your gains"
    if bounds.game.extras:
        rows += _constant_rows(bounds, digits)
        notes += words("At every state, each bound is a form x'Ux plus its constant.")
    notes += _scope(bounds, report, digits)
    return ResultTable(
        claims.title(report, bounds.charging, gains), ["", *claims.COLUMNS], rows, notes
    )


def concluded(table: ResultTable, bounds: Bounds, report: Report | None) -> ResultTable:
    """With the gain, the game's size and the verdict, for a table that stands alone."""
    about = about_gain(bounds.policy.K), Words(f"{size_text(bounds.game)}.")
    return table.with_notes(*about, *claims.verdict(report).splitlines())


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
    values = (claim for claim in reversed(bounds.claims) if isinstance(claim, Value))
    return next(
        (v for v in values if (v.alpha, v.k) == (alpha, 0) and np.array_equal(v.x, x)), None
    )


def comparison_table(
    results: Mapping[str, Bounds], reports: Sequence[Report | None], x: Array, digits: int
) -> ResultTable:
    """A result that makes no claim at x shows its quadratic bounds, which no report covers."""
    first, rows, notes = comparable(results), [], []
    for name, bounds in results.items():
        values = [claimed_value(bounds, x, alpha) for alpha in (0, 1)]
        reports = reports if all(values) else [None] * len(results)
        ends = [value or _unrefined(bounds, x, alpha) for alpha, value in enumerate(values)]
        rows.append([str(name), *(enclosure(pair, digits) for pair in ends)])
    # What holds of only some rows is said of them by name.
    facts = {
        str(name): [Words(f"{size_text(r.game)}."), *_scope(r, report, digits)]
        for (name, r), report in zip(results.items(), reports, strict=True)
    }
    for fact in dict.fromkeys(fact for listed in facts.values() for fact in listed):
        names = [name for name, listed in facts.items() if fact in listed]
        some = f"For {', '.join(names)}: {fact[0].lower()}{fact[1:]}"
        notes.append(fact if len(names) == len(facts) else some)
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


def _scope(bounds: Bounds, report: Report | None, digits: int) -> list[str]:
    extras = bounds.game.extras
    notes = claims.scope(getattr(bounds, "free", None), bounds.steady, report)
    if not report and any(claim.horizon for claim in bounds.claims):
        notes += words("The finite intervals are for the unending game.")
    return notes + claims.about_extras("noise" in extras, bounds.rate if extras else None, digits)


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
