"""Put every claim of a result to the test."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from .._types import Array, Progress
from ..certificate.records import Certificate
from .arithmetic import Arithmetic, ladder
from .bounds import bound_claims, line_claims
from .data import check_data
from .extremes import extreme_failure
from .floors import floor_claims
from .gains import gain_claims, has_own_gains
from .labels import label_claims
from .preconditions import broken_precondition
from .report import Caveats, Report, success
from .stages import SIDES, Claims, Stages, unproved
from .tolerance import is_sharp
from .trees import Paths
from .values import value_holds

_BATCH_FLOATS = 2**15  # in one matrix of each stage of a batch, which then stays in the cache
_BITS_A_LEVEL = 6  # that flint's radii may lose at each level of a tree


def check(
    result: Certificate, arithmetic: str = "fast", progress: Progress | None = None
) -> Report:
    if fault := broken_precondition(result):
        return Report((fault,))
    _keep_heap_warm()
    rungs = ladder(arithmetic, result.game.n)
    with np.errstate(all="ignore"):
        failures, caveats = list(check_data(result, rungs)), Caveats([], [])
        failures += _check_stages(result, rungs, caveats, progress or (lambda: None))
        failures = failures or list(_check_claims(result, arithmetic))
        return Report(tuple(failures)) if failures else success(result, caveats)


def _keep_heap_warm() -> None:
    """Free one large block, which is never touched.

    glibc then keeps up to twice as much freed memory. Otherwise it returns each stage's temporaries
    to the system, and faulting them in again is a third of the time at 200 states.
    """
    np.empty(31 * 2**20, dtype=np.uint8)


def _check_stages(
    result: Certificate, rungs: Sequence[Arithmetic], caveats: Caveats, tick: Progress
) -> list[str]:
    """The failures, from the last stage to the first. It adds to `caveats`."""
    failures: list[tuple[int, str]] = []

    def check(stages: Stages, claims: Claims) -> None:
        for sentence, test in claims:
            failures.extend((k, sentence) for k in unproved(test, stages, rungs[1:]).tolist())

    size = min(_BATCH_FLOATS // max(result.game.n, result.game.m, result.game.p) ** 2 + 1, 256)
    for kind in _kinds(result):
        check(Stages(result, kind, rungs[0]), line_claims(result, kind[0]))
        for batch in np.split(kind, range(size, len(kind), size)):
            stages = Stages(result, batch, rungs[0])
            check(stages, _matrix_claims(result, int(batch[0])))
            if result.solution:
                caveats.imprecise.extend(unproved(is_sharp, stages, ()).tolist())
            if result.solution and result.game.n == 1:
                caveats.borrowing.extend(unproved(has_own_gains, stages, rungs[1:]).tolist())
            for _ in batch:
                tick()
    return [f"stage {k}: {text}" for k, text in sorted(failures, key=lambda failure: -failure[0])]


def _matrix_claims(result: Certificate, k: int) -> Claims:
    yield from bound_claims(result, k)
    if solution := result.solution:
        yield from label_claims(result.game, solution.regime[k], k)
        yield from gain_claims(result.game, solution.regime[k])
        yield from floor_claims(solution, k)


def _kinds(result: Certificate) -> list[Array]:
    """Groups of stages about which the claims read the same."""
    L, kinds = result.game.horizon, defaultdict(list)
    a, d = result.game.prices(slice(None))
    order, free = np.sign(a - d), np.minimum(a, d) == 0
    for k in reversed(range(L)):
        kind = [result.bound(side).is_infinite(j) for side in SIDES for j in (k, k + 1)]
        if solution := result.solution:
            kind += [solution.regime[k], k in solution.floor_proofs, order[k], free[k]]
        kinds[tuple(kind)].append(k)
    return [np.array(stages) for stages in kinds.values()]


def _check_claims(result: Certificate, arithmetic: str) -> Iterator[str]:
    """The claims about one number. They rest on the bounds, which are proved by now."""
    trees = (getattr(part, "tree", ()) for c in result.claims for part in (c, *c.steps))
    extra_bits = _BITS_A_LEVEL * max(map(len, trees), default=0)
    rungs = ladder(arithmetic, result.game.n, extra_bits)
    paths = [Paths(result, exact) for exact in rungs]
    for number, claim in enumerate(result.claims):
        if claim.kind != "value":
            if failure := extreme_failure(paths, claim):
                yield f"claim {number} ({claim.kind}): {failure}"
        elif not any(value_holds(rung, claim) for rung in paths):
            yield f"claim {number} (value): its tree does not prove its interval"
