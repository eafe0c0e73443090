"""Whole figures, made and saved without a screen, at sizes that suit print."""

import math
import string
from collections.abc import Callable, Sequence
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure

from ..._types import PathLike
from ...errors import InvalidInputError
from ...storage.atomic import atomic_write, check_target

SUFFIXES = (".png", ".pdf", ".svg")
_PANEL = (3.5, 2.9)  # inches: one column of a two-column journal
_MOST_PIXELS = 10**8
# Publishers refuse matplotlib's default Type 3 fonts. Type 42 is embedded TrueType.
_FONTS: Any = {"pdf.fonttype": 42, "ps.fonttype": 42}
_PRINT: Any = {"font.size": 8, "axes.titlesize": 8, "lines.linewidth": 1.1, "hatch.linewidth": 0.5}


def save_figure(
    figure: Axes | Figure | SubFigure,
    path: PathLike,
    *,
    size: Sequence[float] | None = None,
    dpi: float = 300,
) -> None:
    """Save a plot as .png, .pdf or .svg. A PDF gets embedded TrueType fonts.

    Args:
        figure: a matplotlib figure, or any axes or subfigure in it. The whole figure is saved.
        size: (width, height) in inches; by default the figure's own.
        dpi: the resolution of a .png file.
    """
    suffix, whole = check_target(path, SUFFIXES).suffix.lower(), getattr(figure, "figure", None)
    while isinstance(whole, SubFigure):
        whole = whole.figure
    if not isinstance(whole, Figure):
        raise InvalidInputError("expected a figure, or the axes that a plot function returned.")
    check_size(tuple(whole.get_size_inches()) if size is None else size, dpi)
    if size is not None:
        whole.set_size_inches(size[0], size[1])
    with matplotlib.rc_context(_FONTS), atomic_write(path) as stream:
        whole.savefig(stream, format=suffix[1:], dpi=dpi)


def save_panels(
    panels: Sequence[Callable[[Axes], object]],
    path: PathLike,
    size: Sequence[float] | None = None,
    dpi: float = 300,
    columns: int = 2,
) -> None:
    columns = min(columns, len(panels))
    rows = math.ceil(len(panels) / columns)
    width, height = size or (_PANEL[0] * columns, _PANEL[1] * rows)
    with matplotlib.rc_context(_PRINT):
        figure = Figure(figsize=(width, height), layout="constrained")
        for i, draw in enumerate(panels, 1):
            draw(ax := figure.add_subplot(rows, columns, i))
            if 1 < len(panels) <= 26:
                _letter(ax, string.ascii_lowercase[i - 1])
        save_figure(figure, path, dpi=dpi)


def _letter(ax: Axes, letter: str) -> None:
    """For a caption to refer to. It stands over the y axis, clear of the legend."""
    place: dict[str, Any] = {"xycoords": "axes fraction", "textcoords": "offset points"}
    ax.annotate(f"({letter})", (0, 1), (-14, 8), ha="right", fontweight="bold", **place)


def check_size(size: Sequence[float] | None, dpi: float) -> None:
    size = _PANEL if size is None else size
    sound = len(size) == 2 and all(1 <= side <= 100 for side in size) and 20 <= dpi <= 2400
    if not sound or size[0] * size[1] * dpi * dpi > _MOST_PIXELS:
        raise InvalidInputError(
            f"a figure of {tuple(size)} inches at {dpi:g} dpi cannot be made. Give a width and a "
            "height from 1 to 100 inches, and 20 to 2400 dpi, for at most 100 million pixels."
        )
