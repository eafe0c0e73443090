"""Two rigorous arithmetics behind one interface, and the order in which a claim meets them."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from ...errors import NumericalError
from .ball import Arithmetic, Ball
from .fast import Fast, machine_conforms

if TYPE_CHECKING:
    from .flint import Flint

__all__ = ["ARITHMETICS", "Arithmetic", "Ball", "Fast", "flints", "ladder"]

ARITHMETICS = ("fast", "flint")
_BITS, _MORE_BITS = 128, 2304  # the second spans the whole range of a double
_SMALL = 16  # states; only up to here is the greater precision cheap


def require_conforming_machine() -> None:
    """Flint needs it too: the file's numbers are read, compared and handed over as doubles."""
    if not machine_conforms():
        raise NumericalError(
            "nothing can be proved in this process: it does not round to nearest, or it flushes "
            "subnormal numbers to zero. Importing a library built with -ffast-math can cause that. "
            "Save the result, and run `flipdyn verify` on it in a fresh process."
        )


def flints(states: int, extra_bits: int = 0) -> "list[type[Flint]]":
    from .flint import with_bits  # here, because most checks never need it

    precisions = (_BITS, _MORE_BITS) if states <= _SMALL else (_BITS,)
    return [with_bits(bits + extra_bits) for bits in precisions]


def ladder(name: str, states: int) -> Iterator[Arithmetic]:
    """The arithmetics to try in turn. Each is rigorous, so the first proof ends the climb."""
    if name == "fast":
        yield Fast
    yield from flints(states)
