"""The matrix in a table of cells, among the titles and labels that people put around it."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._types import Array
from ..errors import InvalidInputError, warn
from .numbers import may_be_thousands, number

CellRow = tuple[int, list[str]]  # a line's number and its cells
_MISSING = re.compile(r"[-+]?(nan|inf|infinity|n/?a|null|none|true|false)|#\S*", re.IGNORECASE)
_INDEX = re.compile(
    r"(index|idx|ind|id|row|line|state|stage|step|no|nr|num|number|label|name|unnamed: 0)s?"
    r"([ _.]?(index|idx|id|no|nr|num|number|name)s?)?\.?",
    re.IGNORECASE,
)
_COORDINATES = re.compile(r"rows? col(umn)?s?", re.IGNORECASE)
_QUANTITY = re.compile(
    r"[-+]?([0-9]*\.[0-9]|[0-9]+[*/^]|[0-9]*pi\b[*/^]|[0-9]+pi|(sqrt|exp|sin|cos)\()"
    r"|(about|approx|ca|circa)\.? *[-+]?[0-9]"
)
# MATLAB shows "1.0e+03 *" above a matrix, and people write "(x 1000)" or "in thousands".
_FACTOR = re.compile(
    r"[0-9] *[*×] *$|(?<![0-9])(?<![0-9] )(\bx +|\(x|[*×] *)(10|1e|1\.0|0\.0)|\bx(10\^|1e)"
    r"|\bthousand|(\bscal(e|ed|ing)( factor)?|^factor|\bmultipl(y|ied|ier)|\bdivided?|\btimes)"
    r"( by| of| is)?[ :=]*[0-9]",
    re.IGNORECASE,
)
_NUMBERED = re.compile(r"([^\W\d]+)([0-9]{1,6})")
_TOTAL = re.compile(r"(grand )?(total|sum|mean|average)s?:?", re.IGNORECASE)
_DASH = re.compile(r"[-−–—]+")
# Such as -, %, °C, 1/s, [m] and (-), but not (0.5) or 1/2.
_UNIT = re.compile(
    r"[\[(]?(:?[-−–—]+:?|(1 ?/ ?)?([^\W\d]|[%‰°$€£])[-\w%‰°$€£/*^·. ]{0,20})[\])]?|\[1?\]"
)
_REMARKS = re.compile(r"(remark|note|comment|description)s?", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Table:
    """Lines such as "1,5" have two readings: `matrix` (None if ragged), and one `column`."""

    matrix: Array | None
    column: Array | None = None
    decimal_commas: bool = False  # the file is known to use them


def without_labels(rows: list[CellRow], square: bool) -> list[CellRow]:
    """Drop titles, headers and notes around the numbers, and empty or labelling columns."""
    rows = [(i, cells) for i, cells in rows if any(cells)]
    for _, cells in rows:
        while not cells[-1]:
            cells.pop()
    rows = _unindented(rows)
    start, end = 0, len(rows)
    while end > 1 and _is_note(rows[end - 1][1]):
        end -= 1
    if end and len([*filter(None, rows[end - 1][1])]) < 2:  # in a column it may be an entry
        end = len(rows)
    while start < end and _is_title(rows[start][1], rows[end - 1][1]):
        start += 1
    has_units = 0 < start < end - 1 and _is_units(rows[start][1], rows[start - 1][1])
    start += has_units
    header, body = _header([cells for _, cells in rows[:start]], has_units), rows[start:end]
    _require_plain_matrix(header, body, rows[:start] + rows[end:])
    _warn_of_order(header)
    body = _numeric_columns(header, body, square)
    if has_units:
        _require_no_lost_row(rows[start - 1], body, square)
    return body


def _is_units(cells: list[str], header: list[str]) -> bool:
    """Whether it may give the units of the header's columns."""
    units = (_UNIT.fullmatch(cell) and not _MISSING.fullmatch(cell) for cell in cells if cell)
    return len(cells) <= len(header) and all(units)


def _header(above: list[list[str]], has_units: bool) -> list[str]:
    """Units in words look like a header, but must not hide one that marks an index."""
    if len(above) > 1 and _is_units(above[-1], above[-2]):
        marks = [len(cells) > 1 and bool(_INDEX.fullmatch(cells[0])) for cells in above[-2:]]
        if has_units or marks == [True, False]:
            return above[-2]
    return above[-1] if above else []


