"""An audit's intervals, one above the other."""

import math

from matplotlib.axes import Axes

from ...audits.audit import ALONE, CLOCK, TIMER, YOURS, Audit
from ...errors import InvalidInputError
from ..tables import audit as table
from ..tables.claims import status
from ..tables.table import enclosure
from . import style


def plot_audit(audit: Audit, ax: Axes | None = None) -> Axes:
    """Draw each defence's interval. The dotted line is the cost with no adversary.

    `ax` is the axes to draw on, which are returned. By default it makes a new figure.
    """
    if not isinstance(audit, Audit):
        raise InvalidInputError("expected what audit returns. For results, use plot_comparison.")
    proof = status(*(row.report for row in audit.values())).lower()
    ax = style.axes(ax, f"{table.subject(audit)} against any attacker ({proof})", "")
    for place, (name, row) in enumerate(audit.items()):
        lower, upper = row.cost
        ax.axhline(place, color="0.8", linewidth=0.6, zorder=1)
        marker = "|" if math.isfinite(upper) else ">"
        look = style.series(int(name == YOURS), linestyle="-", marker=marker, markersize=8)
        if math.isfinite(upper):
            ax.plot([lower, upper], [place] * 2, linewidth=3, solid_capstyle="butt", **look)
        elif math.isfinite(lower):
            ax.plot(lower, place, **look)
        rule = f", {table.takeovers(audit, name)}" if name != ALONE and row.result.takeovers else ""
        found = " found" * (name in (CLOCK, TIMER))
        text = f"{name}{found}{rule}: {enclosure(row.cost, table.DIGITS)}"
        backing = {"facecolor": "white", "edgecolor": "none", "pad": 0.5}
        ax.text(0.02, place - 0.27, text, transform=ax.get_yaxis_transform(), bbox=backing)
    if math.isfinite(alone := audit[ALONE].cost.lower):
        ax.axvline(alone, color="0.5", linestyle=":", linewidth=0.8, zorder=1)
    ax.set(yticks=[], ylim=(len(audit) - 0.6, -0.7))
    ax.margins(x=0.08)
    ax.locator_params(axis="x", nbins=5)
    return ax
