"""The backward pass of Corollaries 1 to 3."""

import math
import time
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from .._text import stage_list
from .._types import Progress
from ..errors import SplitStageError, numerics, require_finite, warn
from ..game.game import Game
from .eta.methods import Method, method_named
from .eta.pair import loose_floor_message
from .eta.pencil import Pencil
from .eta.proof import FloorProof
from .eta.search import rule_out
from .own_eta import Rule, as_rule, chosen_step
from .prices import require_lemma
from .regimes import Regime, SolvedStage, matrix_step
from .scalar import scalar_step
from .solution import DIAGNOSTICS, OWN_ETA, Solution


def solve(
    game: Game,
    solver: str = "clarabel",
    strict: bool = False,
    *,
    eta: Any = None,
    solver_options: Mapping[str, Any] | None = None,
    progress: Progress | None = None,
) -> Solution:
    """The paper's approximate solution: at each stage the tightest η interval, the gains and P̄.

    It runs Corollary 3 backwards from the terminal costs, or Corollary 1 for a scalar plant.
    `certify` turns the result into bounds on the value. Prices may be a·S and d·S for one definite
    matrix S, which then takes the place of I.

    Args:
        solver: any installed CVXPY solver that takes SDPs, for Lemma 1's LMIs; or "eigen", which
            solves them from their structure. A scalar plant needs none.
        strict: raise in place of labelling a stage `split`, or of going on after a failed search.
        eta: your own pairs in place of the tightest: (L, 2), one pair for all stages, or a rule
            that takes a `StageProblem` and returns a pair. None or NaN marks a stage with no pair.
        solver_options: passed to the solver, under CVXPY's names.
        progress: called after each stage.

    Returns:
        A `Solution`. Where the search neither finds a pair nor rules one out, it warns, and lists
        the stage in `undecided`.

    Raises:
        InvalidGameError: the prices are other matrices, or there is a fee or noise. Use `saddle`.
        IllPosedError: N is too small at some stage (Remark 5).
        InfeasiblePairError: a pair of `eta` fails Lemma 1.
        NumericalError: P̄ overflows.
        SplitStageError, SolverError: only with `strict`.

    >>> import flipdyn_sdp as fd
    >>> fd.solve(fd.example(), solver="eigen")
    Solution(Game(n=2, m=1, p=1, horizon=20), 20 mixed)
    """
    require_lemma(game)
    method, L, n = method_named(solver, solver_options), game.horizon, game.n
    rule = None if eta is None else as_rule(game, eta)
    P, eta = np.empty((2, L + 1, n, n)), np.empty((L, 2))
    K, W = np.empty((L, game.m, n)), np.empty((L, game.p, n))
    diagnostics = np.empty((len(DIAGNOSTICS), L))
    regimes, proofs, stats, undecided = [], [], [], {}
    P[:, L] = game.terminal
    began = time.perf_counter()
    for pencil, step in backward(game, method, rule):
        k, loop = pencil.stage.k, step.closed.loop
        if strict:
            _require_regime(k, step, method)
        P[0, k], P[1, k], K[k], W[k], eta[k] = step.P0, step.P1, loop.K, loop.W, step.eta
        mixing = step.closed.low - max(pencil.stage.a, pencil.stage.d)
        margins = (control.margin for control in pencil.controls)
        diagnostics[:, k] = step.width_floor, *margins, mixing, step.regret
        regimes.append(step.regime)
        proofs += _floor_proof(pencil, step)
        if step.search and step.search.undecided:
            undecided[k] = step.failure
        stats.append(method.stats(time.perf_counter() - began))
        if progress:
            progress()
        began = time.perf_counter()
    solution = Solution(
        game,
        K,
        W,
        P,
        eta,
        tuple(regimes[::-1]),
        OWN_ETA if rule else method.name,
        **dict(zip(DIAGNOSTICS, diagnostics, strict=True)),
        floor_proofs=tuple(proofs[::-1]),
        undecided=tuple(sorted(undecided)),
        stats=tuple(stats[::-1]),
    )
    _warn_of_shortfalls(solution, next(filter(None, undecided.values()), None))
    return solution


def backward(
    game: Game,
    method: Method,
    rule: Rule | None = None,
    guesses: Mapping[int, tuple[float, float]] | None = None,
) -> Iterator[tuple[Pencil, SolvedStage]]:
    """Each solved stage, from the last to the first. `guesses` are a similar game's pairs."""
    (P0, P1), start = game.terminal, None
    for k in reversed(range(game.horizon)):
        method.log.clear()
        with numerics(k):
            pencil = Pencil(game.stage(k), P0, P1)
            if rule is None:
                step = scalar_step(pencil) if game.n == 1 else matrix_step(pencil, method, start)
        if rule is not None:  # the user's code keeps NumPy's own warnings and errors
            step = chosen_step(pencil, method, start, rule)
        P0, P1 = require_finite(step.P0, k), require_finite(step.P1, k)
        start = None if math.isnan(step.eta[0]) else step.eta
        if start and guesses and k in guesses and k - 1 in guesses and min(guesses[k]) > 0:
            u, o = (np.multiply(guesses[k - 1], start) / guesses[k]).tolist()  # drifting alike
            start = min(u, pencil.limit), min(o, u, pencil.limit)
        yield pencil, step


def _require_regime(k: int, step: SolvedStage, method: Method) -> None:
    if step.failure:
        raise method.failure(k, step.failure)
    if step.regime == Regime.SPLIT:
        doubt = step.search is not None and step.search.undecided
        raise SplitStageError(
            f"stage {k} is split: no single regime {'was found to hold' if doubt else 'holds'} for "
            "every state, so the paper's recursion does not apply. Solve without `strict`; "
            "certify's bounds still hold.",
            k,
        )


def _floor_proof(pencil: Pencil, step: SolvedStage) -> list[FloorProof]:
    result = step.search
    if result is None and step.regime != Regime.MIXED:  # a scalar stage is solved with no search
        with numerics(pencil.stage.k):
            result = rule_out(pencil)
    return [result.write_proof()] if result and result.write_proof else []


def _warn_of_shortfalls(solution: Solution, failure: Exception | None) -> None:
    if solution.undecided:
        cause = f"the search failed ({failure})" if failure else "rounding hides the answer"
        warn(
            f"stage(s) {stage_list(solution.undecided)} are undecided: the search cannot tell "
            f"whether a Lemma 1 pair exists, because {cause}. They are treated as not mixed; "
            "certify's bounds still hold.",
            stacklevel=3,
        )
    if loose := solution.loose_floors:
        k = max(loose, key=lambda k: solution.width[k] - solution.width_floor[k])
        others = f" The floor is loose at stage(s) {stage_list(loose)}." * (len(loose) > 1)
        warn(loose_floor_message(k, solution.width[k], solution.width_floor[k]) + others, 3)
