"""What `flipdyn solve` says: each interval as it is proved, and then a short account."""

from __future__ import annotations

from contextlib import suppress
from typing import TYPE_CHECKING, Any

import flipdyn_sdp as fd

from ..report.tables import accounts, claims
from ..report.tables.table import aligned
from . import display, outputs

if TYPE_CHECKING:
    from ..bounds.headline import Headline

_CELL = len("[0.999999999, 0.999999999]")


def figures(
    policy: fd.Policy, bounds: fd.Bounds | None, found: Headline | None, report: fd.Report | None
) -> dict[str, Any]:
    """The headline figures. Each list is indexed by α."""
    from ..report.tables.headline import p_bar_at_x0

    x = policy.game.initial_state()
    result: dict[str, Any] = {"x0": x, **display.size_figures(policy.game)}
    if bounds is not None and found is not None:
        result["value"] = found.value
        result["certified"] = [bounds.quadratic(x, alpha) for alpha in (0, 1)]
        result["worst_gap"] = [bounds.gap(alpha) for alpha in (0, 1)]
        result["worst_case"] = [claim and tuple(claim) for claim in found.worst]
        result["worst_direction"] = [claim and claim.x for claim in found.worst]
        result["pbar_error"] = [found.pbar_error(alpha) for alpha in (0, 1)]
    if isinstance(policy, fd.Solution):
        result["pbar"] = p_bar_at_x0(policy)
        result["pbar_is_lower_bound"] = policy.is_lower_bound()
        result |= {"undecided": policy.undecided, "loose_floors": policy.loose_floors}
    return result | outputs.report_figures(report)


class RowPrinter:
    """Prints a growing table's new rows. A new verdict on them starts with its own heading."""

    def __init__(self, n: int) -> None:
        self._title, self._count = "", 0
        self._widths = [len(claims.WORST_CASE), max(claims.direction_width(n), _CELL)]

    def __call__(self, table: fd.ResultTable) -> None:
        rows, heading = list(table.rows[self._count :]), ""
        if table.title != self._title:
            rows, heading = [table.header, *rows], f"{table.title}:\n"
            # The later rows are not known yet, but their intervals have as many digits.
            self._widths[0] = max(self._widths[0], *(len(row[0]) for row in rows))
            self._widths[1] = max(self._widths[1], *(len(c) for row in rows for c in row[1:]))
        self._title, self._count = table.title, len(table.rows)
        # A reader that has gone must not cost the user the files. The last print reports it.
        with suppress(BrokenPipeError):
            if rows:
                print(heading + aligned(rows, "  ", self._widths), flush=True)


def account(policy: fd.Policy, found: Headline | None) -> list[str]:
    """What follows the intervals."""
    from ..report.tables.headline import about_p_bar

    lines = [accounts.about_gain(policy.K)]
    if isinstance(policy, fd.Solution):
        lines = [about_p_bar(policy), *lines, accounts.about_eta(policy)]
    if found is not None and found.is_wide:
        advice = f"A --budget above {found.budget} narrows them."
        lines.insert(0, f"Some intervals over all states are wide. {advice}")
    return [*lines, f"{display.size_text(policy.game)}."]
