"""Tables, intervals and progress bars. All plain ASCII, so that any terminal shows them."""

import math
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from .._text import interval as interval
from .._text import rounded as rounded
from .._text import vector as vector
from .._types import Progress
from ..files.jsontext import json_pieces

HOLDERS = ("defender", "adversary")


@contextmanager
def progress_bar(what: str, total: int | None, unit: str) -> Iterator[Progress]:
    """A bar on standard error, shown only once a run turns out to be long."""
    from tqdm import tqdm

    live = sys.stderr.isatty()
    pause = 0.2 if live else 5  # a log file needs fewer updates
    with tqdm(
        desc=what, total=total, unit=f" {unit}", delay=1, mininterval=pause, leave=not live
    ) as bar:
        yield bar.update


def cell(value: Any) -> str:
    if isinstance(value, float):
        return "-" if math.isnan(value) else f"{value:.6g}"
    return str(value)


def table(rows: Sequence[Sequence[Any]], indent: str = "") -> str:
    cells = [[cell(value) for value in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join(indent + "  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)


def print_json(document: dict[str, Any]) -> None:
    sys.stdout.writelines(piece.decode() for piece in json_pieces(document))


def note(message: str) -> None:
    print(message, file=sys.stderr)


def complain(kind: str, message: object) -> None:
    note(f"flipdyn: {kind}: {message}")
