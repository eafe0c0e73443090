"""Whole figures, made and saved without a screen."""

import math
from collections.abc import Callable, Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._types import PathLike
from ..files.atomic import atomic_write, check_target

SUFFIXES = (".png", ".pdf", ".svg")


def save_panels(panels: Sequence[Callable[[Axes], object]], path: PathLike) -> None:
    suffix, columns = check_target(path, SUFFIXES).suffix.lower(), min(2, len(panels))
    rows = math.ceil(len(panels) / columns)
    figure = Figure(figsize=(5.2 * columns, 3.6 * rows), layout="constrained")
    for i, draw in enumerate(panels, 1):
        draw(figure.add_subplot(rows, columns, i))
    with atomic_write(path) as stream:
        figure.savefig(stream, format=suffix[1:], dpi=110)
