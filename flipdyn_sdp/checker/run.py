"""`verify`: put every claim of a result to the test."""

import os
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from .._types import Array, Progress
from ..certificate.document import read_document, typed
from ..certificate.parts import Malformed
from ..errors import InvalidInputError
from .arithmetic import ARITHMETICS, Arithmetic, ladder
from .bounds import bound_claims, is_unbounded, line_claims
from .data import check_data
from .extremes import extreme_failure
from .floors import floor_claims
from .gains import gain_claims, has_own_gains
from .labels import label_claims
from .report import Caveats, Report, success
from .stages import SIDES, Claims, Result, Stages, unproved
from .tolerance import is_sharp
from .trees import Paths
from .values import value_holds

_BATCH_FLOATS = 2**15  # in one matrix of each stage of a batch, which then stays in the cache
_BITS_A_LEVEL = 6  # that flint's radii may lose at each level of a tree


def verify(result: Any, *, arithmetic: str = "fast", progress: Progress | None = None) -> Report:
    """Prove the claims of a result, taking each stored float as exact and trusting no solver.

    Args:
        result: the path of a saved result, or a `Bounds`. A solution or a policy is certified
            first.
        arithmetic: "fast" works in NumPy with rigorous error bounds, and sends only what that
            cannot decide to python-flint. "flint" proves everything there, and trusts no BLAS.
        progress: called once for each stage.

    Returns:
        A `Report`. `ok` says whether every claim was proved, and printing it says what they were.

    Raises:
        ResultFileError: the file is cut off, foreign or newer, or it has a number that a double
            cannot hold. Any other fault in it is a failure in the report.

    >>> import flipdyn_sdp as fd
    >>> bounds = fd.certify(fd.solve(fd.example("paper-scalar")))
    >>> fd.verify(bounds.with_claims(bounds.at([1]))).ok
    True
    """
    if arithmetic not in ARITHMETICS:
        raise InvalidInputError(f"unknown arithmetic {arithmetic!r:.40}. Choose fast or flint.")
    if isinstance(result, str | os.PathLike):
        document = read_document(result)
    else:
        from ..results.files import to_document

        document = to_document(result)
    try:
        parts = typed(document)
    except Malformed as error:
        return Report((str(error),))
    _keep_heap_warm()
    rungs = ladder(arithmetic, parts["K"].shape[-1])
    with np.errstate(all="ignore"):
        failures, caveats = list(check_data(parts, rungs)), Caveats([], [])
        failures += _check_stages(parts, rungs, caveats, progress or (lambda: None))
        failures = failures or list(_check_claims(parts, arithmetic))
        return Report(tuple(failures)) if failures else success(parts, caveats)


def _keep_heap_warm() -> None:
    """Free one large block, which is never touched.

    glibc then keeps up to twice as much freed memory. Otherwise it returns each stage's temporaries
    to the system, and faulting them in again is a third of the time at 200 states.
    """
    np.empty(31 * 2**20, dtype=np.uint8)


def _check_stages(
    result: Result, rungs: Sequence[Arithmetic], caveats: Caveats, tick: Progress
) -> list[str]:
    """The failures, from the last stage to the first. It adds to `caveats`."""
    failures: list[tuple[int, str]] = []

    def check(stages: Stages, claims: Claims) -> None:
        for sentence, test in claims:
            failures.extend((k, sentence) for k in unproved(test, stages, rungs[1:]).tolist())

    size = min(_BATCH_FLOATS // max(*result["K"].shape[1:], result["W"].shape[1]) ** 2 + 1, 256)
    for kind in _kinds(result):
        check(Stages(result, kind, rungs[0]), line_claims(result, kind[0]))
        for batch in np.split(kind, range(size, len(kind), size)):
            stages = Stages(result, batch, rungs[0])
            check(stages, _matrix_claims(result, int(batch[0])))
            if "P" in result:
                caveats.imprecise.extend(unproved(is_sharp, stages, ()).tolist())
            if "P" in result and result["P"].shape[-1] == 1:
                caveats.borrowing.extend(unproved(has_own_gains, stages, rungs[1:]).tolist())
            for _ in batch:
                tick()
    return [f"stage {k}: {text}" for k, text in sorted(failures, key=lambda failure: -failure[0])]


def _matrix_claims(result: Result, k: int) -> Claims:
    yield from bound_claims(result, k)
    if "P" in result:
        yield from label_claims(result, k)
        yield from gain_claims(result, k)
        yield from floor_claims(result, k)


def _kinds(result: Result) -> list[Array]:
    """Groups of stages about which the claims read the same."""
    L, kinds = result["game"]["horizon"], defaultdict(list)
    order = np.broadcast_to(np.sign(result["game"]["a"] - result["game"]["d"]), L)
    free = np.broadcast_to(np.minimum(result["game"]["a"], result["game"]["d"]) == 0, L)
    for k in reversed(range(L)):
        kind = [is_unbounded(result, side, j) for side in SIDES for j in (k, k + 1)]
        if "P" in result:
            kind += [result["regime"][k], k in result["floor_proofs"], order[k], free[k]]
        kinds[tuple(kind)].append(k)
    return [np.array(stages) for stages in kinds.values()]


def _check_claims(result: Result, arithmetic: str) -> Iterator[str]:
    """The claims about one number. They rest on the bounds, which are proved by now."""
    trees = (part.get("tree", ()) for c in result["claims"] for part in (c, *c.get("steps", ())))
    extra_bits = _BITS_A_LEVEL * max(map(len, trees), default=0)
    rungs = ladder(arithmetic, result["K"].shape[-1], extra_bits)
    paths = [Paths(result, exact) for exact in rungs]
    for number, claim in enumerate(result["claims"]):
        if claim["kind"] != "value":
            if failure := extreme_failure(paths, claim):
                yield f"claim {number} ({claim['kind']}): {failure}"
        elif not any(value_holds(rung, claim) for rung in paths):
            yield f"claim {number} (value): its tree does not prove its interval"
