"""Put every claim of a certificate to the test."""

from collections import defaultdict
from collections.abc import Iterator
from copy import copy
from dataclasses import replace
from functools import partial

import numpy as np

from .._parallel import pays_to_share, side_by_side
from .._types import Array, Progress
from ..certificate.records import SIDES, Certificate, ClaimRecord, GameRecord
from . import effort
from .arithmetic import Arithmetic, ladder, require_conforming_machine
from .bounds import bound_claims, line_claims
from .data import data_failures, grows_with_horizon
from .extremes import extreme_failure
from .floors import floor_claims
from .gains import gain_claims, has_own_gains
from .judge import Judge
from .labels import label_claims, misplaced_labels
from .memory import Memory, Passed
from .preconditions import broken_precondition
from .proofs.chains import chain_failure
from .proofs.graphs import GraphProof
from .proofs.long_run import long_run_failure
from .report import Caveats, Findings, success
from .sampling import SamplingCheck, SamplingVerdict, check_noise, check_sampling
from .stages import Claims, Stages, Test, Tolerant
from .trees import Forest
from .values import value_holds

_BATCH_FLOATS = 2**15  # in one matrix of each stage of a batch, which then stays in the cache
_BATCH_STAGES = 256
_FEW_VECTORS = 256  # in a floor's proof. A batch pads its proofs to one length.
_TESTS_A_STAGE = 4  # about as many as take the time of a stage, since they share its matrices


def check(
    result: Certificate,
    arithmetic: str = "fast",
    progress: Progress | None = None,
    proof_progress: Progress | None = None,
    memory: Memory | None = None,
) -> Findings:
    """`results.verify` describes the arguments."""
    require_conforming_machine()
    if fault := broken_precondition(result):
        return Findings((fault,))
    effort.require_affordable(result)
    _keep_heap_warm()
    judge = Judge(arithmetic == "fast", result.game.n, proof_progress or (lambda: None))
    with np.errstate(all="ignore"):
        failures: list[str] = []
        if not (passed := memory and memory.recall(result, arithmetic)):
            failures, passed = _check_bounds(result, judge, arithmetic, progress)
        failures = failures or list(_claim_failures(result, judge, passed.claims))
        if failures:
            return Findings(tuple(failures))
        if memory:
            memory.keep(result, arithmetic, passed)
        return success(result, passed.caveats, passed.sampling, grows_with_horizon(result, judge))


def _check_bounds(
    result: Certificate, judge: Judge, arithmetic: str, progress: Progress | None
) -> tuple[list[str], Passed]:
    """Everything but the claims about one number."""
    failures, sampling = list(data_failures(result, judge)), _sampling(result.game, arithmetic)
    for part in sampling.parts if sampling else ():
        failures += [part.sentence] * (part.verdict == SamplingVerdict.DISPROVED)
    found, caveats = _check_stages(result, judge, bool(failures), progress or (lambda: None))
    if not (failures := failures + found):
        chains = [partial(chain_failure, result, judge, side) for side in SIDES]
        failures = list(filter(None, side_by_side(chains, result.game.size)))
    return failures, Passed(caveats, sampling, claims=0)


def _check_stages(
    result: Certificate, judge: Judge, has_failed: bool, tick: Progress
) -> tuple[list[str], Caveats]:
    """The failures, from the last stage to the first."""
    game, solution, caveats = result.game, result.solution, Caveats(set(), set())
    misplaced = misplaced_labels(game, solution) if solution else {}
    failures = [(k, sentence) for sentence, stages in misplaced.items() for k in stages.tolist()]
    if not failures:
        kinds, parts = _kinds(result), 1 + pays_to_share(game.size)
        passes = [
            _StagePass(result, judge if parts == 1 else copy(judge), caveats, has_failed)
            for _ in range(parts)
        ]
        jobs = [
            partial(p.run, [kind[i::parts] for kind in kinds], tick) for i, p in enumerate(passes)
        ]
        failures = [failure for part in side_by_side(jobs, game.size) for failure in part]
    return [f"stage {k}: {text}" for k, text in sorted(failures, key=lambda f: -f[0])], caveats


def _sampling(game: GameRecord, arithmetic: str) -> SamplingCheck | None:
    if (plant := game.plant) is None:
        return None
    stated = plant.A, plant.B, plant.H, plant.mass, plant.dt
    found = check_sampling(*stated, game.E, game.B, game.H, ladder(arithmetic, game.n))
    if plant.noise_intensity is None:
        return found
    return replace(found, noise=check_noise(plant, game.noise, ladder(arithmetic, game.n)))


def _keep_heap_warm() -> None:
    """Free one large block, which is never touched.

    glibc then keeps up to twice as much freed memory. Otherwise it returns each stage's temporaries
    to the system, and faulting them in again is a third of the time at 200 states.
    """
    np.empty(31 * 2**20, dtype=np.uint8)


