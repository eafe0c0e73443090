"""The least positive number that passes a test which need not be monotone."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto
from typing import TypeAlias

import numpy as np

_LEAST_FACTOR, _GREATEST = 1e-12, 1e280  # the range searched: from start × the first, to the second

Watch: TypeAlias = Callable[[float, float], object]  # is told the bracket after each trial


class Verdict(Enum):
    PASS = auto()
    TOO_LOW = auto()
    TOO_HIGH = auto()


@dataclass(frozen=True)
class Trial:
    """A tested value, the stage at which it failed, and what the stages that it reached need."""

    value: float
    verdict: Verdict
    stage: int = -1
    needs: float = 0.0  # 0 where the test cannot tell
    is_confirmed: Callable[[], bool] = lambda: True  # by a slower test, if this was a quick one
    cause: str = ""  # of a failure, in words


class Bracket:
    """Every trial so far. The answer is always read from these, so both its ends were tested."""

    def __init__(self, test: Callable[[float], Trial], start: float, watch: Watch | None = None):
        self.test, self.start, self.watch = test, start, watch
        self.trials: list[Trial] = []

    def least(self, verdict: Verdict) -> Trial | None:
        found = (t for t in self.trials if t.verdict is verdict)
        return min(found, key=lambda t: t.value, default=None)

    def below(self, value: float) -> Trial | None:
        """The greatest trial under `value`."""
        found = (t for t in self.trials if t.value < value)
        return max(found, key=lambda t: t.value, default=None)

    def ends(self) -> list[Trial]:
        """The trials that the answer rests on, in ascending order, be it that nothing passes."""
        top = self.least(Verdict.PASS) or self.least(Verdict.TOO_HIGH)
        return [trial for trial in (self.below(top.value if top else math.inf), top) if trial]

    def find(self, rtol: float, stride: float = 2.0) -> Trial | None:
        """Any passing value: stride outward, then bisect between too low and too high."""
        low, high, value = 0.0, math.inf, self.start
        while _LEAST_FACTOR * self.start < value < _GREATEST and high > low * (1 + rtol):
            trial = self._try(value)
            if trial.verdict is Verdict.PASS:
                return trial
            low, high = (value, high) if trial.verdict is Verdict.TOO_LOW else (low, value)
            if trial.needs and high == math.inf and value < _GREATEST / 2:
                # On an unstable plant each earlier stage needs a multiple of what this one does.
                value = min(max(value, trial.needs) * stride, _GREATEST / 2)
                stride *= stride
            elif low == 0 or high == math.inf:
                value = value * stride if low else value / stride
                stride = stride**4 if stride < 1.25 else 2 * stride
            else:
                value = math.sqrt(low) * math.sqrt(high)
        return None

    def narrow(self, rtol: float, scan: int) -> tuple[Trial | None, Trial | None]:
        """The least passing trial and the failing one just below it. Either may not exist."""
        best = self.least(Verdict.PASS)
        if best is None and (edge := self.least(Verdict.TOO_HIGH)):
            best = self._scan(edge.value, rtol, scan)
        while best is not None:
            failing = self.below(best.value)
            if failing is None:
                if best.value < _LEAST_FACTOR * self.start:
                    return None, best
                self._try(best.value / 4)
            elif failing.value < best.needs < best.value / 8:
                self._try(2 * best.needs)
            elif best.value > failing.value * (1 + rtol):
                self._try(math.sqrt(failing.value) * math.sqrt(best.value))
            elif self._scan(failing.value, rtol, scan) is None:
                return failing, best
            best = self.least(Verdict.PASS)
        return None, None

    def _scan(self, top: float, rtol: float, points: int) -> Trial | None:
        """Look for another window under `top`. Windows crowd near it, and so do the points."""
        near = np.geomspace(min(2 * rtol, 0.05), 0.05, points // 2)
        far = np.linspace(0.05, 1, points - len(near) + 2)[1:-1]
        for distance in np.concatenate([near, far])[::-1].tolist():
            if (trial := self._try(top * (1 - distance))).verdict is Verdict.PASS:
                return trial
        return None

    def _try(self, value: float) -> Trial:
        self.trials.append(self.test(value))
        if self.watch:
            passing = self.least(Verdict.PASS) or self.least(Verdict.TOO_HIGH)
            failing = self.below(high := passing.value if passing else math.inf)
            self.watch(failing.value if failing else 0.0, high)
        return self.trials[-1]
