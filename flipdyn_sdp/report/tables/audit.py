"""An audit's table, and its columns for a spreadsheet."""

import math
from collections.abc import Iterator
from typing import Any

from ..._text import vector
from ...audits.audit import ALONE, CLOCK, SADDLE, TIMER, YOURS, Audit
from ...audits.clocks import SEARCHED, about_winners
from ...bounds.claims import CostPerStage
from ...checker.statements import Enclosure
from ...game.rules import Alarm, PeriodicRule, RandomClock, ThresholdRule
from ...results import wording
from . import claims
from .accounts import size_text
from .markup import Words
from .table import NOTHING, ResultTable, enclosure, words

DIGITS = 4
ABOUT_BEST = f"Computed, not proved: the best clock and timer are {SEARCHED}."
_ALL_KNOWING = (
    f"The {SADDLE} reads the whole state and knows who holds the plant, so no defence costs less."
)


def audit_table(audit: Audit, digits: int = DIGITS) -> ResultTable:
    reports = [row.report for row in audit.values()]
    header = ["defence", "takeovers", subject(audit), *[wording.EXCESS] * audit.is_long_run]
    rows = []
    for name, row in audit.items():
        cells = [*words(name, takeovers(audit, name)), enclosure(row.cost, digits)]
        if isinstance(row.cost, CostPerStage):
            cells.append(NOTHING if name == ALONE else enclosure(row.cost.excess, digits))
        rows.append(cells)
    verdicts = dict.fromkeys(line for r in reports for line in claims.verdict(r).splitlines())
    notes = [*words(*findings(audit), *_about_rows(audit), *_scopes(audit)), *verdicts]
    notes += words(*about_winners(audit[CLOCK].result, audit[TIMER].result), ABOUT_BEST)
    setting = wording.setting(audit[SADDLE].statement.scope)
    title = Words(f"{claims.status(*reports)}, {setting}, if the defender holds first")
    return ResultTable(title, words(*header), rows, notes)


def audit_columns(audit: Audit) -> dict[str, list[Any]]:
    """Each row stands alone, with its scope."""
    records = [
        {
            "defence": name,
            "takeovers": takeovers(audit, name),
            "cost": subject(audit),
            "lower": row.cost.lower,
            "upper": row.cost.upper,
            "proved": bool(row.report),
            "horizons": _horizons(row.statement),
            "scope": _scope(audit, name),
        }
        for name, row in audit.items()
    ]
    return {key: [record[key] for record in records] for key in records[0]}


def subject(audit: Audit) -> str:
    return "cost per stage" if audit.is_long_run else "value at x0"


def takeovers(audit: Audit, name: str) -> str:
    """A row's rule in brief. The notes give it in full."""
    match None if name == ALONE else audit[name].result.takeovers:
        case None:
            return "none" if name == ALONE else "the best ones"
        case RandomClock(chance=chance):
            return f"with chance {chance:g}"
        case PeriodicRule(period=period):
            return "every stage" if period == 1 else f"every {period} stages"
        case ThresholdRule(delta=delta):
            return f"if |x| > {delta:g}"
        case Alarm():
            return "on an alarm"
    return "by a timetable"


def findings(audit: Audit) -> Iterator[str]:
    """What the intervals settle about the user's defence."""
    if YOURS not in audit or any(
        row.report is not None and not row.report for row in audit.values()
    ):
        return
    yours: Any = audit[YOURS].statement
    if yours.lower == math.inf:
        yield "Your defence lets the adversary do unbounded harm."
    for name in (CLOCK, TIMER):
        other: Any = audit[name].statement
        if other.below(yours):
            yield f"The {name} costs less than your defence."
        elif yours.below(other):
            yield f"Your defence costs less than the {name}."


def _about_rows(audit: Audit) -> Iterator[str]:
    law = "the best control law" if audit[CLOCK].result.free == "both" else "your control law"
    yield f"{_ALL_KNOWING} The other rows use {law}."
    if audit.is_long_run:
        yield f"Costs are {wording.LONG_RUN}, and each control law has its own baseline."
        yield wording.ABOUT_COSTS
    else:
        yield f"x0 = {vector(audit.game.initial_state().tolist())}."
    yield (
        wording.RATE_READING if audit.is_long_run else "Costs are net of the adversary's spending."
    )
    if audit[CLOCK].statement.scope.noise == "any":
        yield 'Naming the noise_law, "gaussian" or "uniform", would narrow the intervals.'
    yield f"{size_text(audit.game)}."


def _scopes(audit: Audit) -> Iterator[str]:
    said = {name: row.statement for name, row in audit.items()}
    facts = {n: wording.about_conditions(each.scope) for n, each in said.items() if n != ALONE}
    # These two differ in their rules alone, which the table has given.
    facts[CLOCK] = facts[TIMER] = [fact for fact in facts[CLOCK] if fact in facts[TIMER]]
    yield from _by_name(facts)
    values = {name: each for name, each in said.items() if isinstance(each, Enclosure)}
    yield from _by_name({name: wording.about_horizons([each]) for name, each in values.items()})


def _by_name(facts: dict[str, list[str]]) -> Iterator[str]:
    """What holds of only some rows is said of them by name."""
    for fact in dict.fromkeys(fact for listed in facts.values() for fact in listed):
        names = [name for name, listed in facts.items() if fact in listed]
        yield fact if len(names) == len(facts) else wording.for_some(names, fact)


def _scope(audit: Audit, name: str) -> str:
    scope = wording.game(audit[name].statement.scope)
    scope += f"; computed, not proved: the rule is {SEARCHED}" * (name in (CLOCK, TIMER))
    return (
        f"the baseline, with no adversary and no takeovers, of: {scope}"
        if name == ALONE and audit.is_long_run
        else scope
    )


def _horizons(statement: Any) -> str:
    return (
        wording.horizons_cell([statement]) if isinstance(statement, Enclosure) else wording.LONG_RUN
    )
