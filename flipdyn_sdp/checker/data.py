"""Claims about the data: the costs have the right signs, and each recursion starts from them."""

from collections.abc import Iterator

import numpy as np

from .._types import Array
from ..certificate.records import Certificate
from .effort import definiteness_work
from .judge import Judge
from .lifting import terminal_cost

# A singular G is semidefinite only up to rounding, so no conclusion may rest on this test. It may
# miss by this share of n times its largest entry, which is twice what `Game` allows.
_NEGATIVITY, _UNDERFLOW = 2e-12, 1e-300


def data_failures(result: Certificate, judge: Judge) -> Iterator[str]:
    game, L = result.game, result.game.horizon
    for name in "MN":
        if not _all_positive(judge, name, getattr(game, name), 0.0):
            yield f"{name} is not positive definite"
    given = (
        vars(game)
        | (vars(game.plant) if game.plant else {})
        | (vars(game.loop) if game.loop else {})
    )
    for name in (
        "G0",
        "G0_final",
        "G1",
        "G1_final",
        "a",
        "d",
        "noise",
        "noise_intensity",
        "sensor_noise",
    ):
        if (G := given.get(name)) is not None and G.ndim > 1:
            slack = _NEGATIVITY * G.shape[-1] * np.abs(G).max(axis=(-2, -1)) + _UNDERFLOW
            if not _all_positive(judge, name, G, slack):
                yield f"{name} is not positive semidefinite"
    for name, stack in result.stacks.items():
        for alpha in () if name != "P" and result.bound(name).graph else (0, 1):
            last, cost = stack[alpha, L], terminal_cost(result, alpha)
            if name == "upper" and result.steady:  # only old files have steady lines
                if np.isfinite(last).all() and not _is_above(judge, last, cost):
                    yield f"stage {L}: upper[{alpha}] is not above the terminal cost G{alpha}"
            elif not np.array_equal(last, cost):
                yield f"stage {L}: {name}[{alpha}] is not the terminal cost G{alpha}"


def grows_with_horizon(result: Certificate, judge: Judge) -> bool:
    """Whether a steady game's value is proved never to fall as the horizon grows.

    If G0 ⪰ 0 and G1 ⪰ 0 are the terminal costs too, one stage is worth at least no stage, since the
    adversary may stay idle and d ⪰ 0. Each step keeps that order.
    """
    if not (result.steady and result.claims) or result.game.is_affine:
        return False
    costs = result.game.G0, result.game.G1, np.atleast_2d(result.game.d)
    return ends_in_running_costs(result) and all(_is_semidefinite(judge, "G", G) for G in costs)


def ends_in_running_costs(result: Certificate) -> bool:
    costs = result.game.G0, result.game.G1
    return all(np.array_equal(terminal_cost(result, alpha), G) for alpha, G in enumerate(costs))


def _is_semidefinite(judge: Judge, name: str, matrix: Array) -> bool:
    """With no slack: it is definite but for rows of zeros."""
    used = matrix.any(axis=0)
    return not used.any() or _all_positive(judge, name, matrix[np.ix_(used, used)], 0.0)


def _all_positive(judge: Judge, name: str, stack: Array, slack: float | Array) -> bool:
    stack = stack.reshape(-1, *stack.shape[-2:])
    slacks = np.broadcast_to(slack, len(stack))
    return not len(
        judge.unproved(
            f"the sign of {name}",
            lambda exact, k: exact(stack[k]).shift(slacks[k]).is_positive(strictly=True),
            np.arange(len(stack)),
            definiteness_work(stack.shape[-1]),
        )
    )


def _is_above(judge: Judge, bound: Array, cost: Array) -> bool:
    return judge.holds(
        "the terminal cost",
        lambda exact: bool((exact(bound) - cost).is_positive()),
        definiteness_work(len(cost)),
    )
