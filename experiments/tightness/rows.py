"""Rewrite some rows of a page's table, so that several processes can share its work."""

from collections.abc import Sequence
from typing import Any


def merged(
    page: str, name: str, rows: Sequence[Sequence[Any]], order: Sequence[str]
) -> list[Sequence[Any]]:
    """These rows, and the page's own for the other first cells in `order`."""
    block = page.partition(f"<!-- {name} -->\n")[2].partition("<!-- end -->")[0]
    shown = [[cell.strip() for cell in line.split("|")[1:-1]] for line in block.splitlines()[2:]]
    by_name = {row[0]: row for row in (*shown, *rows)}
    return [by_name[first] for first in order if first in by_name]