def _require_no_lost_row(units: CellRow, body: list[CellRow], square: bool) -> None:
    """Spreadsheets also show 0 as a dash. Without that row, the rest could pass for a diagonal."""
    height, width = len(body), len(body[0][1])
    dashes = all(_DASH.fullmatch(cell) for cell in units[1] if cell)
    if dashes and (height == width == 1 or (square and height + 1 == width)):
        raise InvalidInputError(
            f"line {units[0]} is ambiguous: its dashes may be units, or a row of the matrix. "
            "Remove the line, or write its numbers."
        )


def _warn_of_order(header: list[str]) -> None:
    found = [match for name in header if (match := _NUMBERED.fullmatch(name))]
    places = [int(match[2]) for match in found]
    if len({match[1] for match in found}) == 1 and places != sorted(places):
        warn(f"the columns {', '.join(header):.60} are read in that order, not by their numbers.")


def _require_plain_matrix(header: list[str], body: list[CellRow], notes: list[CellRow]) -> None:
    for i, cells in notes + body[:1]:
        if _FACTOR.search(line := " ".join(cells)):
            raise InvalidInputError(
                f"line {i}, {line.strip()!r:.50}, gives a scale factor. Multiply it in, or save "
                "the matrix in full, as MATLAB's writematrix does."
            )
    if not body:
        raise InvalidInputError("it holds no numbers. Save the matrix as plain rows of numbers.")
    if len(header) == 3 and _COORDINATES.fullmatch(" ".join(header[:2])):
        raise InvalidInputError(
            "its header says that it lists positions and values. Save the matrix as plain rows of "
            "numbers, or as a Matrix Market file."
        )
    if len(body) > 2 and _TOTAL.fullmatch(label := next(filter(None, body[-1][1]))):
        raise InvalidInputError(f"line {body[-1][0]} is headed {label!r}. Remove that row.")


def _numeric_columns(header: list[str], body: list[CellRow], square: bool) -> list[CellRow]:
    if len(header) > 1 and _REMARKS.fullmatch(header[-1]):
        last = len(header) - 1
        if all(len(cells) == last or _is_label(cells[-1]) for _, cells in body):
            header, body = header[:last], [(i, cells[:last]) for i, cells in body]
    while (labelled := _has_labels(body)) or all(len(c) > 1 and not c[0] for _, c in body):
        header = [] if labelled or any(header[:1]) else header[1:]
        body = [(i, cells[1:]) for i, cells in body]
    if _has_index(header, body, square):
        body = _unindented([(i, cells[1:]) for i, cells in body])
    # Elsewhere an empty column may part two matrices, or have lost its numbers.
    used = {j for _, cells in body for j, cell in enumerate(cells) if cell}
    if square and len(used) == len(body):
        body = [(i, [cell for j, cell in enumerate(cells) if j in used]) for i, cells in body]
    return body


def _unindented(rows: list[CellRow]) -> list[CellRow]:
    while rows and all(len(cells) > 1 and not cells[0] for _, cells in rows):
        rows = [(i, cells[1:]) for i, cells in rows]
    return rows


def _has_labels(body: list[CellRow]) -> bool:
    """One label may stand for all rows, as in a merged cell. But "dt,0.1" may be a title."""
    firsts = [cells[0] for _, cells in body]
    merged = not any(firsts[1:]) and (len(body[0][1]) > 2 or firsts[0].rstrip(" =:") in "BH")
    labels = firsts[:1] if merged else firsts
    return all(len(cells) > 1 for _, cells in body) and all(map(_is_label, labels))


def counts_rows(column: Any) -> bool:
    """Whether it is 0, 1, 2, … or 1, 2, 3, …"""
    return len(column) > 1 and any(
        np.array_equal(column, np.arange(len(column)) + i) for i in (0, 1)
    )


