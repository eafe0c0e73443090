"""Find a claim, verify it, and give its width and the CPU time that finding it took."""

import math
import sys
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import flipdyn_sdp as fd
from flipdyn_sdp.bounds.claims import Claim
from flipdyn_sdp.errors import collect_warnings


@dataclass(frozen=True)
class Measured:
    plant: str
    lower: float
    upper: float
    seconds: float

    @property
    def is_infinite(self) -> bool:
        """Proved to be so, which leaves no width to measure."""
        return self.lower == math.inf

    @property
    def width(self) -> float:
        return math.inf if self.upper == math.inf else (self.upper - self.lower) / abs(self.upper)

    def __str__(self) -> str:
        return "V = ∞" if self.is_infinite else f"{self.width:.1e}"


def values(
    plant: str,
    bounds: fd.Bounds,
    rtol: float | None,
    alphas: Sequence[int] = (0, 1),
) -> list[Measured]:
    """At the game's x0."""
    searches = [partial(bounds.at, None, alpha, rtol) for alpha in alphas]
    return measure(plant, bounds, searches)


def worst_cases(plant: str, bounds: fd.Bounds, rtol: float) -> list[Measured]:
    """For each α whose value has a finite bound."""
    alphas = [alpha for alpha in (0, 1) if bounds.upper[alpha, 0, 0, 0] < math.inf]
    return measure(plant, bounds, [partial(bounds.extreme, "max", alpha, rtol) for alpha in alphas])


def measure(
    plant: str, bounds: fd.Bounds, searches: Sequence[Callable[[], Claim]]
) -> list[Measured]:
    claims, found = [], []
    for search in searches:
        start = time.process_time()
        with collect_warnings():  # a missed tolerance shows in the width
            claims.append(claim := search())
        found.append(Measured(plant, claim.lower, claim.upper, time.process_time() - start))
    require_verified(plant, bounds.with_claims(*claims))
    show_progress(plant, found)
    return found


def require_verified(plant: str, bounds: fd.Bounds) -> None:
    if not (report := fd.verify(bounds)):
        raise SystemExit(f"{plant}: a claim was not verified.\n{report}")


def show_progress(plant: str, found: Sequence[Measured]) -> None:
    print(f"{plant}:", ", ".join(f"{m} in {m.seconds:.1f} s" for m in found), file=sys.stderr)
