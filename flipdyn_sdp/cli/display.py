"""What the commands print, and their progress bars. All plain ASCII, for any terminal."""

from __future__ import annotations

import math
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
_TERMINAL_PAUSE = 0.25  # seconds between two updates of it
# Only stages and points are alike enough for tqdm's own format, which forecasts the time left.
_FORMATS = {"stage": None, "point": None, None: "{desc} [{elapsed}]"}
_NO_FORECAST = "{desc}: |{bar}| {n_fmt}/{total_fmt} [{elapsed}{postfix}]"


class Bar:
    """Call it to count one of its total. A thread keeps its clock going, since one can take long.

    It is drawn on a terminal only: in a file it would bury the warnings.
    """

    def __init__(self, what: str, total: int | None, unit: str | None) -> None:
        self._live, self._start = sys.stderr.isatty(), time.time()
        look = {"unit": f" {unit}", "bar_format": _FORMATS.get(unit, _NO_FORECAST)}
        self._options: dict[str, Any] = {"desc": what, "total": total, **look}
        self._meter: Any = None
        self._counted, self._steps, self._detail, self._bracket = 0, 0, "", ""
        self._lock, self._done = threading.Lock(), threading.Event()
        self._clock = threading.Thread(target=self._beat, daemon=True)
        if self._live:
            import_module("tqdm")  # in the thread, beside busy numerics, it would take seconds
            self._clock.start()

    def __call__(self) -> None:
        self._counted += 1
        self._show()

    def show_bracket(self, low: float, high: float) -> None:
        """A search counts the digits that it has found, since its steps have no known total."""
        self._bracket = f"between {low:.6g} and {high:.6g}"
        if 0 < low < high < math.inf and (total := self._options["total"]):
            self._counted = min(int(-math.log10(1 - low / high)), total)

    def count_step(self, label: str = "") -> None:
        """Work within one of the total, whose amount is not known beforehand."""
        self._steps += 1
        self._detail = f"{label}{self._steps} steps"
        self._show()

    def count_proof(self) -> None:
        self.count_step("proofs: ")

    def close(self) -> None:
        self._done.set()
        if self._live:
            self._clock.join()
        if self._meter is not None:
            self._meter.close()

    def _beat(self) -> None:
        while not self._done.wait(_TERMINAL_PAUSE):
            self._show()

    def _show(self) -> None:
        # Several short tasks in a row must not add up to a long silence.
        if not self._live or time.time() - _STARTED < _QUIET_SECONDS:
            return
        with self._lock:
            if self._meter is None:
                self._meter = self._open()
            self._meter.set_postfix_str(self._bracket or self._detail, refresh=False)
            self._meter.update(self._counted - self._meter.n)

    def _open(self) -> Any:
        """A run into a pipe never imports tqdm, which takes as long as a check."""
        from tqdm import tqdm

        pace: dict[str, Any] = {"mininterval": 0.8 * _TERMINAL_PAUSE, "miniters": 0, "smoothing": 0}
        meter = tqdm(**self._options, **pace, delay=1e-9, leave=False)
        meter.start_t, meter.last_print_t = self._start, 0  # so the first update is drawn
        return meter


def progress_bar(what: str, total: int | None = None, unit: str | None = None) -> closing[Bar]:
    """A bar on a terminal, shown once a run turns out to be long. With no unit, a clock."""
    return closing(Bar(what, total, unit))


def search_bar(what: str, rtol: float) -> closing[Bar]:
    """For a bracket that is to close to this relative width."""
    return progress_bar(what, math.ceil(-math.log10(rtol)) if 0 < rtol < 1 else 1, "digit")


def claimed(claim: Any, digits: int = CLAIM_DIGITS) -> str:
    """A claim's interval, rounded outward."""
    return enclosure(claim, digits)


_OPTIONS = ("noise_law", "a_success", "d_success")  # shown where they are set


def size_figures(game: Any) -> dict[str, Any]:
    sizes = {name: getattr(game, name) for name in ("n", "m", "p", "horizon", "sampling_time")}
    sizes |= {name: value for name, value in game.keywords().items() if name in _OPTIONS}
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
