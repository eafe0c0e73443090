"""The tightest η interval of Lemma 1: local searches, closed by the global argument."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...errors import SolverError
from ...game.algebra import UNDERFLOW
from . import tolerances as tol
from .cover import Cover
from .descent import FeasiblePair, descend
from .methods import Method
from .pencil import Pencil, Probe
from .proof import FloorProof, Journal
from .quotients import Quotients
from .subspace import descend_in_subspace

_ANY_WIDTH = 1.0


@dataclass(frozen=True, eq=False, repr=False)
class SearchOutcome:
    """The best pair, and the width below which none exists: infinite if none exists at all.

    With no pair and a finite floor, the stage is undecided.
    """

    found: FeasiblePair | None
    floor: float
    write_proof: Callable[[], FloorProof] | None = None

    @property
    def undecided(self) -> bool:
        return self.found is None and self.floor < np.inf


def search(
    pencil: Pencil, method: Method, start: tuple[float, float] | None = None
) -> SearchOutcome:
    """The narrowest pair of one stage. `start` is a guess, such as the next stage's pair."""
    if pencil.s == 0:
        return _free_takeover(pencil)
    if method.local and start and _is_in_range(pencil, start):
        if found := _descend(pencil, pencil.probe(*start), method):
            return SearchOutcome(found, 0.0)
        start = None
    quotients = Quotients(pencil)
    cover = Cover(quotients, _ANY_WIDTH)
    best, failures = _first_pair(cover, method, start), 0
    if best is not None:
        if method.local:
            return SearchOutcome(best, 0.0)
        cover = Cover(quotients, _target(pencil, best))

    while cover.target > 0 and failures < tol.FAILED_RESTARTS:
        if (witness := cover.find_narrower_pair()) is None:
            break
        found = descend(pencil, witness, method, tol.WIDEST_RADIUS / 2**failures)
        if found is not None and found.width < cover.target:
            quotients.learn(found.probe)
            best, cover = found, Cover(quotients, _target(pencil, found))
        else:
            failures += 1
            cover.split()

    if best is None and failures:
        raise SolverError(f"a pair exists, but {method.name} reached none that checks")
    return _conclude(best, cover)


def rule_out(pencil: Pencil) -> SearchOutcome:
    """The global argument alone, for a stage that is not mixed whatever it shows."""
    if pencil.s == 0:
        result = _free_takeover(pencil)
        return SearchOutcome(None, 0.0) if result.found else result
    cover = Cover(Quotients(pencil), _ANY_WIDTH)
    cover.quotients.learn(pencil.probe(0.0, 0.0))
    cover.find_narrower_pair()
    return _conclude(None, cover)


def _first_pair(
    cover: Cover, method: Method, start: tuple[float, float] | None
) -> FeasiblePair | None:
    """Descend from the guess, or else from where the corner rules point, if they leave any hope."""
    pencil, quotients = cover.pencil, cover.quotients
    if start is None or not _is_in_range(pencil, start):
        quotients.learn(pencil.probe(0.0, 0.0))
        cover.shrink()
        if not cover.may_hold_clear_pair().any():
            return None
        start = cover.tip()
    probe = pencil.probe(*start)
    found = _descend(pencil, probe, method)
    quotients.learn(probe if found is None else found.probe)
    return found


def _is_in_range(pencil: Pencil, pair: tuple[float, float]) -> bool:
    return 0 < pair[1] <= pair[0] <= pencil.limit


def _descend(pencil: Pencil, probe: Probe, method: Method) -> FeasiblePair | None:
    if len(probe.values) >= tol.LARGE:
        return descend_in_subspace(pencil, probe, method)
    return descend(pencil, probe, method, tol.WIDEST_RADIUS)


def _target(pencil: Pencil, best: FeasiblePair) -> float:
    """The width below which the boxes must hold no pair."""
    # The pair keeps clear of rounding, so the floor cannot come closer than that.
    clearance = 2 * best.allowance * best.u**2 / pencil.s
    return best.width - max(tol.WIDTH_TOLERANCE, clearance)


def _conclude(best: FeasiblePair | None, cover: Cover) -> SearchOutcome:
    floor = cover.floor
    if best is not None:
        floor = max(min(cover.target, floor) - tol.ETA_ROUNDING, 0.0)
    if floor == 0 or (best is None and floor < np.inf):  # nothing to prove, or undecided
        return SearchOutcome(best, floor)
    k, vectors = cover.pencil.stage.k, cover.pencil.form.states(cover.quotients.vectors)
    return SearchOutcome(best, floor, lambda: cover.journal.proof(k, cover.target, vectors))


def _free_takeover(pencil: Pencil) -> SearchOutcome:
    """With a·d = 0, η = 0, and all that is left of Lemma 1 is Remark 6: Δ ≻ max(a, d)·I."""
    stage, closed, probe = pencil.stage, pencil.close_loop(0.0, 0.0), pencil.probe(0.0, 0.0)
    if closed.low - pencil.rounding(closed) - UNDERFLOW > max(stage.a, stage.d):
        return SearchOutcome(FeasiblePair(0.0, 0.0, closed, probe, 0.0), 0.0)
    quotients = Quotients(pencil)
    quotients.learn(probe)
    above = quotients.at(np.zeros((1, 2)))[0]
    if not above.min() <= max(stage.a, stage.d):  # a tie, which counts as no pair but has no proof
        return SearchOutcome(None, np.inf)
    journal = Journal((1.0, 1.0))
    journal.note("remove", np.array([True]), 1, above.argmin(axis=1))
    vectors = pencil.form.states(quotients.vectors)
    return SearchOutcome(None, np.inf, lambda: journal.proof(stage.k, 0.0, vectors))
