"""What the commands print, and their progress bars. All plain ASCII, for any terminal."""

from __future__ import annotations

import sys
import threading
import time
from collections.abc import Sequence
from contextlib import closing
from importlib import import_module
from typing import Any

from .._text import CLAIM_DIGITS as CLAIM_DIGITS
from .._text import interval as interval
from .._text import rounded as rounded
from .._text import vector as vector
from ..report.tables.accounts import size_text as size_text
from ..report.tables.claims import HOLDERS as HOLDERS
from ..report.tables.table import aligned, enclosure
from ..report.tables.table import wrap as wrap
from ..storage.jsontext import json_pieces

_STARTED = time.time()
_QUIET_SECONDS = 1  # before a bar appears
_TERMINAL_PAUSE, _LOG_PAUSE = 0.25, 5.0  # seconds between two updates of it


class Bar:
    """Call it to count one step. A thread keeps its clock going, since a step can take seconds."""

    def __init__(self, what: str, total: int | None, unit: str | None) -> None:
        self._live, self._start = sys.stderr.isatty(), time.time()
        self._pause = _TERMINAL_PAUSE if self._live else _LOG_PAUSE
        look = {"unit": f" {unit}"} if unit else {"bar_format": "{desc} [{elapsed}]"}
        self._options: dict[str, Any] = {"desc": what, "total": total, **look}
        self._meter: Any = None
        self._steps, self._proofs, self._detail = 0, 0, ""
        if self._live:  # in the thread, beside busy numerics, this import would take seconds
            import_module("tqdm")
        self._lock, self._done = threading.Lock(), threading.Event()
        self._clock = threading.Thread(target=self._beat, daemon=True)
        self._clock.start()

    def __call__(self) -> None:
        self._steps += 1
        self._show()

    def show_bracket(self, low: float, high: float) -> None:
        self._detail = f"between {low:.6g} and {high:.6g}"

    def count_proof(self) -> None:
        self._proofs += 1
        self._detail = f"proofs: {self._proofs} steps"
        self._show()

    def close(self) -> None:
        self._done.set()
        self._clock.join()
        if self._meter is not None:
            self._meter.close()

    def _beat(self) -> None:
        while not self._done.wait(self._pause):
            self._show()

    def _show(self) -> None:
        # On a terminal, several short tasks in a row must not add up to a long silence.
        if time.time() - (_STARTED if self._live else self._start) < _QUIET_SECONDS:
            return
        with self._lock:
            if self._meter is None:
                self._meter = self._open()
            self._meter.set_postfix_str(self._detail, refresh=False)
            self._meter.update(self._steps - self._meter.n)

    def _open(self) -> Any:
        """A short run into a pipe never imports tqdm, which takes as long as a check."""
        from tqdm import tqdm

        pace: dict[str, Any] = {"mininterval": 0.8 * self._pause, "miniters": 0, "smoothing": 0}
        meter = tqdm(**self._options, **pace, delay=1e-9, leave=not self._live)
        meter.start_t, meter.last_print_t = self._start, 0  # so the first update is drawn
        return meter


def progress_bar(what: str, total: int | None = None, unit: str | None = None) -> closing[Bar]:
    """A bar on standard error, shown once a run turns out to be long. With no unit, a clock."""
    return closing(Bar(what, total, unit))


def claimed(claim: Any, digits: int = CLAIM_DIGITS) -> str:
    """A claim's interval, rounded outward."""
    return enclosure(claim, digits)


def size_figures(game: Any) -> dict[str, Any]:
    sizes = {name: getattr(game, name) for name in ("n", "m", "p", "horizon", "sampling_time")}
    return sizes | {name: getattr(game, name) for name in game.extras}


def table(rows: Sequence[Sequence[Any]], indent: str = "") -> str:
    return aligned(rows, indent)


def print_json(document: dict[str, Any]) -> None:
    sys.stdout.writelines(piece.decode() for piece in json_pieces(document))


def note(message: str) -> None:
    if sys.stderr.isatty():
        from tqdm import tqdm

        tqdm.write(message, file=sys.stderr)  # clear of any bar
    else:
        print(message, file=sys.stderr)


def complain(kind: str, message: object) -> None:
    note(f"flipdyn: {kind}: {message}")
