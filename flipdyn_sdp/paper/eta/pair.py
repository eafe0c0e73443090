"""The outcome of one stage's search, as users see it."""

from collections.abc import Iterator
from dataclasses import dataclass

from ..._display import displayed
from ...errors import NumericalError, SolverError, numerics, warn
from . import tolerances as tol
from .methods import Method
from .pencil import Pencil
from .search import search


@displayed
@dataclass(frozen=True)
class EtaPair:
    """Lemma 1's pair: the paper's η̲ (in the defender's gain) and η̄ (in the adversary's).

    `adversary` ≤ `defender`. No feasible pair is narrower than `width_floor`. Here that is computed
    in floating point; `verify` proves the floors of a solution.
    """

    defender: float
    adversary: float
    width_floor: float

    @property
    def width(self) -> float:
        return self.defender - self.adversary

    def __iter__(self) -> Iterator[float]:
        return iter((self.defender, self.adversary))

    def __len__(self) -> int:
        return 2

    def __getitem__(self, index: int) -> float:
        """With `__len__`, this makes NumPy take a pair, or a list of them, as numbers."""
        return (self.defender, self.adversary)[index]


def tightest_pair(
    pencil: Pencil, method: Method, guess: tuple[float, float] | None
) -> EtaPair | None:
    stage = pencil.stage
    try:
        with numerics(stage.k):
            result = search(pencil, method, guess)
    except SolverError as error:
        raise method.failure(stage.k, error) from None
    if result.undecided:
        raise NumericalError(
            f"stage {stage.k}: the search cannot tell whether a pair exists. The stage is on the "
            "edge of feasibility, or P0 and P1 are too large beside a and d for double precision.",
            stage.k,
        )
    if result.found is None:
        return None
    if result.found.width - result.floor > tol.LOOSE_FLOOR:
        warn(loose_floor_message(stage.k, result.found.width, result.floor))
    return EtaPair(result.found.u, result.found.o, result.floor)


def loose_floor_message(k: int, width: float, floor: float) -> str:
    return (
        f"stage {k}: the search found a valid pair of width {width:.9g}, but has not ruled out "
        f"one as narrow as {floor:.9g}."
    )
