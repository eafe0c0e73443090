"""Two rigorous arithmetics behind one interface, and the order in which a claim meets them."""

from .ball import Arithmetic, Ball
from .fast import Fast, machine_conforms
from .flint import with_bits

__all__ = ["ARITHMETICS", "Arithmetic", "Ball", "ladder"]

ARITHMETICS = ("fast", "flint")
_BITS, _MORE_BITS = 128, 2304  # the second spans the whole range of a double
_SMALL = 16  # states; only up to here is the greater precision cheap


def ladder(name: str, states: int, extra_bits: int = 0) -> list[Arithmetic]:
    """The arithmetics to try in turn. Each is rigorous, so the first proof ends the climb."""
    rungs: list[Arithmetic] = [Fast] if name == "fast" and machine_conforms() else []
    rungs.append(with_bits(_BITS + extra_bits))
    if states <= _SMALL:
        rungs.append(with_bits(_MORE_BITS + extra_bits))
    return rungs