class _StagePass:
    """The claims about single stages, tested a batch of like stages at a time."""

    def __init__(
        self, result: Certificate, judge: Judge, caveats: Caveats, has_failed: bool
    ) -> None:
        self.result, self.judge, self.caveats = result, judge, caveats
        self.has_failed = has_failed
        self.failures: list[tuple[int, str]] = []
        self._latest: dict[Arithmetic, Stages] = {}

    def run(self, kinds: list[Array], tick: Progress) -> list[tuple[int, str]]:
        game = self.result.game
        size = min(_BATCH_FLOATS // max(game.n, game.m, game.p) ** 2 + 1, _BATCH_STAGES)
        for kind in filter(len, kinds):
            self._test(line_claims(self.result, kind[0]), kind, effort.Work(entries=30))
            for batch in np.split(kind, range(size, len(kind), size)):
                self._test_batch(batch)
                for _ in batch:
                    tick()
        return self.failures

    def _test_batch(self, batch: Array) -> None:
        game, solution, k = self.result.game, self.result.solution, int(batch[0])
        work = effort.stage_work(game) * (1 / _TESTS_A_STAGE)
        self._test(bound_claims(self.result, k), batch, work)
        if solution is None:
            return
        self._test(label_claims(game, solution.regime[k], k), batch, work)
        self._test(gain_claims(game, solution.regime[k]), batch, work)
        if game.n == 1:
            borrowing = self.judge.doubtful(partial(self._apply, has_own_gains), batch, work)
            self.caveats.borrowing.update(borrowing.tolist())
        if k in solution.floor_proofs:
            for j in batch.tolist():
                work += effort.floor_work(game, solution.floor_proofs[j]) * (1 / len(batch))
        self._test(floor_claims(solution, k), batch, work)

    def _test(self, claims: Claims, batch: Array, work: effort.Work) -> None:
        for sentence, test in claims:
            left = batch
            if isinstance(test, Tolerant):
                sharp, test = partial(test.holds, True), partial(test.holds, False)
                left = self.judge.doubtful(partial(self._apply, sharp), batch, work)
                self.caveats.imprecise.update(left.tolist())
            if self.has_failed or self.failures:  # flint could only lengthen the list
                failed, _ = self.judge.sift(partial(self._apply, test), left)
            else:
                subject = f'the test "{sentence.removesuffix(" fails")}" near stage {batch[0]}'
                failed = self.judge.unproved(subject, partial(self._apply, test), left, work)
            self.failures += [(k, sentence) for k in failed.tolist()]

    def _apply(self, test: Test, exact: Arithmetic, k: Array) -> Array:
        """Successive tests of the same stages share their matrices."""
        if exact not in self._latest or not np.array_equal(self._latest[exact].k, k):
            self._latest[exact] = Stages(self.result, k, exact)
        return test(self._latest[exact])


def _kinds(result: Certificate) -> list[Array]:
    """Groups of stages about which the claims read the same."""
    kinds, (a, d) = defaultdict(list), result.game.multiples(slice(None))
    order, free = np.sign(a - d), np.minimum(a, d) == 0
    for k in reversed(range(result.game.horizon)):
        kind = [result.bound(side).is_infinite(j) for side in SIDES for j in (k, k + 1)]
        if solution := result.solution:
            proof = solution.floor_proofs.get(k)
            length = proof and (len(proof.vectors) // _FEW_VECTORS).bit_length()
            kind += [solution.regime[k], length, order[k], free[k]]
        kinds[tuple(kind)].append(k)
    return [np.array(stages) for stages in kinds.values()]


def _claim_failures(result: Certificate, judge: Judge, first: int) -> Iterator[str]:
    """The claims about one number. They rest on the bounds, which are proved by now."""
    forest = Forest(result, judge)
    for number, claim in enumerate(result.claims[first:], first):
        subject = f"claim {number} ({claim.kind})"
        if failure := _claim_failure(forest, subject, claim):
            yield f"{subject}: {failure}"


def _claim_failure(forest: Forest, subject: str, claim: ClaimRecord) -> str | None:
    if claim.kind == "long_run":
        return long_run_failure(forest.result, forest.judge, claim)
    graphs = {side: graph for side in SIDES if (graph := claim.graph(side))}
    proofs = [GraphProof(forest.result, forest.judge, *each, claim.k) for each in graphs.items()]
    found = side_by_side([proof.failure for proof in proofs], forest.result.game.size)
    for side, failure in zip(graphs, found, strict=True):
        if failure:
            return f"its {side} graph fails: {failure}"
    if claim.is_extreme:
        return extreme_failure(forest, subject, claim)
    proof = "graph" if claim.lower_graph or claim.upper_graph else "tree"
    return (
        None if value_holds(forest, subject, claim) else f"its {proof} does not prove its interval"
    )
