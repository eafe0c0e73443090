"""What the paper says in words of its figures, tested on ours."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

import flipdyn_sdp as fd

from ..output import Output
from .cases import PLANAR, SCALAR, Case
from .values import largest_eigenvalues, strategies


def report(output: Output) -> None:
    header = ["plant", "claim", "at the base G1", "at the paper's G1*"]
    rows = [row for cases in (SCALAR, PLANAR) for row in _rows(cases)]
    output.table("claims", header, rows)


def _rows(cases: Sequence[Case]) -> Iterator[list[Any]]:
    scalar = cases[0].base.game.n == 1
    for case in cases:
        yield [case.name, "every stage is mixed", None, _all_mixed(case.mixed)]
        yield [case.name, "β falls and γ rises with k", *map(_monotone, case.settings.values())]
        if scalar:
            yield [case.name, "play turns pure, and stays so", _ends_pure(case.base), None]
        else:
            yield [case.name, "play alternates between regimes", _alternates(case.base), None]
            yield [case.name, "P̄0 settles (to 1% a stage)", *map(_settles, case.settings.values())]

    measures: dict[str, Callable[[fd.Solution], float]] = {
        "P̄0 at k = 0": lambda solution: largest_eigenvalues(solution)[0, 0],
        "P̄1 at k = 0": lambda solution: largest_eigenvalues(solution)[1, 0],
    }
    if scalar:
        measures["β over k < 10"] = lambda solution: strategies(solution)[0, :10].mean()
        measures["γ over k < 10"] = lambda solution: strategies(solution)[1, :10].mean()
    pairs = list(zip(*(case.settings.values() for case in cases), strict=True))
    for name, measure in measures.items():
        sizes = [(measure(stable), measure(marginal)) for stable, marginal in pairs]
        cells = [_verdict(high > low, f"{high:.4g} against {low:.4g}") for low, high in sizes]
        yield ["scalar" if scalar else "2-D", f"{name} is higher at 1 than at 0.85", *cells]


def _verdict(holds: Any, evidence: str) -> str:
    return ("yes" if holds else "**no**") + (evidence and f": {evidence}")


def _all_mixed(solution: fd.Solution) -> str:
    holds = set(solution.regime) == {"mixed"}
    return _verdict(holds, "" if holds else solution.regime_summary())


def _monotone(solution: fd.Solution) -> str:
    beta, gamma = np.diff(strategies(solution))
    turns = np.flatnonzero((beta > 1e-12) | (gamma < -1e-12)) + 1
    return _verdict(not len(turns), f"turns at k = {turns[0]}" if len(turns) else "")


def _ends_pure(solution: fd.Solution) -> str:
    count = solution.regime.count(fd.Regime.MIXED)
    holds = count < solution.game.horizon and "mixed" not in solution.regime[count:]
    return _verdict(holds, f"from k = {count}" if holds else "")


def _alternates(solution: fd.Solution) -> str:
    return _verdict(np.diff(np.isnan(solution.width)).sum() > 2, solution.regime_summary())


def _settles(solution: fd.Solution) -> str:
    # Over two stages, because regimes can alternate.
    first, _, third = largest_eigenvalues(solution)[0, :3]
    rate = (first / third - 1) / 2
    return _verdict(abs(rate) < 0.01, f"{rate:.1%} at k = 0")
