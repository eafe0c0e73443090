"""Which statements a certificate that passed has proved."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..certificate.records import Certificate, NarrowRecord, SolutionRecord
from . import statements as said
from .floors import stages_without_proof
from .sampling import SamplingCheck, SamplingVerdict
from .statements import Doubt, Scope, Statement
from .tolerance import SHARE_OF_SIZE, share_of_terms


class Caveats(NamedTuple):
    """The stages of a solution of which less is proved than of the others."""

    borrowing: set[int]  # scalar stages whose gains may be another regime's
    imprecise: set[int]  # those that pass no sharp test; see `tolerance`


@dataclass(frozen=True)
class Findings:
    """If anything failed, nothing else is said."""

    failures: tuple[str, ...]
    statements: tuple[Statement, ...] = ()
    doubts: tuple[Doubt, ...] = ()
    unread: tuple[str, ...] = ()
    tolerance: tuple[float, float] | None = None  # the shares of an entry's terms and of its size

    @property
    def ok(self) -> bool:
        return not self.failures

    def __bool__(self) -> bool:
        return self.ok


def success(
    result: Certificate, caveats: Caveats, sampling: SamplingCheck | None, grows: bool
) -> Findings:
    """`grows`: whether a steady game's value is proved never to fall as the horizon grows."""
    game, scope = result.game, _scope(result)
    proved: list[Statement] = [*_enclosures(result, scope, grows), *_about_bounds(result, scope)]
    doubts = [Doubt("unending")] * (not grows and any(claim.horizon for claim in result.claims))
    if solution := result.solution:
        caveats = caveats._replace(borrowing=caveats.borrowing - caveats.imprecise)
        proved += _about_solution(result, scope, solution, caveats)
        unproved = caveats._asdict() | {"floors": stages_without_proof(solution)}
        doubts += [Doubt(about, _stages(stages)) for about, stages in unproved.items() if stages]
    for part in sampling.parts if sampling else ():
        if part.verdict == SamplingVerdict.AGREES:
            proved.append(said.Sampled(scope, part.sentence))
        else:
            doubts.append(Doubt("sampling", finding=part.sentence))
    if (plant := game.plant) and plant.dt:
        doubts += [Doubt("intensity")] * (game.noise is not None and plant.noise_intensity is None)
    elif game.sampling_time:
        doubts.append(Doubt("plant"))
    tolerance = (share_of_terms(game), SHARE_OF_SIZE) if solution else None
    return Findings((), tuple(proved), tuple(doubts), result.unread, tolerance)


def _scope(result: Certificate) -> Scope:
    game, rule, loop = result.game, result.game.rule, result.game.loop
    return Scope(
        result.charging,
        result.free,
        gains=None if result.free == "both" else "stored",
        steady=result.steady,
        affine=game.is_affine,
        noise=game.noise_law if game.is_noisy else None,
        takeover_rule=said.StatedRule.of(rule.kind, rule.numbers) if rule else None,
        feedback="output" if loop else "state",
        success=(game.d_success, game.a_success),
        restart=bool(loop and loop.restart),
        sensor_noise=bool(loop and loop.sensor_noise.any()),
    )


def _enclosures(result: Certificate, scope: Scope, grows: bool) -> Iterator[Statement]:
    for number, claim in enumerate(result.claims):
        if claim.baseline:
            yield said.LongRun.of(scope, number, claim)
            continue
        R, of_p_bar = None, False
        if claim.reference is not None and not np.array_equal(claim.R, np.eye(len(claim.x))):
            R, solution = tuple(map(tuple, claim.R.tolist())), result.solution
            of_p_bar = solution is not None and np.array_equal(R, solution.P[claim.alpha, 0])
        k = 0 if claim.horizon else claim.k  # a claim's own horizon counts from its state
        subject = claim.kind, claim.alpha, claim.lower, claim.upper, tuple(claim.x.tolist()), k
        horizons = said.horizons_of_ends(scope, result.game.horizon, claim.horizon, grows)
        has_tree = any(claim.tree[0]) or any(isinstance(s, NarrowRecord) for s in claim.steps)
        controller = said.controller_of(claim.upper, claim.upper_graph is not None, has_tree)
        yield said.Enclosure(scope, number, *subject, R, of_p_bar, *horizons, controller)


def _about_bounds(result: Certificate, scope: Scope) -> Iterator[Statement]:
    yield said.AllStates(scope, result.game.horizon)
    holders = tuple(np.flatnonzero(result.upper.matrices[:, 0, 0, 0] < np.inf).tolist())
    if result.rate is not None and result.rate < np.inf and holders:
        yield said.LongRun(scope, holders, result.rate)
    elif result.steady and not scope.affine and holders:
        yield said.EveryHorizon(scope)
    for alpha in (1, 0):
        if stages := _stages(np.flatnonzero(result.lower.matrices[alpha, :, 0, 0] == np.inf)):
            yield said.UnboundedHarm(scope, result.game.horizon, stages, alpha)


def _about_solution(
    result: Certificate, scope: Scope, solution: SolutionRecord, caveats: Caveats
) -> Iterator[Statement]:
    game = result.game
    label, free = np.array(solution.regime), np.minimum(*game.multiples(slice(None))) == 0
    mixed, split, every = label == "mixed", label == "split", np.ones(game.horizon, dtype=bool)
    sharp, own, covered = every.copy(), every.copy(), every.copy()
    sharp[list(caveats.imprecise)] = own[list(caveats.borrowing)] = False
    covered[stages_without_proof(solution)] = False
    scalar = game.n == 1
    exact = {
        "well_posed": every,
        "lemma_1": mixed & ~free & (not scalar),
        "zero_price": mixed & free & (not scalar),
        "floor": mixed & covered & (solution.width_floor > 0),
        "no_pair": ~mixed & covered,
    }
    tolerant = {
        "scalar_eta": mixed & scalar & sharp,
        "label": ~mixed & ~split & sharp,
        "split": split & sharp,
        "gains": sharp & own,
        "borrowed_gains": sharp & ~own,
        "scalar_step" if scalar else "step": sharp,
    }
    if not game.is_plain:
        yield said.ScaledPrices(scope)
    for fact, where in (exact | tolerant).items():
        if stages := _stages(np.flatnonzero(where)):
            yield said.StageFact(scope, game.horizon, stages, fact, fact in exact)


def _stages(stages: Iterable[int]) -> tuple[int, ...]:
    return tuple(sorted(map(int, stages)))
