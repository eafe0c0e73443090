"""What `sweep` returns."""

import itertools
import json
import math
import numbers
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._display import displayed
from .._types import Array, PathLike
from ..errors import InvalidInputError
from ..results.export import write_csv


@displayed
@dataclass(frozen=True, eq=False, repr=False)
class SweepTable:
    """One row for each point, in the grid's order. `pandas.DataFrame(table.columns)` takes it.

    `table["max_width"]` is a column, and iterating gives the rows as dicts.
    """

    axes: dict[str, list[Any]]
    columns: dict[str, list[Any]]

    def __getitem__(self, name: str) -> Array:
        if name not in self.columns:
            raise InvalidInputError(f"no column {name!r}. Choose from {', '.join(self.columns)}.")
        return np.array(self.columns[name])

    def __len__(self) -> int:
        return len(self.columns["status"])

    def __iter__(self) -> Iterator[dict[str, Any]]:
        for row in zip(*self.columns.values(), strict=True):
            yield dict(zip(self.columns, row, strict=True))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, SweepTable) and _comparable(self) == _comparable(other)

    def grid(self, name: str) -> Array:
        """A column, with one array axis for each parameter."""
        return self[name].reshape([len(values) for values in self.axes.values()])

    def distinct(self, name: str) -> list[str]:
        """The different texts of a column such as "horizons". A parameter of that name has none."""
        cells = () if name in self.axes else self.columns.get(name, ())
        return list(dict.fromkeys(cell for cell in cells if cell and isinstance(cell, str)))

    def to_csv(self, path: PathLike) -> None:
        write_csv(self.columns, path)

    def __repr__(self) -> str:
        return f"SweepTable({len(self)} points over {', '.join(self.axes)})"


def assemble(
    axes: Mapping[str, list[Any]], rows: Sequence[dict[str, Any]], names: Sequence[str]
) -> SweepTable:
    labels = {name: [_label(value) for value in values] for name, values in axes.items()}
    points = zip(*itertools.product(*labels.values()), strict=True)
    columns = dict(zip(labels, map(list, points), strict=True))
    for name in names:
        columns.setdefault(name, [row.get(name, math.nan) for row in rows])
    return SweepTable(labels, columns)


def _comparable(table: SweepTable) -> list[Any]:
    """An empty cell equals another, as 1 equals the 1.0 that is read back from a file."""
    return [(name, [x if x == x else None for x in cells]) for name, cells in table.columns.items()]


def _label(value: Any) -> Any:
    """A number stays one. Anything else, such as a matrix, becomes text."""
    if isinstance(value, numbers.Real):
        return int(value) if isinstance(value, numbers.Integral) else float(value)
    if isinstance(value, np.ndarray | list | tuple):
        return json.dumps(value, default=lambda v: v.tolist() if hasattr(v, "tolist") else str(v))
    return str(value)
