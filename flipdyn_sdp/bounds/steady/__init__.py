"""One upper bound and one gain for every horizon.

If U is above the terminal costs, and one upper step from U stays below U, then by induction U
bounds the value at any horizon. With fees or noise the step may add a constant, the rate, since
adding one constant to both values leaves Δ alone.
"""

import numpy as np

from ..._types import Array, Progress
from ...errors import InvalidGameError, numerics
from ..recursion import Rules
from ..sides import Side
from .envelopes import EnvelopeSearch
from .lines import LineSearch


def steady_upper(
    rules: Rules, aim: Array, rounds: int, progress: Progress | None
) -> tuple[Side, float]:
    """A recursion over the game's horizon, every stage of which is the same; and the rate."""
    with numerics(0):
        search = (LineSearch if rules.game.is_plain else EnvelopeSearch)(rules, progress)
        return search.run(aim, rounds)


def require_constant(rules: Rules) -> None:
    data = {name: value for name, value in rules.game.keywords().items() if name != "x0"}
    # A number or a matrix varies in time if it has one more axis.
    varying = [name for name, value in data.items() if np.ndim(value) % 2]
    if rules.K is not None and (rules.K[0] != rules.K).any():
        varying.append("K")
    if varying:
        raise InvalidGameError(
            f"a steady bound needs data that do not vary in time, but {', '.join(varying)} varies. "
            "Give one value for all stages, or use the finite horizon."
        )
