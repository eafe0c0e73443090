"""The cells of an Excel workbook as text, and which of them no program has computed."""

import io
import itertools
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from .. import limits
from ..errors import InvalidInputError
from .formulas import comes_to_zero
from .numbers import number
from .tables import CellRow

Cell = tuple[int, int]  # its row and column, from 1
_EXCEL_ROWS = 2**20
_BYTES_SEEN, _BYTES_HELD = 8, 64  # what a cell counts against the limit
_CORNER, _ROW = r"[A-Z]{1,3}[1-9][0-9]{0,6}", r"[1-9][0-9]{0,6}"
_AREA = re.compile(rf"{_CORNER}(:{_CORNER})?|[A-Z]{{1,3}}:[A-Z]{{1,3}}|{_ROW}:{_ROW}")
_STRICT = re.compile(rb"http://purl\.oclc\.org/ooxml/(\w+)/")


@dataclass(frozen=True)
class Area:
    """A block of cells. Whole columns have no top and bottom, and whole rows no left and right."""

    left: int = 0
    top: int = 0
    right: int = 0
    bottom: int = 0

    @property
    def width(self) -> int:
        return self.left and self.right - self.left + 1

    @property
    def height(self) -> int:
        return self.top and self.bottom - self.top + 1

    def has(self, row: int, column: int) -> bool:
        in_rows = not self.top or self.top <= row <= self.bottom
        return in_rows and (not self.left or self.left <= column <= self.right)


def area_of(text: str) -> Area | None:
    """From "B2", "$B$2:$C$3", "B:C" or "2:3"."""
    from openpyxl.utils import range_boundaries

    if not _AREA.fullmatch(text := re.sub(r"[$\s]", "", text).upper()):
        return None
    ends = [end or 0 for end in range_boundaries(text)]
    (left, right), (top, bottom) = sorted(ends[::2]), sorted(ends[1::2])
    return Area(left, top, right, bottom)


def cell_name(row: int, column: int) -> str:
    from openpyxl.utils import get_column_letter

    return f"{get_column_letter(column)}{row}"


@dataclass(frozen=True, eq=False)
class Sheet:
    texts: dict[Cell, str]  # each gives back its number exactly; a date or an error is no number
    uncomputed: set[Cell]

    def rows(self, area: Area) -> list[CellRow]:
        """A block has every cell, empty or not. Otherwise empty rows are left out."""
        if missing := [cell for cell in self.uncomputed if area.has(*cell)]:
            raise InvalidInputError(
                f"cell {cell_name(*min(missing))} has a formula with no computed value, or with a "
                "0 that may stand in for one. Recalculate the whole workbook (Ctrl+Alt+F9 in "
                "Excel, Ctrl+Shift+F9 in LibreOffice) and save it, or type the number."
            )
        ends = {i: j for i, j in sorted(self.texts) if area.has(i, j)}
        if area.width and area.height:
            _require_room(area.width * area.height)
            ends = dict.fromkeys(range(area.top, area.bottom + 1), area.right)
        return [
            (i, [self.texts.get((i, j), "").strip() for j in range(area.left or 1, end + 1)])
            for i, end in ends.items()
        ]


class Book:
    """openpyxl gives either the values or the formulas, so the workbook is opened twice."""

    def __init__(self, data: bytes) -> None:
        from openpyxl.reader.excel import ExcelReader

        data = _transitional(data)
        values, formulas = (
            ExcelReader(io.BytesIO(data), read_only=True, data_only=only) for only in (True, False)
        )
        values.read()
        formulas.read()
        self._values, self._formulas = values.wb, formulas.wb
        self._pending = _awaits_calculation(values.archive.read(values.parser.workbook_part_name))
        self._sheets: dict[tuple[str, int], Sheet] = {}
        sheets = self._values.worksheets
        self.titles: list[str] = [sheet.title for sheet in sheets]
        self.visible: list[str] = [s.title for s in sheets if s.sheet_state == "visible"]
        # By the sheet that alone knows the name, if any, and the name.
        self.names: dict[tuple[str | None, str], str] = {
            (scope, name): (item.value or "").removeprefix("=")
            for scope, owner in [(None, self._values), *zip(self.titles, sheets, strict=True)]
            for name, item in owner.defined_names.items()
        }

    def sheet(self, title: str, bottom: int = 0) -> Sheet:
        """The rows below `bottom` are read only if they may settle a formula above it."""
        if (title, bottom) not in self._sheets:
            cells = _cells(self._values[title], bottom)
            texts = {at: text for at, cell in cells if (text := _text(cell))}
            formulas = dict(_formulas(self._formulas[title], bottom))
            self._sheets[title, bottom] = Sheet(texts, _uncomputed(texts, formulas, self._pending))
        sheet = self._sheets[title, bottom]
        return self.sheet(title) if bottom and sheet.uncomputed else sheet


