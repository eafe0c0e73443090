"""A break-even's two ends as a table. `flipdyn verify` prints it, so it imports no solver."""

from ...checker.statements import Crossing
from ...results import wording
from .markup import Words
from .table import ResultTable, enclosure, words


def crossing_table(crossing: Crossing, title: str, digits: int) -> ResultTable:
    """The prices keep all their digits, of which a search gives them few."""
    price = f"{crossing.name}, as a multiple" if crossing.is_scaled else crossing.name
    cost = "cost per stage" if crossing.x is None else f"V{crossing.alpha}"
    rows = [
        [Words(end), Words(repr(multiple)), enclosure(ends, digits)]
        for end, multiple, ends in (
            ("low", crossing.low, crossing.at_low),
            ("high", crossing.high, crossing.at_high),
        )
    ]
    scope, text = crossing.scope, wording.sentence(crossing)
    notes = [f"{text[0].upper()}{text[1:]}.", *wording.about_players(scope)]
    notes += wording.about_conditions(scope)
    notes += [wording.ABOUT_LOWER_ENDS, wording.RATE_READING] * (crossing.x is None)
    return ResultTable(title, words("end", price, cost), rows, words(*notes))
