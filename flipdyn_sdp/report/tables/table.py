"""A table of text, and its three renderings. Its numbers are rounded before they get here."""

import math
import re
import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

from ..._text import interval, rounded
from ..._types import PathLike
from ...storage.atomic import atomic_write, check_target
from .markup import Words, to_html, to_latex

NOTHING = Words("-")
PAPER_DIGITS = 7  # two columns of such intervals fit a page
_BRACKETED = re.compile(r"(?:K = )?\[[-+.,;e\d ]*\]")
_LINE = 96  # characters
_LONG_CELL = 30  # characters. LaTeX wraps a column of text with a longer cell.
_PAGE = 30  # rows of one LaTeX table
_PAGE_WIDTH, _COLUMN_GAP = 345, 12  # points, in LaTeX's article class
_FONTS = {"small": 4.8, "footnotesize": 4.45, "scriptsize": 4, "tiny": 0}  # points a character
_FLOATS = 10  # tables that LaTeX is asked to hold back at once


@dataclass(frozen=True, repr=False)
class ResultTable:
    """What `tabulate` returns. It prints as text, and a notebook shows it as HTML."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    notes: Sequence[str] = ()

    def text(self) -> str:
        """As the command prints it."""
        lines = [wrap(f"{self.title}:"), aligned(self._lines(), "  "), *map(wrap, self.notes)]
        return "\n".join(filter(None, lines))

    def html(self) -> str:
        def row(tag: str, cells: Sequence[str]) -> str:
            marked = (f'<{tag} style="text-align: left">{to_html(c)}</{tag}>' for c in cells)
            return f"<tr>{''.join(marked)}</tr>"

        head = f"<thead>{row('th', self.header)}</thead>" * bool(self.header)
        body = "".join(row("td", cells) for cells in self.rows)
        notes = "<br>".join(map(to_html, self.notes))
        return (
            f'<div class="tex2jax_ignore mathjax_ignore"><b>{to_html(self.title)}</b>'
            f'<table style="margin: 0.4em 0">{head}<tbody>{body}</tbody></table>'
            f"<small>{notes}</small></div>"
        )

    def latex(self) -> str:
        """A `table` environment that needs no package; several, if it is longer than a page."""
        starts = range(0, len(self.rows) or 1, _PAGE)
        return "\n".join(
            self._float(start) + "\\clearpage\n" * (count % _FLOATS == 0)
            for count, start in enumerate(starts, 1)
        )

    def write_latex(self, path: PathLike) -> None:
        with atomic_write(check_target(path, (".tex",))) as stream:
            stream.write(self.latex().encode("ascii"))

    def with_notes(self, *notes: str) -> Self:
        return replace(self, notes=(*self.notes, *notes))

    def _lines(self) -> list[Sequence[str]]:
        return [self.header, *self.rows] if self.header else list(self.rows)

    def _float(self, start: int) -> str:
        def row(cells: Sequence[str]) -> str:
            indent = r"\quad" * cells[0].startswith("  ")
            return f"  {indent}{' & '.join(map(to_latex, cells))} \\\\"

        kinds = "".join(
            r"p{0.36\linewidth}" if any(map(_is_long, column)) else "l"
            for column in zip(*self._lines(), strict=True)
        )
        caption = to_latex(self.title) + " (continued)" * bool(start)
        lines = [r"\begin{table}[htbp]", r"\centering", rf"\caption{{{caption}.}}"]
        lines += [rf"\smallskip\{self._font()}\renewcommand{{\arraystretch}}{{1.2}}"]
        lines += [rf"\begin{{tabular}}{{@{{}}{kinds or 'l'}@{{}}}}", r"  \hline"]
        lines += [row(self.header), r"  \hline"] if self.header else []
        lines += [*map(row, self.rows[start : start + _PAGE]), r"  \hline", r"\end{tabular}"]
        if self.notes:
            lines += [r"\par\smallskip\footnotesize\raggedright", *map(to_latex, self.notes)]
        return "\n".join([*lines, r"\end{table}", ""])

    def _font(self) -> str:
        """The largest that is likely to fit, since scaling a table needs a package."""
        widths = [max(map(_set_length, column)) for column in zip(*self._lines(), strict=True)]
        room = _PAGE_WIDTH - _COLUMN_GAP * (len(widths) - 1)
        return next((font for font, size in _FONTS.items() if size * sum(widths) <= room), "tiny")

    def __repr__(self) -> str:
        return self.text()

    _repr_html_ = html


def _is_long(cell: str) -> bool:
    return not isinstance(cell, Words) and len(cell) > _LONG_CELL


def _set_length(cell: str) -> float:
    """About how many characters wide it is in LaTeX, where e-5 becomes a power of ten."""
    if not isinstance(cell, Words):
        return min(len(cell), _LONG_CELL)
    powers = re.findall(r"\d(e[-+]\d+)", cell)
    length = len(cell) - len("".join(powers)) + sum(len(power) + 4 for power in set(powers))
    return length - 0.45 * sum(map(cell.count, " ,.[]()")) + 0.6 * cell.count("-")


def words(*texts: str) -> list[str]:
    return list(map(Words, texts))


def figure(value: Any, digits: int = 6, *, up: bool | None = None) -> str:
    """A cell. A bound rounds `up` or down, any other number to the nearest, and text stays."""
    if not isinstance(value, float):
        return value if isinstance(value, str) else Words(value)
    if math.isnan(value):
        return NOTHING
    return Words(f"{value:.{digits}g}" if up is None else rounded(value, up=up, digits=digits))


def enclosure(ends: Iterable[float] | None, digits: int) -> str:
    """A cell with an interval, rounded outward."""
    if ends is None:
        return NOTHING
    lower, upper = ends
    return Words("unbounded" if lower == math.inf else interval((lower, upper), digits))


def aligned(rows: Sequence[Sequence[Any]], indent: str = "", least: Sequence[int] = ()) -> str:
    """Rows as text in columns. `least` gives the least widths of the first ones."""
    cells = [[_printable(figure(value)) for value in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    widths[: len(least)] = map(max, widths, least)
    return "\n".join(indent + "  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)


def wrap(text: str) -> str:
    """A gain or an interval stays on one line, so that it can be copied."""
    lines = (_BRACKETED.sub(_glued, _printable(line)) for line in text.split("\n"))
    fill = textwrap.TextWrapper(_LINE, break_on_hyphens=False, break_long_words=False).fill
    return "\n".join(map(fill, lines)).replace("\0", " ")


def _glued(match: re.Match[str]) -> str:
    return match[0].replace(" ", "\0")


def _printable(text: str) -> str:
    """A name must not start a line of its own, or send the terminal commands."""
    return "".join(c if c.isprintable() else " " for c in text)
