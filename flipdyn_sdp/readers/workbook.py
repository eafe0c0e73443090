"""A matrix from an Excel workbook: a sheet, a named range, or cells such as "Sheet1!B2:C3"."""

import re
import warnings
from contextlib import suppress
from dataclasses import dataclass

from ..errors import InvalidInputError
from ..storage import decoding
from .numbers import number
from .tables import CellRow, Table, as_table, without_labels
from .workbook_cells import Area, Book, Sheet, area_of, cell_name


@dataclass(frozen=True)
class _Place:
    title: str
    area: Area
    named: bool = False  # the workbook defines it, and the user gave only its name


def read_workbook(data: bytes, name: str | None, *, square: bool) -> Table:
    """With no name, the one visible sheet that has numbers."""
    refusal = "it is an Excel workbook that is cut off or damaged ({}). Save it again."
    # openpyxl warns of the styles and charts that it skips.
    with decoding.refusing(refusal), warnings.catch_warnings(action="ignore"):
        book = Book(data)
        definition = _definition(book, name or "")
        if definition is not None and number(definition) is not None:
            return as_table([(1, [definition])])
        place = _place(book, name, definition)
        sheet = book.sheet(place.title, place.area.bottom)
    with decoding.about(f"sheet {place.title!r}"):
        rows = sheet.rows(place.area)
        if place.area.height and place.area.width:
            return as_table(_block(rows, place, square))
        return as_table(_among_labels(rows, place.area, square))


def _definition(book: Book, name: str) -> str | None:
    """What a defined name stands for. A sheet's own needs no prefix if it is the only one."""
    title, _, own = name.rpartition("!")
    scope = _title(book, title)
    found = {s: text for (s, key), text in book.names.items() if key.lower() == own.lower()}
    if title:
        return found.get(scope) if scope else None
    if (None, name) not in book.names and _title(book, name):
        return None
    return found.get(None, next(iter(found.values())) if len(found) == 1 else None)


def _place(book: Book, name: str | None, definition: str | None) -> _Place:
    if definition is not None:
        if place := _cells(book, definition, named=True):
            return place
        raise InvalidInputError(
            f"the name {name!r:.40} stands for {definition!r:.60}, which is not one block of this "
            "workbook's cells. Define it as one, or give the cells as FILE:SHEET!B2:C3."
        )
    if title := (_title(book, name) if name else _only_sheet(book)):
        return _Place(title, Area())
    if name and (place := _cells(book, name, named=False)):
        return place
    problem = f"sheet or range {name!r:.40}" if name else "single sheet of numbers"
    names = [f"{scope}!{key}" if scope else key for scope, key in book.names]
    raise InvalidInputError(
        f"it has no {problem}. Name one as FILE:SHEET, or its cells as FILE:SHEET!B2:C3. It "
        f"holds {', '.join([*book.titles, *names]):.300}."
    )


def _cells(book: Book, text: str, *, named: bool) -> _Place | None:
    prefix, _, cells = text.rpartition("!")
    if not (area := area_of(cells) if cells else Area()):
        return None
    title = _title(book, prefix) if prefix else _only_sheet(book) if ":" in cells else None
    return _Place(title, area, named) if title else None


def _title(book: Book, text: str) -> str | None:
    """As Excel finds a sheet: in any case, and with or without quotes."""
    spellings = text.lower(), re.sub(r"^'(.*)'$", r"\1", text).replace("''", "'").lower()
    similar = (title for title in book.titles if title.lower() in spellings)
    return text if text in book.titles else next(similar, None)


def _only_sheet(book: Book) -> str | None:
    filled = [title for title in book.visible if _may_have_numbers(book.sheet(title))]
    return titles[0] if len(titles := filled or book.visible) == 1 else None


def _may_have_numbers(sheet: Sheet) -> bool:
    numeric = (number(text, comma=True) is not None for text in sheet.texts.values())
    return bool(sheet.uncomputed) or any(numeric)


def _block(rows: list[CellRow], place: _Place, square: bool) -> list[CellRow]:
    """Every cell is an entry. Were one dropped, a row could pass for a diagonal."""
    gaps = (
        (cell_name(i, j), cell)
        for i, cells in rows
        for j, cell in enumerate(cells, place.area.left or 1)
        if number(cell, comma=True) is None
    )
    if (gap := next(gaps, None)) is None:
        return rows
    # A name often takes in the labels. They go only if what is left can be nothing but the matrix.
    grid = [cells for _, cells in rows]
    if place.named and all(map(any, [*grid, *zip(*grid, strict=True)])):
        with suppress(InvalidInputError):
            body = without_labels([(i, cells.copy()) for i, cells in rows], square)
            height, width = getattr(as_table(body).matrix, "shape", (0, 0))
            if body[-1][0] == rows[-1][0] and height > 1 and (height == width or not square):
                return body
    content = f"holds {gap[1]!r:.40}" if gap[1] else "is empty"
    raise InvalidInputError(
        f"cell {gap[0]} {content}, but a range needs a number in every cell. Mend the cell, with 0 "
        "for a zero, or give a range of the numbers alone."
    )


def _among_labels(rows: list[CellRow], area: Area, square: bool) -> list[CellRow]:
    """A sheet, or whole columns or rows, of which none may then be lost."""
    body = without_labels(rows, square)
    height, width = len(body), max(len(cells) for _, cells in body)
    for asked, found, lines in ((area.width, width, "columns"), (area.height, height, "rows")):
        if asked and asked != found:
            raise InvalidInputError(
                f"the range has {asked} {lines}, but the matrix in it has {found}. Give the cells "
                "of the numbers alone, as FILE:SHEET!B2:C3."
            )
    return body
