"""A matrix from an Excel workbook: a sheet, a named range, or cells such as "Sheet1!B2:C3"."""

import io
import itertools
import re
import warnings
import zipfile
from typing import Any

from .. import limits
from ..errors import InvalidInputError
from ..storage import decoding
from .numbers import number
from .tables import CellRow, Table, as_table, without_labels

_EXCEL_ROWS = 2**20
_BYTES_PER_CELL = 8


def read_workbook(data: bytes, name: str | None, *, square: bool) -> Table:
    """With no name, the one visible sheet that has numbers."""
    refusal = "it is an Excel workbook that is cut off or damaged ({}). Save it again."
    # openpyxl warns of the styles and charts that it skips.
    with decoding.refusing(refusal), warnings.catch_warnings(action="ignore"):
        title, rows = _chosen_cells(data, name)
    with decoding.about(f"sheet {title!r}"):
        return as_table(without_labels(rows, square))


def _chosen_cells(data: bytes, name: str | None) -> tuple[str, list[CellRow]]:
    from openpyxl import load_workbook

    archive = zipfile.ZipFile(io.BytesIO(data))
    limits.require_unpacked(sum(m.file_size for m in archive.filelist), limits.GAME_ARRAY_BYTES)
    book, formulas = (
        load_workbook(io.BytesIO(data), read_only=True, data_only=only) for only in (True, False)
    )
    titles = [sheet.title for sheet in book.worksheets]
    if name is None:
        shown = {s.title: _cells(s, "") for s in book.worksheets if s.sheet_state == "visible"}
        filled = [title for title, rows in shown.items() if _has_numbers(rows)] or list(shown)
        name = filled[0] if len(filled) == 1 else None
    ranges = dict(book.defined_names)
    for sheet in book.worksheets:  # a name may be known in one sheet alone
        ranges |= {f"{sheet.title}!{own}": item for own, item in sheet.defined_names.items()}
    place = ranges[name].value if name in ranges else name or ""
    title, _, area = (place, "", "") if place in titles else place.rpartition("!")
    title = title if title in titles else title.strip("'").replace("''", "'")
    if title not in titles or not re.fullmatch(r"(\$?[A-Z]+\$?[0-9]+:?){0,2}", area.upper()):
        problem = f"sheet or range {name!r:.40}" if name else "single sheet of numbers"
        raise InvalidInputError(
            f"it has no {problem}. Name one as FILE:SHEET, or its cells as FILE:SHEET!B2:C3. It "
            f"holds {', '.join([*titles, *ranges]):.300}."
        )
    # A program that cannot compute formulas stores nothing or 0, and asks Excel to compute them.
    pending = b'fullCalcOnLoad="1"' in archive.read("xl/workbook.xml")
    rows = _cells(book[title], area)
    for (i, cells), (_, sources) in zip(rows, _cells(formulas[title], area), strict=True):
        for cell, source in zip(cells, sources, strict=True):
            if cell != source and (not cell or (pending and cell == "0")):
                raise InvalidInputError(
                    f"row {i} of sheet {title!r} has a formula with no computed value. Open the "
                    "workbook in Excel or LibreOffice, recalculate it, and save it."
                )
    return title, [(i, [*map(str.strip, cells)]) for i, cells in rows]


def _cells(sheet: Any, area: str) -> list[CellRow]:
    """As text that gives back each number exactly. A date or an error is then no number."""
    from openpyxl.utils import range_boundaries

    sheet.reset_dimensions()  # some programs state them wrongly, and rows would be lost
    left, top, right, bottom = range_boundaries(area) if area else (None,) * 4
    lines = sheet.iter_rows(top, bottom, left, right)
    rows, count = [], 0
    for i, line in enumerate(itertools.islice(lines, _EXCEL_ROWS), top or 1):
        count += len(line)
        limits.require_unpacked(_BYTES_PER_CELL * count, limits.GAME_ARRAY_BYTES)
        rows.append((i, [*map(_text, line)]))
    return rows


def _text(cell: Any) -> str:
    """A formula that came to "" gives a space, to tell it from one that was never computed."""
    if cell.value is None:
        return " " if cell.data_type == "str" else ""
    return str(cell.value)


def _has_numbers(rows: list[CellRow]) -> bool:
    return any(number(cell, comma=True) is not None for _, cells in rows for cell in cells)
