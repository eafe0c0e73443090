"""A matrix from a CSV file, as spreadsheets, MATLAB, R and pandas save one."""

import csv
import re

import numpy as np

from ..storage.decoding import refusing
from .numbers import number, refuse_spaced_thousands
from .tables import Table, as_matrix, as_table, without_labels

_ROW_NAME = re.compile(r'^"[0-9]+"(?=[ ,;\t][^"]+$)')
_LONE_COMMA = re.compile(r"[-+]?[0-9]+(,[0-9]+([eEdD][-+]?[0-9]+)?)?")


def parse_table(text: str, *, square: bool = False) -> Table:
    """`square` says that a square matrix is expected, so a square table has no index column."""
    refuse_spaced_thousands(text)
    lines = [(i, line) for i, line in enumerate(text.split("\n"), 1) if _has_content(line)]
    declared = (
        re.fullmatch(r'"?sep=(.)"?', lines[0][1].strip(" "), re.IGNORECASE) if lines else None
    )
    delimiter = declared[1] if declared else sniff_delimiter([line for _, line in lines])
    if not any(re.match(r"\s*[-+.0-9]", line) for _, line in lines):
        # R quotes the names of its rows, and not its numbers.
        lines = [(i, _ROW_NAME.sub('"row"', line)) for i, line in lines]
    rows = [(i, _cells(i, line, delimiter)) for i, line in lines[bool(declared) :]]
    rows = without_labels(rows, square)

    joined = [",".join(cells) for _, cells in rows]
    bare_commas = delimiter == "," and not declared and '"' not in lines[-1][1]
    if bare_commas and "," in "".join(joined) and all(map(_LONE_COMMA.fullmatch, joined)):
        column = np.array([[number(line, comma=True)] for line in joined])
        if any(re.search(",0[0-9]", line) for line in joined):  # no integer is written 05
            return Table(column, decimal_commas=True)
        even = len({len(cells) for _, cells in rows}) == 1
        return Table(as_matrix(rows) if even else None, column)
    return as_table(rows, decimal_commas=delimiter == ";")


def _has_content(line: str) -> bool:
    # A spreadsheet's #REF! or #N/A is a missing entry, not a comment.
    comment = re.match(r"\s*(%|//|```|#(?![A-Z/0]+[!?]|N/A))", line)
    return bool(line.strip()) and not comment


def sniff_delimiter(lines: list[str]) -> str:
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
