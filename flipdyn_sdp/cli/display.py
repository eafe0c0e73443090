"""Tables, intervals and progress bars. All plain ASCII, so that any terminal shows them."""

from __future__ import annotations

import math
import sys
import textwrap
import time
from collections.abc import Container, Sequence
from contextlib import closing
from typing import Any

from .._text import CLAIM_DIGITS
from .._text import interval as interval
from .._text import rounded as rounded
from .._text import vector as vector
from ..storage.jsontext import json_pieces

HOLDERS = ("defender", "adversary")
_QUIET_SECONDS = 1  # before a bar appears


class Bar:
    """Call it to count one step. A short run never imports tqdm, which takes as long as a check."""

    def __init__(self, what: str, total: int | None, unit: str) -> None:
        self._options: dict[str, Any] = {"desc": what, "total": total, "unit": f" {unit}"}
        self._meter: Any = None
        self._start, self._steps, self._bracket = time.time(), 0, ""

    def __call__(self) -> None:
        self._steps += 1
        if self._meter is None and time.time() - self._start >= _QUIET_SECONDS:
            self._meter = self._open()
        if self._meter is not None:
            self._meter.set_postfix_str(self._bracket, refresh=False)
            self._meter.update(self._steps - self._meter.n)

    def show_bracket(self, low: float, high: float) -> None:
        self._bracket = f"between {low:.6g} and {high:.6g}"

    def close(self) -> None:
        if self._meter is not None:
            self._meter.close()

    def _open(self) -> Any:
        from tqdm import tqdm

        live = sys.stderr.isatty()
        pause = 0.2 if live else 5  # a log file needs fewer updates
        meter = tqdm(**self._options, delay=_QUIET_SECONDS, mininterval=pause, leave=not live)
        meter.start_t = meter.last_print_t = self._start
        return meter


def progress_bar(what: str, total: int | None, unit: str) -> closing[Bar]:
    """A bar on standard error, shown only once a run turns out to be long."""
    return closing(Bar(what, total, unit))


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
