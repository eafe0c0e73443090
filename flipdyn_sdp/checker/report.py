"""`verify`: run every check on a result, and say what was proved."""

import os
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from flint import ctx

from .._types import Progress
from ..files.document import Malformed, read_document, typed
from .claims import Stage, check_bounds, check_data, check_terminal
from .paper import TOLERANCE, SolvedStage

PRECISION = 128  # bits


@dataclass(frozen=True, repr=False)
class Report:
    """What `verify` found. It is true when every claim was proved.

    A failure names the stage and the inequality. It means "not proved", and then `proved` is empty.
    """

    failures: tuple[str, ...]
    proved: tuple[str, ...] = ()
    not_proved: tuple[str, ...] = ()

    @property
    def ok(self) -> bool:
        return not self.failures

    def __bool__(self) -> bool:
        return self.ok

    def __repr__(self) -> str:
        return "Report(ok)" if self.ok else f"Report(failed, first at {self.failures[0]!r})"

    def __str__(self) -> str:
        if self.ok:
            lines = ["Verified. Proved in ball arithmetic:", *(f"  - {c}" for c in self.proved)]
            return "\n".join([*lines, f"Computed, not proved: {'; '.join(self.not_proved)}."])
        lines = [
            "NOT verified. Do not rely on this result:",
            *(f"  - {f}" for f in self.failures[:20]),
        ]
        return "\n".join(
            lines + [f"  and {len(self.failures) - 20} more"] * (len(self.failures) > 20)
        )


def verify(result: Any, *, progress: Progress | None = None) -> Report:
    """Prove the claims of a result: the path of a saved one, or a `Bounds`.

    Raises `ResultFileError` for a file that is cut off, foreign or newer. Any other fault in it
    is a failure in the report.
    """
    if isinstance(result, str | os.PathLike):
        document = read_document(result)
    else:
        from ..files.results import to_document

        document = to_document(result)
    try:
        parts = typed(document)
    except Malformed as error:
        return Report((str(error),))
    borrowing: list[int] = []
    with ctx.workprec(PRECISION), np.errstate(all="ignore"):
        failures = tuple(check_data(parts)) or tuple(_check_stages(parts, borrowing, progress))
    return Report(failures) if failures else _success(parts, borrowing)


def _check_stages(
    parts: dict[str, Any], borrowing: list[int], progress: Progress | None
) -> Iterator[str]:
    """Yield each failure, and add to `borrowing` each stage with another regime's gains."""
    yield from check_terminal(parts)
    for k in reversed(range(parts["game"]["horizon"])):
        stage = Stage(parts, k)
        failures = list(check_bounds(parts, stage))
        if "P" in parts:
            solved = SolvedStage(parts, stage)
            failures += solved.check()
            borrowing += [k] * solved.borrows_gains
        yield from (f"stage {k}: {failure}" for failure in failures)
        if progress:
            progress()


def _success(parts: dict[str, Any], borrowing: list[int]) -> Report:
    proved = ["lower <= value <= upper under these gains, at every stage, state and alpha"]
    computed = ["refinements at one state"]
    if "P" in parts:
        labels, within = parts["regime"], f"to {TOLERANCE:g} of the terms' size"
        mixed, split = labels.count("mixed"), labels.count("split")
        proved.append("every stage is well posed")
        if parts["P"].shape[-1] == 1:
            proved.append(f"each stage's label, eta and P fit Corollary 1, {within}")
            proved.append("so do the gains")
            computed.append("margins and regrets")
            if borrowing:
                stages = ", ".join(map(str, sorted(borrowing)[-10:]))
                stages = "..., " * (len(borrowing) > 10) + stages
                proved[-1] += f", except at stage(s) {stages}, where they are a pure regime's"
                computed.append("that those stages have no equilibrium")
        else:
            if mixed:
                proved.append(f"Lemma 1's inequalities on Delta at the {mixed} mixed stage(s)")
            if pure := len(labels) - mixed - split:
                proved.append(f"the condition of the {pure} pure stage(s), {within}")
            proved.append(f"the gains and P-bar follow from eta and the labels, {within}")
            computed.append("margins; that no narrower pair exists, or none at all")
    return Report((), tuple(proved), tuple(computed))
