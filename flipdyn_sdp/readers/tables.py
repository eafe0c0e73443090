"""A matrix from a CSV file, as spreadsheets, MATLAB, R and pandas save one."""

import csv
import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._types import Array
from ..errors import InvalidInputError
from ..storage.decoding import refusing
from .numbers import may_be_thousands, number, refuse_spaced_thousands

Row = tuple[int, list[str]]  # a line's number and its cells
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
_TOTAL = re.compile(r"(grand )?(total|sum|mean|average)s?:?", re.IGNORECASE)
_REMARKS = re.compile(r"(remark|note|comment|description)s?", re.IGNORECASE)
_ROW_NAME = re.compile(r'^"[0-9]+"(?=[ ,;\t][^"]+$)')
_LONE_COMMA = re.compile(r"[-+]?[0-9]+(,[0-9]+([eEdD][-+]?[0-9]+)?)?")


@dataclass(frozen=True, eq=False)
class Table:
    """Lines such as "1,5" have two readings: `matrix` (None if ragged), and one `column`."""

    matrix: Array | None
    column: Array | None = None
    decimal_commas: bool = False  # the file is known to use them


def parse_table(text: str, *, square: bool = False) -> Table:
    """`square` says that a square matrix is expected, so a square table has no index column."""
    refuse_spaced_thousands(text)
    lines = [(i, line) for i, line in enumerate(text.split("\n"), 1) if _has_content(line)]
    declared = (
        re.fullmatch(r'"?sep=(.)"?', lines[0][1].strip(" "), re.IGNORECASE) if lines else None
    )
    delimiter = declared[1] if declared else _delimiter([line for _, line in lines])
    if not any(re.match(r"\s*[-+.0-9]", line) for _, line in lines):
        # R quotes the names of its rows, and not its numbers.
        lines = [(i, _ROW_NAME.sub('"row"', line)) for i, line in lines]
    rows = [(i, _cells(i, line, delimiter)) for i, line in lines[bool(declared) :]]
    rows = _without_labels(rows, square)

    joined = [",".join(cells) for _, cells in rows]
    bare_commas = delimiter == "," and not declared and '"' not in lines[-1][1]
    if bare_commas and "," in "".join(joined) and all(map(_LONE_COMMA.fullmatch, joined)):
        column = np.array([[number(line, comma=True)] for line in joined])
        if any(re.search(",0[0-9]", line) for line in joined):  # no integer is written 05
            return Table(column, decimal_commas=True)
        even = len({len(cells) for _, cells in rows}) == 1
        return Table(_matrix(rows) if even else None, column)
    commas = _uses_decimal_commas(rows, delimiter)
    return Table(_matrix(rows), decimal_commas=commas)


def table_of_cells(rows: list[Row], *, square: bool) -> Table:
    """From cells that are apart already, as a workbook's are."""
    rows = _without_labels(rows, square)
    _uses_decimal_commas(rows, "")
    return Table(_matrix(rows))


def _has_content(line: str) -> bool:
    # A spreadsheet's #REF! or #N/A is a missing entry, not a comment.
    comment = re.match(r"\s*(%|//|```|#(?![A-Z/0]+[!?]|N/A))", line)
    return bool(line.strip()) and not comment


def _delimiter(lines: list[str]) -> str:
    """The separator in the last line with a digit, since titles come first."""
    last = next((line for line in reversed(lines) if re.search("[0-9]", line)), "")
    last = re.sub(r'"[^"]*"', "0", last).strip()
    inner = last.rstrip(";")
    for mark in (";", "|", "\t"):
        if mark in inner and not (mark == "\t" and re.search(r",\s", inner)):
            return mark
    spaced_label = "," in inner and number(inner.split()[-1], comma=True) is None
    if re.search(r"[^,\s]\s+[^,\s]", inner) and not spaced_label:
        return " "
    return ";" if inner != last else ","


def _cells(index: int, line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        line = " ".join(line.split())
    with refusing(f"line {index} is not CSV ({{}}). Save it again."):
        cells = next(csv.reader([line.rstrip("; ")], delimiter=delimiter, skipinitialspace=True))
    return [cell.strip().strip("'") for cell in cells]


def _without_labels(rows: list[Row], square: bool) -> list[Row]:
    """Drop titles, headers and notes around the numbers, and empty or labelling columns."""
    rows = [(i, cells) for i, cells in rows if any(cells)]
    for _, cells in rows:
        while not cells[-1]:
            cells.pop()
    while rows and not any(cells[0] for _, cells in rows):
        rows = [(i, cells[1:]) for i, cells in rows]
    start, end = 0, len(rows)
    while end > 1 and _is_note(rows[end - 1][1]):
        end -= 1
    if end and len([*filter(None, rows[end - 1][1])]) < 2:  # in a column it may be an entry
        end = len(rows)
    while start < end and _is_title(rows[start][1], rows[end - 1][1]):
        start += 1
    header, body = rows[start - 1][1] if start else [], rows[start:end]
    for i, cells in rows[:start] + rows[end:] + body[:1]:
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
    if len(header) > 1 and _REMARKS.fullmatch(header[-1]):
        last = len(header) - 1
        if all(len(cells) == last or _is_label(cells[-1]) for _, cells in body):
            header, body = header[:last], [(i, cells[:last]) for i, cells in body]
    while (labelled := _has_labels(body)) or all(len(c) > 1 and not c[0] for _, c in body):
        header = [] if labelled or any(header[:1]) else header[1:]
        body = [(i, cells[1:]) for i, cells in body]
    if _has_index(header, body, square):
        body = [(i, cells[1:]) for i, cells in body]
    while all(len(cells) > 1 and not cells[0] for _, cells in body):
        body = [(i, cells[1:]) for i, cells in body]
    # Elsewhere an empty column may part two matrices, or have lost its numbers.
    used = {j for _, cells in body for j, cell in enumerate(cells) if cell}
    if square and len(used) == len(body):
        body = [(i, [cell for j, cell in enumerate(cells) if j in used]) for i, cells in body]
    return body


def _has_labels(body: list[Row]) -> bool:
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


def _has_index(header: list[str], body: list[Row], square: bool) -> bool:
    """Whether the header marks the first column as an index. If it only may, that is refused."""
    width, column = len(body[0][1]), [cells[0] for _, cells in body]
    values: list[Any] = [number(cell, comma=True) for cell in column]
    if not header or width == 1:
        return False
    if len(header) == width and not header[0]:  # as pandas and R mark one, or a title off centre
        fits = square and len(body) == width and values[0] != 0
        sure = None in values or (bool((np.diff(values) > 0).all()) and not fits)
    elif square and len(body) == width:
        return False
    elif len(header) == width and _INDEX.fullmatch(header[0]):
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


def _uses_decimal_commas(rows: list[Row], delimiter: str) -> bool:
    cells = [(i, cell) for i, row in rows for cell in row]
    commas = [
        (i, cell) for i, cell in cells if "," in cell and number(cell, comma=True) is not None
    ]
    points = any("." in cell for _, cell in cells)
    unsure = delimiter != ";" and all(may_be_thousands(cell) for _, cell in commas)
    if commas and (points or unsure):
        raise InvalidInputError(
            f"line {commas[0][0]}: {commas[0][1]!r} is ambiguous, as its comma may mark decimals "
            "or thousands. Write decimals with a point, and no thousands separators."
        )
    return bool(commas)


def _matrix(rows: list[Row]) -> Array:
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
