"""The paper's open question: P̄ beside learned values, for V0 under the paper's gains."""

import sys
import time
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

import flipdyn_sdp as fd
from flipdyn_sdp._types import Array

from ..output import Output
from .fits import SAMPLES
from .measures import prove
from .network import directions, new_network, value_iteration

UNSEEN, RTOL = 100, 1e-6  # states at which the value is proved, and to what width
GAMES = (
    ("paper-2d", None),
    ("power-grid", None),
    ("cart-pendulum", None),
    *(("mass-spring", masses) for masses in (3, 6, 12)),
)

Estimate = Callable[[Array], Array]  # V0 at states as rows


class Grade(NamedTuple):
    median: float
    worst: float
    seconds: float

    def __str__(self) -> str:
        digits = partial(np.format_float_positional, precision=2, fractional=False, trim="-")
        return f"{digits(100 * self.median)} ({digits(100 * self.worst)}), {self.seconds:.1f} s"


def report(output: Output) -> None:
    try:
        new_network()  # which also leaves the import out of the times
    except ImportError:
        raise SystemExit("The network needs scikit-learn. Run pip install '.[study]'.") from None
    rows = []
    for name, size in GAMES:
        game = fd.example(name, size=size)
        grades = grade_rivals(game)
        print(name, game.n, grades, file=sys.stderr)
        rows.append([name, game.n, *map(str, grades)])
    output.table("learned", ["game", "n", *RIVALS], rows)


def grade_rivals(game: fd.Game, unseen: int = UNSEEN) -> list[Grade]:
    """Each one's time includes `solve`, which gives the gains."""
    bounds, x = fd.certify(_solve(game)), directions(np.random.default_rng(2), unseen, game.n)
    prove(bounds, claims := [bounds.at(state, 0, RTOL) for state in x])
    lower, upper = np.array([tuple(claim) for claim in claims]).T
    grades = []
    for rival in RIVALS.values():
        start = time.process_time()
        estimate = rival(_solve(game))
        seconds = time.process_time() - start
        error = greatest_error(estimate(x), lower, upper)
        grades.append(Grade(float(np.median(error)), float(error.max()), seconds))
    return grades


def greatest_error(estimate: Array, lower: Array, upper: Array) -> Array:
    """The most that |estimate/V − 1| can be, for a positive V between these ends."""
    return np.maximum(estimate / lower - 1, 1 - estimate / upper)


def _pbar(solution: fd.Solution) -> Estimate:
    return lambda x: ((x @ solution.P[0, 0]) * x).sum(axis=1)


def _iterated(new: Callable[[], Any] | None, solution: fd.Solution) -> Estimate:
    values = value_iteration(solution, new and new())
    return lambda x: values(x)[:, 0]


def _fit(solution: fd.Solution) -> Estimate:
    """The middle of its interval."""
    bounds = fd.certify(solution)
    fit = bounds.fit(directions(np.random.default_rng(1), SAMPLES, solution.game.n))
    prove(bounds, [fit])
    return lambda x: np.mean(fit(x), axis=0)


_solve = partial(fd.solve, solver="eigen")

RIVALS: dict[str, Callable[[fd.Solution], Estimate]] = {
    "P̄": _pbar,
    "quadratic": partial(_iterated, None),
    "network": partial(_iterated, new_network),
    "`fit`": _fit,
}
