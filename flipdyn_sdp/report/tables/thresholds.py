"""The paper's N* and G1* as a table, and as the columns of a CSV file. None is proved."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ...paper.thresholds import JointThreshold, Threshold
from .accounts import size_text
from .claims import status
from .markup import Words
from .table import NOTHING, ResultTable, figure, words

# By the name of a search, as `flipdyn thresholds --find` takes it.
MEANINGS = {
    "N": "the least N that makes every stage well posed, at the game's G1",
    "G1": "the least G1 that makes every stage mixed, at the game's N",
    "both": "the least N at which some G1 makes every stage mixed, and the least such G1",
}
_SYMBOLS = {"N": "N*", "G1": "G1*", "both": "Joint"}


class Missing(NamedTuple):
    """A search that found no threshold."""

    search: str
    reason: str


Answer: TypeAlias = Threshold | JointThreshold | Missing


class _Row(NamedTuple):
    search: str
    name: str
    found: Threshold | None
    remark: str


def are_thresholds(result: Any) -> bool:
    """Whether it is a list of what the searches return, or a dict of that."""
    items = list(result.values()) if isinstance(result, Mapping) else result
    is_list = isinstance(items, list | tuple) and len(items) > 0
    return is_list and all(isinstance(item, Threshold | JointThreshold) for item in items)


def failure_above(threshold: Threshold) -> str:
    """A sentence, or nothing if no greater multiple was seen to fail."""
    if threshold.fails_above is None:
        return ""
    cause = f": {threshold.cause_above}" if threshold.cause_above else ""
    return f"{threshold.name} fails again at {threshold.fails_above:.7g}{cause}."


def threshold_table(answers: Sequence[Answer] | Mapping[str, Answer], digits: int) -> ResultTable:
    """A dict's keys name the games, in a column of their own."""
    is_named = isinstance(answers, Mapping)
    named = answers.items() if isinstance(answers, Mapping) else (("", a) for a in answers)
    listed = [(str(key), row) for key, answer in named for row in _rows(answer)]
    rows = [[key] * is_named + [_label(row), *_cells(row.found, digits)] for key, row in listed]
    searches = dict.fromkeys(row.search for _, row in listed)
    notes = words(*(f"{_SYMBOLS[search]}: {MEANINGS[search]}." for search in searches))
    for key, row in listed:
        if row.remark:
            # Why there is none belongs in a paper, but not which command to run next.
            remark = row.remark if row.found else row.remark.partition(". ")[0].rstrip(".") + "."
            about = "In the joint search, " * (row.search == "both") + remark
            about = about[0].upper() + about[1:]
            notes.append(f"{key}: {about}" if is_named else Words(about))
    found = [row.found for _, row in listed if row.found]
    if len(shapes := {_shape(threshold) for threshold in found}) == 1 and "I" in shapes:
        notes.append(Words("Each figure is a multiple of I."))
    elif found:
        notes.append(Words("Each figure is a multiple of the shape that its search was given."))
    if len(sizes := {size_text(threshold.solution.game) for threshold in found}) == 1:
        notes.append(Words(f"{sizes.pop()}."))
    header = ["game"] * is_named + ["", "passes at", "fails at", "binding stage"]
    title = f"{status()}, the least multiple of the cost's shape"
    return ResultTable(title, header, rows, list(dict.fromkeys(notes)))


def threshold_columns(answers: Sequence[Answer]) -> dict[str, list[Any]]:
    records = [_record(row) for answer in answers for row in _rows(answer)]
    return {name: [record[name] for record in records] for name in records[0]}


def _rows(answer: Answer) -> Iterator[_Row]:
    if isinstance(answer, Missing):
        for name in ("N", "G1") if answer.search == "both" else (answer.search,):
            yield _Row(answer.search, name, None, answer.reason)
    elif isinstance(answer, JointThreshold):
        yield from (_Row("both", each.name, each, failure_above(each)) for each in answer)
    else:
        yield _Row(answer.name, answer.name, answer, failure_above(answer))


def _label(row: _Row) -> str:
    return Words(f"{row.name}*" + ", joint" * (row.search == "both"))


def _cells(found: Threshold | None, digits: int) -> list[str]:
    if found is None:
        return [Words("none"), NOTHING, NOTHING]
    fails, passes = map(float, found.bracket)
    return [figure(passes, digits, up=True), figure(fails, digits, up=False), figure(found.stage)]


def _record(row: _Row) -> dict[str, Any]:
    figures: dict[str, Any] = dict.fromkeys(("value", "fails_at", "stage", "fails_above"), math.nan)
    if found := row.found:
        figures |= {"value": found.value, "fails_at": found.bracket[0], "stage": found.stage}
        figures["fails_above"] = found.fails_above or math.nan
    about = {"shape": _shape(found) if found else "", "proved": False, "message": row.remark}
    return {"search": row.search, "name": row.name, **figures, **about}


def _shape(threshold: Threshold) -> str:
    """What the value multiplies: "I", or else a shape that was "given"."""
    cost = getattr(threshold.solution.game, threshold.name)
    return "I" if (cost == threshold.value * np.eye(cost.shape[-1])).all() else "given"
