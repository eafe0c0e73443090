"""A sweep's table, read back from the CSV file that it was saved as."""

import csv
import io
import itertools
import math
import re
from typing import Any

from .. import limits
from .._types import PathLike
from ..errors import InvalidInputError
from ..game.game import KEYWORDS
from ..game.sampling import INTENSITY
from ..readers.delimited import sniff_delimiter
from ..readers.numbers import number
from ..results.export import FORMULA
from ..storage import decoding
from .point import COLUMNS, NUMERIC_COLUMNS, SCOPE_COLUMNS, STATUSES
from .table import SweepTable, assemble

_CHOICES = {"status": STATUSES, "proved": ("true", "false", "")}
_OWN_NAMES = {name.lower(): name for name in COLUMNS + NUMERIC_COLUMNS + SCOPE_COLUMNS}
_WORDS = {"": math.nan, "inf": math.inf, "-inf": -math.inf, "nan": math.nan}
_CELL_ERROR = re.compile(r"#[^\d].*|#|Err:\d+")  # #DIV/0!, #N/A and their translations; ####


def load_sweep(path: PathLike) -> SweepTable:
    """Read a table that `SweepTable.to_csv` or `flipdyn sweep -o` wrote. Rows may be reordered."""
    with decoding.about(str(path)):
        header, lines = _cells(decoding.decode(decoding.read_bytes(path, limits.RESULT_FILE_BYTES)))
        count, rows = header.index("status"), {}
        _require_parameters(header[:count], lines)
        seen: dict[tuple[float | str, ...], list[str]] = {}
        for line, cells in lines:
            if any(cells[len(header) :]) or len(cells) <= count:
                raise InvalidInputError(f"line {line} does not fit the header. Save it again.")
            row = itertools.zip_longest(header[count:], cells[count : len(header)], fillvalue="")
            point = tuple(map(_parameter, cells[:count]))
            if seen.setdefault(point, cells) != cells:
                raise InvalidInputError(
                    f"line {line} has an earlier line's parameters, but other figures. Keep every "
                    "parameter's column, to the left of status."
                )
            rows[point] = {name: _figure(name, cell, line) for name, cell in row}
        axes = {
            name: list(dict.fromkeys(p[i] for p in rows)) for i, name in enumerate(header[:count])
        }
        if not rows or math.prod(map(len, axes.values())) != len(rows):
            raise InvalidInputError(
                "its rows do not make a whole grid, with every combination of the parameters: the "
                "columns to the left of status. Use the table as the sweep wrote it."
            )
    return assemble(axes, [rows[p] for p in itertools.product(*axes.values())], header[count:])


def _cells(text: str) -> tuple[list[str], list[tuple[int, list[str]]]]:
    """The header, and the numbered lines under it. Titles above it are passed over."""
    # One cell holds a whole matrix, if the sweep ran over matrices.
    csv.field_size_limit(max(csv.field_size_limit(), min(len(text), 2**31 - 1)))
    delimiter = sniff_delimiter(re.findall(r'"?status.*lower0"?', text, re.IGNORECASE))
    with decoding.refusing("it is not CSV ({}). Save it again."):
        table = list(csv.reader(io.StringIO(text), delimiter=delimiter))
    lines = [(i, [*map(_text, row)]) for i, row in enumerate(table, 1) if "".join(row).strip()]
    for position, (_, header) in enumerate(lines):
        names = [*map(_column, header)]
        if "status" in names[1:] and "lower0" in names:
            while not names[-1]:
                names.pop()
            count = (header if "status" in header else names).index("status")
            return header[:count] + names[count:], lines[position + 1 :]
    raise InvalidInputError(
        "it has no header with parameters, status and lower0, so it is not a sweep's table. "
        "`flipdyn sweep -o FILE.csv` writes one."
    )


def _text(cell: str) -> str:
    cell = cell.strip()
    return cell[1:] if cell.startswith("'") and FORMULA.match(cell) else cell


def _column(heading: str) -> str:
    """Our own name for a heading that was retyped, as "Max Width"."""
    return _OWN_NAMES.get(heading.lower().replace(" ", "_"), heading)


def _require_parameters(names: list[str], lines: list[tuple[int, list[str]]]) -> None:
    """A parameter may be any text, but what a spreadsheet leaves of a lost number is none."""
    for i, name in enumerate(names):
        column = [
            (line, cells[i], cells[len(names)]) for line, cells in lines if cells[len(names) :]
        ]
        has_numbers = any(isinstance(_parameter(cell), float) for _, cell, _ in column)
        is_numeric = has_numbers or re.split(r"[.[]", name)[0] in (*KEYWORDS, "dt", INTENSITY)
        for line, cell, status in column:
            # A sweep writes NaN as an empty cell, and no game has NaN.
            is_lost = _CELL_ERROR.fullmatch(cell) if cell else status.lower() != "invalid"
            if is_numeric and is_lost:
                raise InvalidInputError(
                    f"line {line}: the parameter {name} is {f'{cell!r:.40}' if cell else 'empty'}, "
                    "which is not a number. Type its value in that cell."
                )


def _parameter(cell: str) -> float | str:
    return cell if (value := number(cell, comma=True)) is None else value


def _figure(name: str, cell: str, line: int) -> Any:
    if name in _CHOICES:
        if cell.lower() not in _CHOICES[name]:
            choices = ", ".join(filter(None, _CHOICES[name]))
            raise InvalidInputError(
                f"line {line}: {name} is {cell!r:.40}, but must be one of {choices}. Mend that "
                "cell, or any that is missing before it."
            )
        return cell.lower() == "true" if name == "proved" else cell.lower()
    if name not in NUMERIC_COLUMNS:
        return cell
    if (value := _WORDS.get(cell.lower(), number(cell, comma=True))) is None:
        raise InvalidInputError(f"line {line}: {name} is {cell!r:.40}, which is not a number.")
    return value