def _has_index(header: list[str], body: list[CellRow], square: bool) -> bool:
    """Whether the header marks the first column as an index. If it only may, that is refused."""
    width, column = len(body[0][1]), [cells[0] for _, cells in body]
    values: list[Any] = [number(cell, comma=True) for cell in column]
    if not header or width == 1:
        return False
    headed = len(header) == width and bool(_INDEX.fullmatch(header[0]))
    if len(header) == width and not header[0]:  # as pandas and R mark one, or a title off centre
        fits = square and len(body) == width and values[0] != 0
        sure = None in values or (bool((np.diff(values) > 0).all()) and not fits)
    elif square and len(body) == width:
        return headed and counts_rows(values)
    elif headed:
        return all(map(str.isdecimal, column)) and len(set(column)) == len(column)
    elif len(header) == width - 1 and column == [str(i + 1) for i in range(len(body))]:
        # R's write.table heads no index, but then a title may have as many words as its header.
        numbered = all(re.search("[0-9]$", name) for name in header)
        sure = (
            header == ["V1"] or (width > 2 and numbered) or (square and len(body) == width - 1 > 1)
        )
        if not sure and len(body) == 1:
            return False
    else:
        return False
    if not sure:
        raise InvalidInputError(
            f"its first column is ambiguous: under the header {' '.join(header).strip()!r:.50} it "
            "may be an index or numbers. Head it `index`, or remove the header."
        )
    return True


def _is_note(cells: list[str]) -> bool:
    """A lone phrase, such as "Source: our own model"."""
    return not any(cells[:-1]) and " " in cells[-1] and _is_label(cells[-1])


def _is_label(cell: str) -> bool:
    """A word, and not a number with units or an expression."""
    return _is_word(cell) and not _QUANTITY.match(cell)


def _is_title(cells: list[str], last: list[str]) -> bool:
    if cells == ["", *map(str, range(len(last) - 1))] and last[0]:  # pandas' numbered columns
        return True
    # A row as wide as the data, with a number in it, is data with a slip in it.
    numeric = [number(cell, comma=True) is not None for cell in cells]
    # So is one that starts with a whole row of numbers, unless that is a year or the like.
    annotated = all(numeric[: len(last)]) and (len(last) > 1 or not cells[0].isdecimal())
    # And one that ends with a whole row of numbers, as "A = 1 0" does.
    named = len(cells) > len(last) > 1 and all(numeric[-len(last) :])
    # Above a column, so is a number with a unit.
    measured = len(last) == 1 and len(cells[0].split()) <= 2
    return any(map(_is_label if measured else _is_word, cells)) and not (
        annotated or named or (any(numeric) and len(cells) == len(last))
    )


def _is_word(cell: str) -> bool:
    letters = sum(map(str.isalpha, cell))
    return (cell.rstrip(" =:").isidentifier() or letters > 1) and not _MISSING.fullmatch(cell)


def as_table(rows: list[CellRow], *, decimal_commas: bool = False) -> Table:
    """`decimal_commas` says that they are to be expected, so that 1,234 is no thousand."""
    cells = [(i, cell) for i, row in rows for cell in row]
    commas = [
        (i, cell) for i, cell in cells if "," in cell and number(cell, comma=True) is not None
    ]
    points = any("." in cell for _, cell in cells)
    unsure = not decimal_commas and all(may_be_thousands(cell) for _, cell in commas)
    if commas and (points or unsure):
        raise InvalidInputError(
            f"line {commas[0][0]}: {commas[0][1]!r} is ambiguous, as its comma may mark decimals "
            "or thousands. Write decimals with a point, and no thousands separators."
        )
    return Table(as_matrix(rows), decimal_commas=bool(commas))


def as_matrix(rows: list[CellRow]) -> Array:
    matrix = []
    for i, cells in rows:
        values = [number(cell, comma=True) for cell in cells]
        if None in values:
            column = values.index(None)
            raise InvalidInputError(
                f"line {i}, entry {column + 1}: {cells[column]!r:.40} is not a finite number. Give "
                "a plain number in every cell, with no units or thousands separators."
            )
        if len(cells) != len(rows[0][1]):
            raise InvalidInputError(
                f"line {i} has {len(cells)} entries, but line {rows[0][0]} has {len(rows[0][1])}. "
                "Give every row the same length, and separate decimal commas with semicolons."
            )
        matrix.append(values)
    return np.array(matrix)
