"""What the plots share. Line styles, markers and hatches keep them readable in grey."""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

PLAYERS = ("defender", "adversary")
COLOURS = ("#08306b", "#e6772e")  # dark and light
CAP = "cap on $\\eta_D$"
MARKERS = ("o", "^", "s", "D", "v", "x", "P", "*")
DASHES: tuple[Any, ...] = ("-", "--", ":", "-.")


def axes(ax: Axes | None, xlabel: str, ylabel: str) -> Axes:
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(layout="constrained")[1]
    ax.set(xlabel=xlabel, ylabel=ylabel)
    return ax


def stage_axes(ax: Axes | None, ylabel: str) -> Axes:
    ax = axes(ax, "stage $k$", ylabel)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))
    return ax


def series(index: int, points: int = 1, **changes: Any) -> dict[str, Any]:
    """The look of the index-th line; 0 is the defender's and 1 the adversary's."""
    palette = (*COLOURS, "#1b7837", "#000000", "#9970ab")
    return {
        "color": palette[index % len(palette)],
        "linestyle": DASHES[index % len(DASHES)],
        "marker": MARKERS[index % len(MARKERS)],
        "markersize": 4,
        "markevery": max(1, points // 25),
        **changes,
    }


def legend(ax: Axes, title: str | None = None, columns: int = 2, **options: Any) -> None:
    """Above the axes, where it hides no data."""
    look: dict[str, Any] = {"fontsize": "small", "frameon": False, "columnspacing": 1.0}
    look |= {"borderaxespad": 0.1, "handletextpad": 0.5, "labelspacing": 0.25}
    ax.legend(
        loc="lower center", bbox_to_anchor=(0.5, 1), ncols=columns, title=title, **look, **options
    )


def state_text(x: Any) -> str:
    return "(" + ", ".join([number(v, 3) for v in x[:4]] + ["…"] * (len(x) > 4)) + ")"


def number(value: float, digits: int) -> str:
    """With a true minus sign, and a power of ten in place of 1e-05."""
    mantissa, _, power = f"{value:.{digits}g}".partition("e")
    if not power:
        return mantissa.replace("-", "−")
    factor = {"1": "", "-1": "-"}.get(mantissa, f"{mantissa}{{\\times}}")
    return f"${factor}10^{{{int(power)}}}$"