def _transitional(data: bytes) -> bytes:
    """Excel's "Strict Open XML" has other namespaces, in which openpyxl would find no sheet."""
    archive = zipfile.ZipFile(io.BytesIO(data))
    limits.require_unpacked(sum(m.file_size for m in archive.filelist), limits.GAME_ARRAY_BYTES)
    if "_rels/.rels" not in archive.namelist() or not _STRICT.search(archive.read("_rels/.rels")):
        return data
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as copy:
        for name in archive.namelist():
            usual = rb"http://schemas.openxmlformats.org/\1/2006/"
            copy.writestr(name, _STRICT.sub(usual, archive.read(name)))
    return stream.getvalue()


def _awaits_calculation(workbook_xml: bytes) -> bool:
    """Whether the file says that it was saved uncalculated. openpyxl's defaults would hide that."""
    from openpyxl.xml.functions import fromstring

    element = fromstring(workbook_xml).find("{*}calcPr")
    settings = {} if element is None else element.attrib
    on, off = ("1", "true"), ("0", "false")
    return (
        settings.get("fullCalcOnLoad") in on
        or settings.get("calcCompleted") in off
        or (settings.get("calcMode") == "manual" and settings.get("calcOnSave") in off)
    )


def _uncomputed(texts: dict[Cell, str], formulas: dict[Cell, str], pending: bool) -> set[Cell]:
    """A program that cannot compute a formula saves nothing, or 0 in a workbook left `pending`."""
    blank = formulas.keys() - texts.keys()
    zeros = {cell for cell in formulas if pending and number(texts.get(cell, "")) == 0}

    def saved(reference: str) -> float | None:
        area = area_of(reference) or Area()
        cell = area.top, area.left
        return None if cell in zeros else number(texts.get(cell, ""))

    return blank | {cell for cell in zeros if not comes_to_zero(formulas[cell], saved)}


def _formulas(sheet: Any, bottom: int) -> Iterator[tuple[Cell, str]]:
    """An array formula is stored in its first cell alone. Each of its cells gets an empty text."""
    count = 0
    for at, cell in _cells(sheet, bottom):
        if cell.data_type != "f":
            continue
        area = area_of(getattr(cell.value, "ref", None) or "")
        if area is None:
            yield at, str(cell.value)
            continue
        _require_room(count := count + area.width * area.height)
        block = range(area.top, area.bottom + 1), range(area.left, area.right + 1)
        yield from zip(itertools.product(*block), itertools.repeat(""))


def _cells(sheet: Any, bottom: int) -> Iterator[tuple[Cell, Any]]:
    sheet.reset_dimensions()  # some programs state them wrongly, and rows would be lost
    count = 0
    for i, line in enumerate(itertools.islice(sheet.iter_rows(), bottom or _EXCEL_ROWS), 1):
        _require_room(count := count + len(line), _BYTES_SEEN)
        yield from (((i, j), cell) for j, cell in enumerate(line, 1))


def _require_room(cells: int, each: int = _BYTES_HELD) -> None:
    limits.require_unpacked(each * cells, limits.GAME_ARRAY_BYTES)


def _text(cell: Any) -> str:
    """A formula that came to "" gives a space, to tell it from one that was never computed."""
    if cell.value is None:
        return " " if cell.data_type == "str" else ""
    return str(cell.value)
