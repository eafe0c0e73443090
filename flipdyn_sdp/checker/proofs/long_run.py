"""The cost per stage, from a cycle that gains c for each stage.

Summed over L stages, the nodes' inequalities put the expected cost on their side of

    U(z₀) + c·L − E[U(z_L)],

where U is a node of the cycle. Above, every U must be bounded below, and the cost per stage is then
at most c. Below, it is at least c unless E[U(z_L)] grows with L, and so does E|x|².

That alone would pass any c, on huge forms and an attack that only blows the state up. So no lower
form may grow faster with the state than an upper bound on the same Vα, where there is one.
"""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from functools import partial
from itertools import product

import numpy as np

from ..._types import Array
from ...certificate.graphs import GraphRecord
from ...certificate.records import Certificate, ClaimRecord
from ..arithmetic import Arithmetic
from ..data import ends_in_running_costs
from ..effort import definiteness_work
from ..judge import Judge
from ..lifting import rescaled
from ..stages import SIDES
from .graphs import GraphProof


def long_run_failure(result: Certificate, judge: Judge, claim: ClaimRecord) -> str | None:
    assert claim.baseline is not None
    alone = replace(result, game=replace(result.game, rule=None))
    if failure := next(_failures(alone, judge, claim.baseline, has_adversary=False), None):
        return f"for the baseline, {failure}"
    failure = next(_failures(result, judge, claim, has_adversary=True), None)
    return failure or next(_growth_failures(result, judge, claim), None)


def _failures(
    result: Certificate, judge: Judge, claim: ClaimRecord, has_adversary: bool
) -> Iterator[str]:
    for side in SIDES:
        if (graph := claim.graph(side)) is None:
            if getattr(claim, side) < np.inf:
                yield f"its {side} end has no graph"
            elif side == "lower" and not (has_adversary and _is_ruin(result, claim.alpha)):
                yield "the harm is not shown to be unbounded"
        elif failure := GraphProof(result, judge, side, graph, 0, has_adversary).failure():
            yield f"its {side} graph fails: {failure}"
        elif graph.nodes[claim.alpha].is_infinite[0]:
            yield f"the root of its {side} graph is infinite"
        else:
            yield from rate_failures(result, judge, side, graph, getattr(claim, side))


def _growth_failures(result: Certificate, judge: Judge, claim: ClaimRecord) -> Iterator[str]:
    """Each lower node is set against the first finite upper one of its α and phase."""
    lower, moving = claim.lower_graph, result.game.n + result.game.memory
    for upper, alpha in product((result.upper.graph, claim.upper_graph), (0, 1)):
        if lower is None or upper is None:
            continue
        nodes, above = lower.nodes[alpha], upper.nodes[alpha]
        finite, first = np.flatnonzero(~above.is_infinite)[::-1], np.full(upper.stages, -1)
        first[above.depths[finite]] = finite
        rows = np.flatnonzero(first[nodes.depths] >= 0)
        powers = (upper.scale - lower.scale)[:moving]
        forms = rescaled(nodes.matrices[rows, :moving, :moving], powers, powers)
        test = partial(
            _is_below, forms, above.matrices[first[nodes.depths[rows]], :moving, :moving]
        )
        if len(
            judge.unproved("the lower cycle", test, np.arange(len(rows)), definiteness_work(moving))
        ):
            yield f"its lower cycle grows faster with the state than the upper bound on V{alpha}"


def _is_below(forms: Array, ceilings: Array, exact: Arithmetic, rows: Array) -> Array:
    return (exact(ceilings[rows]) - forms[rows]).is_positive()


def _is_ruin(result: Certificate, alpha: int) -> bool:
    """Whether the running costs of the game's own horizon already have no bound."""
    return result.lower.matrices[alpha, 0, 0, 0] == np.inf and ends_in_running_costs(result)


def rate_failures(
    result: Certificate, judge: Judge, side: str, graph: GraphRecord, rate: float
) -> Iterator[str]:
    """Why a cycle that is proved does not bound the cost per stage by `rate`."""
    if rate == np.inf and side == "upper":  # which says nothing
        return
    if rate == np.inf or SIDES[side] * (Fraction(rate) * graph.stages - Fraction(graph.gain)) < 0:
        yield f"its cycle's gain does not give the {side} end of the cost per stage"
    moving = result.game.n + result.game.memory
    forms = np.concatenate([nodes.matrices[~nodes.is_infinite, :moving] for nodes in graph.nodes])

    def is_bounded_below(exact: Arithmetic, rows: Array) -> Array:
        """Definite, but for states on which the form does not depend at all."""
        unused = np.logical_not(forms[rows].any(axis=2))
        return exact(forms[rows, :, :moving] + unused[:, None] * np.eye(moving)).is_positive(
            strictly=True
        )

    rows = np.arange(len(forms) * (side == "upper"))
    if len(judge.unproved("the cycle's forms", is_bounded_below, rows, definiteness_work(moving))):
        yield "a matrix is not positive semidefinite, so the rate does not follow"
