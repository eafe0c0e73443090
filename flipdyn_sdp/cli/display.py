"""Tables, intervals and progress bars. All plain ASCII, so that any terminal shows them."""

import math
import sys
import textwrap
from collections.abc import Container, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from .._text import CLAIM_DIGITS
from .._text import interval as interval
from .._text import rounded as rounded
from .._text import vector as vector
from ..storage.jsontext import json_pieces

HOLDERS = ("defender", "adversary")


class Bar:
    """Call it to count one step."""

    def __init__(self, meter: Any) -> None:
        self._meter = meter

    def __call__(self) -> None:
        self._meter.update()

    def show_bracket(self, low: float, high: float) -> None:
        self._meter.set_postfix_str(f"between {low:.6g} and {high:.6g}", refresh=False)


@contextmanager
def progress_bar(what: str, total: int | None, unit: str) -> Iterator[Bar]:
    """A bar on standard error, shown only once a run turns out to be long."""
    from tqdm import tqdm

    live = sys.stderr.isatty()
    pause = 0.2 if live else 5  # a log file needs fewer updates
    with tqdm(
        desc=what, total=total, unit=f" {unit}", delay=1, mininterval=pause, leave=not live
    ) as meter:
        yield Bar(meter)


def claimed(claim: Any, digits: int = CLAIM_DIGITS) -> str:
    """A claim's interval, rounded outward."""
    if claim is None:
        return "-"
    return "unbounded" if claim.lower == math.inf else interval(tuple(claim), digits)


def size_figures(game: Any) -> dict[str, Any]:
    return {name: getattr(game, name) for name in ("n", "m", "p", "horizon", "sampling_time")}


def size_text(game: Any, varied: Container[str] = ()) -> str:
    """`varied` names a sweep's parameters, which have no one value to show."""
    parts = [f"n = {game.n}, m = {game.m}, p = {game.p}"]
    if "horizon" not in varied:
        parts.append(f"L = {game.horizon}")
    if game.sampling_time and "dt" not in varied:
        parts.append(f"sampling time {game.sampling_time:g}")
    return ", ".join(parts)


def wrap(text: str) -> str:
    return "\n".join(textwrap.fill(line, 96, break_on_hyphens=False) for line in text.split("\n"))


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
