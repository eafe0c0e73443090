"""The table that `flipdyn solve` leads with, and what it says of P̄."""

import numpy as np

from ..._text import CLAIM_DIGITS
from ...bounds.headline import Headline
from ...bounds.result import Bounds
from ...errors import NumericalError
from ...paper.solution import Solution
from ...results.report import Report
from .bounds import bounds_table
from .claims import ratio_cell
from .markup import Words
from .table import ResultTable

_EQUILIBRIUM = 1e-9  # a regret below this share of P̄ is rounding


def headline_table(
    bounds: Bounds, found: Headline, report: Report | None, digits: int = CLAIM_DIGITS
) -> ResultTable:
    """As `found` grows, rows are only added at the end."""
    # Where P̄ lies below the value, the least ratio was only shown not to set the error.
    rough = bounds.solution is not None and bounds.solution.is_lower_bound()
    shown = [c for c in found.claims if not (rough and any(c is r for r in found.least_ratio))]
    table = bounds_table(bounds, report, digits, shown)
    errors = [found.pbar_error(alpha) for alpha in (0, 1)]
    last = [Words("P-bar error, |ratio - 1|"), *(ratio_cell(error, digits) for error in errors)]
    rows = [*table.rows, *[last] * any(errors)]
    return ResultTable(table.title, table.header, rows, table.notes)


def p_bar_at_x0(solution: Solution) -> list[float]:
    x = solution.game.initial_state()
    with np.errstate(all="ignore"):
        values = solution.P[:, 0] @ x @ x
    if not np.isfinite(values).all():
        raise NumericalError("the value at x0 overflows. Scale x0 down.")
    return list(map(float, values))


def about_p_bar(solution: Solution) -> str:
    values = p_bar_at_x0(solution)
    text = f"P-bar, the paper's approximation, gives {values[0]:.6g} and {values[1]:.6g} at x0. "
    if solution.game.n == 1:
        text += "For a scalar plant P-bar is the value."
        if (regret := solution.regret.max()) > _EQUILIBRIUM * np.abs(solution.P).max():
            text += (
                " These gains are not an equilibrium: by changing its own at one stage, a player "
                f"gains up to {regret:.3g} x^2 (the regret)."
            )
    elif solution.is_lower_bound():
        text += "It is a lower bound here, and never an upper one."
    else:
        text += (
            "P-bar is NOT a bound here: at a split stage no one regime holds for every state, and "
            "the paper's recursion has no answer. The intervals hold in every regime."
        )
    return Words(text)
